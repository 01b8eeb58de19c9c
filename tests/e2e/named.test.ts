// Contracts that a request names.

import assert from "node:assert/strict";
import { test } from "node:test";
import { toHex } from "viem";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployGovernor } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { API_KEY, assertRefused, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const chain = await anvil();
const [, holder, stranger] = accounts;
const token = (symbol, owner) =>
  chain.deploy(artifact("ScaledToken", "Tokens"), [symbol, 2, owner.address, 150n]);
const [listed, named, unheld] = [
  await token("USDC", holder),
  await token("USDC", holder),
  await token("NONE", stranger),
];
const nft = await chain.deploy(artifact("SampleNft"), [holder.address]);
const governor = await deployGovernor(chain, holder);
const node = await faultyNode(chain.url);
const server = await serve(following(node.url, `tokens = "${listed}"`));
const amounts = (list) => list.map((it) => [it.contract, it.amount, it.found_by]);
const schemas = (mco) => mco.proof.sections.map((it) => it.schema);

test("they are answered apart from the operator's, and a named zero is stated", async () => {
  const flags = [
    "--tokens",
    `${named},${unheld},${listed}`,
    "--nfts",
    nft,
    "--governors",
    governor.address,
  ];
  const mco = await mcp3Json([
    "context",
    holder.address,
    "--scopes",
    "read.tokens,read.nft,read.dao",
    "--gateway",
    server.gateway,
    ...flags,
  ]);
  const { wallet, dao } = mco.context;
  assert.deepEqual(amounts(wallet.token_balances), [[listed, "1.5", undefined]]);
  assert.deepEqual(amounts(wallet.unlisted_tokens), [
    [named, "1.5", "caller"],
    [unheld, "0", "caller"],
  ]);
  assert.deepEqual(
    [wallet.unlisted_nfts[0].contract, wallet.unlisted_nfts[0].found_by],
    [nft, "caller"],
  );
  assert.deepEqual(
    [dao.unlisted_memberships[0].contract, dao.unlisted_memberships[0].voting_power],
    [governor.address, 1000],
  );
  assert.deepEqual(schemas(mco), ["dao-voting@1.1.0", "wallet-mcp@1.1.0"]);

  const verify = [
    "verify",
    file(mco),
    "--trust",
    server.signer,
    "--recheck",
    "--rpc-url",
    chain.url,
  ];
  assert.deepEqual((await mcp3Json(verify)).recheck.differences, []);
});

test("a request that names none keeps the first schema, and sees nothing of another's", async () => {
  const query = `read.tokens,read.nft,read.dao&tokens=${named}&nfts=${nft}&governors=${governor.address}`;
  assert.equal(
    (await server.context(holder.address, query)).context.wallet.unlisted_tokens.length,
    1,
  );
  const plain = await server.context(holder.address, "read.tokens");
  assert.deepEqual(
    [schemas(plain), plain.context.wallet.unlisted_tokens],
    [["wallet-mcp"], undefined],
  );
  const body = { subject: holder.address, scopes: ["read.tokens"], tokens: [named] };
  const { json } = await server.post("/v1/sign", body, API_KEY);
  assert.equal(json.mco.context.wallet.unlisted_tokens[0].contract, named);
});

test("a stranger's contract costs only its own entry", async () => {
  const burners = [];
  for (let count = 0; count < 6; count++)
    burners.push(await chain.deploy(artifact("GasBurner", "Tokens")));
  const bad = [...burners, stranger.address, toHex(4, { size: 20 })];
  const bomb = await chain.deploy(artifact("ReturnBomb", "Tokens"));
  const query = `read.tokens,read.nft,read.dao&tokens=${[...bad, bomb, named]}&nfts=${[...bad, nft]}&governors=${[...bad, governor.address]}`;
  const { wallet, dao } = (await server.context(holder.address, query)).context;
  assert.deepEqual(amounts(wallet.token_balances), [[listed, "1.5", undefined]]);
  assert.deepEqual(amounts(wallet.unlisted_tokens).at(-1), [named, "1.5", "caller"]);
  assert.deepEqual([wallet.unlisted_nfts[0].contract, dao.unlisted_memberships.length], [nft, 1]);
  for (const address of bad) {
    assert.ok(
      wallet.unavailable.includes(`erc20:${address}`),
      `${address} in ${wallet.unavailable}`,
    );
    assert.ok(dao.unavailable.includes(`governor:${address}`), `${address} in ${dao.unavailable}`);
  }
});

test("strangers' contracts do not make the operator's be read again", async () => {
  await chain.mine();
  await server.context(holder.address, "read.tokens");
  for (let round = 0; round < 10; round++) {
    const junk = Array.from({ length: 50 }, (_, at) =>
      toHex(0xa00000 + round * 50 + at, { size: 20 }),
    );
    await server.context(holder.address, `read.tokens&tokens=${junk}`);
  }
  const before = node.requests.length;
  await server.context(holder.address, "read.tokens");
  assert.doesNotMatch(JSON.stringify(node.requests.slice(before)), /70a08231|95d89b41/);
});

test("a list that would not be read is a 400", async () => {
  const many = Array.from({ length: 51 }, (_, at) => toHex(0xa000 + at, { size: 20 }));
  for (const [query, detail] of [
    ["scopes=read.tokens&tokens=USDC", /^`tokens`: /],
    [`scopes=read.tokens&nfts=${nft}`, /add read\.nft to `scopes`/],
    [`scopes=read.dao&governors=${many}`, /at most 50/],
  ])
    assertRefused(
      await server.get(`/v1/context?subject=${holder.address}&${query}`),
      400,
      "invalid_parameter",
      detail,
    );
});
