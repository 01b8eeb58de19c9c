// Finding what a wallet holds from its own logs, on a gateway that lists little or nothing.

import assert from "node:assert/strict";
import { test } from "node:test";
import { getAddress, toHex } from "viem";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployGovernor } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import {
  API_KEY,
  assertRefused,
  dev,
  following,
  mcp3,
  mcp3Json,
  recheck,
  serve,
} from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const SCOPES = "read.tokens,read.nft,read.dao";
const WHOLE = { whole_history: true, finders: [{ name: "logs", answered: "all" }] };

const chain = await anvil();
const [, holder, other, leaver] = accounts;
const coin = (name, symbol, owner = holder) =>
  chain.deploy(artifact("SampleCoin"), [name, symbol, owner.address, 10n ** 18n]);
const token = await coin("Plain", "PLAIN");
const plain = await chain.deploy(artifact("PlainNft", "Tokens"));
await chain.write(plain, "mint(address, uint256, uint256)", [holder.address, 1n, 2n]);
const batch = await chain.deploy(artifact("BatchNft", "Tokens"), [
  holder.address,
  other.address,
  1n,
]);
const editions = await chain.deploy(artifact("Editions", "Tokens"));
await chain.write(editions, "mint(address, uint256[], uint256[])", [
  holder.address,
  [7n, 8n],
  [5n, 1n],
]);
const governor = await deployGovernor(chain, holder);
const proposal = await governor.propose("First");
for (const voter of [holder, other]) {
  await chain.write(governor.address, "castVote(uint256, uint8)", [proposal, 1], voter);
}
const spam = await chain.deploy(artifact("Spammer", "Discovery"));
await chain.write(spam, "spam(address, uint256)", [holder.address, 3n]);
const sold = await coin("Sold", "SOLD");
await chain.write(sold, "transfer(address, uint256)", [other.address, 10n ** 18n], holder);
await chain.write(
  plain,
  "transferFrom(address, address, uint256)",
  [holder.address, other.address, 2n],
  holder,
);

const node = await faultyNode(chain.url);
const server = await serve(following(node.url));
const contracts = (list) => list.map((it) => it.contract).sort();
const get = (gateway, query, key) =>
  gateway.get(`/v1/context?subject=${holder.address}&${query}`, key);

/** The first block of each log query that `work` causes. */
async function blocksAsked(work) {
  const before = node.calls("eth_getLogs").length;
  await work();
  const calls = node.calls("eth_getLogs").slice(before);
  return calls
    .filter((it) => it.params[0].topics?.length > 1)
    .map((it) => Number(it.params[0].fromBlock));
}

test("a gateway with no list finds the wallet's tokens, NFTs and DAO, and a recheck confirms them", async () => {
  const flags = ["--scopes", SCOPES, "--discover", "--gateway", server.gateway];
  const mco = await mcp3Json(["context", holder.address, ...flags]);
  const { wallet, dao } = mco.context;
  assert.deepEqual(contracts(wallet.unlisted_tokens), [token, governor.token].sort());
  assert.deepEqual(
    wallet.unlisted_nfts.map((it) => [it.contract, it.token_id, it.amount]).sort(),
    [
      [plain, "1", "1"],
      [batch, "0", "1"],
      [editions, "7", "5"],
      [editions, "8", "1"],
    ].sort(),
  );
  assert.deepEqual(contracts(dao.unlisted_memberships), [governor.address]);
  const entries = [wallet.unlisted_tokens, wallet.unlisted_nfts, dao.unlisted_memberships].flat();
  assert.ok(entries.every((it) => it.found_by === "logs" && !it.lookalike));
  assert.deepEqual([wallet.discovery, dao.discovery], [WHOLE, WHOLE]);
  assert.deepEqual(
    [wallet.token_balances, wallet.nfts, wallet.truncated],
    [undefined, undefined, undefined],
  );

  const report = await recheck(mco, server, chain.url);
  assert.deepEqual(report.unchecked, ["/context/wallet/native_balance/symbol"]);
  assert.ok(report.checked > entries.length);
});

test("a vote without weight finds no DAO, and a whole search may say none", async () => {
  const { dao } = await server.discover(other.address, "read.dao");
  assert.deepEqual([dao.unlisted_memberships, dao.discovery], [[], WHOLE]);
});

test("without `discover`, and outside its scopes, nothing is searched for", async () => {
  assert.deepEqual(await blocksAsked(() => server.context(holder.address, SCOPES)), []);
  const mco = await server.context(holder.address, "read.tokens&discover=false");
  assert.equal(mco.proof.sections[0].schema, "wallet-mcp");
  const { wallet } = await server.discover(holder.address, "read.nft");
  assert.equal(wallet.unlisted_tokens, undefined);
  await chain.mine();
  assert.equal((await blocksAsked(() => server.discover(holder.address, "read.dao"))).length, 1);
  assertRefused(
    await get(server, "scopes=read.profile&discover=true"),
    400,
    "invalid_parameter",
    /`discover`/,
  );
  assertRefused(
    await get(server, "scopes=read.nft&discover=maybe"),
    400,
    "invalid_parameter",
    /true or false/,
  );
});

