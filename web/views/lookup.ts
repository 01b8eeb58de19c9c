// Looking up a wallet.

import { GatewayError, getContext, type Scope } from "../../sdk/src/index.ts";
import { type Child, h } from "../dom.ts";
import { go, PUBLIC_SCOPES, scopeLabel } from "../gateway.ts";
import { checked } from "../mco.ts";
import { button, choices, field, heading, input, loading, notice } from "../parts.ts";
import { currentSession } from "../wallet.ts";

const hasCode = (error: unknown, ...codes: string[]): boolean =>
  error instanceof GatewayError && codes.includes(error.code);

async function show(subject: string, scopes: Scope[]): Promise<Child> {
  if (scopes.length === 0) return notice("warn", "Choose something to read");
  const session = currentSession();
  try {
    // The session is shown only when it is needed, so that a look-up is otherwise anonymous.
    const mco = await getContext({ subject, scopes }).catch((error) => {
      if (session && hasCode(error, "scope_not_permitted"))
        return getContext({ subject, scopes, ...session.connection });
      throw error;
    });
    return await checked(JSON.stringify(mco));
  } catch (error) {
    if (!hasCode(error, "scope_not_permitted", "invalid_credentials")) throw error;
    const closed = scopeLabel(/read\.\w+/.exec((error as Error).message)?.[0] ?? "some of this");
    return notice(
      "warn",
      `Its owner has closed: ${closed}`,
      "Untick it to see the rest. If the wallet is yours, sign in under My data.",
    );
  }
}

export function lookup(query: URLSearchParams): Child {
  const subject = query.get("subject") ?? "";
  const box = Object.assign(input("An address, an ENS name or a DID", subject), { required: true });
  const [chips, scopes] = choices(
    "What to read",
    PUBLIC_SCOPES,
    query.get("scopes")?.split(",") ?? PUBLIC_SCOPES.map(([scope]) => scope),
  );
  const submit = button("Look up", "primary", () =>
    go("/", { subject: box.value.trim(), scopes: scopes().join(",") || "none" }),
  );
  return [
    heading(
      "Wallet context that you can check",
      "Balances, votes, names and attestations, read at one block and signed.",
    ),
    h("form", "card", h("div", "row search", field("Wallet", box), submit), chips),
    subject && loading(() => show(subject, scopes())),
  ];
}
