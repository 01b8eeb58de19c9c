// The test bed itself: each profile refuses what it should, and the meter counts.

import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { createPublicClient, type Hex, http, pad, parseEther, toHex } from "viem";
import { CHAINS, startChain } from "../bed/chains.ts";
import { FILLER } from "../bed/past.ts";
import { installPresets } from "../bed/presets.ts";
import { PROFILES, type Profile } from "../bed/profiles.ts";
import { type ProviderOptions, provider } from "../bed/proxy.ts";
import type { Json } from "../bed/rpc.ts";
import { accounts, forgeScript, REGISTRY } from "../harness/chain.ts";

const WALLET = "0x000000000000000000000000000000000000a11c";
const TOPIC = pad("0x01");
const RETURNS_BLOCK_NUMBER = "0x4360005260206000f3";
const RETURNS_GAS_LEFT = "0x5a60005260206000f3";
/** It returns 20,000 bytes of code, which cost four million gas to store. */
const RETURNS_MUCH = "0x614e206000f3";

const FIRST = CHAINS.ethereum.height;
const OLD = FIRST - 20_000;
const chain = await startChain(CHAINS.ethereum);
const presets = await installPresets(chain);
const [token] = presets.tokens;
await presets.fund(WALLET);
await chain.age(130);
chain.plant({ blockNumber: OLD, address: token, topics: [TOPIC, pad(WALLET)] });

async function behind(profile: Profile, options: ProviderOptions = {}) {
  const node = await provider(chain, profile, { latency: 0, ...options });
  const transport = http(node.url, { retryCount: 0 });
  const client = createPublicClient({ transport, cacheTime: 0 });
  const rpc = (method: string, ...params: Json[]): Promise<Json> =>
    client.request({ method, params } as Json);

  function logs(from: number, to: number | "latest", filter: Json = { address: token }) {
    const toBlock = to === "latest" ? to : toHex(to);
    return rpc("eth_getLogs", { ...filter, fromBlock: toHex(from), toBlock });
  }

  /** For what viem hides: the HTTP status, and the shape of the body. */
  async function post(body: Json) {
    const response = await fetch(node.url, { method: "POST", body: JSON.stringify(body) });
    const json: Json = await response.json();
    return { status: response.status, headers: response.headers, json };
  }

  function batch(length: number, method: string, ...params: Json[]) {
    return post(Array.from({ length }, (_, id) => ({ jsonrpc: "2.0", id, method, params })));
  }
  return { ...node, client, rpc, logs, post, batch };
}

const head = async () => Number(await chain.rpc("eth_blockNumber"));
const answered = (replies: Json[]) => replies.filter((reply) => reply.result).length;

test("Alchemy allows ten blocks of logs, and a burst of ten seconds' units", async () => {
  const node = await behind(PROFILES.alchemy);
  assert.equal((await node.logs(OLD, OLD + 9)).length, 1);
  await assert.rejects(node.logs(OLD, OLD + 10), /up to a 10 block range/);

  const { status, json } = await node.batch(12, "eth_getBlockReceipts", toHex(OLD));
  assert.equal(status, 200);
  assert.equal(answered(json), 9);
  assert.equal(json[11].error.code, 429);
});

test("Infura allows 500 credits a second, and refuses the rest without an id", async () => {
  const node = await behind(PROFILES.infura);
  const { json } = await node.batch(10, "eth_blockNumber");
  assert.equal(answered(json), 7);
  assert.deepEqual(Object.keys(json[9]), ["code", "message", "data"]);
  assert.equal((await node.post({ id: 1, method: "eth_blockNumber" })).status, 429);
  await sleep(1050);
  await node.client.getBlockNumber();
});

test("Infura limits a range and its results", async () => {
  const node = await behind({ ...PROFILES.infura, pace: undefined });
  await assert.rejects(node.logs(0, 10_000), /exceeds limit of 10000/);
  await assert.rejects(node.logs(OLD, OLD + 9999, {}), /more than 10000 results/);
});

test("a quota that is spent refuses every call", async () => {
  const node = await behind(PROFILES.infura, { creditsLeft: 80 });
  await node.client.getBlockNumber();
  const { status, json } = await node.post({ id: 1, method: "eth_chainId" });
  assert.equal(status, 402);
  assert.match(json.error.details, /daily credit limit/);
});

test("QuickNode answers 50 calls of a batch, and refuses each of the rest", async () => {
  const node = await behind(PROFILES.quicknode);
  const { json } = await node.batch(60, "eth_blockNumber");
  assert.equal(answered(json), 50);
  assert.equal(json[50].id, 50);
  assert.equal(json[50].error.code, -32007);
});