test("a listed contract stays in its own list, and a named one keeps its caller", async () => {
  const listing = await serve(
    following(
      chain.url,
      `tokens = "${token}"\ngovernors = "${governor.address}"\nnfts = "${plain}"`,
    ),
  );
  const { wallet, dao } = await listing.discover(
    holder.address,
    `${SCOPES}&tokens=${governor.token}`,
  );
  assert.deepEqual(contracts(wallet.token_balances), [token]);
  assert.deepEqual(
    wallet.unlisted_tokens.map((it) => [it.contract, it.found_by]),
    [[governor.token, "caller"]],
  );
  assert.deepEqual(contracts(wallet.nfts), [plain]);
  assert.ok(!contracts(wallet.unlisted_nfts).includes(plain));
  assert.deepEqual(
    [contracts(dao.memberships), dao.unlisted_memberships],
    [[governor.address], []],
  );
});

test("a name or symbol like a listed one is flagged, also when the listed token is not held", async () => {
  const victim = accounts[4];
  const real = await coin("USD Coin", "USDC", other);
  const list = file({
    tokens: [{ chainId: 31337, address: toHex(0xda1, { size: 20 }), symbol: "DAI" }],
  });
  const cases = [
    ["Other", "USD\u0421", true],
    ["usd coin", "FREE", true],
    ["Other", "DA\u200bl", true],
    ["Other", "\u0395TH", true],
    ["Staked USDC", "sUSDC", undefined],
  ];
  const tokens = [];
  for (const [name, symbol] of cases) tokens.push(await coin(name, symbol, victim));
  const settings = `tokens = "${real}"\ntoken_lists = "${list}"\nnative_symbol = "ETH"`;
  const listing = await serve(following(chain.url, settings));
  const flags = ({ wallet }) =>
    tokens.map((it) => wallet.unlisted_tokens.find((entry) => entry.contract === it).lookalike);
  const expected = cases.map(([, , flag]) => flag);
  assert.deepEqual(flags(await listing.discover(victim.address, "read.tokens")), expected);

  const named = await listing.context(victim.address, `read.tokens&tokens=${[...tokens, real]}`);
  assert.deepEqual(flags(named.context), expected);
  assert.equal(named.context.wallet.unlisted_tokens.at(-1).lookalike, undefined);
});

test("a second request reads only new blocks, also at another gateway, until the wallet erases itself", async () => {
  const first = await coin("First", "ONE", leaver);
  await chain.mine(300);
  const search = (gateway) => blocksAsked(() => gateway.discover(leaver.address, "read.tokens"));
  assert.deepEqual(await search(server), [1]);

  const second = await coin("Second", "TWO", leaver);
  const twin = await serve(following(node.url), { dataDir: server.dataDir });
  const [from] = await search(twin);
  assert.ok(from > 150, `from block ${from}`);
  const { wallet } = await twin.discover(leaver.address, "read.tokens");
  assert.deepEqual(
    [contracts(wallet.unlisted_tokens), wallet.discovery],
    [[first, second].sort(), WHOLE],
  );

  const erased = await server.call("DELETE", "/v1/me", { token: await server.signIn(leaver) });
  assert.equal(erased.status, 200);
  assert.deepEqual(await search(twin), [1]);
});

test("after a deep reorg the search does not count as whole, and starts again", async () => {
  const wallet = { address: toHex(0xabcdef, { size: 20 }) };
  const snapshot = await chain.rpc("evm_snapshot");
  await chain.mine(200);
  const gateway = await serve(following(chain.url, "max_head_age = 0"));
  assert.deepEqual(
    (await gateway.discover(wallet.address, "read.tokens")).wallet.unlisted_tokens,
    [],
  );
  await chain.rpc("evm_revert", snapshot);
  const hidden = await coin("Forked", "FORK", wallet);
  await chain.mine(210);

  const doubted = (await gateway.discover(wallet.address, "read.tokens")).wallet;
  assert.deepEqual([doubted.unlisted_tokens, doubted.discovery.whole_history], [undefined, false]);
  const found = (await gateway.discover(wallet.address, "read.tokens")).wallet;
  assert.deepEqual([contracts(found.unlisted_tokens), found.discovery], [[hidden], WHOLE]);
});

