// The screen that a dApp links to.

import type { Scope, Session } from "../../sdk/src/index.ts";
import { type Child, fill, h } from "../dom.ts";
import { SCOPES, scopeLabel, vocabulary } from "../gateway.ts";
import {
  button,
  card,
  choices,
  code,
  facts,
  heading,
  loading,
  notice,
  outlet,
  row,
  soft,
  stack,
  when,
  words,
} from "../parts.ts";
import { currentSession, signedIn } from "../wallet.ts";
import { DAY, grantOnly, preview, type Terms } from "./sharing.ts";

interface Request extends Terms {
  back: URL | undefined;
}

function expect(holds: unknown, fault: string): asserts holds {
  if (!holds) throw new Error(`the app's link is wrong: ${fault}`);
}

async function read(query: URLSearchParams): Promise<Request> {
  const listed = (name: string): string[] => [
    ...new Set(
      query
        .getAll(name)
        .flatMap((it) => it.split(/[, ]/))
        .filter(Boolean),
    ),
  ];
  const [audience, scopes, fields, days] = [
    query.get("audience") ?? "",
    listed("scopes"),
    listed("fields"),
    Number(query.get("days") ?? 30),
  ];
  const known = (await vocabulary()).consent_fields;
  // No other script's letters, which could make one name look like another.
  expect(/^[\x21-\x7e]{1,256}$/.test(audience), "its audience must be a host name or an address");
  expect(
    scopes.length > 0 && scopes.every((scope) => SCOPES.some(([name]) => name === scope)),
    "it must ask for known scopes",
  );
  expect(
    fields.every((name) => known.includes(name) && scopes.includes("read.vcp")),
    "its fields must be known, and come with read.vcp",
  );
  expect(Number.isInteger(days) && days >= 1 && days <= 365, "its days must be from 1 to 365");

  const target = query.get("redirect_uri");
  const back = target && URL.canParse(target) ? new URL(target) : undefined;
  if (target !== null) {
    const isLocal =
      back?.protocol === "http:" && ["localhost", "127.0.0.1", "[::1]"].includes(back.hostname);
    expect(
      back?.host === audience.toLowerCase() && (back.protocol === "https:" || isLocal),
      "it may send you back only to its own host and port, over HTTPS",
    );
    for (const state of query.getAll("state")) back.searchParams.set("state", state);
  }
  return { audience, scopes: scopes as Scope[], fields, seconds: days * DAY, back };
}

function leave(
  place: Element,
  back: URL | undefined,
  answer: Record<string, string>,
  outcome: Child,
): void {
  fill(place, outcome);
  for (const [name, value] of Object.entries(answer)) back?.searchParams.set(name, value);
  if (back) location.assign(back);
}

const denyButton = (place: Element, back: URL | undefined): Child =>
  button("Deny", "", () =>
    leave(place, back, { consent: "denied" }, notice("warn", "Denied", "Nothing more was shared.")),
  );

async function decide(session: Session, { back, ...asked }: Request): Promise<Child> {
  const [chips, fields] = choices(
    "Details that you may leave out",
    asked.fields.map((name) => [name, words(name)]),
    asked.fields,
  );
  const terms = (): Terms => ({ ...asked, fields: fields() });
  const [[shown, showPreview], [place, show], whole] = [outlet(), outlet(), stack()];
  chips.onchange = () => showPreview(() => preview(session, terms()));

  async function allow(): Promise<undefined> {
    const { expires } = await grantOnly(session, terms());
    const done = notice(
      "good",
      "Granted",
      `${asked.audience} has access until ${when(expires)}.`,
      h("a", { href: "#/me" }, "You can revoke it at any time."),
    );
    leave(whole, back, { consent: "granted", subject: session.account }, done);
  }

  fill(shown, await preview(session, terms()));
  fill(
    whole,
    soft("Signed in as ", code(session.account)),
    asked.fields.length > 0 && chips,
    shown,
    row(
      button("Allow", "primary", () => show(allow)),
      denyButton(whole, back),
    ),
    place,
  );
  return whole;
}

export function consent(query: URLSearchParams): Child {
  const screen = async (): Promise<Child> => {
    const request = await read(query);
    const { audience, scopes, fields, seconds } = request;
    const asked = facts([
      ["App", h("strong", "", audience)],
      ["Wants to read", scopes.map(scopeLabel).join(", ")],
      ["Including", fields.map(words).join(", ")],
      [
        "For",
        seconds === DAY ? "1 day" : `${seconds / DAY} days, with whatever you change meanwhile`,
      ],
    ]);
    const answer = stack(await signedIn((session) => decide(session, request)));
    if (!currentSession()) answer.append(row(denyButton(answer, request.back)));
    return [card("The request", "", asked), answer];
  };
  return h(
    "div",
    "stack narrow",
    heading("An app asks for your consent", "Allow it only if you came here from that app."),
    loading(screen),
  );
}
