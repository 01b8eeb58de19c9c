// Drawing a token in a box.

import { tokenError } from "./error.ts";
import { parseCSM1Token } from "./lines.ts";
import { textProblem } from "./text.ts";

const LEAST_WIDTH = 40;

/**
 * The token in a box, as `mcp3 vcp token --boxed` draws it. Widths are in UTF-16 units, so a terminal
 * may not line up the right edge. Another encoder's lines are shown as they are, not rewritten.
 *
 * @throws {VCPError} If `parseCSM1Token` would, or a line holds a control or invisible character.
 */
export function formatTokenForDisplay(token: string): string {
  const lines = Object.entries(parseCSM1Token(token)).map(([key, rest]) => {
    const problem = textProblem(rest, Number.POSITIVE_INFINITY);
    if (problem) throw tokenError(key, problem);
    return `${key}:${rest}`;
  });
  if (lines.length === 0) throw tokenError("VCP", "it is missing");
  const width = Math.max(LEAST_WIDTH, ...lines.map((line) => line.length));
  const border = "─".repeat(width + 2);
  const rows = lines.map((line) => `│ ${line.padEnd(width)} │`);
  return [`┌${border}┐`, ...rows, `└${border}┘`].join("\n");
}
