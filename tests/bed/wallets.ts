// Wallets that are hard to search: a rich one under spam, and one with a million transfers.

import { type Address, pad, toEventSelector, toHex } from "viem";
import { artifact } from "../harness/chain.ts";
import { copies } from "../harness/contracts.ts";
import type { BedChain } from "./chains.ts";
import type { Faults } from "./proxy.ts";
import { type Json, refusal } from "./rpc.ts";

const TRANSFER = toEventSelector("Transfer(address,address,uint256)");
const PER_TRANSACTION = 250;
const FLOOD = { blocks: 10_000, perBlock: 100 };
/** Far more than the gateway takes in one reply, so the rest need not be made. */
const MOST_SENT = 20_000;

/** Gives `wallet` 300 tokens, an NFT in each of 50 collections, and a transfer from each of 2,000 frauds. */
export async function enrich(chain: BedChain, wallet: Address) {
  const airdrop = await chain.deploy(artifact("Airdrop", "Discovery"));
  async function drop(name: string, first: number, count: number): Promise<Address[]> {
    const addresses = await copies(
      chain,
      await chain.deploy(artifact(name, "Discovery")),
      first,
      count,
    );
    for (let done = 0; done < count; done += PER_TRANSACTION) {
      const run = [first + done, Math.min(PER_TRANSACTION, count - done), wallet, 1];
      await chain.write(airdrop, "drop(uint160, uint160, address, uint256)", run);
    }
    return addresses;
  }
  const tokens = await drop("OpenToken", 0xa00000, 300);
  const model = await chain.deploy(artifact("PlainNft", "Tokens"));
  const collections: Address[] = await copies(chain, model, 0xb00000, 50);
  for (const collection of collections) {
    await chain.write(collection, "mint(address, uint256, uint256)", [wallet, 1n, 1n]);
  }
  const frauds = await drop("Spammer", 0xc00000, 2000);
  return { tokens, collections, frauds };
}

/**
 * Adds a million transfers to `wallet`, in the last blocks of the chain's past. Every hundredth is of
 * `token`, and each other one of a contract of its own. With `most`, a larger answer is refused.
 */
export function flood(chain: BedChain, wallet: Address, token: Address, most?: number): Faults {
  const topics = [TRANSFER, pad("0x01"), pad(wallet).toLowerCase()];
  const log = (block: number, index: number): Json => ({
    address: index === 0 ? token : toHex(block * FLOOD.perBlock + index, { size: 20 }),
    topics,
    data: pad("0x01"),
    blockNumber: toHex(block),
    blockHash: chain.past.blockHash(block),
    transactionHash: pad(toHex(block * FLOOD.perBlock + index)),
    transactionIndex: toHex(index),
    logIndex: toHex(index),
  });
  return {
    answer({ method, params: [filter] }, reply) {
      if (method !== "eth_getLogs" || filter.topics?.[2] !== topics[2] || reply.error) return;
      const first = Math.max(Number(filter.fromBlock), chain.spec.height - FLOOD.blocks);
      const last = Math.min(Number(filter.toBlock), chain.spec.height - 1);
      const count = Math.max(0, last - first + 1) * FLOOD.perBlock;
      if (most && count > most) return refusal(-32005, `query returned more than ${most} results`);
      const logs = Array.from({ length: Math.min(count, MOST_SENT) }, (_, at) =>
        log(first + Math.floor(at / FLOOD.perBlock), at % FLOOD.perBlock),
      );
      return { result: [...logs, ...reply.result] };
    },
  };
}
