// Where a gate keeps the challenges that it has given out.

/** Strangers can ask for challenges, so past this many the oldest are forgotten. */
const MAX_CHALLENGES = 100_000;

/** Servers that share one site must share one of these, such as a table or Redis. */
export interface ChallengeStore {
  /** Keeps `nonce` until `expires`, in Unix seconds. */
  add(nonce: string, expires: number): unknown;
  /** Removes `nonce`, and says whether it was there and had not expired. Of two calls at once, only one may say so. */
  take(nonce: string): boolean | Promise<boolean>;
}

/** A store for one process. */
export function memoryStore(): ChallengeStore {
  const expiries = new Map<string, number>();
  return {
    add(nonce, expires) {
      expiries.set(nonce, expires);
      if (expiries.size > MAX_CHALLENGES) expiries.delete(expiries.keys().next().value ?? "");
    },
    take(nonce) {
      const expires = expiries.get(nonce) ?? 0;
      expiries.delete(nonce);
      return Date.now() / 1000 <= expires;
    },
  };
}
