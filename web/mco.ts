// An MCO with its verdict, which is worked out in this browser.

import { type Mco, type Policy, type Valid, verifyContext, withhold } from "../sdk/src/index.ts";
import { type Child, h } from "./dom.ts";
import { signers } from "./gateway.ts";
import { button, code, notice, outlet, raw, row, short, when } from "./parts.ts";
import { sectionCards } from "./sections.ts";

function banner(verdict: Valid, { audience }: Mco["proof"]["claims"], isOurs: boolean): Child {
  const { signed_by, signer, account, chain_id, expires, withheld } = verdict;
  const about = [
    "About ",
    code(account),
    ` on chain ${chain_id}`,
    audience && `, for ${audience}`,
    `. Good until ${when(expires)}.`,
  ];
  const hidden =
    withheld > 0 && `${withheld} ${withheld === 1 ? "section is" : "sections are"} withheld.`;
  if (signed_by === "gateway") {
    const title = `✓ Valid: signed by ${isOurs ? "this gateway" : "the gateway that you named"}`;
    return notice(
      "good",
      title,
      about,
      ["Your browser checked the signature of ", short(signer), "."],
      hidden,
    );
  }
  const title = `Valid, but only the word of the wallet${signed_by === "delegate" ? "'s delegate" : " itself"}`;
  return notice("warn", title, about, "No gateway vouches for what it says.", hidden);
}

/** Nothing of a document that fails is shown, so that it cannot pass for a good one. */
export async function checked(text: string, policy: Policy = {}): Promise<Child> {
  const ours = await signers();
  const [place, show] = outlet();

  async function draw(current: string): Promise<Child> {
    const verdict = await verifyContext(current, {
      ...policy,
      trust: [...ours, ...(policy.trust ?? [])],
    });
    if (!verdict.valid) {
      const isOpen = ["signature_unknown", "unsupported_proof"].includes(verdict.code);
      return notice(
        isOpen ? "warn" : "bad",
        isOpen ? "This cannot be checked in a browser" : "✕ Not valid",
        ["The reason: ", verdict.reason, "."],
        code(verdict.code),
      );
    }
    const mco: Mco = JSON.parse(current);
    const turnTo = async (next: string): Promise<void> => {
      await show(() => draw(next));
      place.focus();
    };
    const hide = (name: string, title: string): Child =>
      Object.assign(
        button("Withhold", "quiet", () => turnTo(JSON.stringify(withhold(mco, name)))),
        { ariaLabel: `Withhold ${title}` },
      );
    const href = `data:application/json,${encodeURIComponent(JSON.stringify(mco, null, 2))}`;
    return [
      banner(verdict, mco.proof.claims, ours.includes(verdict.signer)),
      sectionCards(mco.context, hide),
      row(
        h("a", { className: "button", href, download: "mco.json" }, "Download"),
        current !== text && button("Show all sections", "", () => turnTo(text)),
      ),
      raw("The signed document", mco),
    ];
  }

  place.tabIndex = -1;
  await show(() => draw(text));
  return place;
}
