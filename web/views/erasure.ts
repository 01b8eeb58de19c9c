// Erasing a subject's data, once it has been told what that opens.

import type { Session } from "../../sdk/src/index.ts";
import type { Child } from "../dom.ts";
import { scopeLabel } from "../gateway.ts";
import { button, card, notice, outlet, row, soft } from "../parts.ts";
import { forgetSession } from "../wallet.ts";

let report: Child;

/** What the erasure that has just ended the session did. It is shown once. */
export function lastErasure(): Child {
  const shown = report;
  report = undefined;
  return shown;
}

export function erasure(session: Session): Child {
  const [place, show] = outlet();

  async function ask(): Promise<Child> {
    const closed = (await session.closedScopes()).map(scopeLabel).join(", ");
    const choice = (label: string, erase: () => Promise<unknown>, outcome: string): Child =>
      button(label, "danger", () =>
        show(async () => {
          await erase();
          report = notice("good", "Your data has been erased", closed && `${outcome}: ${closed}.`);
          forgetSession();
          return undefined;
        }),
      );
    const warning = `You have closed: ${closed}. Erasing everything makes that public again.`;
    return [
      notice("warn", "This cannot be undone", closed && warning),
      row(
        closed &&
          choice("Erase, and keep them closed", () => session.eraseKeepingClosed(), "Still closed"),
        choice("Erase everything", () => session.erase(), "Public again"),
        button("Cancel", "quiet", () => show(async () => undefined)),
      ),
    ];
  }

  return card(
    "Erase",
    "",
    soft("Removes your context, grants, credentials and audit trail from this gateway."),
    row(button("Erase all my data", "danger", () => show(ask))),
    place,
  );
}
