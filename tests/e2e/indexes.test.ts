// Outside indexes, which suggest what a node's logs cannot. The chain is real, and the indexes are mocks.

import assert from "node:assert/strict";
import { test } from "node:test";
import { toHex, zeroHash } from "viem";
import { never } from "../harness/blocks.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployEas, deployGovernor, encode } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { alchemy, blockscout, easscan } from "../harness/indexes.ts";
import { following, mcp3, recheck, serve } from "../harness/mcp3.ts";
import { listen } from "../harness/process.ts";

const SCOPES = "read.tokens,read.nft,read.dao";
const chain = await anvil();
const [attester, holder, other] = accounts;
const coin = (owner) => chain.deploy(artifact("SampleCoin"), ["Coin", "COIN", owner.address, 5n]);
const token = await coin(holder);
const anothers = await coin(other);
const nft = await chain.deploy(artifact("PlainNft", "Tokens"));
await chain.write(nft, "mint(address, uint256, uint256)", [holder.address, 1n, 1n]);
await chain.write(nft, "mint(address, uint256, uint256)", [other.address, 2n, 1n]);
const governor = await deployGovernor(chain, holder);
const foreign = await deployGovernor(chain, other);
const nothing = Array.from({ length: 120 }, (_, at) => toHex(0xdead00 + at, { size: 20 }));
const IDENTITY_PRECOMPILE = toHex(4, { size: 20 });

/** Only the last of each list is true. */
const suggestions = () => ({
  tokens: [...nothing, anothers, nft, IDENTITY_PRECOMPILE, token],
  nfts: [
    [nft, 2],
    [nft, 99],
    [token, 1],
    [IDENTITY_PRECOMPILE, 1],
    [nft, 1],
  ],
  governors: [foreign.address, token, governor.address],
});

/** A node that lists logs only for a named contract, as PublicNode does. */
async function nodeWithoutLogs() {
  const error = { code: -32701, message: "Please specify an address in your request" };
  const answer = ({ method, params }) =>
    method === "eth_getLogs" && !params[0].address?.length ? { error } : undefined;
  return faultyNode(chain.url, { answer });
}

function assertOnlyTheTruth({ unlisted_tokens, unlisted_nfts }) {
  assert.deepEqual(
    unlisted_tokens.map((it) => [it.contract, it.amount_raw, it.found_by]),
    [[token, "5", "index"]],
  );
  assert.deepEqual(
    unlisted_nfts.map((it) => [it.contract, it.token_id, it.found_by]),
    [[nft, "1", "index"]],
  );
}
const answers = ({ discovery }) => discovery.finders.map((it) => `${it.name}: ${it.answered}`);

test("of all that Blockscout says, only what the chain confirms is signed, and none of its URLs is fetched", async () => {
  let lured = 0;
  const lure = await listen(() => ({ body: `${++lured}` }));
  const index = await blockscout({ ...suggestions(), lure: lure.url }, "the-key");
  const node = await nodeWithoutLogs();
  const flags = following(
    node.url,
    `blockscout_api = "${index.url}"`,
    'allow_private = "127.0.0.0/8"',
  );
  const server = await serve(flags, { env: { MCP3_BLOCKSCOUT_KEY: "the-key" } });
  const mco = await server.context(holder.address, `${SCOPES}&discover=true`);
  const { wallet, dao } = mco.context;
  assertOnlyTheTruth(wallet);
  assert.deepEqual(
    dao.unlisted_memberships.map((it) => [it.contract, it.found_by]),
    [[governor.address, "index"]],
  );
  assert.deepEqual(answers(wallet), ["blockscout: all", "logs: nothing"]);
  assert.deepEqual(
    [wallet.discovery.whole_history, wallet.truncated, lured],
    [false, undefined, 0],
  );
  assert.deepEqual((await recheck(mco, server, chain.url)).differences, []);

  const asked = [index.requests.length, node.calls("eth_getLogs").length];
  assertOnlyTheTruth((await server.discover(holder.address, SCOPES)).wallet);
  assert.deepEqual([index.requests.length, node.calls("eth_getLogs").length], asked);
});

test("an index that says nothing, fails or hangs leaves the list unknown, and costs no other fact", async () => {
  const index = await blockscout({});
  const node = await nodeWithoutLogs();
  const top = "service_cache = 0\nsource_timeout_ms = 4000";
  const server = await serve(following(node.url, `blockscout_api = "${index.url}"`, top));
  const silent = (await server.discover(holder.address, "read.tokens")).wallet;
  assert.deepEqual([silent.unlisted_tokens, answers(silent)[0]], [undefined, "blockscout: all"]);

  for (const fault of [
    () => ({ status: 500, body: "no" }),
    () => ({ body: { items: 7 } }),
    never,
  ]) {
    index.fault = fault;
    const { wallet } = await server.discover(holder.address, "read.tokens");
    assert.deepEqual(
      [wallet.unlisted_tokens, wallet.unavailable],
      [undefined, ["blockscout", "logs"]],
    );
    assert.ok(wallet.native_balance);
  }
});

