// Looking up a wallet.

import { getContext } from "../../sdk/src/index.ts";
import { type Child, h } from "../dom.ts";
import { go, PUBLIC_SCOPES } from "../gateway.ts";
import { checked } from "../mco.ts";
import { button, choices, field, heading, input, loading } from "../parts.ts";

export function lookup(query: URLSearchParams): Child {
  const subject = query.get("subject") ?? "";
  const box = Object.assign(input("An address, an ENS name or a DID", subject), { required: true });
  const [chips, scopes] = choices(
    "What to read",
    PUBLIC_SCOPES,
    query.get("scopes")?.split(",") ?? PUBLIC_SCOPES.map(([scope]) => scope),
  );
  const submit = button("Look up", "primary", () =>
    go("/", { subject: box.value.trim(), scopes: scopes().join(",") }),
  );
  return [
    heading(
      "Wallet context that you can check",
      "Balances, votes, names and attestations, read at one block and signed.",
    ),
    h("form", "card", h("div", "row search", field("Wallet", box), submit), chips),
    subject &&
      loading(async () => checked(JSON.stringify(await getContext({ subject, scopes: scopes() })))),
  ];
}
