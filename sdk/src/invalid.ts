// Why an MCO is refused. The codes are those of `mcp3 verify`.

export class Invalid extends Error {
  readonly code: string;

  constructor(code: string, reason: string) {
    super(reason);
    this.code = code;
  }
}

export function need(holds: unknown, code: string, reason: string): asserts holds {
  if (!holds) throw new Invalid(code, reason);
}

/** A stranger's text, fit for a message. */
export const quote = (text: unknown): string =>
  JSON.stringify(String(text).slice(0, 80)).replace(/[\p{Cf}\p{Cc}]/gu, "\ufffd");
