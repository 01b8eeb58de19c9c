// The claims of the sections that list facts.

import {
  type Block,
  isRecord,
  LISTS,
  type Members,
  pointer,
  readBlock,
  type Stated,
  statedClaims,
  whole,
} from "./claims.ts";
import type { Examiner, Statement } from "./examiner.ts";
import { attestation } from "./read/eas.ts";
import { ensOf, primaryName } from "./read/ens.ts";
import { membership } from "./read/governor.ts";
import { nft, nftCount } from "./read/nft.ts";
import { nativeBalance, tokenBalance } from "./read/token.ts";
import { Contract } from "./read/views.ts";
import type { State } from "./state.ts";
import { attempt, Stop, unprovable } from "./stop.ts";

const MAX_OTHER_BLOCKS = 8;

/** How to find the fact that a claim is about. */
interface Reading {
  read(state: State): unknown;
  /** The chain to read, unless it is the section's. */
  home?: number;
  /** The members that the fact has, and that are not the chain's word. */
  offChain?: string[];
}

export async function examineSection(found: Examiner, path: string, body: unknown): Promise<void> {
  const { chainId: own } = found.statement;
  await examineChain(found, own, path, body);
  const { other_chains: others = [] }: Members = Object(body);
  const expected = "a wallet on one further chain";
  if (!Array.isArray(others)) return found.differs(`${path}/other_chains`, others, expected);
  const seen = new Set([own]);
  for (const [at, other] of others.entries()) {
    const chainId = whole(Object(other).chain_id);
    const place = `${path}/other_chains/${at}`;
    if (chainId === undefined || seen.has(chainId) || "other_chains" in other) {
      found.differs(place, other, expected);
    } else {
      seen.add(chainId);
      await examineChain(found, chainId, place, other);
    }
  }
}

async function examineChain(
  found: Examiner,
  chainId: number,
  path: string,
  body: unknown,
): Promise<void> {
  if (!isRecord(body)) return found.differs(path, body, "an object");
  const others = Array.isArray(body.other_blocks) ? body.other_blocks : [];
  const stated = others
    .slice(0, MAX_OTHER_BLOCKS)
    .map((value, at) => ({ place: `${path}/other_blocks/${at}`, value }));
  if ("block" in body) stated.push({ place: `${path}/block`, value: body.block });
  const blocks = new Map<number, Block>();
  for (const { place, value } of stated) {
    const of = whole(Object(value).chain_id) ?? chainId;
    const block = readBlock(value);
    if (!block || blocks.has(of)) return found.differs(place, value, "one block's number and hash");
    blocks.set(of, block);
  }

  const lists = [...LISTS.keys(), "mettle"].filter((list) => list in body);
  found.mayOmit.push(...lists.map((list) => pointer(path, list)));
  for (const claim of statedClaims(path, body)) {
    const stop = await attempt(() => examineClaim(found, chainId, blocks, claim));
    if (stop instanceof Stop) found.stopped(claim.path, stop);
    const { roles }: Members = Object(claim.value);
    if (claim.claim.kind === "membership" && Array.isArray(roles) && roles.includes("voter"))
      found.unproven.push(`${claim.path}/roles/${roles.indexOf("voter")}`);
  }
}

async function examineClaim(
  found: Examiner,
  chainId: number,
  blocks: ReadonlyMap<number, Block>,
  stated: Stated,
): Promise<void> {
  const { path, claim, value } = stated;
  if (claim.kind === "account") return void found.agrees(path, value, found.statement.account);
  if (claim.kind === "chain") return void found.agrees(path, value, chainId);
  if (claim.kind === "repeat") return found.differs(path, value, "a repeat of an earlier entry");
  if (claim.kind === "unidentified") return found.differs(path, value, null);

  const { read, home = chainId, offChain } = readingOf(found.statement, chainId, stated);
  const block = blocks.get(home);
  // Leaving the block out must not be a way to escape the proof.
  if (!block) return found.differs(path, value, "a section that states its block");
  const fact = await read(found.state(home, block, true));
  if (found.agrees(path, value, fact, offChain)) found.proven.push(path);
}

function readingOf(statement: Statement, chainId: number, { claim, value }: Stated): Reading {
  const { account, anchors, timestamp: now } = statement;
  const entry: Members = Object(value);
  switch (claim.kind) {
    case "native":
      // The currency's name is the operator's, and not the chain's.
      return { read: (state) => nativeBalance(state, account), offChain: ["symbol"] };
    case "token": {
      const wanted = {
        decimals: "decimals" in entry || "amount" in entry,
        symbol: "symbol" in entry,
      };
      return {
        read: (state) => tokenBalance(new Contract(state, claim.contract), account, wanted),
      };
    }
    case "nft":
      return { read: (state) => nft(new Contract(state, claim.contract), account, claim.id) };
    case "nftCount":
      return { read: (state) => nftCount(new Contract(state, claim.contract), account) };
    case "membership": {
      const voter = Array.isArray(entry.roles) && entry.roles.includes("voter") ? ["voter"] : [];
      const read = async (state: State): Promise<unknown> => {
        const member = await membership(new Contract(state, claim.contract), account);
        return member && { ...member, roles: [...member.roles, ...voter] };
      };
      return { read };
    }
    case "attestation": {
      const { eas } = anchors(chainId);
      if (!eas) throw unprovable();
      const wanted = { uid: claim.uid, schema: claim.schema, account, now };
      // Which data is too odd to decode is the gateway's choice.
      const offChain = entry.data === null ? ["data"] : [];
      return { read: (state) => attestation(new Contract(state, eas), wanted), offChain };
    }
    case "ens": {
      const ens = ensOf(chainId, anchors);
      return { read: (state) => primaryName(state, ens, account), home: ens.home };
    }
    default:
      throw unprovable();
  }
}
