// Models of providers and clients. docs/test-bed.md says where each figure comes from.

import { toHex } from "viem";
import { CHAINS } from "./chains.ts";
import { type Refusal, refusal } from "./rpc.ts";

export interface Prices {
  default: number;
  [method: string]: number;
}

export interface Pace {
  perSecond: number;
  /** What each method counts for. Without it, every call counts for one. */
  weights?: Prices;
  /** The size of a token bucket. Without it, the limit holds for any one second. */
  burst?: number;
  refusal: Refusal;
}

/** How far back a node has one kind of data. */
export interface Retention {
  /** That many blocks below the head, or everything from the chain's `mergeBlock`. */
  depth: number | "merge";
  /** Another depth on some chains, by their ids. */
  depthOn?: Record<number, number>;
  /** Without it, the node answers as though there had never been anything. */
  refusal?: (block: number, oldest: number) => Refusal;
}

/** State is never missing silently. */
export interface StateRetention extends Retention {
  refusal: (block: number, oldest: number) => Refusal;
}

/** A limit that is left out does not apply. */
export interface Profile {
  name: string;
  prices: Prices;
  /** Charged for a batch, on top of its calls. */
  batchPrice?: number;
  quota?: { credits: number; days: number; refusal: Refusal };
  creditsPerDay?: number;
  pace?: Pace;
  batch?: { most: number; refusal: Refusal };
  /** The blocks in one `eth_getLogs`, counting both ends. */
  range?: { most: number; refusal: (from: number, to: number, most: number) => Refusal };
  /** The logs in one answer. The range from `from` to `fits` would have passed. */
  results?: { most: number; refusal: (from: number, fits: number, most: number) => Refusal };
  /** The answer to a log filter that names no contract. */
  noAddress?: Refusal;
  /** The answer to a range that ends above the head. Without it, the range is cut silently. */
  beyondHead?: Refusal;
  blocks?: Retention;
  /** Logs and receipts. */
  logs?: Retention;
  state?: StateRetention;
  proofs?: StateRetention;
  gasCap?: number;
  outOfGas?: (gas: number, isCreation: boolean) => Refusal;
}

export const priceOf = (prices: Prices, method: string): number =>
  Object.hasOwn(prices, method) ? prices[method] : prices.default;

function plan(credits: number, days: number, spent: Refusal) {
  return {
    quota: { credits, days, refusal: spent },
    creditsPerDay: Math.floor(credits / days),
  };
}

const FREE: Prices = { default: 0 };
const GAS_CAP = 50_000_000;
const RETH_DEPTH = 10_064;
const BEYOND_HEAD = refusal(-32602, "block range extends beyond current head block");

function gethOutOfGas(_: number, isCreation: boolean): Refusal {
  return refusal(-32000, isCreation ? "contract creation code storage out of gas" : "out of gas");
}

function rethOutOfGas(gas: number): Refusal {
  return refusal(-32003, `out of gas: gas required exceeds: ${gas}`);
}

function quicknodePace(perSecond: number): Pace {
  const message = `${perSecond}/second request limit reached - reduce calls per second or upgrade your account at quicknode.com`;
  return { perSecond, refusal: refusal(-32007, message, 429) };
}

function quicknodeRange(_from: number, _to: number, most: number): Refusal {
  return refusal(-32614, `eth_getLogs is limited to a ${most.toLocaleString("en-US")} range`, 413);
}

const ALCHEMY_PRICES: Prices = {
  default: 20,
  net_version: 0,
  eth_chainId: 0,
  eth_syncing: 0,
  eth_accounts: 10,
  eth_blockNumber: 10,
  eth_createAccessList: 10,
  eth_feeHistory: 10,
  eth_maxPriorityFeePerGas: 10,
  eth_subscribe: 10,
  eth_call: 26,
  eth_sendRawTransaction: 40,
  eth_sendTransaction: 40,
  eth_getLogs: 60,
};

const alchemy: Profile = {
  name: "Alchemy, free plan",
  prices: ALCHEMY_PRICES,
  ...plan(
    30_000_000,
    30,
    refusal(
      429,
      "Monthly capacity limit exceeded. Visit https://dashboard.alchemy.com/settings/billing to upgrade your scaling policy for continued service.",
      429,
    ),
  ),
  pace: {
    perSecond: 500,
    burst: 5000,
    weights: {
      ...ALCHEMY_PRICES,
      eth_sendRawTransaction: 250,
      eth_sendTransaction: 250,
      eth_getBlockReceipts: 500,
    },
    refusal: {
      ...refusal(
        429,
        "Your app has exceeded its compute units per second capacity. If you have retries enabled, you can safely ignore this message. If not, check out https://docs.alchemy.com/reference/throughput",
        429,
      ),
      headers: { "retry-after": "1" },
    },
  },
  batch: { most: 1000, refusal: refusal(-32600, "batch too large") },
  range: {
    most: 10,
    refusal: (from, _, most) =>
      refusal(
        -32600,
        `Under the Free tier plan, you can make eth_getLogs requests with up to a ${most} block range. Based on your parameters, this block range should work: [${toHex(from)}, ${toHex(from + most - 1)}]. Upgrade to PAYG for expanded block range.`,
        400,
      ),
  },
  gasCap: 550_000_000,
  outOfGas: gethOutOfGas,
};

