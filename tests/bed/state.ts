// Calls that read the state of one block, within a profile's depth and gas cap.

import { toHex, zeroHash } from "viem";
import { type Call, type Json, type Reply, refusal, refuse, send } from "./rpc.ts";
import type { View } from "./view.ts";

/** Which parameter names the block, and the answer in the past where it is a constant. */
export const STATE_METHODS: Record<string, { blockAt: number; inThePast?: string }> = {
  eth_call: { blockAt: 1 },
  eth_createAccessList: { blockAt: 1 },
  eth_estimateGas: { blockAt: 1 },
  eth_getBalance: { blockAt: 1, inThePast: "0x0" },
  eth_getCode: { blockAt: 1, inThePast: "0x" },
  eth_getProof: { blockAt: 2 },
  eth_getStorageAt: { blockAt: 2, inThePast: zeroHash },
  eth_getTransactionCount: { blockAt: 1, inThePast: "0x0" },
};

export async function readState(view: View, call: Call): Promise<Reply> {
  const { chain, profile } = view;
  const { blockAt, inThePast } = STATE_METHODS[call.method];
  const block = call.params[blockAt];
  const number = await view.numberOf(block);
  if (number === undefined) return refusal(-32000, "header for hash not found");
  if (number > view.head) return refusal(-32000, "header not found");

  const retention = (call.method === "eth_getProof" && profile.proofs) || profile.state;
  const pruned = view.tooOld(retention, number);
  if (pruned) return refuse("state", pruned);

  const params = [...call.params];
  let url = chain.url;
  if (chain.past.has(number)) {
    if (inThePast) return { result: inThePast };
    url = (await chain.atFirstBlock()).url;
    params[blockAt] = "latest";
  } else if (block === "safe" || block === "finalized") {
    params[blockAt] = toHex(number);
  }
  if (call.method === "eth_call") return execute(view, url, params, number);
  return send(url, call.method, params);
}

async function execute(view: View, url: string, params: Json[], number: number): Promise<Reply> {
  const { chain, profile } = view;
  const [request, block = "latest", stateOverrides = {}, blockOverrides] = params;
  const capped = { ...request };
  if (profile.gasCap) {
    capped.gas = toHex(Math.min(Number(request?.gas ?? profile.gasCap), profile.gasCap));
  }
  const sent = [capped, block, ...params.slice(2)];
  if (chain.past.has(number)) {
    // It runs on anvil's first block, but must see the one that was asked for.
    sent[2] = stateOverrides;
    sent[3] = {
      number: toHex(number),
      time: toHex(chain.past.timestamp(number)),
      ...blockOverrides,
    };
  }

  const reply = await send(url, "eth_call", sent);
  if (profile.outOfGas && /^EVM error \w*(OutOfGas|OOG)/.test(reply.error?.message ?? "")) {
    return profile.outOfGas(Number(capped.gas), !capped.to);
  }
  return reply;
}