test("logs that fail cost only what is new, and are never taken for none", async (t) => {
  t.after(() => delete node.faults.call);
  node.faults.call = ({ method }) =>
    method === "eth_getLogs" && { error: { code: -32603, message: "internal error" } };
  await chain.mine();
  const known = (await server.discover(holder.address, "read.tokens")).wallet;
  assert.equal(known.unlisted_tokens.length, 2);
  const unseen = (await server.discover(toHex(0xfeed, { size: 20 }), "read.tokens")).wallet;
  assert.equal(unseen.unlisted_tokens, undefined);
  for (const { discovery, unavailable, native_balance } of [known, unseen]) {
    assert.deepEqual(discovery, {
      whole_history: false,
      finders: [{ name: "logs", answered: "nothing" }],
    });
    assert.deepEqual(unavailable, ["logs"]);
    assert.ok(native_balance);
  }
});

test("a token that stops answering is unknown, and is named only if it was held", async () => {
  const wallet = { address: toHex(0xacc0, { size: 20 }) };
  const paused = getAddress(await coin("Paused", "STOP", wallet));
  await server.discover(wallet.address, "read.tokens");
  await chain.client.setCode({ address: paused, bytecode: "0x60006000fd" });
  for (const [gateway, named] of [
    [server, [`erc20:${paused}`]],
    [server, [`erc20:${paused}`]],
    [await serve(following(chain.url)), undefined],
  ]) {
    await chain.mine();
    const found = (await gateway.discover(wallet.address, "read.tokens")).wallet;
    assert.deepEqual(
      [found.unlisted_tokens, found.unavailable, found.discovery.unanswered],
      [undefined, named, 1],
    );
  }
});

test("a collection's symbol can be a lookalike too", async () => {
  const listing = await serve(
    following(chain.url, `tokens = "${await coin("Unlike", "BATCH", other)}"`),
  );
  const { unlisted_nfts } = (await listing.discover(holder.address, "read.nft")).wallet;
  assert.deepEqual(contracts(unlisted_nfts.filter((it) => it.lookalike)), [batch]);
});

test("callers without a key share one allowance, which leaves keys and plain requests alone", async () => {
  // A node that no indexer polls, so that every call to it is a request's.
  const node = await faultyNode(chain.url);
  const allowance = "[discovery]\npublic_calls_per_day = 100";
  const limited = await serve([...following(node.url, "", allowance), "--no-index"]);
  const ask = (key) => get(limited, `scopes=${SCOPES}&discover=true`, key);
  let served = 0;
  while ((await ask()).status === 200 && served++ < 50) await chain.mine();
  assert.ok(served >= 2 && served < 10, `${served} were served`);

  const before = node.requests.length;
  const refusal = await ask(await limited.signIn(other));
  assertRefused(refusal, 429, "discovery_spent", /without an API key/);
  assert.ok(Number(refusal.headers.get("retry-after")) > 0);
  assert.equal(node.requests.length, before);
  assert.equal((await ask(API_KEY)).status, 200);
  assert.equal((await get(limited, `scopes=${SCOPES}`)).status, 200);
});

test("the operator can close discovery to anonymous callers, in every face", async () => {
  const closed = await serve(
    following(chain.url, "", 'graphql = true\n[discovery]\ncallers = "signed-in"'),
  );
  const ask = (key) => get(closed, "scopes=read.tokens&discover=true", key);
  assertRefused(await ask(), 403, "discovery_closed", /sign in/);
  assert.equal((await ask(await closed.signIn(other))).status, 200);
  const query = `{ context(subject: "${holder.address}", discover: true) { wallet { unlisted_tokens { symbol lookalike } discovery { whole_history } } } }`;
  assert.equal(
    (await closed.post("/graphql", { query })).json.errors[0].extensions.code,
    "discovery_closed",
  );
  const { wallet } = (await closed.post("/graphql", { query }, API_KEY)).json.data.context;
  assert.deepEqual([wallet.unlisted_tokens.length, wallet.discovery.whole_history], [2, true]);

  const command = [
    "context",
    holder.address,
    "--scopes",
    "read.tokens",
    "--discover",
    "--gateway",
    closed.gateway,
  ];
  assert.match((await mcp3(command)).stderr, /closed to anonymous callers/);
  assert.equal((await mcp3(command, { env: { MCP3_API_KEY: API_KEY } })).code, 0);
});

test("mcp3 dev has an unlisted token and a lookalike, and a gateway with no list finds its whole wallet", async () => {
  const sample = await dev();
  const { unlisted_token, lookalike_token, token, nft, governor } = sample.contracts;
  const listed = (await sample.discover("sample.eth", "read.tokens")).wallet;
  assert.deepEqual(
    listed.unlisted_tokens.map((it) => [it.contract, it.lookalike]),
    [
      [lookalike_token, true],
      [unlisted_token, undefined],
    ],
  );

  const bare = await serve(["--rpc-url", sample.rpc_url]);
  const { wallet, dao } = await bare.discover(sample.subject, SCOPES);
  assert.deepEqual(
    contracts(wallet.unlisted_tokens),
    [token, unlisted_token, lookalike_token].sort(),
  );
  assert.deepEqual(
    [contracts(wallet.unlisted_nfts), contracts(dao.unlisted_memberships)],
    [[nft], [governor]],
  );
});
