// The consent screen of OAuth, to which an MCP client sends its user.

import { type ConsentAsked, request, type Scope, type Session } from "../../sdk/src/index.ts";
import { type Child, fill, h } from "../dom.ts";
import { scopeLabel } from "../gateway.ts";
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
} from "../parts.ts";
import { currentSession, signedIn, signerFor } from "../wallet.ts";
import { DAY, preview, type Terms } from "./sharing.ts";

const DAYS = 30;
const FIELD = "vcp:";

const denyButton = ({ denied }: ConsentAsked): Child =>
  button("Deny", "", () => location.assign(denied));

async function decide(session: Session, asked: ConsentAsked, query: object): Promise<Child> {
  const options = asked.scopes.map((scope): [string, string] => [scope, scopeLabel(scope)]);
  const [chips, ticked] = choices("You may leave any of these out", options, asked.scopes);
  const terms = (): Terms => {
    const scopes = ticked().filter((it) => !it.startsWith(FIELD)) as Scope[];
    const fields = ticked().filter((it) => it.startsWith(FIELD) && scopes.includes("read.vcp"));
    const names = fields.map((it) => it.slice(FIELD.length));
    return { audience: asked.client, scopes, fields: names, seconds: DAYS * DAY };
  };
  const [shown, showPreview] = outlet();
  const [place, show] = outlet();
  const refresh = (): Promise<void> =>
    showPreview(() => preview(session, terms(), { replaces: false }));
  chips.onchange = refresh;

  async function allow(): Promise<Child> {
    if (terms().scopes.length === 0) return notice("warn", "Choose something to allow, or deny");
    const { id } = await session.grant(await signerFor(session), terms());
    const body = { request: query, grant: id };
    const authorized = request<{ redirect: string }>(session.connection, "/v1/me/authorizations", {
      body,
    });
    const { redirect } = await authorized.catch(async (error) => {
      await session.revokeGrant(id);
      throw error;
    });
    location.assign(redirect);
    return notice("good", "Granted", "You can revoke it at any time, under My data.");
  }

  await refresh();
  const answers = row(
    button("Allow", "primary", () => show(allow)),
    denyButton(asked),
  );
  return [soft("Signed in as ", code(session.account)), chips, shown, answers, place];
}

export function authorize(parameters: URLSearchParams): Child {
  const query = Object.fromEntries(parameters);
  const screen = async (): Promise<Child> => {
    const asked = await request<ConsentAsked>({}, "/oauth/request", { query });
    const terms = facts([
      ["Agent", h("strong", "", asked.client)],
      ["Wants to read", asked.scopes.map(scopeLabel).join(", ")],
      ["For", `${DAYS} days. It cannot sign or send anything`],
      ["Spending", "It can use any mandate that you have stored for this name"],
      ["Sends you back to", code(asked.redirect_host)],
    ]);
    const warning =
      asked.is_local &&
      notice(
        "warn",
        "This is a program on your own computer",
        "Any program there could ask under this name.",
      );
    const answer = stack();
    fill(answer, await signedIn((session) => decide(session, asked, query)));
    if (!currentSession()) answer.append(row(denyButton(asked)));
    return [card("The request", "", terms, warning), answer];
  };
  return h(
    "div",
    "stack narrow",
    heading(
      "An agent asks for your consent",
      "Allow it only if you have just connected that agent.",
    ),
    loading(screen),
  );
}
