// examples/token-gate, on the packed SDK, in Chromium.

import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { capture, inTab } from "../harness/browser.ts";
import { accounts } from "../harness/chain.ts";
import { blocks } from "../harness/docs.ts";
import { dev } from "../harness/mcp3.ts";
import { freePort, root, start } from "../harness/process.ts";
import { installSdk } from "../harness/sdk.ts";

const source = join(root, "examples/token-gate");
const [stack, { project, install }] = await Promise.all([dev(), installSdk()]);
const { dependencies } = JSON.parse(readFileSync(join(source, "package.json")));
await install(`esbuild@${dependencies.esbuild}`);
cpSync(source, join(project, "app"), {
  recursive: true,
  filter: (path) => !path.endsWith("node_modules"),
});

const SITE = `localhost:${await freePort()}`;
const site = `http://${SITE}`;
const env = {
  MCP3_GATEWAY: stack.gateway,
  SIGNER: stack.signer,
  TOKEN: stack.contracts.token,
  SITE,
};
const tsx = join(root, "tests/node_modules/tsx/dist/loader.mjs");
await start(process.execPath, ["--import", tsx, "server.ts"], {
  cwd: join(project, "app"),
  env,
}).says(/Open /);
const [, holder, stranger] = accounts;

async function signIn(page) {
  await page.goto(site);
  await page.getByRole("button", { name: "Sign in" }).click();
  return page.locator("output:not(:empty)").textContent();
}

test("its gate is at most ten lines, and is the README's", () => {
  const gate = readFileSync(join(source, "gate.ts"), "utf8");
  assert.ok(gate.trimEnd().split("\n").length <= 10);
  assert.ok(blocks("README.md", "ts")[0].startsWith(gate));
});

test("a holder is admitted, and what it sent is refused when another replays it", async () => {
  let sent = null;
  await inTab([site], { account: holder }, async (page) => {
    page.on("request", (request) => {
      sent = request.postData() ?? sent;
    });
    assert.equal(await signIn(page), `Welcome, ${holder.address}.`);
    await capture(page, "token-gate");
  });
  await inTab([site], { account: stranger }, async (page) => {
    await page.route("**/enter", (route) => route.continue({ postData: sent }));
    assert.match(await signIn(page), /^Not admitted \(bad_nonce\)/);
  });
});

test("a wallet without the token is refused", () =>
  inTab([site], { account: stranger }, async (page) => {
    assert.equal(
      await signIn(page),
      `Not admitted (no): ${stranger.address} does not meet the rule.`,
    );
  }));

test("a wallet that claims the holder's address is refused", () =>
  inTab([site], { account: { ...stranger, address: holder.address } }, async (page, wallet) => {
    wallet.chainId = "0x7a69";
    assert.match(await signIn(page), /^Not admitted \(bad_signature\)/);
  }));

test("a body that is no sign-in does not stop the server", async () => {
  for (const [body, status] of [
    ["{", 400],
    ["null", 401],
    ["x".repeat(70_000), 413],
  ])
    assert.equal((await fetch(`${site}/enter`, { method: "POST", body })).status, status);
});
