// A verifier's review of the emergencies that people have asserted.

import {
  type Connection,
  GatewayError,
  type OpenEmergencies,
  request,
  type Session,
} from "../../sdk/src/index.ts";
import type { Child } from "../dom.ts";
import {
  badge,
  button,
  card,
  code,
  list,
  notice,
  outlet,
  row,
  soft,
  when,
  words,
} from "../parts.ts";

type Open = OpenEmergencies["emergencies"][number];

async function allOpen(connection: Connection, cursor?: string): Promise<Open[]> {
  const call = { query: { cursor } };
  const { emergencies, next } = await request<OpenEmergencies>(
    connection,
    "/v1/vcp/emergencies",
    call,
  );
  return next ? [...emergencies, ...(await allOpen(connection, next))] : emergencies;
}

/** Nothing, unless the operator has made this wallet a verifier. */
export async function emergencies(session: Session): Promise<Child> {
  let open = await allOpen(session.connection).catch((error) => {
    if (!(error instanceof GatewayError && error.code === "not_a_verifier")) throw error;
  });
  if (!open) return undefined;
  const [place, show] = outlet();
  const [outcome, showOutcome] = outlet();

  async function review(it: Open, finding: "confirm" | "dismiss"): Promise<Child> {
    const body = { subject: it.subject, id: it.emergency.id, finding };
    await request(session.connection, "/v1/vcp/confirmations", { body });
    open = open?.filter((other) => other !== it);
    await show(draw);
    return notice("good", finding === "confirm" ? "Confirmed" : "Dismissed");
  }

  const entry = (it: Open): [Child, Child, Child] => [
    [code(it.subject), it.implausible.map((rule) => badge(words(rule), "warn"))],
    `${it.situation} · since ${when(it.emergency.since)}`,
    row(
      button("Confirm", "", () => showOutcome(() => review(it, "confirm"))),
      button("Dismiss", "", () => showOutcome(() => review(it, "dismiss"))),
    ),
  ];
  const draw = async (): Promise<Child> => list((open ?? []).map(entry), "None is waiting.");
  await show(draw);
  const lead = soft(
    "Each is the person's own word. Confirm one only once you have checked it yourself.",
  );
  return card("Emergencies to review", "", lead, place, outcome);
}
