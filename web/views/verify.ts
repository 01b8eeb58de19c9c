// Verifying an MCO that someone else has sent.

import { type Child, h } from "../dom.ts";
import { checked } from "../mco.ts";
import { button, field, heading, input, outlet, row } from "../parts.ts";

export function verify(): Child {
  const text = h("textarea", {
    rows: 8,
    required: true,
    spellcheck: false,
    placeholder: '{"context": …, "proof": …}',
  });
  const [trust, audience, nonce] = [input("0x…"), input("app.example"), input("")];
  Object.assign(trust, {
    pattern: "\\s*0x[0-9a-fA-F]{40}\\s*",
    title: "An address: 0x and 40 hex digits",
  });
  const [place, show] = outlet();
  const given = (box: HTMLInputElement): string | undefined => box.value.trim() || undefined;
  const run = (): Promise<Child> =>
    checked(text.value.trim(), {
      trust: given(trust)?.split(" "),
      audience: given(audience),
      nonce: given(nonce),
    });
  return [
    heading("Verify a context object", "It is checked in your browser, and sent nowhere."),
    h(
      "form",
      "card",
      field("The MCO, as JSON", text),
      row(
        field("Also trust this signer (optional)", trust),
        field("Expected audience (optional)", audience),
        field("Expected nonce (optional)", nonce),
      ),
      row(button("Verify", "primary", () => show(run))),
    ),
    place,
  ];
}
