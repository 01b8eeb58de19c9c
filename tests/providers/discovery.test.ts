// Discovery on Ethereum's height, behind each kind of node.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pad, toEventSelector } from "viem";
import { CHAINS } from "../bed/chains.ts";
import { presetChain, walletNamed } from "../bed/gateway.ts";
import { PROFILES } from "../bed/profiles.ts";
import { provider } from "../bed/proxy.ts";
import { enrich, flood } from "../bed/wallets.ts";
import { artifact } from "../harness/chain.ts";
import { serve } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const SCOPES = "read.tokens,read.nft";
const { chain } = await presetChain(CHAINS.ethereum);
const rich = walletNamed("rich");
const { tokens, collections } = await enrich(chain, rich);
const give = (token, wallet) => chain.write(token, "spam(address, uint256)", [wallet, 1n]);
const contracts = (list) => list?.map((it) => it.contract).sort();

/** These tests count calls and judge answers, so a busy machine must not run them into the deadline. */
function patientGatewayOn(node) {
  const toml = `disabled_sources = ["snapshot", "lens"]\nsource_timeout_ms = 30000\nrpc_url = "${node.url}"`;
  return serve(["--config", file(toml, "mcp3.toml")]);
}

/** Gives `wallet` a token whose only transfer is in the chain's past. */
async function holdSince(blockNumber, wallet) {
  const token = await chain.deploy(artifact("SilentToken", "Discovery"));
  const topics = [toEventSelector("Transfer(address,address,uint256)"), pad("0x01"), pad(wallet)];
  chain.plant({ blockNumber, address: token, topics, data: pad("0x01") });
  return token;
}

test("300 tokens, 50 collections and 2,000 spam transfers take 6 round trips, and then 3", async (t) => {
  const node = await provider(chain, PROFILES.archive);
  const server = await patientGatewayOn(node);
  async function roundTrips(expected) {
    const meter = node.meter();
    const { wallet } = await server.discover(rich, SCOPES);
    assert.deepEqual(contracts(wallet.unlisted_tokens), expected.toSorted());
    assert.deepEqual(contracts(wallet.unlisted_nfts), collections.toSorted());
    assert.deepEqual([wallet.discovery.whole_history, wallet.truncated], [true, undefined]);
    t.diagnostic(JSON.stringify(meter.read()));
    return meter.read().roundTrips;
  }
  assert.ok((await roundTrips(tokens)) <= 6);
  assert.ok((await roundTrips(tokens)) <= 3);
  const more = await chain.deploy(artifact("OpenToken", "Discovery"));
  await give(more, rich);
  assert.ok((await roundTrips([...tokens, more])) <= 3);
});

for (const [kind, most] of [
  ["sends them all", undefined],
  ["refuses large answers", 10_000],
]) {
  test(`a million transfers give a partial answer that says so, from a node that ${kind}`, async (t) => {
    const wallet = walletNamed(kind);
    await give(tokens[0], wallet);
    const node = await provider(chain, PROFILES.archive, {
      faults: flood(chain, wallet, tokens[0], most),
    });
    const server = await patientGatewayOn(node);
    for (const _ of ["first", "second"]) {
      const meter = node.meter();
      const found = (await server.discover(wallet, "read.tokens")).wallet;
      assert.deepEqual(
        [contracts(found.unlisted_tokens), found.truncated],
        [[tokens[0]], ["unlisted_tokens"]],
      );
      assert.deepEqual(
        [found.discovery.whole_history, found.discovery.finders[0].answered],
        [false, "part"],
      );
      t.diagnostic(JSON.stringify(meter.read()));
      assert.ok(meter.read().calls < 80);
    }
  });
}

test("a history that is too long for one answer is read backwards, until it is whole", async () => {
  const wallet = walletNamed("busy");
  const held = [];
  for (const block of [1_000, 9_000_000, 20_000_000, 26_000_000, 26_600_000]) {
    held.push(await holdSince(block, wallet));
  }
  const results = { most: 2, refusal: PROFILES.infura.results.refusal };
  const server = await patientGatewayOn(
    await provider(chain, { ...PROFILES.archive, results }, { latency: 0 }),
  );
  let found = null;
  for (let requests = 0; requests < 5 && !found?.discovery.whole_history; requests++) {
    found = (await server.discover(wallet, "read.tokens")).wallet;
  }
  assert.deepEqual(
    [contracts(found.unlisted_tokens), found.discovery.whole_history],
    [held.sort(), true],
  );
});

for (const [name, profile] of Object.entries(PROFILES).filter(([name]) => name !== "archive")) {
  test(`${profile.name} gives what it can of a wallet, and is not taken for the whole history`, async (t) => {
    const wallet = walletNamed(name);
    await holdSince(1_000_000, wallet);
    await give(tokens[1], wallet);
    const node = await provider(chain, profile);
    const server = await patientGatewayOn(node);
    for (const _ of ["first", "second"]) {
      const meter = node.meter();
      const found = (await server.discover(wallet, "read.tokens")).wallet;
      assert.deepEqual(
        contracts(found.unlisted_tokens),
        profile.noAddress ? undefined : [tokens[1]],
      );
      assert.deepEqual(
        [found.discovery.whole_history, found.truncated],
        [false, ["unlisted_tokens"]],
      );
      assert.ok(found.native_balance && found.token_balances);
      t.diagnostic(JSON.stringify([found.discovery.finders, meter.read()]));
      await chain.mine();
    }
  });
}
