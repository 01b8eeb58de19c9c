// The code in the docs, as modules that the tests can run.

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./process.ts";

/** The text of every block of `language` on a page. */
export function blocks(page, language) {
  const text = readFileSync(join(root, page), "utf8").replaceAll("\r\n", "\n");
  const all = [...text.matchAll(/^```(\w*)\n(.*?)^```/gms)];
  return all.filter((block) => block[1] === language).map((block) => block[2]);
}

/** Imports the first TypeScript block of `docs/NAME.md`, from where it finds the tests' packages. */
export function example(name) {
  const folder = join(root, "tests/node_modules/.cache");
  const path = join(folder, `${name}.mts`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, blocks(`docs/${name}.md`, "ts")[0]);
  return import(path);
}

/** Asserts that `output` has each `text` block of a page, in order. "…" stands for the rest of a word. */
export function assertShown(page, output) {
  const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", "\\S*");
  const shown = blocks(page, "text");
  assert.ok(shown.length > 0);
  assert.match(output, new RegExp(shown.map(escaped).join("[^]*")));
}
