// JSON that every reader understands in the same way.

import { Invalid, need, quote } from "./invalid.ts";

const MAX_BYTES = 1 << 20;
const MAX_DEPTH = 64;
const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|\d[\d.eE+-]*|[[\]{}]/g;

const significant = (number: string): string =>
  number
    .replace(/e.*/i, "")
    .replace(".", "")
    .replace(/^0+/, "")
    .replace(/(?<!0)0+$/, "");

/** It has the digits of its double's shortest spelling. Below 2^53, any 17 digits will do. */
function survivesDouble(number: string): boolean {
  const [double, digits] = [Number(number), significant(number)];
  return (
    (double >= 2 ** -1022 && double < 2 ** 53 && digits.length <= 17) ||
    digits === significant(double.toExponential())
  );
}

/** Refuses what `JSON.parse` would quietly change: a repeated key, or a number that a double cannot hold. */
export function parseExact(source: string, maxBytes = MAX_BYTES): unknown {
  const text = source.replace(/^\ufeff/, "");
  need(
    new TextEncoder().encode(text).length <= maxBytes,
    "bad_json",
    `the document is larger than ${maxBytes >> 20} MiB`,
  );
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new Invalid("bad_json", `not valid JSON: ${(error as Error).message}`);
  }
  const open: Set<string>[] = [];
  for (const [token, literal, colon] of text.matchAll(TOKEN)) {
    if (literal) {
      const string: string = JSON.parse(literal);
      need(!/\p{Cs}/u.test(string), "bad_json", "a string holds half of a surrogate pair");
      need(!colon || !open.at(-1)?.has(string), "bad_json", `duplicate key ${quote(string)}`);
      if (colon) open.at(-1)?.add(string);
    } else if (token === "{" || token === "[") {
      need(
        open.push(new Set()) <= MAX_DEPTH,
        "bad_json",
        `JSON is nested more than ${MAX_DEPTH} deep`,
      );
    } else if (token === "}" || token === "]") {
      open.pop();
    } else {
      need(
        survivesDouble(token),
        "bad_json",
        `the number ${quote(token)} changes when it is read as a double`,
      );
    }
  }
  return value;
}
