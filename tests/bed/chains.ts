// The five preset chains, each as an anvil that starts at the real chain's height.

import { quietAnvil } from "../harness/chain.ts";
import { Past, type PlantedLog } from "./past.ts";
import type { Json } from "./rpc.ts";

export interface ChainSpec {
  name: string;
  id: number;
  /** The number of anvil's first block: about the chain's height in December 2026. */
  height: number;
  /** In milliseconds. */
  blockTime: number;
  /** The oldest block of a node that has dropped its history from before the merge. */
  mergeBlock: number;
  /** The blocks by which `finalized` trails the head. `safe` trails it by half as many. */
  finality: number;
}

export const CHAINS = {
  ethereum: {
    name: "Ethereum",
    id: 1,
    height: 26_650_000,
    blockTime: 12_000,
    mergeBlock: 15_537_393,
    finality: 64,
  },
  sepolia: {
    name: "Sepolia",
    id: 11_155_111,
    height: 12_350_000,
    blockTime: 12_000,
    mergeBlock: 1_450_409,
    finality: 64,
  },
  base: {
    name: "Base",
    id: 8453,
    height: 55_500_000,
    blockTime: 2000,
    // Base began after Bedrock, so it has no older era to drop.
    mergeBlock: 0,
    finality: 600,
  },
  op: {
    name: "OP Mainnet",
    id: 10,
    height: 161_100_000,
    blockTime: 2000,
    // A rollup had no merge. Bedrock is where most of its nodes begin.
    mergeBlock: 105_235_063,
    finality: 600,
  },
  arbitrum: {
    name: "Arbitrum One",
    id: 42_161,
    height: 535_000_000,
    blockTime: 250,
    // Nitro's first block, for the same reason.
    mergeBlock: 22_207_817,
    finality: 4800,
  },
} satisfies Record<string, ChainSpec>;

const BLOCK_HASH_HISTORY = "0x0000F90827F1C53a10cb7A02335B175320002935";
/** Each state that anvil keeps has every earlier block's hash, so 10,000 of them take 6 GB. */
const STATES_KEPT = 512;
/** Few enough for one call to end before viem's timeout. */
const BLOCKS_PER_CALL = 1000;

export type BedChain = Awaited<ReturnType<typeof startChain>>;

export async function startChain(spec: ChainSpec) {
  const args: Json = [
    "--chain-id",
    spec.id,
    "--number",
    spec.height,
    "--prune-history",
    STATES_KEPT,
  ];
  const chain = await quietAnvil(args);
  // EIP-2935's contract gains a slot in every block, which makes each block slower than the last.
  await chain.rpc("anvil_setCode", BLOCK_HASH_HISTORY, "0x");
  const first = await chain.rpc("eth_getBlockByNumber", "latest", false);
  // Cheat calls change the head's state, and the first block's must stay empty.
  await chain.mine();
  const past = new Past(spec, first);

  let timer: NodeJS.Timeout | undefined;
  let twin: ReturnType<typeof quietAnvil> | undefined;

  /** A second anvil that stays at the first block, whose state the chain's own soon forgets. */
  function atFirstBlock() {
    twin ??= quietAnvil(args);
    return twin;
  }

  /** Puts empty blocks on top. They take no time on the chain's clock. */
  async function age(blocks: number): Promise<void> {
    for (let left = blocks; left > 0; left -= BLOCKS_PER_CALL) {
      await chain.mine(Math.min(left, BLOCKS_PER_CALL));
    }
  }

  /** Makes a block in every block time from now on. A transaction still gets its own at once. */
  function tick(): void {
    if (timer) return;
    const startedAt = performance.now();
    let made = 0;
    // Timers run late on a busy machine, so the clock says how many blocks are due.
    function catchUp() {
      const due = Math.round((performance.now() - startedAt) / spec.blockTime);
      // A test may have ended anvil on purpose.
      age(due - made).catch(() => {});
      made = due;
    }
    timer = setInterval(catchUp, spec.blockTime).unref();
  }

  /** Undoes `tick`. */
  function pause(): void {
    clearInterval(timer);
    timer = undefined;
  }

  /** Ends anvil. */
  async function stop(): Promise<void> {
    pause();
    await chain.process.stop("SIGKILL");
    await (await twin)?.process.stop("SIGKILL");
  }

  const plant = (log: PlantedLog) => past.plant(log);
  return Object.assign(chain, { spec, past, atFirstBlock, plant, age, tick, pause, stop });
}
