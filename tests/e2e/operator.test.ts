// Keys, settings, and the life of the processes.

import assert from "node:assert/strict";
import { chmodSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { accounts, anvil, artifact, cast } from "../harness/chain.ts";
import { signedBy } from "../harness/mco.ts";
import { assertRefused, dev, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder } from "../harness/process.ts";

const chain = await anvil();
const node = ["--rpc-url", chain.url];
const refusedStart = async (args, options) =>
  (await mcp3Json(["serve", "--listen", "127.0.0.1:0", ...args], { code: 2, ...options })).detail;

test("a generated key and the database are for their owner alone", async () => {
  const server = await serve(node, { dataDir: join(folder(), "new") });
  assert.equal(statSync(server.dataDir).mode & 0o777, 0o700);
  for (const name of readdirSync(server.dataDir)) {
    assert.equal(statSync(join(server.dataDir, name)).mode & 0o777, 0o600, name);
  }
  assert.equal((await server.process.stop()).code, 0);
  chmodSync(join(server.dataDir, "signer.key"), 0o644);
  assert.match(await refusedStart([...node, "--data-dir", server.dataDir]), /chmod 600/);
});

test("the signing key can come from the environment", async () => {
  const server = await serve(node, { env: { MCP3_SIGNER_KEY: accounts[4].key } });
  const mco = await server.context(accounts[0].address, "read.tokens");
  assert.equal(await signedBy(accounts[4].address, mco), true);
  assert.equal(readdirSync(server.dataDir).includes("signer.key"), false);
});

test("the signing key can come from a keystore that cast wrote", async () => {
  const keys = folder();
  await cast([
    "wallet",
    "import",
    "key",
    "-k",
    keys,
    "--private-key",
    accounts[3].key,
    "--unsafe-password",
    "pw",
  ]);
  const keystore = readFileSync(join(keys, "key"), "utf8");
  const env = { MCP3_KEYSTORE_PASSWORD: "pw" };
  const server = await serve([...node, "--keystore", file(`\ufeff${keystore}`)], { env });
  assert.equal(server.signer, accounts[3].address);

  const open = (text, env) => refusedStart([...node, "--keystore", file(text)], { env });
  assert.match(await open(keystore, { MCP3_KEYSTORE_PASSWORD: "no" }), /password is wrong/);
  assert.match(await open(keystore, {}), /set MCP3_KEYSTORE_PASSWORD/);
  assert.match(await open(keystore.replace('"dklen":32', '"dklen":8'), env), /not a version 3/);
});

test("a flag beats a variable, which beats the file", async () => {
  const holder = accounts[1].address;
  const tokens = [];
  for (const _ of [1, 2, 3]) tokens.push(await chain.deploy(artifact("SampleToken"), [holder]));
  const toml = `\ufeffrpc_url = "${chain.url}"\r\n[[chains]]\r\ntokens = ["${tokens[0].toLowerCase()}"]\r\n`;
  const config = ["--config", file(Buffer.from(toml, "utf16le"), "mcp3.toml")];
  const env = { MCP3_TOKEN: tokens[1] };
  const read = [];
  for (const server of [
    await serve(config),
    await serve(config, { env }),
    await serve([...config, "--token", tokens[2]], { env }),
  ]) {
    read.push(...(await server.context(holder, "read.tokens")).context.wallet.token_balances);
  }
  assert.deepEqual(
    read.map((balance) => balance.contract),
    tokens,
  );
});

test("a mistake in the file is named with its line", async () => {
  for (const [toml, cause] of [
    ['listen = "127.0.0.1:0"\nrpcurl = "x"', /line 2: unknown field `rpcurl`/],
    ['rpc_url = "localhost:8545"', /line 1: expected a URL/],
    ['[[chains]]\ntokens = ["0x12"]', /line 2: "0x12": an address has 40 hex digits/],
  ]) {
    assert.match(await refusedStart(["--config", file(toml, "mcp3.toml")]), cause);
  }
});

test("a contract that cannot be read is unknown, not none", async () => {
  const nothing = accounts[4].address;
  const server = await serve([
    ...node,
    "--token",
    nothing,
    "--nft",
    nothing,
    "--governor",
    nothing,
    "--ens-registry",
    nothing,
  ]);
  const { wallet, dao, profile } = (
    await server.context(nothing, "read.tokens,read.nft,read.dao,read.profile")
  ).context;
  assert.deepEqual(wallet.unavailable, [`erc20:${nothing}`, `nft:${nothing}`]);
  assert.deepEqual([dao.unavailable, profile.unavailable], [[`governor:${nothing}`], ["ens"]]);
  for (const field of [
    wallet.token_balances,
    wallet.nfts,
    dao.memberships,
    dao.recent_votes,
    profile.ens,
  ]) {
    assert.equal(field, undefined);
  }
});

test("when the node dies, the gateway says so and signs nothing about the chain", async () => {
  const doomed = await anvil();
  const server = await serve(["--rpc-url", doomed.url]);
  await doomed.process.stop();
  const reply = await server.get(`/v1/context?subject=${accounts[0].address}&scopes=read.tokens`);
  assertRefused(reply, 503, "chain_unavailable", /cannot be reached/);
  const { wallet, attestations } = (
    await server.context(accounts[0].address, "read.tokens,read.attestations")
  ).context;
  assert.deepEqual([wallet.token_balances, attestations.mettle], [undefined, []]);
  assert.ok(wallet.unavailable.includes("native"));
});

test("a second mcp3 dev on one database is refused, and the first is unharmed", async () => {
  const first = await dev();
  const again = ["dev", "--listen", "127.0.0.1:0", "--data-dir", first.dataDir];
  assert.match((await mcp3Json(again, { code: 2 })).detail, /another mcp3 is using this database/);
  assert.equal((await first.list()).length, 11);
});

test("with no registry, a look-up says that there is none", async () => {
  assertRefused(
    await (await serve(node)).get("/v1/schemas/any"),
    404,
    "schema_not_found",
    /no registry is followed/,
  );
});

for (const signal of ["SIGINT", "SIGTERM", "SIGKILL"]) {
  test(`mcp3 dev takes its anvil with it on ${signal}`, async () => {
    const stack = await dev();
    const { code, stdout } = await stack.process.stop(signal);
    assert.equal(code, signal === "SIGKILL" ? null : 0);
    assert.equal(stdout.trim().split("\n").length, 1);
    await eventually(() => assert.rejects(fetch(stack.rpc_url)));
  });
}
