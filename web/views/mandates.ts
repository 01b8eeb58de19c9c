// An owner's mandates, and the actions that wait for it.

import type { Approval, Session, StoredMandate } from "../../sdk/src/index.ts";
import type { Child } from "../dom.ts";
import { button, card, list, outlet, raw, row, stack, words } from "../parts.ts";

type Act = (work: () => Promise<unknown>) => Promise<void>;

function waiting(
  session: Session,
  mandate: StoredMandate,
  it: Approval,
  act: Act,
): [Child, Child, Child] {
  const sum = `${it.amount} ${it.currency}`;
  const answer = (label: string, decision: "approve" | "decline"): Child =>
    Object.assign(
      button(label, "", () => act(() => session.decide(mandate.id, it.id, decision))),
      {
        ariaLabel: `${label} ${sum}`,
      },
    );
  const why = it.reasons.map((reason) => words(reason.toLowerCase())).join(", ");
  return [
    `${mandate.agent} asks to spend ${sum}${it.vendor ? ` with ${it.vendor}` : ""}`,
    [why, it.description && `. It says: “${it.description}”`],
    row(answer("Approve", "approve"), answer("Decline", "decline")),
  ];
}

function one(session: Session, mandate: StoredMandate, act: Act): Child {
  const { id, agent, spent, approvals } = mandate;
  const end = button("End", "quiet", () => act(() => session.endMandate(id)));
  const pending = approvals.filter((it) => it.status === "pending");
  const own: [Child, Child, Child] = [
    agent,
    `${spent.in_period} of ${mandate.mandate.budget_limit ?? mandate.mandate.per_period_limit} ${spent.currency} spent in this period`,
    Object.assign(end, { ariaLabel: `End the mandate of ${agent}` }),
  ];
  const rows = [own, ...pending.map((it) => waiting(session, mandate, it, act))];
  return stack(list(rows, ""), raw("Its limits", mandate.mandate));
}

/** Nothing, for a wallet that has none. */
export async function mandates(session: Session): Promise<Child> {
  const first = await session.mandates();
  const [place, show] = outlet();
  const [problem, showProblem] = outlet();
  const draw = async (all: StoredMandate[]): Promise<Child> =>
    all.length > 0
      ? all.map((it) => one(session, it, act))
      : list([], "No agent may spend for you.");
  const act: Act = async (work) => {
    await showProblem(() => work().then(() => ""));
    await show(async () => draw(await session.mandates()));
    place.focus();
  };
  place.tabIndex = -1;
  await show(() => draw(first));
  return first.length > 0 && card("Agents that spend for you", "", problem, place);
}
