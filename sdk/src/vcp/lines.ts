// Cutting a token into its lines.

import { tokenError, VCPError } from "./error.ts";
import { asciiLowerCase, byteLength, trim, trimEnd } from "./text.ts";

const KEYS = ["VCP", "C", "P", "G", "X", "F", "S", "R", "SC", "LC"] as const;
const MAX_BYTES = 64 << 10;

export type Key = (typeof KEYS)[number];

/** What follows the key of each line that a token has. */
export type CSM1Lines = Partial<Record<Key, string>>;

function keyOf(line: string): Key | undefined {
  const colon = line.indexOf(":");
  if (colon < 0) return undefined;
  const name = asciiLowerCase(trim(line.slice(0, colon)));
  return KEYS.find((key) => key.toLowerCase() === name);
}

/**
 * A token's lines by key, still escaped. It takes CRLF, blank lines and a byte order mark. It does not
 * check what a line holds, or that one is there: `decodeCSM1Token` does.
 *
 * @throws {VCPError} If a line is unknown or repeated, or the token is longer than 64 KiB.
 */
export function parseCSM1Token(token: string): CSM1Lines {
  if (typeof token !== "string") {
    throw new VCPError("invalid_vcp_token", "expected a token as a string");
  }
  if (byteLength(token) > MAX_BYTES) throw tokenError(1, "the token is longer than 64 KiB");
  const lines: CSM1Lines = {};
  const written = token.replace(/^\ufeff+/, "").split("\n");
  for (const [index, line] of written.entries()) {
    if (trim(line) === "") continue;
    const key = keyOf(line);
    if (!key) throw tokenError(index + 1, `expected a colon after one of ${KEYS.join(", ")}`);
    if (key in lines) throw tokenError(index + 1, `there is a ${key} line already`);
    lines[key] = trimEnd(line.slice(line.indexOf(":") + 1));
  }
  return lines;
}
