// The node behind a provider: which methods it has, and its blocks and receipts.

import { toHex } from "viem";
import { getLogs } from "./logs.ts";
import { type Call, type Json, type Reply, refusal, refuse } from "./rpc.ts";
import { readState, STATE_METHODS } from "./state.ts";
import { InvalidParams, type View } from "./view.ts";

const FORWARDED = new Set([
  "eth_accounts",
  "eth_blobBaseFee",
  "eth_chainId",
  "eth_feeHistory",
  "eth_gasPrice",
  "eth_getTransactionByHash",
  "eth_maxPriorityFeePerGas",
  "eth_sendRawTransaction",
  // No provider holds keys, but `forge script --unlocked` needs this.
  "eth_sendTransaction",
  "eth_syncing",
  "net_version",
  "web3_clientVersion",
]);

export async function answer(view: View, call: Call): Promise<Reply> {
  try {
    return await dispatch(view, call);
  } catch (error) {
    if (error instanceof InvalidParams) return refusal(-32602, error.message);
    throw error;
  }
}

async function dispatch(view: View, call: Call): Promise<Reply> {
  const { method, params } = call;
  if (FORWARDED.has(method)) return view.forward(method, params);
  if (Object.hasOwn(STATE_METHODS, method)) return readState(view, call);
  switch (method) {
    case "eth_blockNumber":
      return { result: toHex(view.head) };
    case "eth_getBlockByHash":
    case "eth_getBlockByNumber":
      return getBlock(view, call);
    case "eth_getBlockReceipts":
      return getBlockReceipts(view, params[0]);
    case "eth_getLogs":
      return getLogs(view, params[0]);
    case "eth_getTransactionReceipt":
      return getReceipt(view, params[0]);
    default:
      return refuse(
        "method",
        refusal(-32601, `the method ${method} does not exist/is not available`),
      );
  }
}

async function getBlock(view: View, { method, params }: Call): Promise<Reply> {
  const { past, spec } = view.chain;
  const [block, withTransactions = false] = params;
  const number = await view.numberOf(block);
  if (number === undefined || number > view.head) return { result: null };
  // A pruned node keeps its genesis.
  const pruned = number > 0 && view.tooOld(view.profile.blocks, number);
  if (pruned) return refuse("history", pruned);
  if (past.has(number)) return { result: past.block(number, withTransactions) };

  const name = method === "eth_getBlockByHash" ? block : toHex(number);
  const reply = await view.forward(method, [name, withTransactions]);
  // anvil takes its first block for a genesis.
  if (reply.result && number === spec.height) reply.result.parentHash = past.blockHash(number - 1);
  return reply;
}

async function getBlockReceipts(view: View, block: Json): Promise<Reply> {
  const { past } = view.chain;
  const number = await view.numberOf(block);
  if (number === undefined || number > view.head) return { result: null };
  const missing = missingReceipts(view, number);
  if (missing) return missing;
  if (past.has(number)) return { result: past.receipts(number) };
  return view.forward("eth_getBlockReceipts", [toHex(number)]);
}

async function getReceipt(view: View, hash: Json): Promise<Reply> {
  if (typeof hash !== "string") throw new InvalidParams("missing value for required argument 0");
  const old = view.chain.past.receipt(hash as `0x${string}`);
  const reply = old ? { result: old } : await view.forward("eth_getTransactionReceipt", [hash]);
  if (!reply.result) return reply;
  return missingReceipts(view, Number(reply.result.blockNumber)) ?? reply;
}

function missingReceipts(view: View, number: number): Reply | undefined {
  if (number >= view.oldest(view.profile.logs)) return undefined;
  const pruned = view.tooOld(view.profile.logs, number);
  return pruned ? refuse("history", pruned) : { result: null };
}
