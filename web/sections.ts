// The sections of an MCO, as cards.

import type {
  Balance,
  ColdWallet,
  Context,
  Discovery,
  Membership,
  Nft,
  NftCount,
  Section,
  TokenBalance,
  VcpSection,
} from "../sdk/src/index.ts";
import { type Child, h } from "./dom.ts";
import { type Dimension, vocabulary } from "./gateway.ts";
import { badge, card, facts, list, loading, raw, short, soft, when, words } from "./parts.ts";

type Body<Name extends keyof Context> = NonNullable<Context[Name]>;
type Row = [Child, Child, Child];

const part = (title: string, content: Child): Child =>
  content && h("div", "", h("h3", "", title), content);
const named = (name: string | null): Child => h("bdi", "", name ?? "Unnamed");

/** At most six decimals, cut and never rounded up. The tooltip has them all. */
function amount({ amount }: Balance): Child {
  const [whole = "", fraction = ""] = amount.split(".");
  const shown = fraction && `.${fraction.slice(0, 6)}${fraction.length > 6 ? "…" : ""}`;
  return h("span", { title: amount }, whole.replace(/\B(?=(\d{3})+$)/g, ","), shown);
}

const tokenRow = (token: TokenBalance): Row => [
  named(token.symbol),
  short(token.contract),
  amount(token),
];
const nftRow = (nft: Nft): Row => [
  named(nft.collection),
  short(nft.contract),
  ["#", short(nft.token_id)],
];
const membershipRow = ({ dao_name, roles, voting_power }: Membership): Row => [
  named(dao_name),
  roles.join(", "),
  voting_power !== undefined && `${voting_power.toLocaleString()} votes`,
];

const countRow = ({ collection, contract, count }: NftCount): Row => [
  named(collection),
  short(contract),
  `${count} in all`,
];
const coldRow = ({ address, delegations }: ColdWallet): Row => [
  short(address),
  [...new Set(delegations.map(({ covers }) => COVERS[covers]))].join(", "),
  delegations.every(({ rights }) => rights) && badge("For one purpose"),
];
const COVERS = {
  all: "everything",
  contract: "a contract",
  erc20: "an amount",
  erc721: "an NFT",
  erc1155: "an edition",
};

function flagged<Entry>(row: (entry: Entry) => Row): (it: Entry & { lookalike?: boolean }) => Row {
  return (entry) => {
    const [name, ...rest] = row(entry);
    return [[name, entry.lookalike && [" ", badge("Lookalike", "bad")]], ...rest];
  };
}

/** The rows of two lists that may each be unknown. */
const joined = (first?: Row[], second?: Row[]): Row[] | undefined =>
  (first || second) && [...(first ?? []), ...(second ?? [])];

const unlisted = (title: string, rows?: Row[]): Child =>
  part(title, rows && [soft("Anyone can give a contract any name."), list(rows, "None.")]);

function wallet(body: Body<"wallet">): Child {
  const { native_balance: native, token_balances: tokens, nfts } = body;
  const balances = tokens?.map(tokenRow);
  const held = joined(nfts?.map(nftRow), body.nft_counts?.map(countRow));
  const cold = body.cold_wallets?.map(coldRow);
  if (native) balances?.unshift([native.symbol ?? "Native coin", "", amount(native)]);
  return [
    part(
      "Tokens",
      balances
        ? list(balances, "None of the tokens that were checked.")
        : native && list([[native.symbol, "", amount(native)]], ""),
    ),
    part("NFTs", held && list(held, "None in the collections that were checked.")),
    unlisted("Unlisted tokens", body.unlisted_tokens?.map(flagged(tokenRow))),
    unlisted(
      "Unlisted NFTs",
      joined(
        body.unlisted_nfts?.map(flagged(nftRow)),
        body.unlisted_nft_counts?.map(flagged(countRow)),
      ),
    ),
    part(
      "Cold wallets",
      cold && [
        soft("They delegate to this one. Their holdings are not shown."),
        list(cold, "None."),
      ],
    ),
  ];
}

function dao({ memberships, unlisted_memberships, recent_votes: votes }: Body<"dao">): Child {
  return [
    part("Memberships", memberships && list(memberships.map(membershipRow), "None.")),
    unlisted("Unlisted memberships", unlisted_memberships?.map(flagged(membershipRow))),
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
      soft(
        "A pass shows that public puzzles were answered, which a script can do. It proves neither autonomy nor safety.",
      ),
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

const ANSWERS = {
  yes: ["Yes: it meets the rule", "good"],
  no: ["No: it does not meet the rule", "bad"],
  unknown: ["Unknown, which is not no", "warn"],
} as const;

function check({ answer, rule, rule_hash, blocks }: Body<"check">): Child {
  const [text, tone] = ANSWERS[answer];
  return [
    h("p", "", badge(text, tone)),
    h("pre", { tabIndex: 0 }, JSON.stringify(rule, null, 2)),
    soft("The rule's hash is ", short(rule_hash)),
    blocks.map((block) => soft(`At block ${block.number} of chain ${block.chain_id}`)),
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

function search({ finders, whole_history }: Discovery): Child {
  const answered = finders.filter(({ answered }) => answered !== "nothing").map(({ name }) => name);
  const reach = whole_history ? "Its whole history was searched." : "There may be more.";
  return soft(`Searched with ${answered.join(", ") || "no finder"}. ${reach}`);
}

function gaps(section: Section): Child {
  const { unavailable = [], truncated = [], lagging = [], block, discovery } = section;
  return [
    discovery && search(discovery),
    unavailable.length > 0 &&
      h("p", "", badge(`Could not be read: ${unavailable.join(", ")}`, "warn")),
    truncated.length > 0 && h("p", "", badge(`Cut short: ${truncated.join(", ")}`, "warn")),
    lagging.length > 0 && h("p", "", badge("Still being indexed, so it may be incomplete", "warn")),
    block && soft(`At block ${block.number}`),
  ];
}

const KNOWN = new Map<string, [string, (body: never) => Child]>([
  ["check", ["Answer", check]],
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

function otherChains({ wallet }: Context): Child {
  const chains = wallet?.other_chains;
  const one = (other: Body<"wallet">): Child =>
    card(`Wallet on chain ${other?.chain_id}`, undefined, content("wallet", other));
  return Array.isArray(chains) && chains.map(one);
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
    const own = card(title, aside?.(name, title), content(name, context[name]));
    return [own, name === "wallet" && otherChains(context)];
  };
  return h("div", "grid", [...names].map(one));
}
