// A provider on loopback: HTTP, latency, and the limits on batches, pace and quota.

import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../harness/process.ts";
import type { BedChain } from "./chains.ts";
import { meter, type RecordedCall, type RecordedRequest } from "./meter.ts";
import { answer } from "./node.ts";
import { pacer } from "./pace.ts";
import { type Profile, priceOf } from "./profiles.ts";
import { type Call, type HttpReply, type Json, type Reply, refusal, refuse } from "./rpc.ts";
import { View } from "./view.ts";

type Maybe<T> = T | undefined | false | Promise<T | undefined | false>;

/** Each may be set while the provider runs, and changes nothing when it returns nothing. */
export interface Faults {
  /** A whole HTTP reply, in place of the provider's. The calls are counted, but cost nothing. */
  request?: (calls: Call[]) => Maybe<HttpReply>;
  /** The answer to one call that the pace and the quota let in, in place of the node's. */
  call?: (call: Call) => Maybe<Reply>;
  /** Another answer in place of `reply`, which is the node's. */
  answer?: (call: Call, reply: Reply) => Maybe<Reply>;
}

export interface ProviderOptions {
  /** Milliseconds for each HTTP request, half of them each way. */
  latency?: number;
  /** What is left of the quota. By default, all of it. */
  creditsLeft?: number;
  faults?: Faults;
}

export type Provider = Awaited<ReturnType<typeof provider>>;

export async function provider(chain: BedChain, profile: Profile, options: ProviderOptions = {}) {
  const { latency = 30, faults = {} } = options;
  const requests: RecordedRequest[] = [];
  const isWithinPace = profile.pace && pacer(profile.pace);
  let creditsLeft = options.creditsLeft ?? profile.quota?.credits ?? 0;

  function charge(request: RecordedRequest, credits: number): void {
    request.credits += credits;
    creditsLeft -= credits;
  }

  /** Charges for a call, or else returns its refusal. */
  function admit(request: RecordedRequest, { method }: Call): Reply | undefined {
    if (profile.quota && creditsLeft <= 0) return refuse("quota", profile.quota.refusal);
    if (profile.pace && !isWithinPace?.(method)) return refuse("pace", profile.pace.refusal);
    charge(request, priceOf(profile.prices, method));
    return undefined;
  }

  async function answerWithFaults(view: View, call: Call): Promise<Reply> {
    const own = await faults.call?.(call);
    if (own) return own;
    const reply = await answer(view, call);
    return (await faults.answer?.(call, reply)) || reply;
  }

  async function answerAll(request: RecordedRequest, isBatch: boolean): Promise<Reply[]> {
    const refusals = request.calls.map((call) => admit(request, call));
    if (isBatch && refusals.includes(undefined)) charge(request, profile.batchPrice ?? 0);
    const view = await View.atHead(chain, profile);
    return Promise.all(
      request.calls.map(async (call, index) => {
        const reply = refusals[index] ?? (await answerWithFaults(view, call));
        call.refused = reply.refused ?? false;
        return reply;
      }),
    );
  }

  async function serve(body: Json): Promise<HttpReply> {
    const isBatch = Array.isArray(body);
    const items: Json[] = isBatch ? body : [body];
    if (items.length === 0 || items.some((item) => typeof item?.method !== "string")) {
      return alone(null, refusal(-32600, "invalid request"));
    }
    const request = { at: Date.now(), calls: items.map(record), credits: 0 };
    requests.push(request);

    const own = await faults.request?.(request.calls);
    if (own) return own;
    if (profile.batch && items.length > profile.batch.most) {
      for (const call of request.calls) call.refused = "batch";
      return alone(null, profile.batch.refusal);
    }
    const replies = await answerAll(request, isBatch);
    if (!isBatch) return alone(body.id, replies[0]);
    return {
      headers: JSON_TYPE,
      body: replies.map((reply, index) => envelope(items[index].id, reply)),
    };
  }

  async function handle(request: IncomingMessage, text: string): Promise<HttpReply> {
    // A WebSocket upgrade is a GET.
    if (request.method !== "POST") return { status: 405, headers: { connection: "close" } };
    await sleep(latency / 2);
    const reply = await serve(parse(text));
    await sleep(latency / 2);
    return reply;
  }

  const server = await listen(handle);
  return { ...server, profile, faults, requests, meter: () => meter(requests) };
}

const JSON_TYPE = { "content-type": "application/json" };

function parse(text: string): Json {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function record({ method, params }: Json): RecordedCall {
  return { method, params: params ?? [], refused: false };
}

function envelope(id: Json, { result, error, bare }: Reply): Json {
  return bare ? error : { jsonrpc: "2.0", id, result, error };
}

function alone(id: Json, reply: Reply): HttpReply {
  return {
    status: reply.status,
    headers: { ...JSON_TYPE, ...reply.headers },
    body: envelope(id, reply),
  };
}
