// `eth_getLogs` over the past and anvil's blocks together, within a profile's limits.

import { toHex } from "viem";
import { type Json, type Reply, refusal, refuse } from "./rpc.ts";
import { InvalidParams, type View } from "./view.ts";

/** A node with no limit of its own still gives up in the end, and the bed must. */
const TIMEOUT = { most: 50_000, refusal: () => refusal(-32002, "request timed out") };

export async function getLogs(view: View, filter: Json): Promise<Reply> {
  const { profile } = view;
  if (!filter) throw new InvalidParams("missing value for required argument 0");
  if (filter.blockHash && (filter.fromBlock || filter.toBlock)) {
    throw new InvalidParams("cannot specify both BlockHash and FromBlock/ToBlock");
  }
  const from = await view.numberOf(filter.blockHash ?? filter.fromBlock);
  const to = filter.blockHash ? from : await view.numberOf(filter.toBlock);
  if (from === undefined || to === undefined) return refusal(-32000, "unknown block");
  if (from > to) throw new InvalidParams("invalid block range params");

  if (profile.noAddress && !filter.address?.length) return refuse("address", profile.noAddress);
  if (profile.range && to - from + 1 > profile.range.most) {
    return refuse("range", profile.range.refusal(from, to, profile.range.most));
  }
  if (profile.beyondHead && to > view.head) return profile.beyondHead;
  const pruned = view.tooOld(profile.logs, from);
  if (pruned) return refuse("history", pruned);

  const oldestKept = Math.max(from, view.oldest(profile.logs));
  return collect(view, filter, oldestKept, Math.min(to, view.head));
}

async function collect(view: View, filter: Json, from: number, to: number): Promise<Reply> {
  const recent = await recentLogs(view, filter, Math.max(from, view.chain.spec.height), to);
  if (recent.error) return recent;

  const limit = view.profile.results ?? TIMEOUT;
  const logs: Json[] = [];
  for (const source of [view.chain.past.logs(filter, from, to), recent.result]) {
    for (const log of source) {
      if (logs.length === limit.most) {
        const fits = Math.max(from, Number(log.blockNumber) - 1);
        return refuse("results", limit.refusal(from, fits, limit.most));
      }
      logs.push(log);
    }
  }
  return { result: logs };
}

async function recentLogs(view: View, filter: Json, from: number, to: number): Promise<Reply> {
  if (from > to) return { result: [] };
  const range = filter.blockHash ? {} : { fromBlock: toHex(from), toBlock: toHex(to) };
  return view.forward("eth_getLogs", [{ ...filter, ...range }]);
}
