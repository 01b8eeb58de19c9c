// A subject's own data: its context, who may read it, and who has.

import type { AuditEntry, Session } from "../../sdk/src/index.ts";
import { type Child, h } from "../dom.ts";
import { PUBLIC_SCOPES, scopeLabel } from "../gateway.ts";
import {
  button,
  card,
  choices,
  code,
  heading,
  list,
  loading,
  notice,
  outlet,
  row,
  soft,
  stack,
  when,
  words,
} from "../parts.ts";
import { forgetSession, signedIn } from "../wallet.ts";
import { emergencies } from "./emergencies.ts";
import { erasure, lastErasure } from "./erasure.ts";
import { mandates } from "./mandates.ts";
import { share } from "./sharing.ts";
import { situation } from "./situation.ts";

function entry(
  { event, time, audience, scopes = [] }: AuditEntry,
  account: string,
): [Child, Child, Child] {
  const who = audience === account ? "You" : audience;
  const said = {
    released: `${who} read`,
    granted: `You gave access to ${who}`,
    revoked: `You revoked ${who}`,
  }[event];
  return [said ?? words(event), scopes.map(scopeLabel).join(", "), soft(when(time))];
}

async function trail(session: Session, cursor?: string): Promise<Child> {
  const { entries, next } = await session.audit(cursor);
  const [place, show] = outlet();
  if (next)
    place.append(row(button("Show older", "quiet", () => show(() => trail(session, next)))));
  return [
    list(
      entries.map((it) => entry(it, session.account)),
      "Nothing has been shared yet.",
    ),
    place,
  ];
}

async function privacy(session: Session): Promise<Child> {
  const [chips, closed] = choices(
    "Need my consent for",
    PUBLIC_SCOPES,
    await session.closedScopes(),
  );
  const [place, show] = outlet();
  const save = async (): Promise<Child> =>
    session.closeScopes(closed()).then(() => notice("good", "Saved"));
  return card(
    "Public data",
    "",
    soft("What is on chain stays public there. This decides whether this gateway hands it out."),
    chips,
    row(button("Save choices", "", () => show(save))),
    place,
  );
}

async function dashboard(session: Session): Promise<Child> {
  const [[grants, showGrants], [audit, showAudit]] = [outlet(), outlet()];
  const refresh = (): Promise<unknown> =>
    Promise.all([showGrants(granted), showAudit(() => trail(session))]);

  async function granted(): Promise<Child> {
    const revoke = (id: string, audience: string): Child => {
      const run = async (): Promise<void> => {
        await showGrants(() => session.revokeGrant(id).then(granted));
        Object.assign(grants, { tabIndex: -1 }).focus();
        await showAudit(() => trail(session));
      };
      return Object.assign(button("Revoke", "quiet", run), { ariaLabel: `Revoke ${audience}` });
    };
    const rows = (await session.grants()).map((it): [Child, Child, Child] => [
      it.audience,
      `${it.scopes.map(scopeLabel).join(", ")} · until ${when(it.expires)}`,
      revoke(it.id, it.audience),
    ]);
    return list(rows, "No app has access to your private data.");
  }

  const [toReview, spending, yours, sharing, open] = await Promise.all([
    emergencies(session),
    mandates(session),
    situation(session, refresh),
    share(session, refresh),
    privacy(session),
    refresh(),
  ]);
  return [
    h(
      "div",
      "row spread",
      h("p", "", "Signed in as ", code(session.account)),
      button("Sign out", "quiet", () =>
        session
          .signOut()
          .catch(() => {})
          .then(forgetSession),
      ),
    ),
    card("Apps with access", "", grants),
    toReview,
    spending,
    h(
      "div",
      "columns",
      stack(yours, open),
      stack(sharing, card("Audit trail", "", audit), erasure(session)),
    ),
  ];
}

export function me(): Child {
  return [
    heading("My data", "Decide what apps may know about you, and see what they have read."),
    lastErasure(),
    loading(() => signedIn(dashboard)),
  ];
}
