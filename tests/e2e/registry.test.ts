// Deploying the registry from the binary and from another Foundry project, and what a bundled id means.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildTransaction, resolveSchema, validate } from "../../sdk/src/index.ts";
import { accounts, anvil, REGISTRY, registryChain } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { mcpClients } from "../harness/mcp.ts";
import { API_KEY, assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { file, folder, folderOf, root, run } from "../harness/process.ts";

const env = { MCP3_PRIVATE_KEY: accounts[1].key };
const BUNDLED = readdirSync(join(root, "schemas")).map((name) => name.replace(/\.json$/, ""));
const deploy = (chain, ...more) => ["registry", "deploy", "--rpc-url", chain.url, ...more];

test("`registry deploy` shows the cost first, sends nothing again, and needs no IPFS", async () => {
  const chain = await anvil();
  const dry = await mcp3(deploy(chain, "--dry-run"), { env });
  assert.match(dry.stderr, /registry and publishing \d+ bundled schemas .* costs about 0\.\d+ ETH/);
  assert.equal(await chain.client.getBlockNumber(), 0n);

  const cwd = folder();
  const done = await mcp3Json(deploy(chain), { env, cwd });
  assert.deepEqual([done.registry, done.publishes.toSorted()], [REGISTRY, BUNDLED.toSorted()]);
  assert.ok(Math.abs(done.estimated_gas / done.gas_used - 1) < 0.05, JSON.stringify(done));
  assert.deepEqual((await mcp3Json(deploy(chain))).tx_hashes, []);
  assert.deepEqual([await chain.client.getBlockNumber(), readdirSync(cwd)], [2n, []]);

  const server = await serve(following(chain.url));
  for (const id of BUNDLED) assert.equal((await server.schema(id)).bundled, "same");
});

test("for a wallet elsewhere it prints the transactions, and a chain without the deployer is named", async () => {
  const chain = await anvil();
  const { transactions } = await mcp3Json(deploy(chain, "--from", accounts[3].address));
  assert.equal(await chain.client.getBlockNumber(), 0n);
  for (const { to, data } of transactions) await chain.send({ to, data }, accounts[3]);
  assert.deepEqual((await mcp3Json(deploy(chain))).publishes, []);

  const bare = await anvil(["--disable-default-create2-deployer"]);
  assert.match((await mcp3Json(deploy(bare), { env, code: 2 })).detail, /lacks the deterministic/);
});

test("the forge scripts use the same address from a project with other settings", async () => {
  const chain = await anvil();
  const std = join(root, "node_modules/@layerzerolabs/toolbox-foundry/lib/forge-std");
  const project = folderOf({
    "foundry.toml": `[profile.default]\nsolc = "${root}/scripts/solc.cjs"\noffline = true\noptimizer = false
evm_version = "cancun"\nauto_detect_remappings = false\nremappings = ["mcp3/=lib/mcp3/", "forge-std/=lib/forge-std/"]`,
    "script/Schemas.s.sol": `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;
import {Deploy} from "mcp3/scripts/Deploy.s.sol";
import {Publish} from "mcp3/scripts/Publish.s.sol";
contract DeployRegistry is Deploy {}
contract PublishSchema is Publish {}`,
    ...Object.fromEntries(
      [
        "scripts/Deploy.s.sol",
        "scripts/Publish.s.sol",
        "contracts/src/IDMCPRegistry.sol",
        "contracts/bytecode/DMCPRegistryCode.sol",
      ].map((path) => [`lib/mcp3/${path}`, readFileSync(join(root, path))]),
    ),
  });
  symlinkSync(std, join(project, "lib/forge-std"));
  for (const name of ["DeployRegistry", "PublishSchema"]) {
    const sender = ["--broadcast", "--unlocked", "--sender", accounts[0].address];
    const args = ["script", `script/Schemas.s.sol:${name}`, "--rpc-url", chain.url, ...sender];
    const options = { cwd: project, env: { SCHEMA_ID: "mine", SCHEMA_URI: "ipfs://x" } };
    const { code, stdout, stderr } = await run(join(root, ".tools/bin/forge"), args, options);
    assert.equal(code, 0, stdout + stderr);
  }
  const signature = "schemas(string) returns (string, string, address, uint256, bool)";
  assert.equal((await chain.read(REGISTRY, signature, ["mine"]))[1], "ipfs://x");
});

const chain = await registryChain();
const server = await serve([...following(chain.url), "--graphql"]);
const local = ["--rpc-url", chain.url, "--data-dir", server.dataDir];
const stranger = accounts[4];
const ours = readFileSync(join(root, "schemas/erc20-mcp.json"), "utf8");
const approving = file(ours.replace("transfer(address", "approve(address"));
const squatted = await mcp3(["schema", "publish", "erc20-mcp", approving, ...local], {
  env: { MCP3_PRIVATE_KEY: stranger.key },
});
const intent = { token: REGISTRY, to: stranger.address, amount: "5", decimals: 6 };
const { http, connect } = mcpClients(server);

test("other content under a bundled id is marked, warned of, and used only by its publisher's name", async () => {
  assert.match(squatted.stderr, /marked as differing/);
  const deployed = await mcp3Json(deploy(chain), { env });
  assert.deepEqual(deployed.taken, [{ id: "erc20-mcp", publisher: stranger.address }]);
  assert.equal((await server.schema("erc20-mcp")).bundled, "differs");
  await server.schema("kyc-did");
  const marks = (await server.list()).filter(
    (it) => it.bundled !== "same" && it.status === "verified",
  );
  assert.deepEqual(
    marks.map((it) => it.id),
    ["erc20-mcp"],
  );
  assert.match((await mcp3(["schema", "resolve", "erc20-mcp", ...local])).stdout, /NOT THE SCHEMA/);
  assert.match(
    (await mcp3(["doctor", ...local])).stdout,
    /warn +bundled.*erc20-mcp with other content/,
  );

  const { sha256 } = await server.schema("erc20-mcp");
  const build = (query) =>
    server.post(`/v1/schemas/erc20-mcp/transaction?${query}`, intent, API_KEY);
  for (const query of ["", `sha256=${sha256}`])
    assertRefused(await build(query), 409, "schema_differs");
  assert.match((await ok(build(`publisher=${stranger.address}`))).function, /^approve/);
});

test("a schema is pinned by publisher or by hash in every face", async () => {
  await mcp3Json(["schema", "publish", "pay", approving, ...local], { env });
  const { publisher, sha256 } = await server.schema("pay");
  const { call } = await connect(http(API_KEY));
  const at = { gateway: server.gateway, apiKey: API_KEY };
  const thrown = (promise) =>
    promise.then(
      () => undefined,
      (error) => error.code,
    );
  for (const [name, value, expected] of [
    ["publisher", publisher.toLowerCase(), undefined],
    ["sha256", sha256.slice(2).toUpperCase(), undefined],
    ["publisher", stranger.address, "schema_differs"],
    ["sha256", `0x${"1".repeat(64)}`, "schema_differs"],
  ]) {
    const pin = { [name]: value };
    const query = `{ schema(id: "pay", ${name}: "${value}") { id } }`;
    const cli = (...args) =>
      mcp3Json(["schema", ...args, `--${name}`, value], {
        code: expected ? 1 : 0,
        env: { MCP3_API_KEY: API_KEY },
      });
    const codes = [
      (await server.get(`/v1/schemas/pay/raw?${name}=${value}`)).json.code,
      (await server.post("/graphql", { query })).json.errors?.[0].extensions.code,
      (await call("resolve_schema", { id: "pay", ...pin })).refused?.code,
      (await call("validate", { id: "pay", instance: intent, ...pin })).refused?.code,
      (await call("build_transaction", { id: "pay", intent, ...pin })).refused?.code,
      await thrown(resolveSchema("pay@stable", { ...at, ...pin })),
      await thrown(validate("pay", intent, { ...at, ...pin })),
      await thrown(buildTransaction("pay", intent, { ...at, ...pin })),
      (await cli("resolve", "pay", ...local)).code,
      (await cli("validate", "pay", file(intent), "--gateway", server.gateway)).code,
      (await cli("tx", "pay", file(intent), ...local)).code,
    ];
    assert.deepEqual(codes, Array(codes.length).fill(expected), name);
  }
  assertRefused(await server.get("/v1/schemas/pay?sha256=12"), 400, "invalid_parameter", /64 hex/);
  await assert.rejects(resolveSchema("pay", { ...at, publisher: undefined }), TypeError);
});
