#!/usr/bin/env node
// @ts-check
// Gives npm's solc the two parts of the native command line that forge uses, so that the
// compiler is pinned by package-lock.json and forge downloads nothing.
"use strict";

const { text } = require("node:stream/consumers");

/** @typedef {{ version(): string, compile(standardJson: string): string }} Compiler */

/** @returns {Compiler} */
function loadCompiler() {
  try {
    return require("solc");
  } catch (cause) {
    throw new Error(`cannot load solc; run "npm ci" in the repository's root (${cause})`);
  }
}

/**
 * @param {string[]} args
 * @returns {Promise<string>} What the native compiler would print.
 */
async function answer(args) {
  if (args.includes("--version")) {
    // forge reads the version from the last line, and expects a native platform after it.
    return `Version: ${loadCompiler().version().replace("Emscripten.clang", "Linux.g++")}`;
  }
  if (args.includes("--standard-json")) {
    // forge puts every source in the input, so the path options have nothing to resolve.
    return loadCompiler().compile(await text(process.stdin));
  }
  throw new Error("usage: solc.cjs --version | --standard-json");
}

// Never process.exit(): it would cut off output that a pipe has not taken yet.
answer(process.argv.slice(2)).then(
  (output) => process.stdout.write(`${output}\n`),
  (/** @type {Error} */ error) => {
    console.error(`error: ${error.message}`);
    process.exitCode = 1;
  },
);
