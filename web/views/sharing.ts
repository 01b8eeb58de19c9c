// What an app would receive, and the grant that lets it.

import type { Context, Grant, Scope, Session } from "../../sdk/src/index.ts";
import { type Child, h } from "../dom.ts";
import { SCOPES, vocabulary } from "../gateway.ts";
import {
  button,
  card,
  choices,
  field,
  input,
  notice,
  outlet,
  raw,
  row,
  when,
  words,
} from "../parts.ts";
import { sectionCards } from "../sections.ts";
import { signerFor } from "../wallet.ts";

export interface Terms {
  audience: string;
  scopes: Scope[];
  fields: string[];
  seconds: number;
}

export const DAY = 86_400;

const heldBy = async (session: Session, audience: string): Promise<Grant[]> =>
  (await session.grants()).filter((it) => it.audience.toLowerCase() === audience.toLowerCase());

/** Grants add up, so the earlier ones are ended: the app then has just what the preview showed. */
export async function grantOnly(session: Session, terms: Terms): Promise<Grant> {
  const earlier = await heldBy(session, terms.audience);
  const grant = await session.grant(await signerFor(session), terms);
  for (const { id } of earlier) if (id !== grant.id) await session.revokeGrant(id);
  return grant;
}

export async function preview(
  session: Session,
  { audience, scopes, fields }: Terms,
  { replaces } = { replaces: true },
): Promise<Child> {
  const others = scopes.filter((scope) => scope !== "read.vcp");
  const context: Context =
    others.length > 0 ? (await session.getContext({ scopes: others })).context : {};
  if (scopes.includes("read.vcp"))
    context.vcp = await session.previewVcp(audience, fields, { replace: true });
  return [
    replaces &&
      (await heldBy(session, audience)).length > 0 &&
      notice("warn", "This replaces the access that it has now"),
    h("h3", "", `What ${audience} would receive now`),
    sectionCards(context),
    raw("The same, exactly", context),
  ];
}

export async function share(session: Session, onGranted: () => void): Promise<Child> {
  const audience = Object.assign(input("app.example"), {
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    title: "Its host name, such as app.example, or its address",
  });
  const days = h(
    "select",
    "",
    [1, 7, 30, 365].map((count) =>
      h(
        "option",
        { value: `${count}`, selected: count === 30 },
        count === 1 ? "1 day" : `${count} days`,
      ),
    ),
  );
  const [scopeChips, scopes] = choices("It may read", SCOPES, ["read.vcp"]);
  const [fieldChips, fields] = choices(
    "Details that need their own consent",
    (await vocabulary()).consent_fields.map((name) => [name, words(name)]),
    [],
  );
  const terms = (): Terms => ({
    // People paste the site's address.
    audience: audience.value.trim().replace(/^https?:\/\/([^/?#]*).*/i, "$1"),
    scopes: scopes(),
    fields: scopes().includes("read.vcp") ? fields() : [],
    seconds: Number(days.value) * DAY,
  });
  const [place, show] = outlet();

  async function grant(): Promise<Child> {
    const { audience, expires } = await grantOnly(session, terms());
    onGranted();
    return notice("good", "Granted", `${audience} has access until ${when(expires)}.`);
  }

  const form = h(
    "form",
    // A preview of other terms must not stay beside these.
    { className: "stack", oninput: () => void show(async () => "") },
    row(field("App", audience), field("For", days)),
    scopeChips,
    h("details", "", h("summary", "", "More personal details"), fieldChips),
    row(
      button(
        "Preview",
        "",
        () => audience.reportValidity() && show(() => preview(session, terms())),
      ),
      button("Grant", "primary", () => show(grant)),
    ),
  );
  return card("Give an app access", "", form, place);
}