test("an item that cannot be read costs only itself, and a failed index leaves no list empty", async () => {
  const items = [null, { token: { address_hash: "0x12" } }, { token: { address_hash: token } }];
  const index = await blockscout({ fault: () => ({ body: { items, next_page_params: null } }) });
  const settings = `blockscout_api = "${index.url}"`;
  const server = await serve(following((await nodeWithoutLogs()).url, settings));
  const { wallet } = await server.discover(holder.address, "read.tokens");
  assert.deepEqual(
    [wallet.unlisted_tokens[0].contract, answers(wallet)[0]],
    [token, "blockscout: part"],
  );

  index.fault = () => ({ status: 500 });
  const withLogs = await serve(following(chain.url, settings));
  const empty = (await withLogs.discover(nothing[0], "read.tokens")).wallet;
  assert.deepEqual([empty.unlisted_tokens, empty.discovery.whole_history], [undefined, true]);
});

test("an index whose pages never end is left, and its answer is marked as a part", async () => {
  const index = await blockscout({});
  const items = [{ token: { address: token, type: "ERC-20" } }];
  index.fault = () => ({ body: { items, next_page_params: { id: 1 } } });
  const server = await serve(
    following((await nodeWithoutLogs()).url, `blockscout_api = "${index.url}"`),
  );
  const { wallet } = await server.discover(holder.address, "read.tokens");
  assert.deepEqual([wallet.unlisted_tokens.length, wallet.truncated], [1, ["unlisted_tokens"]]);
  assert.deepEqual([answers(wallet)[0], index.requests.length], ["blockscout: part", 10]);
});

test("Alchemy's token methods are used where the node has them, and its key stays out of the log", async () => {
  const index = await alchemy(await nodeWithoutLogs(), suggestions());
  const server = await serve(following(index.url, "", "service_cache = 0"));
  const { wallet } = await server.discover(holder.address, "read.tokens,read.nft");
  assertOnlyTheTruth(wallet);
  assert.deepEqual(answers(wallet), ["alchemy: all", "logs: nothing"]);

  index.fault = () => ({ status: 403, body: "Monthly capacity limit exceeded." });
  const failed = (await server.discover(holder.address, "read.tokens,read.nft")).wallet;
  assertOnlyTheTruth(failed);
  assert.equal(answers(failed)[0], "alchemy: part");
  const { stderr } = await server.process.stop();
  assert.match(stderr, /finder alchemy is unavailable/);
  assert.doesNotMatch(stderr, /SECRET-KEY/);
});

test("any other node is asked for them once, and a finder can be turned off", async () => {
  const node = await faultyNode(chain.url);
  const server = await serve(following(node.url, "", "service_cache = 0"));
  for (const account of [holder, other]) {
    assert.deepEqual(answers((await server.discover(account.address, "read.tokens")).wallet), [
      "logs: all",
    ]);
  }
  assert.equal(node.calls("alchemy_getTokenBalances").length, 1);

  const index = await alchemy(await faultyNode(chain.url), suggestions());
  const without = await serve(following(index.url, "", 'disabled_sources = ["alchemy"]'));
  await without.discover(holder.address, "read.tokens");
  assert.deepEqual(index.requests, []);
});

test("easscan adds the attestations that the node's logs leave out, as far as EAS bears them out", async () => {
  const eas = await deployEas(chain);
  const schema = await eas.register("uint8 level");
  const attest = (to, options) => eas.attest(schema, to.address, encode("uint8", [3]), options);
  const wanted = await attest(holder);
  const strangers = await attest(holder, { by: other });
  const suggested = [wanted, strangers, await attest(other), zeroHash];
  const index = await easscan(
    suggested.map((id) => ({ id, recipient: holder.address, attester: attester.address })),
  );
  const error = { code: -32603, message: "internal error" };
  const node = await faultyNode(chain.url, {
    call: ({ method }) => method === "eth_getLogs" && { error },
  });
  const settings = `eas = "${eas.address}"\nattesters = "${attester.address}"\neasscan_api = "${index.url}"`;
  const server = await serve(following(node.url, settings, "no_index = true"));

  assert.equal(
    (await server.context(holder.address, "read.attestations")).context.attestations.eas,
    undefined,
  );
  assert.equal(index.requests.length, 0);
  const mco = await server.context(holder.address, "read.attestations&discover=true");
  const { attestations } = mco.context;
  assert.deepEqual(
    attestations.eas.map((it) => [it.uid, it.data]),
    [[wanted, { level: "3" }]],
  );
  assert.deepEqual(answers(attestations), ["easscan: all", "logs: part"]);
  assert.equal(mco.proof.sections[0].schema, "attestations-mcp@1.1.0");
  const report = await recheck(mco, server, chain.url, { flags: ["--eas", eas.address] });
  assert.ok(!report.unchecked.some((path) => path.includes("/eas/")));
});

test("doctor tries each index, and names one that refuses its key", async () => {
  const index = await blockscout({}, "the-key");
  const flags = following(chain.url, `blockscout_api = "${index.url}"`);
  const doctor = (key) => mcp3(["doctor", ...flags], { env: { MCP3_BLOCKSCOUT_KEY: key } });
  assert.match((await doctor("the-key")).stdout, /ok +blockscout on chain 31337/i);
  assert.match((await doctor("wrong")).stdout, /blockscout on chain 31337.*HTTP 401/);
});
