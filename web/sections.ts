// The sections of an MCO, as cards.

import type { Balance, Context, Section, VcpSection } from "../sdk/src/index.ts";
import { type Child, h } from "./dom.ts";
import { type Dimension, vocabulary } from "./gateway.ts";
import { badge, card, facts, list, loading, raw, short, soft, when, words } from "./parts.ts";

type Body<Name extends keyof Context> = NonNullable<Context[Name]>;

const part = (title: string, content: Child): Child =>
  content && h("div", "", h("h3", "", title), content);
const named = (name: string | null): Child => h("bdi", "", name ?? "Unnamed");

/** At most six decimals, cut and never rounded up. The tooltip has them all. */
function amount({ amount }: Balance): Child {
  const [whole = "", fraction = ""] = amount.split(".");
  const shown = fraction && `.${fraction.slice(0, 6)}${fraction.length > 6 ? "…" : ""}`;
  return h("span", { title: amount }, whole.replace(/\B(?=(\d{3})+$)/g, ","), shown);
}

function wallet({ native_balance: native, token_balances: tokens, nfts }: Body<"wallet">): Child {
  const balances = tokens?.map((token): [Child, Child, Child] => [
    named(token.symbol),
    short(token.contract),
    amount(token),
  ]);
  if (native) balances?.unshift([native.symbol ?? "Native coin", "", amount(native)]);
  return [
    part(
      "Tokens",
      balances
        ? list(balances, "None of the tokens that were checked.")
        : native && list([[native.symbol, "", amount(native)]], ""),
    ),
    part(
      "NFTs",
      nfts &&
        list(
          nfts.map((nft) => [
            named(nft.collection),
            short(nft.contract),
            ["#", short(nft.token_id)],
          ]),
          "None in the collections that were checked.",
        ),
    ),
  ];
}

function dao({ memberships, recent_votes: votes }: Body<"dao">): Child {
  const power = (value?: number): Child => value !== undefined && `${value.toLocaleString()} votes`;
  return [
    part(
      "Memberships",
      memberships &&
        list(
          memberships.map((it) => [
            named(it.dao_name),
            it.roles.join(", "),
            power(it.voting_power),
          ]),
          "None.",
        ),
    ),
    part(
      "Recent votes",
      votes &&
        list(
          votes.map((it) => [
            it.title ? named(it.title) : ["Proposal ", short(it.proposal_id)],
            [named(it.dao_name), ` · ${when(it.timestamp)}`],
            badge(it.vote ?? "hidden"),
          ]),
          "None.",
        ),
    ),
  ];
}

function profile({ ens, lens, farcaster }: Body<"profile">): Child {
  const shown = (name?: string | null): Child => (name === null ? "None" : name && named(name));
  return facts([
    ["ENS", shown(ens)],
    ["Lens", shown(lens)],
    ["Farcaster", shown(farcaster)],
  ]);
}

function attestations({ mettle, eas }: Body<"attestations">): Child {
  const binding = (it: string): Child =>
    it === "wallet" ? badge("Wallet proved", "good") : badge("Claimed", "warn");
  return [
    part(
      "METTLE",
      mettle &&
        list(
          mettle.map((it) => [
            `Tier: ${it.tier ?? "none"}`,
            [`From ${it.issuer}`, ...it.flags].join(" · "),
            binding(it.binding),
          ]),
          "None.",
        ),
    ),
    Boolean(mettle?.length) &&
      soft("A pass is evidence from one test. It proves neither autonomy nor safety."),
    part(
      "On chain",
      eas &&
        list(
          eas.map((it) => [
            it.data ? JSON.stringify(it.data) : short(it.uid),
            ["By ", short(it.attester)],
          ]),
          "None.",
        ),
    ),
  ];
}

/** A context string in words. */
async function explain(context: string): Promise<Child> {
  const { situation, personal } = await vocabulary();
  const describe = (term: string, dimensions: Dimension[]): [string, Child] => {
    const dimension = dimensions.find(({ emoji }) => term.startsWith(emoji));
    let rest = term.slice(dimension?.emoji.length);
    // The longest first, since one emoji can start another.
    for (const { name, emoji } of dimension?.values.toSorted(
      (a, b) => (b.emoji?.length ?? 0) - (a.emoji?.length ?? 0),
    ) ?? []) {
      if (emoji) rest = rest.replace(emoji, `${name}, `);
    }
    return [
      words(dimension?.name ?? "other"),
      rest
        .replace(/, $/, "")
        .replace(/:([1-5])\b:?/, " ($1 of 5) ")
        .replaceAll("_", " "),
    ];
  };
  // 🧠 is one dimension before the divider, and another after it.
  const halves = context.split("‖").map((half, at) =>
    half
      .split("|")
      .filter(Boolean)
      .map((term) => describe(term, at === 0 ? situation : personal)),
  );
  return facts(halves.flat());
}

function vcp({ context, risk, profile = {} }: VcpSection): Child {
  const group = ([title, members]: [string, object]): Child => {
    const given = Object.entries(members).filter(([, value]) => value !== false);
    const text = (value: unknown): string =>
      value === true ? "yes" : String(value).replaceAll("_", " ");
    return (
      given.length > 0 &&
      part(words(title), facts(given.map(([name, value]) => [words(name), text(value)])))
    );
  };
  return [
    context
      ? [h("p", "large", context), loading(() => explain(context))]
      : soft("No situation is shared."),
    risk && risk !== "normal" && h("p", "", badge(`Risk: ${risk}`, "warn")),
    Object.entries(profile).map(group),
  ];
}

function gaps({ unavailable = [], truncated = [], lagging = [], block }: Section): Child {
  return [
    unavailable.length > 0 &&
      h("p", "", badge(`Could not be read: ${unavailable.join(", ")}`, "warn")),
    truncated.length > 0 && h("p", "", badge(`Cut short: ${truncated.join(", ")}`, "warn")),
    lagging.length > 0 && h("p", "", badge("Still being indexed, so it may be incomplete", "warn")),
    block && soft(`At block ${block.number}`),
  ];
}

const KNOWN = new Map<string, [string, (body: never) => Child]>([
  ["wallet", ["Wallet", wallet]],
  ["dao", ["DAO activity", dao]],
  ["profile", ["Profile", profile]],
  ["attestations", ["Attestations", attestations]],
  ["vcp", ["Personal context", vcp]],
]);

/** A subject can sign a section of any shape, which is then shown as its JSON. */
function content(name: string, body: unknown): Child {
  try {
    const render = KNOWN.get(name)?.[1];
    if (render) return [render(body as never), gaps(body as Section)];
  } catch {}
  return raw("Its content", body);
}

export function sectionCards(
  context: Context,
  aside?: (name: string, title: string) => Child,
): HTMLElement {
  const names = new Set(
    [...KNOWN.keys(), ...Object.keys(context)].filter((name) => Object.hasOwn(context, name)),
  );
  const one = (name: string): Child => {
    const title = KNOWN.get(name)?.[0] ?? name;
    return card(title, aside?.(name, title), content(name, context[name]));
  };
  return h("div", "grid", [...names].map(one));
}
