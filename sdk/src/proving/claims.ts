// What a signed section claims, one checkable statement at a time. The section may be forged, so each
// entry is read only as far as it says which fact it is about.

import canonicalize from "canonicalize";
import { type Address, getAddress, type Hex } from "viem";

export type Members = Record<string, unknown>;

/** The fact that a part of a section is about. */
export type Claim =
  | { kind: "account" | "chain" | "native" | "ens" | "offChain" | "unidentified" | "repeat" }
  | { kind: "token" | "nftCount" | "membership"; contract: Address }
  | { kind: "nft"; contract: Address; id: bigint }
  | { kind: "attestation"; uid: Hex; schema: Hex }
  | { kind: "coldWallet"; address: Address }
  | { kind: "vote" };

export interface Stated {
  /** Its JSON pointer. */
  path: string;
  claim: Claim;
  value: unknown;
}

export interface Block {
  number: number;
  /** In lower case. */
  hash: Hex;
}

export const pointer = (path: string, name: string): string =>
  `${path}/${name.replaceAll("~", "~0").replaceAll("/", "~1")}`;

export const isRecord = (value: unknown): value is Members =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const whole = (value: unknown): number | undefined =>
  Number.isSafeInteger(value) && (value as number) >= 0 ? (value as number) : undefined;

function hex(value: unknown, digits: number): Hex | undefined {
  const [, text] = (typeof value === "string" && /^(?:0x)?([\da-f]*)$/i.exec(value)) || [];
  return text?.length === digits ? `0x${text.toLowerCase()}` : undefined;
}

function address(value: unknown): Address | undefined {
  const digits = hex(value, 40);
  return digits && getAddress(digits);
}

export function readBlock(value: unknown): Block | undefined {
  const members: Members = Object(value);
  const number = whole(members.number);
  const hash = hex(members.hash, 64);
  return number !== undefined && hash ? { number, hash } : undefined;
}

type Identify = (entry: Members) => Claim | undefined;

const byContract =
  (kind: "token" | "nftCount" | "membership"): Identify =>
  (entry) => {
    const contract = address(entry.contract);
    return contract && { kind, contract };
  };

const nft: Identify = (entry) => {
  const contract = address(entry.contract);
  const { token_id: id } = entry;
  const isId = typeof id === "string" && /^\d+$/.test(id) && BigInt(id) < 2n ** 256n;
  return contract && isId ? { kind: "nft", contract, id: BigInt(id) } : undefined;
};

const attestation: Identify = (entry) => {
  const uid = hex(entry.uid, 64);
  const schema = hex(entry.schema_uid, 64);
  return uid && schema && { kind: "attestation", uid, schema };
};

const coldWallet: Identify = (entry) => {
  const cold = address(entry.address);
  return cold && { kind: "coldWallet", address: cold };
};

const vote: Identify = (entry) =>
  address(entry.contract) && whole(entry.block_number) !== undefined ? { kind: "vote" } : undefined;

/** The lists of on-chain facts, with how to tell what an entry is about. */
export const LISTS: ReadonlyMap<string, Identify> = new Map([
  ["token_balances", byContract("token")],
  ["unlisted_tokens", byContract("token")],
  ["nfts", nft],
  ["unlisted_nfts", nft],
  ["nft_counts", byContract("nftCount")],
  ["unlisted_nft_counts", byContract("nftCount")],
  ["cold_wallets", coldWallet],
  ["memberships", byContract("membership")],
  ["unlisted_memberships", byContract("membership")],
  ["recent_votes", vote],
  ["eas", attestation],
]);

const SINGLE: ReadonlyMap<string, Claim> = new Map([
  ["address", { kind: "account" }],
  ["chain_id", { kind: "chain" }],
  ["native_balance", { kind: "native" }],
  ["ens", { kind: "ens" }],
]);

/** These say how the section was made, and claim nothing about the account. */
const NO_CLAIMS = [
  ...["block", "other_blocks", "truncated", "lagging", "unavailable", "tokens_checked"],
  ...["farcaster_checked", "farcaster_link", "discovery", "chains_asked", "other_chains"],
];

/** `seen` has the claims of the section's other lists too. */
function listed(
  path: string,
  entries: unknown[],
  identify: Identify,
  seen: Set<unknown>,
): Stated[] {
  const mayBeHosted = /\/(memberships|recent_votes)$/.test(path);
  return entries.map((value, at) => {
    const entry: Members = Object(value);
    const isHosted = mayBeHosted && entry.source === "snapshot" && !("contract" in entry);
    const claim = isHosted ? { kind: "offChain" as const } : identify(entry);
    const key = isHosted ? canonicalize([path, value]) : Object.values(claim ?? {}).join();
    // Whoever adds the entries up would be misled by a repeat. One block can hold several votes.
    const isRepeat = claim && claim.kind !== "vote" && seen.has(key);
    seen.add(key);
    const found: Claim = isRepeat ? { kind: "repeat" } : (claim ?? { kind: "unidentified" });
    return { path: `${path}/${at}`, claim: found, value };
  });
}

/** The claims of the section `body`. Those about further chains are not among them. */
export function statedClaims(sectionPath: string, body: Members): Stated[] {
  const seen = new Set();
  return Object.entries(body).flatMap(([name, value]): Stated[] => {
    if (NO_CLAIMS.includes(name)) return [];
    const path = pointer(sectionPath, name);
    const identify = LISTS.get(name);
    if (identify && Array.isArray(value)) return listed(path, value, identify, seen);
    const other: Claim = { kind: identify ? "unidentified" : "offChain" };
    return [{ path, claim: SINGLE.get(name) ?? other, value }];
  });
}
