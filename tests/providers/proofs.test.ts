// Gathering and using proofs behind nodes that are limited, or lie.

import assert from "node:assert/strict";
import { test } from "node:test";
import { toHex } from "viem";
import { CHAINS } from "../bed/chains.ts";
import { gatewayOn, presetChain } from "../bed/gateway.ts";
import { PROFILES } from "../bed/profiles.ts";
import { provider } from "../bed/proxy.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { API_KEY, assertRefused, following, serve } from "../harness/mcp3.ts";
import { eventually } from "../harness/process.ts";
import { canonicalBlocks, forged, verdictOn, witnessed } from "../harness/witness.ts";
import { PUBLIC_SCOPES, world } from "../harness/world.ts";

const chain = await anvil();
const holder = accounts[1];
const tokens = [];
for (let at = 0; at < 20; at++) {
  const args = [`T${at}`, at, holder.address, 1000n];
  tokens.push(await chain.deploy(artifact("ScaledToken", "Tokens"), args));
}
const listed = `tokens = ${JSON.stringify(tokens)}`;
const PATH = `/v1/context?subject=${holder.address}&scopes=read.tokens`;
const UNKNOWN_METHOD = { error: { code: -32601, message: "the method does not exist" } };
const without = (name) => ({ call: ({ method }) => method === name && UNKNOWN_METHOD });

async function behind(faults, top = "") {
  const node = await faultyNode(chain.url, faults);
  // An indexer's looks at the head would fall among the round trips that are counted.
  return { node, server: await serve([...following(node.url, listed, top), "--no-index"]) };
}

async function provenBy(server) {
  const pair = await witnessed(server, holder.address, "read.tokens");
  const blocks = await canonicalBlocks(chain, pair.mco);
  return (await verdictOn(pair, { signer: server.signer, account: holder.address, blocks })).proven;
}

test("20 tokens and their witness take at most 4 round trips, and code is fetched once", async () => {
  const { node, server } = await behind({});
  for (const codes of [20, 0]) {
    await chain.mine();
    node.requests.length = 0;
    assert.equal((await provenBy(server)).length, 21);
    assert.ok(node.requests.length <= 4, JSON.stringify(node.requests.map((it) => it[0].method)));
    assert.equal(node.calls("eth_getCode").length, codes);
  }
});

test("access lists are only hints: a node may have none, or false ones", async () => {
  const wrong = { accessList: [{ address: accounts[3].address, storageKeys: [] }], gasUsed: "0x1" };
  const misleading = {
    call: ({ method }) => method === "eth_createAccessList" && { result: wrong },
  };
  for (const faults of [without("eth_createAccessList"), misleading])
    assert.equal((await provenBy((await behind(faults)).server)).length, 21);
});

test("a node that proves only its head will do, though the head moves on meanwhile", async () => {
  let moves = 2;
  let mining = Promise.resolve();
  const refusal = {
    code: -32602,
    message: "distance to target block exceeds maximum proof window",
  };
  const { server } = await behind({
    async request(calls) {
      if (calls.some(({ method }) => method === "eth_getProof") && moves-- > 0)
        mining = chain.mine();
      await mining;
    },
    call: async ({ method, params }) =>
      method === "eth_getProof" &&
      BigInt(params[2]) !== (await chain.client.getBlockNumber()) && { error: refusal },
  });
  assert.equal((await provenBy(server)).length, 21);
  assert.ok(moves < 0);
});

test("a node that cannot prove gives a clear refusal, and the next node is tried", async () => {
  const { node, server } = await behind(without("eth_getProof"));
  const refused = await server.get(`${PATH}&format=witness`);
  assertRefused(refused, 503, "witness_unavailable", /needs a node with eth_getProof/);
  assert.equal((await server.get(PATH)).status, 200);
  const two = await serve(following([node.url, chain.url], listed));
  assert.equal((await provenBy(two)).length, 21);
});

const THOUSAND = toHex(1000, { size: 32 }).slice(2);
const inflating = ({ method }, reply) =>
  method === "eth_call" && reply.result
    ? { result: reply.result.replaceAll(THOUSAND, toHex(9999, { size: 32 }).slice(2)) }
    : reply;
const cutting = ({ method }, reply) => {
  if (method === "eth_getProof") reply.result.accountProof.pop();
  return reply;
};

test("no witness leaves that would not pass", async () => {
  for (const [answer, code] of [
    [inflating, "state_differs"],
    [cutting, "witness_unavailable"],
  ])
    assertRefused(await (await behind({ answer })).server.get(`${PATH}&format=witness`), 503, code);
});

