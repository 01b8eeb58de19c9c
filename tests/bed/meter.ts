// What a client has asked of a provider, and what that cost.

import type { Call, Reason } from "./rpc.ts";

export interface RecordedCall extends Call {
  refused: Reason | false;
}

export interface RecordedRequest {
  /** When it arrived, as `Date.now()` gives it. */
  at: number;
  calls: RecordedCall[];
  credits: number;
}

export interface Reading {
  /** Every call, refused or not, and each one of a batch. */
  calls: number;
  /** HTTP requests, whether or not they overlapped. */
  roundTrips: number;
  credits: number;
  refused: number;
  seconds: number;
  byMethod: Record<string, number>;
}

/** Counts the requests that are added to `requests` from now on. */
export function meter(requests: RecordedRequest[]): { read(): Reading } {
  const first = requests.length;
  const startedAt = performance.now();

  function read(): Reading {
    const counted = requests.slice(first);
    const calls = counted.flatMap((request) => request.calls);
    const byMethod: Record<string, number> = {};
    for (const { method } of calls) byMethod[method] = (byMethod[method] ?? 0) + 1;
    return {
      calls: calls.length,
      roundTrips: counted.length,
      credits: counted.reduce((sum, request) => sum + request.credits, 0),
      refused: calls.filter((call) => call.refused).length,
      seconds: (performance.now() - startedAt) / 1000,
      byMethod,
    };
  }
  return { read };
}
