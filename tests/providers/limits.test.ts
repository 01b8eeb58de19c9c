// Nodes that limit pace, batches, ranges, history or gas, and nodes that are down.

import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeEventTopics, parseAbi, toHex } from "viem";
import { CHAINS } from "../bed/chains.ts";
import { flagsFor, gatewayOn, presetChain, walletNamed } from "../bed/gateway.ts";
import { PROFILES } from "../bed/profiles.ts";
import { provider } from "../bed/proxy.ts";
import { REGISTRY } from "../harness/chain.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { signedBy } from "../harness/mco.ts";
import { API_KEY, assertRefused, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { eventually, folder } from "../harness/process.ts";

const URI = "ipfs://bafkqaat3pu";
const wallet = walletNamed("holder");
const { chain, presets } = await presetChain(CHAINS.ethereum);
const { height } = chain.spec;
await presets.fund(wallet);
await chain.deployRegistry();
await chain.publish("old", URI);
await chain.age(300);
await chain.publish("new", URI);

const registryFrom = (block) => `registries = [{ address = "${REGISTRY}", from_block = ${block} }]`;
const callsOf = (node, method) =>
  node.requests.flatMap((request) => request.calls).filter((call) => call.method === method);
const widthOf = ({ params: [query] }) => Number(query.toBlock) - Number(query.fromBlock) + 1;
const streams = async (server) => (await server.get("/readyz")).json.streams;

async function indexOnce(node, settings, dataDir = folder()) {
  const flags = [...flagsFor(node.url, settings), "--data-dir", dataDir];
  return (await mcp3Json(["index", "--once", ...flags])).streams;
}

for (const name of ["quicknode", "base"]) {
  test(`${PROFILES[name].name}: its pace is learnt, and no answer is asked for twice`, async () => {
    const { range } = PROFILES[name];
    const node = await provider(chain, { ...PROFILES[name], range: { ...range, most: 5 } });
    const meter = node.meter();
    const [registry] = await indexOnce(node, registryFrom(height));
    assert.deepEqual([registry.schemas, registry.missing], [2, null]);
    const answered = callsOf(node, "eth_getLogs").filter((call) => !call.refused);
    const distinct = new Set(answered.map((call) => JSON.stringify(call.params)));
    assert.equal(distinct.size, answered.length);
    const { refused, calls } = meter.read();
    assert.ok(refused <= calls / 4, `${refused} of ${calls} calls were refused`);
  });
}

test("a backfill that cannot end is not started, and doctor says what it would take", async () => {
  const node = await provider(chain, PROFILES.alchemy);
  const settings = "index_presets = true";
  const server = await gatewayOn(node, settings);
  await server.process.says(/needs log_calls_per_day = \d+/);
  await eventually(async () => (await streams(server)).every((stream) => stream.current), 60);
  const eas = (await streams(server)).find((stream) => stream.kind === "eas");
  assert.equal(eas.missing.from_block, 16_756_728);
  assert.ok(callsOf(node, "eth_getLogs").length < 100);
  const { attestations } = (await server.context(wallet, "read.attestations")).context;
  assert.deepEqual([attestations.eas, attestations.truncated], [undefined, ["eas"]]);
  await server.process.stop();

  const { code, stdout } = await mcp3(["doctor", ...flagsFor(node.url, settings)], {
    cwd: folder(),
  });
  assert.equal(code, 1);
  assert.match(
    stdout,
    /fail +index of eas .* takes at least 989,\d+ calls, so it is not started.*\n +fix: .*log_calls_per_day = \d+ on a paid plan, or set index_presets = false/,
  );
});

test("doctor warns of a backfill that is allowed, and would spend a free plan", async () => {
  const node = await provider(chain, PROFILES.alchemy);
  const doctor = (settings) => mcp3(["doctor", ...flagsFor(node.url, settings)], { cwd: folder() });
  const [, advised] = (await doctor("")).stdout.match(/(log_calls_per_day = \d+) on a paid plan/);
  const { stdout } = await doctor(`index_presets = true\n${advised}`);
  assert.match(stdout, /warn +backfill on chain 1: a day of it takes \d{3,}% of Alchemy's/);
});

test("on Arbitrum, doctor's advice works when it is followed, and it knows of logs that vanish between looks", async () => {
  const { chain: fast } = await presetChain(CHAINS.arbitrum);
  await fast.deployRegistry();
  await fast.mine(50);
  const doctor = async (profile, settings) => {
    const { url } = await provider(fast, profile);
    return (await mcp3(["doctor", ...flagsFor(url, settings)], { cwd: folder() })).stdout;
  };
  const [, advised] = (await doctor(PROFILES.alchemy)).match(
    /index of registry.*\n.*(log_calls_per_day = \d+)/,
  );
  const followed = await doctor(PROFILES.alchemy, advised);
  assert.match(followed, /ok +index of registry/);
  assert.match(followed, /warn +cost on .*\n.*wider ranges/);
  assert.match(
    await doctor(PROFILES.publicnode),
    /warn +index of registry .*drops new logs before the next look/,
  );
  assert.match(
    await doctor(PROFILES.publicnode, "poll_interval_ms = 10000"),
    /ok +index of registry/,
  );
});

test("doctor passes the defaults on a free plan, and gives the cost and what is partial", async () => {
  const node = await provider(chain, PROFILES.infura);
  const report = await mcp3Json(["doctor", ...flagsFor(node.url)], { cwd: folder() });
  const check = (name) => report.checks.find((it) => it.name === name);
  assert.deepEqual(
    [check("erc20 on chain 1").status, check("eas on chain 1").status],
    ["ok", "warn"],
  );
  assert.match(check("eas on chain 1").fix, /index_presets = true, which takes at least 990 calls/);
  assert.deepEqual(
    [report.costs[0].idle_log_calls_per_day, report.costs[0].backfills.map((it) => it.kind)],
    [1440, ["registry"]],
  );
});

test("a query that times out under the code of a rate limit is asked in smaller ranges", async () => {
  const error = { code: -32005, message: "query timeout exceeded" };
  const faults = {
    call: (call) => call.method === "eth_getLogs" && widthOf(call) > 100 && { error },
  };
  const node = await provider(chain, { ...PROFILES.infura, pace: undefined }, { faults });
  assert.equal((await indexOnce(node, registryFrom(height)))[0].schemas, 2);
  const wide = callsOf(node, "eth_getLogs").filter((call) => widthOf(call) > 100);
  assert.equal(new Set(wide.map((call) => JSON.stringify(call.params))).size, wide.length);
});

for (const name of ["reth", "publicnode"]) {
  test(`${PROFILES[name].name}: pruned blocks are marked, their schemas resolve, and an archive node adds them`, async () => {
    const profile = { ...PROFILES[name], logs: { ...PROFILES[name].logs, depth: 200 } };
    const node = await provider(chain, profile);
    const server = await gatewayOn(node, registryFrom(height));
    await server.holds(["new"]);
    const [{ missing }] = await streams(server);
    assert.equal(missing.from_block, height);
    assert.ok((await server.get("/v1/schemas")).json.missing.length > 0);
    assert.equal((await server.schema("old")).uri, URI);
    assertRefused(await server.get("/v1/schemas/never"), 404, "schema_not_found");
    await server.process.stop();

    const archive = await provider(chain, PROFILES.archive);
    const [registry] = await indexOnce(archive, registryFrom(height), server.dataDir);
    assert.deepEqual([registry.schemas, registry.missing], [2, null]);
  });
}

test("a Geth that has dropped the blocks before the merge is read from the merge", async () => {
  const node = await provider(chain, PROFILES.geth);
  const [registry] = await indexOnce(node, registryFrom(1000));
  assert.deepEqual(
    [registry.schemas, registry.missing],
    [2, { from_block: 1000, to_block: chain.spec.mergeBlock - 1 }],
  );
});

test("a node that takes no block hash in a call is asked by number, and the hash is checked", async () => {
  const error = { code: -32602, message: "invalid argument 1: hex string without 0x prefix" };
  const node = await provider(chain, PROFILES.archive);
  node.faults.call = ({ params }) => params[1]?.blockHash && { error };
  const server = await gatewayOn(node);
  const { context } = await server.context(wallet, "read.tokens,read.nft,read.dao");
  assert.deepEqual(
    [
      context.wallet.token_balances.length,
      context.wallet.nfts.length,
      context.dao.memberships.length,
    ],
    [2, 2, 2],
  );

  await chain.mine();
  node.faults.answer = ({ method, params }, { result }) =>
    method === "eth_getBlockByNumber" &&
    params[0] !== "latest" && { result: { ...result, hash: toHex(1, { size: 32 }) } };
  const { json } = await server.get(`/v1/context?subject=${wallet}&scopes=read.nft`);
  assert.equal(json.context?.wallet.nfts, undefined);
  await server.process.stop();
});

test("where each returned byte costs 1,530 gas, a long answer comes in parts", async () => {
  const tokens = [];
  for (let count = 0; count < 12; count++) {
    const answers = {
      "balanceOf(address)": encode("uint256", [1n]),
      "symbol()": encode("string", ["x".repeat(900)]),
    };
    tokens.push(await deployScripted(chain, answers));
  }
  const gasCap = 12_000_000;
  const node = await provider(chain, { ...PROFILES.geth, gasCap });
  let failures = 0;
  node.faults.answer = ({ method, params }, { result }) =>
    method === "eth_call" &&
    !params[0].to &&
    (result?.length / 2) * 1530 > gasCap &&
    ++failures &&
    PROFILES.geth.outOfGas(gasCap, true);
  const server = await gatewayOn(node, `tokens = ${JSON.stringify(tokens)}`);
  for (const _ of [1, 2]) {
    await chain.mine();
    const held = (await server.context(wallet, "read.tokens")).context.wallet;
    assert.deepEqual([held.token_balances.length, held.unavailable], [14, undefined]);
  }
  assert.equal(failures, 1);
  await server.process.stop();
});

test("a request does not wait behind a backfill", async () => {
  const node = await provider(chain, PROFILES.quicknode);
  const server = await gatewayOn(node, "index_presets = true");
  await eventually(() => callsOf(node, "eth_getLogs").length > 20);
  node.faults.call = (call) => call.method === "eth_getLogs" && new Promise(() => {});
  const { context } = await server.context(wallet, "read.tokens");
  assert.equal(context.wallet.token_balances.length, 2);
  assert.equal((await server.schema("new")).uri, URI);
  assert.ok((await streams(server)).some((stream) => stream.lag > 1_000_000));
  await server.process.stop("SIGKILL");
});

test("a preset's history that a store has begun goes on without the setting", async () => {
  const [topic] = encodeEventTopics({
    abi: parseAbi(["event VoteCast(address indexed, uint256, uint8, uint256, string)"]),
  });
  chain.plant({
    blockNumber: 20_000_000,
    address: presets.governors[0],
    topics: [topic, toHex(BigInt(wallet), { size: 32 })],
    data: encode("uint256, uint8, uint256, string", [7n, 1, 5n, ""]),
  });
  const slow = await provider(chain, PROFILES.quicknode);
  const begun = await gatewayOn(slow, "index_presets = true");
  await eventually(async () => (await streams(begun)).every((stream) => stream.indexed > 0), 90);
  await begun.process.stop();

  const archive = await provider(chain, PROFILES.archive);
  const resumed = await indexOnce(archive, "", begun.dataDir);
  assert.deepEqual(
    resumed.map((it) => it.kind),
    ["registry", "governor", "governor", "eas"],
  );
  const server = await gatewayOn(slow, "", { dataDir: begun.dataDir });
  const { dao } = (await server.context(wallet, "read.dao")).context;
  assert.deepEqual(
    [dao.recent_votes.map((it) => it.proposal_id), dao.truncated],
    [["7"], undefined],
  );
  await server.process.stop();
});

test("unknown ids cost the operator no more than an allowance", async () => {
  const node = await provider(chain, PROFILES.archive, { latency: 0 });
  const server = await gatewayOn(node, registryFrom(height));
  await server.holds(["old", "new"]);
  const meter = node.meter();
  for (let count = 0; count < 400; count++) {
    assert.equal((await server.get(`/v1/schemas/guess-${count}`)).status, 404);
    await server.get("/v1/schemas");
  }
  assert.ok(meter.read().calls <= 130, `${meter.read().calls} calls`);
  await server.process.stop();
});

test("a publication shows in the next listing, though the next poll is a minute away", async () => {
  const { chain: own } = await presetChain(CHAINS.base);
  await own.deployRegistry();
  const server = await gatewayOn(await provider(own, PROFILES.base), registryFrom(own.spec.height));
  await eventually(async () => (await streams(server))[0].current);
  await own.publish("a", URI);
  await own.publish("a@2.0.0", URI);
  assert.equal((await server.get("/v1/schemas/a@latest")).json.id, "a@2.0.0");
  await own.publish("b", URI);
  assert.deepEqual(await server.ids(), ["a", "a@2.0.0", "b"]);
  await server.process.stop();
  await own.stop();
});

test("with every node down the gateway starts, serves what it has, and takes the chain up later", async () => {
  const node = await provider(chain, PROFILES.archive);
  const before = await gatewayOn(node);
  await before.schema("new");
  const mco = await before.context(wallet, "read.tokens");
  await before.process.stop();

  node.faults.request = () => ({ drop: true });
  const server = await gatewayOn(node, "", { dataDir: before.dataDir });
  assert.equal((await server.schema("new")).uri, URI);
  assert.equal((await server.post("/v1/verify", mco, API_KEY)).json.valid, true);
  const ask = (gateway) => gateway.get(`/v1/context?subject=${wallet}&scopes=read.tokens`);
  assertRefused(await ask(server), 503, "chain_unavailable");
  const fresh = await gatewayOn(node);
  assertRefused(await ask(fresh), 503, "chain_unavailable");
  assert.equal((await fresh.get("/readyz")).status, 503);

  node.faults.request = undefined;
  for (const gateway of [server, fresh]) {
    const again = await eventually(() => gateway.context(wallet, "read.tokens"));
    assert.ok(await signedBy(gateway.signer, again));
    assert.equal(again.context.wallet.token_balances.length, 2);
    await gateway.schema("old");
    await gateway.process.stop();
  }
});

test("a burst of requests waits for the node's pace, and loses no fact", async () => {
  const server = await gatewayOn(await provider(chain, PROFILES.infura));
  await server.context(wallet, "read.tokens");
  const wallets = Array.from({ length: 12 }, (_, at) => walletNamed(`burst ${at}`));
  for (const { context } of await Promise.all(
    wallets.map((it) => server.context(it, "read.tokens")),
  )) {
    assert.deepEqual([context.wallet.token_balances, context.wallet.unavailable], [[], undefined]);
  }
  await server.process.stop();
});

test("a listing says when it is behind, and an id that cannot be looked up is not called absent", async () => {
  const node = await provider(chain, PROFILES.archive);
  node.faults.call = (call) => call.method === "eth_getLogs" && new Promise(() => {});
  const server = await gatewayOn(node, registryFrom(height));
  assert.equal((await server.get("/v1/schemas")).json.behind.length, 1);
  const listed = await mcp3(["schema", "list", "--gateway", server.gateway]);
  assert.match(listed.stderr, /The newest may be lacking/);
  node.faults.request = () => ({ drop: true });
  assert.equal((await server.get("/v1/schemas/never")).status, 503);
  await server.process.stop("SIGKILL");
});