test("a witness obeys closed scopes, and has an allowance of its own", async () => {
  const { node, server } = await behind({}, "witness_calls_per_day = 60");
  const token = await server.signIn(holder);
  const close = (closed) => server.call("PUT", "/v1/me/scopes", { body: { closed }, token });
  assert.equal((await close(["read.tokens"])).status, 200);
  assertRefused(await server.get(`${PATH}&format=witness`), 403, "scope_not_permitted");
  assert.equal(node.calls("eth_getProof").length, 0);
  await close([]);

  assert.equal((await server.get(`${PATH}&format=witness`)).status, 200);
  assertRefused(await server.get(`${PATH}&format=witness`), 429, "witnesses_spent");
  assert.equal((await server.get(PATH)).status, 200);
  assert.equal((await server.get(`${PATH}&format=witness`, API_KEY)).status, 200);
});

test("every provider's model gives a witness of the presets, which cannot pass for a later one", async () => {
  const { chain, presets } = await presetChain(CHAINS.ethereum);
  await presets.fund(holder.address);
  const gateway = accounts[4];
  for (const [name, profile] of Object.entries(PROFILES)) {
    const node = await provider(chain, profile);
    const server = await gatewayOn(node, "", { env: { MCP3_SIGNER_KEY: gateway.key } });
    const pair = await witnessed(server, holder.address, "read.tokens,read.dao");
    const blocks = await canonicalBlocks(chain, pair.mco);
    const known = { signer: gateway.address, account: holder.address, blocks };
    const { proven } = await verdictOn(pair, known);
    assert.ok(proven.includes("/context/wallet/token_balances/0"), name);
    assert.ok(proven.includes("/context/dao/memberships/0"), name);

    const now = pair.mco.timestamp + 7200;
    const later = await forged(pair, gateway, (_, claims) =>
      Object.assign(claims, { timestamp: now, expires: now + 300 }),
    );
    assert.deepEqual((await verdictOn(later, { ...known, now })).differs, ["/context"]);
    await server.process.stop();
  }
});

const firstBalance = async (server) =>
  (await server.get(PATH)).json.context?.wallet.token_balances?.[0].amount_raw;
const verifying = (urls) => serve(following(urls, listed, "verify_state = true"));

test("with verify_state, a node's false answers and false proofs change nothing", async () => {
  const liar = await faultyNode(chain.url, { answer: inflating });
  assert.equal(await firstBalance(await serve(following([liar.url, chain.url], listed))), "9999");
  assert.equal(await firstBalance(await verifying([liar.url, chain.url])), "1000");
  const cutter = await faultyNode(chain.url, { answer: cutting });
  assert.equal(await firstBalance(await verifying([cutter.url, chain.url])), "1000");
});

test("with verify_state, a node with a whole chain of its own stops the answer", async () => {
  const fork = await anvil();
  await fork.deploy(artifact("ScaledToken", "Tokens"), ["T0", 0, holder.address, 9999n]);
  const server = await verifying([fork.url, chain.url]);
  for (const blocks of [1, 100]) {
    await fork.mine(blocks);
    const { json } = await server.get(PATH);
    assert.equal(json.context?.wallet.token_balances, undefined);
    assert.match(JSON.stringify(json), /unavailable/);
    const { answer } = await server.check(holder.address, { token: tokens[0], min: "5000" });
    assert.equal(answer, "unknown");
  }
});

test("with verify_state, a call that cannot be proven needs the same answer from every node", async () => {
  const odd = await chain.deploy(artifact("OddToken", "Proofs"), [4, holder.address]);
  const one = toHex(1, { size: 32 }).slice(2);
  const liar = await faultyNode(chain.url);
  const server = await verifying([liar.url, chain.url]);
  const ask = async () => (await server.check(holder.address, { token: odd, min: "5" })).answer;
  assert.equal(await ask(), "no");
  liar.faults.answer = ({ method }, { result }) =>
    method === "eth_call" ? { result: result.replaceAll(one, THOUSAND) } : undefined;
  await chain.mine();
  await eventually(async () => assert.equal(await ask(), "unknown"));
});

test("with verify_state, every section says what it does without", async () => {
  const { chain, holder, toml } = await world();
  const second = await faultyNode(chain.url);
  const sections = async (top) => {
    const server = await serve(following([chain.url, second.url], toml, top));
    await eventually(async () =>
      (await server.get("/readyz")).json.streams.every((it) => it.current && it.lag === 0),
    );
    return (await server.context(holder.address, PUBLIC_SCOPES)).context;
  };
  assert.deepEqual(await sections("verify_state = true"), await sections(""));
});