const INFURA_PRICES: Prices = {
  default: 80,
  net_version: 5,
  eth_chainId: 5,
  eth_subscribe: 5,
  eth_syncing: 5,
  eth_getProof: 150,
  eth_getLogs: 255,
  eth_estimateGas: 300,
  eth_getBlockReceipts: 1000,
};

const infura: Profile = {
  name: "Infura, free plan",
  prices: INFURA_PRICES,
  batchPrice: INFURA_PRICES.default,
  ...plan(3_000_000, 1, {
    status: 402,
    error: {
      code: 402,
      event: -33000,
      message: "Payment Required",
      details:
        "You have reached your daily credit limit. To continue making requests, upgrade your plan or purchase additional credits",
    },
  }),
  pace: {
    perSecond: 500,
    weights: INFURA_PRICES,
    refusal: {
      status: 429,
      bare: true,
      error: {
        code: -32005,
        message: "Too Many Requests",
        data: { see: "https://infura.io/dashboard" },
      },
    },
  },
  range: {
    most: 10_000,
    refusal: (from, to, most) => refusal(-32602, `range ${to - from} exceeds limit of ${most}`),
  },
  results: {
    most: 10_000,
    refusal: (from, fits, most) => ({
      error: {
        code: -32005,
        message: `query returned more than ${most} results. Try with this block range [${toHex(from)}, ${toHex(fits)}].`,
        data: { from: toHex(from), to: toHex(fits), limit: most },
      },
    }),
  },
  gasCap: 300_000_000,
  outOfGas: gethOutOfGas,
};

const quicknode: Profile = {
  name: "QuickNode, Build plan",
  prices: { default: 20 },
  ...plan(
    80_000_000,
    30,
    refusal(-32003, "daily request limit reached - upgrade your account", 429),
  ),
  pace: quicknodePace(50),
  range: { most: 10_000, refusal: quicknodeRange },
  gasCap: GAS_CAP,
  outOfGas: gethOutOfGas,
};

const NEEDS_TOKEN = refusal(
  -32602,
  "Archive requests require a personal token. Get one at: https://www.allnodes.com/publicnode",
  403,
);

const publicnode: Profile = {
  name: "PublicNode, without a token",
  prices: FREE,
  range: {
    most: 50_000,
    refusal: (_from, _to, most) => refusal(-32701, `exceed maximum block range: ${most}`),
  },
  noAddress: refusal(
    -32701,
    "Please specify an address in your request or, to remove restrictions, order a dedicated full node here: https://www.allnodes.com/eth/host",
  ),
  logs: { depth: 5000, depthOn: { [CHAINS.arbitrum.id]: 100 }, refusal: () => NEEDS_TOKEN },
  state: { depth: 100, refusal: () => NEEDS_TOKEN },
  gasCap: GAS_CAP,
  outOfGas: gethOutOfGas,
};

const base: Profile = {
  name: "Base's public node",
  prices: FREE,
  pace: quicknodePace(25),
  batch: { most: 10, refusal: refusal(-32014, "maximum 10 calls in 1 batch") },
  range: { most: 500, refusal: quicknodeRange },
  gasCap: GAS_CAP,
  outOfGas: rethOutOfGas,
};

const GETH_HISTORY: Retention = {
  depth: "merge",
  refusal: () => refusal(4444, "pruned history unavailable"),
};

const geth: Profile = {
  name: "Geth, --history.chain postmerge",
  prices: FREE,
  batch: { most: 1000, refusal: refusal(-32600, "batch too large") },
  beyondHead: BEYOND_HEAD,
  blocks: GETH_HISTORY,
  logs: GETH_HISTORY,
  // The head's state is one of the 128.
  state: { depth: 127, refusal: () => refusal(-32000, "historical state is not available") },
  gasCap: GAS_CAP,
  outOfGas: gethOutOfGas,
};

const oldReth: Profile = {
  name: "Reth, --full, before it refused pruned logs",
  prices: FREE,
  range: {
    most: 100_000,
    refusal: (_from, _to, most) => refusal(-32602, `query exceeds max block range ${most}`),
  },
  results: {
    most: 20_000,
    refusal: (from, fits, most) =>
      refusal(-32602, `query exceeds max results ${most}, retry with the range ${from}-${fits}`),
  },
  logs: { depth: RETH_DEPTH },
  state: {
    depth: RETH_DEPTH,
    refusal: (block) => refusal(-32603, `state at block #${block} is pruned`),
  },
  proofs: {
    depth: 0,
    refusal: () => refusal(-32602, "distance to target block exceeds maximum proof window"),
  },
  gasCap: GAS_CAP,
  outOfGas: rethOutOfGas,
};

function rethPruned(block: number, oldest: number): Refusal {
  const message = `pruned history unavailable: requested ${block}, earliest available ${oldest}`;
  return refusal(4444, message);
}

const reth: Profile = {
  ...oldReth,
  name: "Reth, --full",
  beyondHead: BEYOND_HEAD,
  blocks: { depth: "merge", refusal: rethPruned },
  logs: { depth: RETH_DEPTH, refusal: rethPruned },
};

const archive: Profile = { name: "An archive node with no limits", prices: FREE };

export const PROFILES = {
  alchemy,
  infura,
  quicknode,
  publicnode,
  base,
  geth,
  reth,
  oldReth,
  archive,
};
