// A proxy in front of a real anvil that fails as public nodes are documented to.

import { toHex } from "viem";
import { eventually, listen } from "./process.ts";

/** How providers refuse a range that is too wide: [HTTP status, code, message]. */
export const RANGE_ERRORS = {
  alchemy: (from, most) => [
    400,
    -32600,
    `You can make eth_getLogs requests with up to a ${most} block range. Based on your parameters, this block range should work: [${toHex(from)}, ${toHex(from + most - 1)}]`,
  ],
  infura: (from, most) => [
    200,
    -32005,
    `query returned more than 10000 results. Try with this block range [${toHex(from)}, ${toHex(from + most - 1)}].`,
  ],
  quicknode: (_, most) => [413, -32614, `eth_getLogs is limited to a ${most} range`],
  "a hint that echoes the failing range": (from, _, to) => [
    200,
    -32602,
    `query exceeds max results 20000, retry with the range ${from}-${to}`,
  ],
  "words that nobody knows": () => [200, -32000, "no"],
};

/**
 * `faults` can be changed while it runs:
 *   request(calls)  may return a whole HTTP reply, in place of the node's
 *   call(call)      may return one call's {result} or {error}
 *   answer(call, reply)  may change what the node has answered
 *   lag()           blocks that the backend of one HTTP request is behind
 *   callLag()       the same for one call, as when a balancer splits a batch
 *   maxRange, rangeError, maxBatch
 */
export async function faultyNode(upstream, faults = {}) {
  const requests = [];
  async function forward(method, ...params) {
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
    const headers = { "content-type": "application/json" };
    const { result, error } = await (
      await fetch(upstream, { method: "POST", headers, body })
    ).json();
    return error ? { error } : { result };
  }

  /** What a node whose head is `lag` blocks old says. Logs past its head are silently absent. */
  async function lagging({ method, params }, lag) {
    const head = Math.max(0, Number((await forward("eth_blockNumber")).result) - lag);
    if (method === "eth_getLogs") {
      const answer = await forward(method, ...params);
      return answer.error
        ? answer
        : { result: answer.result.filter((log) => Number(log.blockNumber) <= head) };
    }
    if (params[1]?.blockHash) {
      const { result: block } = await forward("eth_getBlockByHash", params[1].blockHash, false);
      if (Number(block?.number) > head)
        return { error: { code: -32000, message: "header for hash not found" } };
    }
    const at = method === "eth_getBlockByNumber" ? 0 : 1;
    if (params[at] === "latest") return forward(method, ...params.with(at, toHex(head)));
    if (params[at] === "finalized")
      return forward(method, ...params.with(at, toHex(Math.max(0, head - 64))));
    if (!(Number(params[at]) > head)) return forward(method, ...params);
    return at === 0 ? { result: null } : { error: { code: -32000, message: "header not found" } };
  }

  async function answer(call, requestLag) {
    const own = await faults.call?.(call);
    if (own) return own;
    if (call.method === "eth_getLogs" && !call.params[0].blockHash) {
      const [from, to] = [Number(call.params[0].fromBlock), Number(call.params[0].toBlock)];
      if (to - from + 1 > faults.maxRange) {
        const [status, code, message] = faults.rangeError(from, faults.maxRange, to);
        return { status, error: { code, message } };
      }
    }
    const lag = Math.max(requestLag, faults.callLag?.(call) ?? 0);
    const reply = await (lag ? lagging(call, lag) : forward(call.method, ...call.params));
    return faults.answer?.(call, reply) ?? reply;
  }

  const server = await listen(async (_, text) => {
    const body = JSON.parse(text);
    const calls = [body].flat();
    requests.push(calls);
    const own = await faults.request?.(calls);
    if (own) return own;
    if (Array.isArray(body) && calls.length > faults.maxBatch) {
      return {
        body: { jsonrpc: "2.0", id: null, error: { code: -32600, message: "batch too large" } },
      };
    }
    const lag = faults.lag?.() ?? 0;
    const answers = await Promise.all(calls.map((call) => answer(call, lag)));
    const replies = answers.map(({ result, error }, at) => ({
      jsonrpc: "2.0",
      id: calls[at].id,
      result,
      error,
    }));
    return {
      status: answers.find((one) => one.status)?.status,
      body: Array.isArray(body) ? replies.reverse() : replies[0],
    };
  });
  return {
    ...server,
    faults,
    requests,
    /** Only the indexer asks for the finalized block, so never answering that stops it alone. */
    stallIndexer: () => {
      let stalled = false;
      faults.call = ({ params }) =>
        params[0] === "finalized" &&
        new Promise(() => {
          stalled = true;
        });
      return eventually(() => stalled);
    },
    calls: (method) => requests.flat().filter((call) => call.method === method),
  };
}
