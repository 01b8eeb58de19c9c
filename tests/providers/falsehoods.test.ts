// Nodes that are stale, silently pruned or eccentric. None of them may get a false statement signed.

import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeEventTopics, encodeFunctionData, parseAbi, toHex } from "viem";
import { CHAINS } from "../bed/chains.ts";
import { flagsFor, gatewayOn, presetChain, walletNamed } from "../bed/gateway.ts";
import { PROFILES } from "../bed/profiles.ts";
import { provider } from "../bed/proxy.ts";
import { accounts, anvil, artifact, REGISTRY, registryChain } from "../harness/chain.ts";
import { encode } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { assertRefused, following, mcp3, serve } from "../harness/mcp3.ts";
import { folder } from "../harness/process.ts";

const URI = "ipfs://bafkqaat3pu";
const [, holder, other] = accounts;
const wallet = walletNamed("holder");
const tokensOf = (server, address) =>
  server.get(`/v1/context?subject=${address}&scopes=read.tokens`);

test("a node that falls back to before a sale gets nothing signed, also after a restart", async () => {
  const chain = await anvil();
  const token = await chain.deploy(artifact("ScaledToken", "Tokens"), ["T", 0, holder.address, 5n]);
  await chain.write(token, "transfer(address, uint256)", [other.address, 5n], holder);
  await chain.mine(299);
  const node = await faultyNode(chain.url);
  const settings = `tokens = "${token}"`;
  const server = await serve(following(node.url, settings));
  assert.deepEqual((await server.section(holder.address, "read.tokens")).token_balances, []);

  node.faults.lag = () => 300;
  assertRefused(await tokensOf(server, holder.address), 503, "chain_unavailable", /is stale/);
  await server.process.stop();
  const { dataDir } = server;
  const restarted = await serve(following(node.url, settings), { dataDir });
  assertRefused(await tokensOf(restarted, holder.address), 503, "chain_unavailable", /is stale/);

  const withSpare = await serve(following([node.url, chain.url], settings), { dataDir });
  assert.deepEqual((await withSpare.section(holder.address, "read.tokens")).token_balances, []);
});

test("on a steady chain an old head is refused, though no newer one was ever seen", async () => {
  const monthAgo = Math.floor(Date.now() / 1000) - 30 * 86_400;
  const stale = await anvil(["--chain-id", CHAINS.base.id, "--timestamp", monthAgo]);
  assertRefused(await tokensOf(await gatewayOn(stale), wallet), 503, "chain_unavailable");
  const doctor = await mcp3(["doctor", ...flagsFor(stale.url)], { cwd: folder() });
  assert.equal(doctor.code, 1);
  assert.match(doctor.stdout, /fail +node .*is stale: .*max_head_age = 0/);
  assert.doesNotMatch(doctor.stdout, /check the address/);

  const fork = await gatewayOn(stale, "max_head_age = 0");
  assert.equal((await tokensOf(fork, wallet)).status, 200);
});

test("a node that is silent about pruned logs does not get 'no attestations' signed", async () => {
  const { chain, presets } = await presetChain(CHAINS.ethereum);
  const uid = await presets.attest(wallet);
  await presets.fund(wallet);
  await presets.vote(wallet);
  await chain.age(10_100);
  const read = async (profile, settings) => {
    const server = await gatewayOn(await provider(chain, profile), settings);
    const { context } = await server.context(wallet, "read.attestations,read.dao");
    await server.process.stop();
    return context;
  };

  const whole = await read(PROFILES.archive);
  assert.deepEqual(
    [
      whole.attestations.eas.map((it) => it.uid),
      whole.attestations.truncated,
      whole.dao.recent_votes.length,
    ],
    [[uid], undefined, 1],
  );
  const silent = { ...PROFILES.oldReth, range: undefined };
  const named = `eas = { address = "${presets.eas}", from_block = ${chain.spec.height} }`;
  for (const [profile, settings] of [
    [PROFILES.oldReth],
    [silent],
    [silent, named],
    [PROFILES.reth],
  ]) {
    const { attestations, dao } = await read(profile, settings);
    assert.deepEqual([attestations.eas, dao.recent_votes], [undefined, undefined]);
    assert.ok(attestations.truncated ?? attestations.lagging, JSON.stringify(attestations));
    assert.deepEqual([dao.truncated, dao.memberships.length], [["recent_votes"], 2]);
  }
  await chain.stop();
});

