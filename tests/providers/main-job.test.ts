// The main job under every provider's limits, with nothing set but the node's URL.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { CHAINS } from "../bed/chains.ts";
import { flagsFor, presetChain, walletNamed } from "../bed/gateway.ts";
import { PROFILES } from "../bed/profiles.ts";
import { provider } from "../bed/proxy.ts";
import { forgeScript } from "../harness/chain.ts";
import { ipfsDaemon } from "../harness/ipfs.ts";
import { signedBy } from "../harness/mco.ts";
import { mcp3, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";

const ipfs = await ipfsDaemon();
const wallet = walletNamed("holder");

async function mainJob(spec, name) {
  const { chain, presets } = await presetChain(spec);
  await chain.deployRegistry();
  await presets.fund(wallet);
  chain.tick();
  const node = await provider(chain, PROFILES[name]);
  const server = await serve([...flagsFor(node.url), "--ipfs-api", ipfs.url]);

  const schema = { title: `Published through ${name} on ${spec.name}`, type: "object" };
  const added = await mcp3(["schema", "add", file(schema), "--data-dir", server.dataDir]);
  const uri = added.stdout.trim();
  // A publisher has an API key of its own.
  const publishers = await provider(chain, PROFILES[name]);
  const forge = await forgeScript("Publish", publishers.url, {
    SCHEMA_ID: "hello",
    SCHEMA_URI: uri,
  });
  assert.equal(forge.code, 0, forge.stdout + forge.stderr);

  const { status, json } = await server.get("/v1/schemas/hello");
  assert.deepEqual([status, json.uri], [200, uri], "the very next request finds it");
  assert.deepEqual((await server.schema("hello")).document, schema);
  await eventually(async () =>
    assert.equal(await ipfs.pin(uri.slice("ipfs://".length)), "recursive"),
  );

  const uid = await presets.attest(wallet);
  const scopes = "read.tokens,read.nft,read.dao,read.attestations";
  const mco = await server.context(wallet, scopes);
  assert.ok(await signedBy(server.signer, mco));
  const { wallet: holdings, dao, attestations } = mco.context;
  assert.deepEqual(
    [
      holdings.token_balances.map((it) => it.amount),
      holdings.nfts?.length ?? 0,
      holdings.unavailable,
    ],
    [["5", "5"], 2 * presets.nfts.length, undefined],
  );
  assert.equal(dao.memberships?.length ?? 0, presets.governors.length);
  assert.deepEqual(
    attestations.eas?.map((it) => it.uid),
    [uid],
    JSON.stringify(attestations),
  );
  await server.process.stop();
  await chain.stop();
}

describe("a schema is published, pinned and resolved, and an MCO verifies", {
  concurrency: 2,
}, () => {
  for (const [name, spec] of [
    ["alchemy", CHAINS.ethereum],
    ["alchemy", CHAINS.arbitrum],
    ["infura", CHAINS.op],
    ["quicknode", CHAINS.arbitrum],
    ["publicnode", CHAINS.arbitrum],
    ["publicnode", CHAINS.sepolia],
    ["base", CHAINS.base],
    ["geth", CHAINS.ethereum],
    ["reth", CHAINS.base],
    ["oldReth", CHAINS.ethereum],
  ]) {
    test(`${PROFILES[name].name}, on ${spec.name}`, () => mainJob(spec, name));
  }
});
