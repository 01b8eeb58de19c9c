// The official Python client of MCP, with its user in Chromium.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { privateKeyToAccount } from "viem/accounts";
import { inTab } from "../harness/browser.ts";
import { dev } from "../harness/mcp3.ts";
import { answerScreen } from "../harness/oauth.ts";
import { root, start } from "../harness/process.ts";
import { tool } from "../harness/python.ts";

test("it signs in, steps up, and reads private context under its own name", async () => {
  const stack = await dev();
  const script = join(root, "tests/python/oauth_client.py");
  const client = start(tool("python"), [script, `${stack.gateway}/mcp`, stack.subject]);
  for (const pattern of [/^open (\S+)\n/, /^open .*\nopen (\S+)\n/]) {
    const [, url] = await client.says(pattern);
    const account = privateKeyToAccount(stack.subject_key);
    await inTab([stack.gateway, new URL(url).origin], { account }, (page) =>
      answerScreen(page, url),
    );
  }
  const { proof, context } = JSON.parse((await client.says(/^read (.*)\n/m))[1]);
  assert.deepEqual([proof.claims.audience, context.vcp.risk], ["localhost", "normal"]);
});
