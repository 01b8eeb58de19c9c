// Presets, and `mcp3 doctor`. Wherever a major chain's id is borrowed, the hosted services are either
// not asked for or pointed at a mock.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { toHex } from "viem";
import { blockstore } from "../harness/blocks.ts";
import { accounts, anvil } from "../harness/chain.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { faultyNode, RANGE_ERRORS } from "../harness/faults.ts";
import { lensApi, snapshotHub } from "../harness/hosted.ts";
import { following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder, freePort } from "../harness/process.ts";
import { world } from "../harness/world.ts";

/** Puts a token with a balance of 5 for everyone at `address`. */
async function plant(chain, address) {
  const model = await deployScripted(chain, { "balanceOf(address)": encode("uint256", [5n]) });
  const { accessList } = await chain.rpc("eth_createAccessList", { to: model, data: "0x70a08231" });
  await chain.client.setCode({ address, bytecode: await chain.client.getCode({ address: model }) });
  for (const slot of accessList[0].storageKeys) {
    await chain.client.setStorageAt({
      address,
      index: slot,
      value: toHex(BigInt(await chain.client.getStorageAt({ address: model, slot })), { size: 32 }),
    });
  }
  await chain.mine();
}

for (const [name, chainId, token] of [
  ["Ethereum", 1, "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48"],
  ["Base", 8453, "0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913"],
  ["OP Mainnet", 10, "0x4200000000000000000000000000000000000042"],
  ["Arbitrum", 42161, "0x912CE59144191C1204E64559FE8253a0e49E6548"],
  ["Sepolia", 11155111, "0xfFf9976782d46CC05630D1f6eBAb18b2324d6B14"],
]) {
  test(`on ${name}, --rpc-url alone reads the known contracts that exist`, async () => {
    const chain = await anvil(["--chain-id", chainId]);
    await plant(chain, token);
    const wallet = async (...flags) =>
      (await serve(["--rpc-url", chain.url, ...flags])).section(
        accounts[0].address,
        "read.tokens,read.nft",
      );
    const { token_balances, native_balance, unavailable } = await wallet();
    assert.deepEqual(
      [token_balances.map((entry) => entry.contract), native_balance.symbol, unavailable],
      [[token], "ETH", undefined],
    );
    if (chainId === 1) assert.equal((await wallet("--no-presets")).token_balances, undefined);
  });
}

test("a preset contract that has code is used, and indexed only by choice", async () => {
  const chain = await anvil(["--chain-id", 1]);
  const [eas, resolver] = [
    "0xA1207F3BBa224E2c9c3c6D5aF63D0eb1582Ce587",
    "0xeEeEEEeE14D718C2B47D9923Deab1335E144EeEe",
  ];
  for (const address of [eas, resolver.toLowerCase()]) await plant(chain, address);
  const node = await faultyNode(chain.url);
  const start = (settings) =>
    serve(following(node.url, settings, 'disabled_sources = ["snapshot", "lens"]'));
  assert.deepEqual((await (await start("")).get("/readyz")).json.streams, []);
  const server = await start("index_presets = true");
  assert.deepEqual(
    (await server.get("/readyz")).json.streams.map((stream) => [stream.kind, stream.address]),
    [["eas", eas]],
  );
  await server.context(accounts[0].address, "read.profile");
  assert.ok(node.calls("eth_call").some((call) => call.params[0].to === resolver.toLowerCase()));
});

const { chain, governor, toml } = await world();
await chain.deployRegistry();
const [hub, lens] = [await snapshotHub({ spaces: [], votes: [], follows: [] }), await lensApi([])];
const statuses = ({ checks }) =>
  Object.fromEntries(
    checks.map((check) => [check.name.replace(/0x\w{40}|http:\S+|\/\S+/, "…"), check.status]),
  );

test("doctor passes a healthy set-up", async () => {
  const flags = following(chain.url, toml, `snapshot_hub = "${hub.url}"\nlens_api = "${lens.url}"`);
  const server = await serve(flags);
  await eventually(async () =>
    (await server.get("/readyz")).json.streams.every((stream) => stream.current),
  );
  const report = await mcp3Json([
    "doctor",
    ...flags,
    "--data-dir",
    server.dataDir,
    "--ipfs-gateway",
    server.gateway,
  ]);
  const sources = ["native", "erc20", "nft", "governor", "ens", "eas"].map(
    (source) => `${source} on chain 31337`,
  );
  const expected = [
    "database",
    "signing key",
    "data key",
    "node …",
    "registry … on chain 31337",
    ...sources,
    "cost on chain 31337",
    ...["registry", "nft", "governor", "eas"].map((kind) => `index of ${kind} … on chain 31337`),
    "snapshot",
    "lens",
    "IPFS gateway …",
  ];
  assert.deepEqual(statuses(report), Object.fromEntries(expected.map((name) => [name, "ok"])));
});

test("doctor names each broken service with its fix, and writes nothing", async () => {
  const dead = `http://127.0.0.1:${await freePort()}`;
  const narrow = await faultyNode(chain.url, { maxRange: 10, rangeError: RANGE_ERRORS.alchemy });
  hub.fault = () => ({ status: 401 });
  const chainSettings = `tokens = "${accounts[3].address}"\ngovernors = ["${governor.token}", "${governor.address}"]\neas = "${governor.token}"\ntoken_lists = "${file("[")}"`;
  const flags = following(
    [narrow.url, `${dead}/secret`],
    chainSettings,
    `snapshot_hub = "${hub.url}"\nipfs_api = "${dead}"\nipfs_gateways = "${(await blockstore().gateway()).url}"`,
  );
  const cwd = folder();
  const { code, stdout } = await mcp3(["doctor", ...flags], {
    cwd,
    env: { MCP3_SIGNER_KEY: "secret" },
  });
  assert.equal(code, 1);
  for (const finding of [
    /fail +signing key: MCP3_SIGNER_KEY does not hold/,
    /warn +node .*a backfill will be slow.*\n +fix: use a node that allows/,
    /fail +node .*cannot be reached.*\n +fix: check the URL/,
    /fail +the token list .*not a token list/,
    /fail +erc20:0x\w+ .*\n +fix: check the address under tokens/,
    /fail +governor:0x\w+ .*\n +fix: .*not its token's/,
    /ok +index of governor 0x\w+ .*reading \d+ blocks takes at least 2 calls/,
    /fail +eas .*does not answer as the Ethereum Attestation Service/,
    /fail +snapshot: .*HTTP 401; check its API key/,
    /fail +IPFS gateway .*HTTP 404/,
    /fail +pin target .*\n +fix: check --ipfs-api/,
  ]) {
    assert.match(stdout, finding);
  }
  assert.deepEqual([stdout.includes("secret"), readdirSync(cwd)], [false, []]);
});

test("a chain's setting at the top of the file is told where it belongs", async () => {
  const problem = async (toml) =>
    (await mcp3(["doctor", "--config", file(toml, "mcp3.toml")])).stderr;
  assert.match(
    await problem("index_presets = true"),
    /line 1: `index_presets` belongs under \[\[chains\]\]/,
  );
  assert.match(await problem("index_preset = true"), /unknown field `index_preset`/);
  assert.match(await problem("[[groups]]\ntokens = []"), /unknown field `tokens`.*`token`/);
});
