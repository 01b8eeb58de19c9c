// Why a read has no result. None of these ever stands for zero.

export class Stop extends Error {
  /** The witness lacks something; no witness can fix the result; or the calls have used up their gas. */
  readonly kind: "incomplete" | "unprovable" | "too_costly";

  constructor(kind: Stop["kind"], reason: string) {
    super(reason);
    this.kind = kind;
  }
}

export const incomplete = (what: string): Stop =>
  new Stop("incomplete", `the witness lacks ${what}`);

export const unprovable = (reason = "the state does not show it"): Stop =>
  new Stop("unprovable", reason);

/** What `read` gives, or why it has stopped. */
export async function attempt<T>(read: () => T | Promise<T>): Promise<T | Stop> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof Stop) return error;
    throw error;
  }
}

/** What `decode` makes of a stranger's bytes, unless it throws. */
export function decoded<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}
