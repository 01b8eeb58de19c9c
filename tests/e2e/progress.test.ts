// What a backfill shows on a terminal.

import assert from "node:assert/strict";
import { test } from "node:test";
import { registryChain } from "../harness/chain.ts";
import { faultyNode, RANGE_ERRORS } from "../harness/faults.ts";
import { binary, following } from "../harness/mcp3.ts";
import { folder, start } from "../harness/process.ts";

/** Starts the binary on a pseudo-terminal, through BSD's `script` or util-linux's. */
function onTerminal(args) {
  const line = [binary, ...args].map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
  const script =
    process.platform === "darwin" ? '-q /dev/null sh -c "$LINE"' : '-qec "$LINE" /dev/null';
  return start("sh", ["-c", `exec script ${script} </dev/null`], {
    env: { LINE: line, TERM: "xterm" },
    timeout: 120_000,
  });
}

test("a backfill shows a bar on a terminal, with how far it has read", async () => {
  const chain = await registryChain();
  await chain.mine(400);
  let release = () => {};
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const node = await faultyNode(chain.url, {
    maxRange: 10,
    rangeError: RANGE_ERRORS.alchemy,
    call: ({ method, params }) =>
      method === "eth_getLogs" && Number(params[0].fromBlock) > 200 && held,
  });

  const index = onTerminal(["index", "--once", ...following(node.url), "--data-dir", folder()]);
  const [, percent, read, head] = await index.says(/(\d+)% +read to block ([1-9]\d+) of (\d+)/);
  release();
  assert.ok(Math.abs(percent - (100 * read) / head) < 2, `${percent}% at ${read} of ${head}`);
  const { code, stdout } = await index.wait();
  assert.equal(code, 0, stdout);
});