test("Base's node allows batches of 10, ranges of 500 and 25 calls a second", async () => {
  const node = await behind(PROFILES.base);
  assert.equal((await node.batch(11, "eth_blockNumber")).json.error.code, -32014);
  await assert.rejects(node.logs(OLD, OLD + 500), /limited to a 500 range/);
  const batches = await Promise.all([1, 2, 3].map(() => node.batch(10, "eth_blockNumber")));
  assert.equal(answered(batches.flatMap((batch) => batch.json)), 24);
});

test("PublicNode wants an address, and a token for old logs and state", async () => {
  const node = await behind(PROFILES.publicnode);
  const oldest = (await head()) - 5000;
  assert.notDeepEqual(await node.logs(oldest, "latest"), []);
  await assert.rejects(node.logs(oldest, "latest", {}), /specify an address/);
  await assert.rejects(node.logs(oldest - 1, "latest"), /personal token/);
  const oldState = node.rpc("eth_getCode", token, toHex((await head()) - 101));
  await assert.rejects(oldState, /personal token/);
});

test("Geth has nothing from before the merge, and 128 states", async () => {
  const node = await behind(PROFILES.geth);
  const { mergeBlock } = CHAINS.ethereum;
  assert.equal((await node.logs(mergeBlock, OLD)).length, 1);
  await assert.rejects(node.logs(mergeBlock - 1, OLD), { code: 4444 });
  await assert.rejects(node.client.getBlock({ blockNumber: 1n }), { code: 4444 });
  await assert.rejects(node.logs(FIRST, (await head()) + 1), /beyond current head/);

  const oldest = await node.client.getBlock({ blockNumber: BigInt((await head()) - 127) });
  await node.rpc("eth_getCode", token, { blockHash: oldest.hash });
  const tooOld = node.rpc("eth_getCode", token, { blockHash: oldest.parentHash });
  await assert.rejects(tooOld, /historical state is not available/);
});

test("Reth refuses pruned logs, which an older Reth leaves out silently", async () => {
  const reth = await behind(PROFILES.reth);
  await assert.rejects(reth.logs(OLD, OLD), { code: 4444 });
  await assert.rejects(reth.logs(0, "latest"), /max block range 100000/);
  await assert.rejects(reth.rpc("eth_getProof", token, [], "safe"), /proof window/);

  const older = await behind(PROFILES.oldReth);
  assert.deepEqual(await older.logs(OLD, OLD), []);
  assert.equal(await older.rpc("eth_getBlockReceipts", toHex(OLD)), null);
  await assert.rejects(older.rpc("eth_getBalance", WALLET, toHex(OLD)), /is pruned/);
});

test("a call gets the profile's gas cap, and runs out of gas in its words", async () => {
  const node = await behind(PROFILES.geth);
  const gasLeft = Number(await node.rpc("eth_call", { data: RETURNS_GAS_LEFT }, "latest"));
  assert.ok(gasLeft > 49_000_000 && gasLeft < 50_000_000, `${gasLeft}`);
  const starved = node.rpc("eth_call", { data: RETURNS_MUCH, gas: toHex(1_000_000) }, "latest");
  await assert.rejects(starved, /code storage out of gas/);
});

test("the past is linked to anvil's blocks, and has no contracts", async () => {
  const { client, rpc } = await behind(PROFILES.archive);
  const first = await client.getBlock({ blockNumber: BigInt(FIRST) });
  const parent = await client.getBlock({ blockHash: first.parentHash });
  const grandparent = await client.getBlock({ blockNumber: BigInt(FIRST - 2) });
  assert.equal(parent.parentHash, grandparent.hash);
  assert.equal(first.timestamp - parent.timestamp, 12n);

  const block = { blockHash: parent.hash };
  assert.equal(Number(await rpc("eth_call", { data: RETURNS_BLOCK_NUMBER }, block)), FIRST - 1);
  assert.equal(await rpc("eth_call", { to: token, data: "0x313ce567" }, block), "0x");
  assert.equal(await rpc("eth_getCode", token, block), "0x");
});

