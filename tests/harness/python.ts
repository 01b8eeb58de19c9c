// The Python that scripts/test sets up.

import assert from "node:assert/strict";
import { join } from "node:path";
import { root, run } from "./process.ts";

export const tool = (name) => join(root, ".tools/python/bin", name);

/** Runs a program's text, and returns what it printed. */
export async function python(source, options) {
  const { code, stdout, stderr } = await run(tool("python"), ["-c", source], options);
  assert.equal(code, 0, stderr);
  return stdout;
}
