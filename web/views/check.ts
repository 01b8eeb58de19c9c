// Asking whether a wallet meets a rule.

import { getCheck, type Rule } from "../../sdk/src/index.ts";
import { parseExact } from "../../sdk/src/json.ts";
import { type Child, h } from "../dom.ts";
import { go } from "../gateway.ts";
import { checked } from "../mco.ts";
import { button, field, heading, input, loading, notice, row, soft } from "../parts.ts";
import { asAnyoneFirst } from "../wallet.ts";

const EXAMPLE = JSON.stringify({ any: [{ token: "native", min: "0.5" }, { has: "ens" }] }, null, 2);

async function show(subject: string, text: string): Promise<Child> {
  let rule: Rule;
  try {
    rule = parseExact(text) as Rule;
  } catch (error) {
    return notice("bad", "The rule is not JSON", (error as Error).message);
  }
  const { mco, unknown = [] } = await asAnyoneFirst((connection) =>
    getCheck({ subject, rule, ...connection }),
  );
  const causes = unknown.map(({ pointer, cause }) => `rule${pointer}: ${cause}`);
  return [
    causes.length > 0 && notice("warn", "Part of the rule could not be read", ...causes),
    await checked(JSON.stringify(mco)),
  ];
}

export function check(query: URLSearchParams): Child {
  const subject = query.get("subject") ?? "";
  const rule = query.get("rule") ?? EXAMPLE;
  const wallet = input("An address, an ENS name or a DID", subject);
  wallet.required = true;
  const text = h("textarea", { rows: 11, required: true, spellcheck: false, value: rule });
  const submit = button("Check", "primary", () =>
    go("/check", { subject: wallet.value.trim(), rule: text.value }),
  );
  return [
    heading("Does a wallet meet a rule?", "The answer is signed, and shows no balance."),
    h(
      "form",
      "card",
      field("Wallet", wallet),
      field("The rule, as JSON", text),
      soft(
        "Conditions are token, nft, governor, attester, has and to. Join them with all, any and not.",
      ),
      row(submit),
    ),
    subject && loading(() => show(subject, rule)),
  ];
}
