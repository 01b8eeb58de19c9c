// Limits on the calls or credits of one second.

import { type Pace, priceOf } from "./profiles.ts";

type Limiter = (weight: number) => boolean;

/** Says of each call whether it is let in now. One that is refused uses nothing up. */
export function pacer(pace: Pace): (method: string) => boolean {
  const admit = pace.burst ? bucket(pace.perSecond, pace.burst) : slidingSecond(pace.perSecond);
  return (method) => admit(pace.weights ? priceOf(pace.weights, method) : 1);
}

/** The last call may overshoot, or one that costs more than the limit could never be made. */
function slidingSecond(limit: number): Limiter {
  let recent: { at: number; weight: number }[] = [];
  return (weight) => {
    const now = performance.now();
    recent = recent.filter((call) => now - call.at < 1000);
    const used = recent.reduce((sum, call) => sum + call.weight, 0);
    if (used >= limit) return false;
    recent.push({ at: now, weight });
    return true;
  };
}

function bucket(perSecond: number, size: number): Limiter {
  let tokens = size;
  let filledAt = performance.now();
  return (weight) => {
    const now = performance.now();
    tokens = Math.min(size, tokens + ((now - filledAt) / 1000) * perSecond);
    filledAt = now;
    if (tokens < weight) return false;
    tokens -= weight;
    return true;
  };
}