test("logs that are numbered within each transaction are all kept", async () => {
  const chain = await registryChain();
  const nft = await chain.deploy(artifact("PlainNft", "Tokens"));
  const abi = parseAbi([
    "function publishSchema(string, string)",
    "function mint(address, uint256, uint256)",
  ]);
  await chain.client.setAutomine(false);
  for (const [to, functionName, args] of [
    [REGISTRY, "publishSchema", ["a", URI]],
    [REGISTRY, "publishSchema", ["b", URI]],
    [nft, "mint", [holder.address, 1n, 1n]],
    [nft, "mint", [holder.address, 2n, 1n]],
  ]) {
    const data = encodeFunctionData({ abi, functionName, args });
    await chain.rpc("eth_sendTransaction", { from: other.address, to, data, gas: toHex(500_000) });
  }
  await chain.mine();
  const node = await faultyNode(chain.url, {
    call: async ({ method, params }) =>
      method === "eth_getLogs" && {
        result: (await chain.rpc(method, ...params)).map((log) => ({ ...log, logIndex: "0x0" })),
      },
  });
  const server = await serve(following(node.url, `nfts = "${nft}"`));
  await server.holds(["a", "b"]);
  const { nfts } = await server.section(holder.address, "read.nft");
  assert.deepEqual(
    nfts.map((it) => it.token_id),
    ["2", "1"],
  );
});

for (const [spelling, none] of [
  ["null", { result: null }],
  ["an error", { error: { code: -32000, message: "No logs found" } }],
]) {
  test(`"no logs" that is spelt as ${spelling} stalls nothing`, async () => {
    const chain = await registryChain();
    await chain.mine(200);
    await chain.publish("a", URI);
    await chain.mine(200);
    const node = await faultyNode(chain.url, {
      call: async ({ method, params }) =>
        method === "eth_getLogs" && (await chain.rpc(method, ...params)).length === 0 && none,
    });
    const server = await serve(following(node.url));
    await server.holds(["a"]);
    await chain.publish("b", URI);
    await server.holds(["a", "b"]);
  });
}

test("OP's votes from before Bedrock are listed, or the list is marked", async () => {
  const { chain, presets } = await presetChain(CHAINS.op);
  const abi = parseAbi(["event VoteCast(address indexed voter, uint256, uint8, uint256, string)"]);
  chain.plant({
    blockNumber: 71_801_427,
    address: presets.governors[0],
    topics: encodeEventTopics({ abi, args: [wallet] }),
    data: encode("uint256, uint8, uint256, string", [7n, 1, 5n, ""]),
  });
  const votes = async (profile) => {
    const server = await gatewayOn(await provider(chain, profile));
    const { dao } = (await server.context(wallet, "read.dao")).context;
    return [dao.recent_votes?.map((it) => it.proposal_id), dao.truncated];
  };
  assert.deepEqual(await votes(PROFILES.archive), [["7"], undefined]);
  assert.deepEqual(await votes(PROFILES.geth), [undefined, ["recent_votes"]]);
  await chain.stop();
});

test("a URL that turns from an archive into a silently pruned node gets no 'none' signed", async () => {
  const { chain, presets } = await presetChain(CHAINS.ethereum);
  await presets.attest(wallet);
  await chain.age(10_100);
  const profile = { ...PROFILES.archive };
  const server = await gatewayOn(await provider(chain, profile));
  const attestationsOf = async (account) =>
    (await server.context(account, "read.attestations")).context.attestations;
  assert.deepEqual((await attestationsOf(other.address)).eas, []);

  profile.logs = PROFILES.oldReth.logs;
  await chain.mine();
  const { eas, truncated, unavailable } = await attestationsOf(wallet);
  assert.equal(eas, undefined);
  assert.ok(truncated ?? unavailable);
  await server.process.stop();
  await chain.stop();
});

test("doctor names the node that has stopped behind another", async () => {
  const chain = await anvil();
  await chain.mine(300);
  const frozen = await faultyNode(chain.url, { lag: () => 200 });
  const { stdout } = await mcp3(["doctor", ...flagsFor([frozen.url, chain.url])], {
    cwd: folder(),
  });
  assert.match(stdout, new RegExp(`node ${frozen.url}: it is 200 blocks behind`));
});
