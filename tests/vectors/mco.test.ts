// MCOs that viem signed, through `mcp3 verify`.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { mcp3Json } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const { now, trusted_signer, cases } = JSON.parse(
  readFileSync(join(process.env.MCP3_VECTORS, "mco.json")),
);
assert.notEqual(cases.length, 0);

for (const { name, valid, digest, expect = {}, mco } of cases) {
  test(`${valid ? "valid" : "invalid"}: ${name}`, async () => {
    const expected = Object.entries(expect).flatMap(([claim, value]) => [`--${claim}`, value]);
    const args = ["verify", file(mco), "--trust", trusted_signer, "--at", now, ...expected];
    const verdict = await mcp3Json(args, { code: valid ? 0 : 1 });
    assert.deepEqual([verdict.valid, verdict.digest], [valid, digest]);
  });
}
