// One MCO for a wallet on several chains.

import assert from "node:assert/strict";
import { test } from "node:test";
import { getContext } from "../../sdk/src/index.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { API_KEY, assertRefused, following, mcp3Json, recheck, serve } from "../harness/mcp3.ts";

const holder = accounts[1];
const IDS = [31337, 1337, 424242];
const chains = await Promise.all(IDS.map((id) => anvil(["--chain-id", id])));
const tokens = [];
for (const [at, chain] of chains.entries()) {
  await chain.mine(at);
  tokens.push(
    await chain.deploy(artifact("ScaledToken", "Tokens"), [
      "COIN",
      0,
      holder.address,
      BigInt(at + 1),
    ]),
  );
}
const nodes = await Promise.all(chains.map((chain) => faultyNode(chain.url)));
const tables = `tokens = "${tokens[0]}"
[[chains]]
rpc_url = "${nodes[1].url}"
tokens = "${tokens[1]}"
[[chains]]
rpc_url = "${nodes[2].url}"`;
const start = () => serve(following(nodes[0].url, tables, "graphql = true"));
const server = await start();
const urls = chains.map((chain) => chain.url);
const walletOn = async (gateway, query) =>
  (await gateway.context(holder.address, `read.tokens&${query}`)).context.wallet;

test("every chain has a wallet at a block of its own, with discovery on each, and a recheck reads them all", async () => {
  const flags = [
    "--scopes",
    "read.tokens",
    "--chains",
    "all",
    "--discover",
    "--gateway",
    server.gateway,
  ];
  const mco = await mcp3Json(["context", holder.address, ...flags]);
  const { wallet } = mco.context;
  assert.deepEqual(wallet.chains_asked, IDS);
  const wallets = [wallet, ...wallet.other_chains];
  assert.deepEqual(
    wallets.map((it) => [it.chain_id, it.address]),
    IDS.map((id) => [id, holder.address]),
  );
  for (const [at, chain] of chains.entries()) {
    assert.equal(wallets[at].block.hash, (await chain.client.getBlock()).hash);
  }
  assert.deepEqual(
    wallets.map((it) => [it.token_balances?.[0].amount, it.unlisted_tokens[0]?.amount]),
    [
      ["1", undefined],
      ["2", undefined],
      [undefined, "3"],
    ],
  );

  const isNative = (path) => path.endsWith("/native_balance/symbol");
  assert.ok((await recheck(mco, server, urls)).unchecked.every(isNative));
  const { unchecked } = await recheck(mco, server, urls.slice(0, 2));
  assert.deepEqual(
    unchecked.filter((path) => !isNative(path)),
    ["/context/wallet/other_chains/1"],
  );
});

test("a false balance on a further chain is caught by a recheck", async (t) => {
  t.after(() => delete nodes[1].faults.answer);
  const word = (number) => `000020${`${number}`.padStart(64, "0")}`;
  nodes[1].faults.answer = ({ method }, { result }) =>
    method === "eth_call" ? { result: result?.replace(word(2), word(9)) } : undefined;
  const liar = await start();
  const mco = await liar.context(holder.address, "read.tokens&chains=1337");
  const { differences } = await recheck(mco, liar, urls, { code: 1 });
  assert.equal(differences[0].path, "/context/wallet/other_chains/0/token_balances/0/amount");
});

test("only the chains that are named are read, in each face", async () => {
  const before = nodes[1].requests.length;
  const wallet = await walletOn(server, "chains=424242,31337");
  assert.deepEqual([wallet.chains_asked, wallet.other_chains.length], [[31337, 424242], 1]);
  assert.ok(
    nodes[1].requests
      .slice(before)
      .flat()
      .every((call) => call.method !== "eth_call"),
  );
  assert.deepEqual((await walletOn(server, "chains=31337")).other_chains, []);

  for (const chains of [[1337], ["1337"], "1337"]) {
    const body = { subject: holder.address, scopes: ["read.tokens"], chains };
    assert.deepEqual(
      (await server.post("/v1/sign", body, API_KEY)).json.mco.context.wallet.chains_asked,
      [31337, 1337],
    );
  }
  const asked = { subject: holder.address, scopes: ["read.tokens"], gateway: server.gateway };
  const { context } = await getContext({ ...asked, chains: [1337, 424242], discover: true });
  assert.equal(context.wallet.other_chains[1].unlisted_tokens[0].contract, tokens[2]);

  const query = `{ context(subject: "${holder.address}", chains: [1337]) { wallet { other_chains { token_balances { amount } nfts { token_id } } } } }`;
  const { data } = (await server.post("/graphql", { query })).json;
  assert.deepEqual(data.context.wallet.other_chains, [
    { token_balances: [{ amount: "2" }], nfts: null },
  ]);
});

test("a chain that is not read, a word that is no id and a scope without a wallet are refused", async () => {
  const get = (query) => server.get(`/v1/context?subject=${holder.address}&${query}`);
  assertRefused(await get("scopes=read.tokens&chains=5"), 400, "unsupported_chain", /chain 5/);
  assertRefused(
    await get("scopes=read.tokens&chains=base"),
    400,
    "invalid_parameter",
    /"base" is not a chain id/,
  );
  assertRefused(await get("scopes=read.dao&chains=all"), 400, "invalid_parameter", /read.tokens/);
});

test("a chain that is down costs only its own entry, even the subject's, until all are", async () => {
  const gateway = await start();
  const stop = (at) => {
    nodes[at].faults.request = () => ({ status: 502, body: "Bad Gateway" });
  };
  const states = async () => {
    const wallet = await walletOn(gateway, "chains=all");
    assert.deepEqual(wallet.chains_asked, IDS);
    return [wallet, ...wallet.other_chains].map((it) => it.unavailable ?? "native_balance" in it);
  };
  stop(1);
  assert.deepEqual(await states(), [true, ["native", "erc20"], true]);
  stop(0);
  assert.deepEqual(await states(), [["native", "erc20"], ["native", "erc20"], true]);
  stop(2);
  assertRefused(
    await gateway.get(`/v1/context?subject=${holder.address}&scopes=read.tokens&chains=all`),
    503,
    "chain_unavailable",
  );
});