test("logs come from the past and from anvil, under one filter", async () => {
  const node = await behind(PROFILES.archive);
  const filter = { address: [token, REGISTRY], topics: [null, [pad(WALLET)]] };
  const [planted, ...others] = await node.logs(0, "latest", filter);
  assert.equal(Number(planted.blockNumber), OLD);
  assert.deepEqual(others, []);
  assert.equal((await node.logs(0, "latest")).length, 3);

  const inBlock = await node.rpc("eth_getLogs", { blockHash: planted.blockHash });
  assert.equal(inBlock[0].address, FILLER.address);
  assert.deepEqual(inBlock[1], planted);
  await assert.rejects(node.logs(0, "latest", {}), /timed out/);
});

test("a planted log has the bloom that anvil gives the same log", async () => {
  const { client } = await behind(PROFILES.archive);
  const [transfer] = await chain.client.getLogs({ address: token, fromBlock: BigInt(FIRST) });
  const real = await client.getTransactionReceipt({ hash: transfer.transactionHash });
  chain.plant({ ...transfer, blockNumber: 5 });
  const block = await client.getBlock({ blockNumber: 5n });
  const planted = await client.getTransactionReceipt({ hash: block.transactions[1] });
  assert.equal(planted.logsBloom, real.logsBloom);
  assert.equal(BigInt(block.logsBloom) & BigInt(real.logsBloom), BigInt(real.logsBloom));
});

test("the meter counts calls, round trips and credits from when it was made", async () => {
  const node = await behind(PROFILES.alchemy, { latency: 30 });
  await node.client.getBlockNumber();
  const meter = node.meter();
  await node.batch(3, "eth_blockNumber");
  await assert.rejects(node.logs(0, "latest"));
  const { seconds, ...counts } = meter.read();
  assert.deepEqual(counts, {
    calls: 4,
    roundTrips: 2,
    credits: 90,
    refused: 1,
    byMethod: { eth_blockNumber: 3, eth_getLogs: 1 },
  });
  assert.ok(seconds > 0.055, `${seconds}`);
});

test("faults replace a request, a call or an answer", async () => {
  const node = await behind(PROFILES.archive);
  node.faults.answer = (_, reply) => ({ result: toHex(Number(reply.result) + 1) });
  assert.equal(await node.client.getChainId(), 2);
  node.faults.call = () => ({ result: "0x3" });
  assert.equal(await node.client.getChainId(), 3);
  node.faults.request = () => ({ status: 503 });
  await assert.rejects(node.client.getChainId(), { status: 503 });
});

test("a provider has no cheat calls and no WebSocket", async () => {
  const node = await behind(PROFILES.archive);
  await assert.rejects(node.rpc("anvil_mine"), { code: -32601 });
  const headers = { connection: "upgrade", upgrade: "websocket" };
  const [response] = await once(get(node.url, { headers }), "response");
  assert.equal(response.resume().statusCode, 405);
});

test("a wallet can hold, vote and be attested at the preset addresses", async () => {
  const read = (address: Hex, signature: string, ...args: Json) =>
    chain.read(address, signature, args);
  const balance = "balanceOf(address) returns (uint256)";
  assert.equal(await read(token, balance, WALLET), parseEther("5"));
  assert.equal(await read(presets.nfts[0], balance, WALLET), 2n);
  assert.equal(await read(presets.governors[1], "name() returns (string)"), "Sample DAO");

  const proposal = await presets.vote(WALLET);
  const tally = "proposalVotes(uint256) returns (uint256, uint256, uint256)";
  assert.deepEqual(await read(presets.governors[0], tally, proposal), [0n, parseEther("1"), 0n]);
  const uid = await presets.attest(WALLET);
  assert.equal(await read(presets.eas, "isAttestationValid(bytes32) returns (bool)", uid), true);
});

test("a chain ticks at its block time, and its clock stays with the wall's", async () => {
  const arbitrum = await startChain(CHAINS.arbitrum);
  await arbitrum.age(100);
  await arbitrum.send({ to: accounts[1].address, value: 1n });
  const before = await arbitrum.client.getBlockNumber();
  const startedAt = performance.now();
  arbitrum.tick();
  await sleep(1100);
  const block = await arbitrum.client.getBlock();
  const due = (performance.now() - startedAt) / CHAINS.arbitrum.blockTime;
  const made = Number(block.number - before);
  assert.ok(made >= 2 && made <= due + 1, `${made} blocks`);
  assert.ok(Math.abs(Number(block.timestamp) - Date.now() / 1000) < 5);
  await arbitrum.stop();
});

test("a forge script broadcasts through a provider", async () => {
  const node = await provider(chain, PROFILES.base);
  const { code, stderr } = await forgeScript("Deploy", node.url);
  assert.equal(code, 0, stderr);
  assert.ok(await chain.client.getCode({ address: REGISTRY }));
});
