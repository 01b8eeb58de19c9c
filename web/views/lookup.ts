// Looking up a wallet.

import {
  type ContextRequest,
  GatewayError,
  getContext,
  getWitnessed,
  type Scope,
} from "../../sdk/src/index.ts";
import { type Child, h } from "../dom.ts";
import { go, PUBLIC_SCOPES, scopeLabel } from "../gateway.ts";
import { checked } from "../mco.ts";
import {
  button,
  choices,
  field,
  heading,
  input,
  loading,
  notice,
  outlet,
  row,
  soft,
} from "../parts.ts";
import { proven } from "../proof.ts";
import { asAnyoneFirst } from "../wallet.ts";

const hasCode = (error: unknown, ...codes: string[]): boolean =>
  error instanceof GatewayError && codes.includes(error.code);

type Extra = "discover" | "chains";

const EXTRAS: [Extra, string][] = [
  ["discover", "Unlisted holdings"],
  ["chains", "Every chain"],
];

/** `signed`, until the user asks for a new MCO with its witness. */
async function withProof(asked: ContextRequest, signed: Child): Promise<Child> {
  const [place, show] = outlet();
  const [problem, showProblem] = outlet();
  const prove = async (): Promise<undefined> => {
    const pair = await asAnyoneFirst((connection) => getWitnessed({ ...asked, ...connection }));
    await show(() => proven(pair));
    place.focus();
  };
  const offer = row(
    button("Prove it", "", () => showProblem(prove)),
    soft("Check the balances against the chain's state, in this browser."),
  );
  place.tabIndex = -1;
  await show(async () => [offer, problem, signed]);
  return place;
}

async function show(subject: string, scopes: Scope[], extras: Extra[]): Promise<Child> {
  if (scopes.length === 0) return notice("warn", "Choose something to read");
  const hasWallet = scopes.includes("read.tokens") || scopes.includes("read.nft");
  const asked: ContextRequest = { subject, scopes };
  if (extras.includes("discover") && scopes.some((it) => it !== "read.profile"))
    asked.discover = true;
  if (extras.includes("chains") && hasWallet) asked.chains = "all";
  try {
    const mco = await asAnyoneFirst((connection) => getContext({ ...asked, ...connection }));
    return await withProof(asked, await checked(JSON.stringify(mco)));
  } catch (error) {
    if (hasCode(error, "discovery_closed", "discovery_spent")) {
      const why = (error as Error).message.split(";")[0] ?? "";
      return notice(
        "warn",
        "Unlisted holdings cannot be searched for",
        `Untick them to see the rest: ${why}.`,
      );
    }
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
  const [moreChips, extras] = choices("Also find", EXTRAS, query.get("also")?.split(",") ?? []);
  const submit = button("Look up", "primary", () => {
    const also = extras().join(",");
    const asked = { subject: box.value.trim(), scopes: scopes().join(",") || "none" };
    go("/", also ? { ...asked, also } : asked);
  });
  return [
    heading(
      "Wallet context that you can check",
      "Balances, votes, names and attestations, read at one block and signed.",
    ),
    h("form", "card", h("div", "row search", field("Wallet", box), submit), chips, moreChips),
    subject && loading(() => show(subject, scopes(), extras())),
  ];
}
