// Whether the blocks that a proof relies on are the chain's own, which no witness can show.

import type { Hex } from "viem";
import { Invalid, need } from "../invalid.ts";
import type { Examiner, ReliedOn } from "./examiner.ts";

/** In seconds. No witness shows when a block was superseded, so this allows for a slow chain. */
const MAX_BLOCK_AGE = 3600;
/** How long before the MCO was made its block may have been superseded, where a node can say. */
const MAX_STALENESS = 300;
/** anvil's and Geth's, which make a block only for a transaction. */
const DEVELOPMENT_CHAINS = [31337, 1337];

/** What is used of a viem client. */
export interface Node {
  getChainId(): Promise<number>;
  getBlock(at: { blockNumber: bigint }): Promise<{ hash: Hex | null; timestamp: bigint } | null>;
}

export interface KnownBlock {
  chainId: number;
  hash: Hex;
}

const wrongBlock = ({ number, chainId }: ReliedOn): Invalid =>
  new Invalid(
    "wrong_block",
    `its claims are of block ${number} of chain ${chainId}, whose stated hash is not one that the verifier knows to be canonical`,
  );

function stale(found: Examiner, { number, hash }: ReliedOn, actual: string): void {
  found.differs("/context", { number, hash }, actual);
}

/**
 * With no network. What was true of an old block can be a lie about now. `ownHash` is of whichever chain the
 * signer has named, so that never counts as a development chain.
 */
export function confirmByHashes(
  found: Examiner,
  known: readonly KnownBlock[],
  ownHash: Hex | undefined,
): void {
  for (const block of found.blocks) {
    const isIt = ({ chainId, hash }: KnownBlock): boolean =>
      chainId === block.chainId && hash.toLowerCase() === block.hash;
    const isNamed = known.some(isIt);
    const isOwn = ownHash && isIt({ chainId: found.statement.chainId, hash: ownHash });
    if (!isNamed && !isOwn) throw wrongBlock(block);
    if (!block.isHead || (isNamed && DEVELOPMENT_CHAINS.includes(block.chainId))) continue;
    const age = found.statement.asOf - (block.timestamp ?? Number.POSITIVE_INFINITY);
    if (age > MAX_BLOCK_AGE)
      stale(found, block, `a block that is ${age} s too early to speak for the MCO's time`);
  }
}

async function blockAt(node: Node, number: number): Promise<{ hash: Hex; time: number } | null> {
  try {
    const block = await node.getBlock({ blockNumber: BigInt(number) });
    return block?.hash ? { hash: block.hash, time: Number(block.timestamp) } : null;
  } catch (error) {
    if ((error as Error).name === "BlockNotFoundError") return null;
    throw error;
  }
}

/** The nodes are asked for headers, and for nothing about the account. */
export async function confirmByNodes(found: Examiner, nodes: readonly Node[]): Promise<void> {
  const chains = await Promise.all(nodes.map((node) => node.getChainId()));
  for (const block of found.blocks) {
    const node = nodes[chains.indexOf(block.chainId)];
    need(node, "block_unknown", `no client is a node of chain ${block.chainId}`);
    const own = await blockAt(node, block.number);
    need(own, "block_unknown", `the node of chain ${block.chainId} has no block ${block.number}`);
    if (own.hash.toLowerCase() !== block.hash) throw wrongBlock(block);
    const next = block.isHead && (await blockAt(node, block.number + 1));
    if (next && next.time + MAX_STALENESS < found.statement.asOf)
      stale(
        found,
        block,
        `a block that was superseded at ${next.time}, long before the MCO's time`,
      );
  }
}
