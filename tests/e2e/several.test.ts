// What gateways on one PostgreSQL share, and what they answer while it or the node is silent.

import assert from "node:assert/strict";
import { existsSync, mkdirSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { encodeAbiParameters, toHex } from "viem";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployScripted } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { assertRefused, binary, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { database, query } from "../harness/postgres.ts";
import { eventually, file, folder, freePort, start } from "../harness/process.ts";

const chain = await anvil();
const context = (account = accounts[1].address) =>
  `/v1/context?subject=${account}&scopes=read.tokens`;

test("a rate limit and an allowance that are spent at one gateway are spent at the other", async () => {
  const url = await database();
  const top = 'trusted_proxies = ["127.0.0.1"]\n[discovery]\npublic_calls_per_day = 50';
  const env = { MCP3_RATE_LIMIT: "3", MCP3_DATA_KEY: "1".repeat(64) };
  const gateway = () => serve([...following(chain.url, "", top), "--database-url", url], { env });
  const [one, other] = [await gateway(), await gateway()];
  const ask = (server, from, path = "/v1/metadata") =>
    server.call("GET", path, { headers: { "x-forwarded-for": from } });
  for (const port of [1, 2, 3])
    assert.equal((await ask(one, `203.0.113.1:4000${port}`)).status, 200);
  assert.equal((await ask(one, "203.0.113.2:1", `${context()}&discover=true`)).status, 200);

  await eventually(async () => (await query(url, "SELECT 1 FROM usage")).length >= 3);
  await sleep(3000);
  assertRefused(await ask(other, "203.0.113.1"), 429, "rate_limited");
  assertRefused(
    await ask(other, "[2001:db8::1]:443", `${context()}&discover=true`),
    429,
    "discovery_spent",
  );
});

test("readings that arrive together share one message, and each gets its own wallet's balance", async () => {
  const node = await faultyNode(chain.url, { request: () => sleep(40) });
  const server = await serve([...following(node.url), "--no-index"]);
  const wallets = Array.from({ length: 48 }, (_, at) => toHex(0x7000 + at, { size: 20 }));
  for (const [at, address] of wallets.entries())
    await chain.client.setBalance({ address, value: BigInt(at + 1) * 10n ** 18n });
  await chain.mine();
  node.requests.length = 0;
  const mcos = await Promise.all(wallets.map((wallet) => server.context(wallet, "read.tokens")));
  assert.deepEqual(
    mcos.map((it) => it.context.wallet.native_balance.amount),
    wallets.map((_, at) => `${at + 1}`),
  );
  const checks = await Promise.all(
    wallets.map((wallet) => server.check(wallet, { token: "native", min: "25" })),
  );
  assert.deepEqual(
    checks.map((it) => it.answer),
    wallets.map((_, at) => (at < 24 ? "no" : "yes")),
  );
  assert.ok(node.requests.length < wallets.length, `${node.requests.length} messages`);
});

test("with the database or the node silent, every request ends in a 503 or an unknown, and metrics still come", async () => {
  const target = new URL(await database());
  let isSilent = false;
  const relay = createServer((client) => {
    const server = connect(Number(target.port), "127.0.0.1");
    for (const [from, to] of [
      [client, server],
      [server, client],
    ])
      from
        .unref()
        .on("error", () => {})
        .on("data", (bytes) => isSilent || to.write(bytes));
  }).unref();
  const url = Object.assign(new URL(target), { port: await freePort() });
  relay.listen(Number(url.port), "127.0.0.1");
  const node = await faultyNode(chain.url);
  const server = await serve([...following(node.url), "--database-url", url]);

  const signIn = await server.signedMessage({
    address: accounts[2].address,
    signMessage: () => "0x1234",
  });
  node.faults.request = () => new Promise(() => {});
  const [signedIn, read] = await Promise.all([
    server.post("/v1/auth/siwe", signIn),
    server.get(context()),
  ]);
  assertRefused(signedIn, 503, "timeout");
  const { native_balance, unavailable } = read.json.context.wallet;
  assert.deepEqual([native_balance, unavailable], [undefined, ["native"]]);

  isSilent = true;
  const crowd = await Promise.all(
    Array.from({ length: 300 }, (_, at) => server.get(context(toHex(at + 1, { size: 20 })))),
  );
  assert.deepEqual(new Set(crowd.map((it) => it.status)), new Set([503]));
  assert.ok(crowd.filter((it) => it.json.code === "store_unavailable").length > 200);
  assert.match(`${(await server.get("/metrics")).bytes}`, /^mcp3_store_up 0$/m);
});

test("~ is the home folder, unless a folder of that name holds the data already", async () => {
  const config = file(`rpc_url = "${chain.url}"\ndata_dir = "~/mcp3"`, "mcp3.toml");
  const keysGoTo = async (HOME) => {
    const process = start(binary, ["serve", "--config", config, "--listen", "127.0.0.1:0"], {
      env: { HOME },
    });
    await process.says(/gateway +http/);
    await process.stop();
    return [HOME, join(config, "../~")].map((it) => existsSync(join(it, "mcp3/signer.key")));
  };
  assert.deepEqual(await keysGoTo(folder()), [true, false]);
  mkdirSync(join(config, "../~/mcp3"), { recursive: true });
  assert.deepEqual(await keysGoTo(folder()), [false, true]);
});

test("doctor names an NFT or an empty address under tokens", async () => {
  const word = (value) => encodeAbiParameters([{ type: "uint256" }], [value]);
  const token = await chain.deploy(artifact("SampleToken"), [accounts[1].address]);
  const nft = await deployScripted(chain, {
    "supportsInterface(bytes4)": word(1n),
    "balanceOf(address)": word(0n),
  });
  const flags = following(
    chain.url,
    `tokens = ${JSON.stringify([token, nft, accounts[2].address])}`,
  );
  const { checks } = await mcp3Json(["doctor", ...flags, "--data-dir", folder()], { code: 1 });
  assert.deepEqual(
    checks
      .filter((it) => /^token 0x/.test(it.name))
      .map((it) => [it.name.split(" ")[1], it.detail]),
    [
      [nft, "it is an NFT collection"],
      [accounts[2].address, "the address has no code"],
    ],
  );
});
