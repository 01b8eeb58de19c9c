// CryptoPunks and CryptoKitties, by stand-ins written from their interfaces.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { blockscout } from "../harness/indexes.ts";
import { following, recheck, serve } from "../harness/mcp3.ts";

const chain = await anvil();
const [, holder, other, nobody] = accounts;
const punks = "0xb47e3cd837dDF8e4c57F05d70Ab865de6e193BBB";
const model = await chain.deploy(artifact("Punks", "Discovery"));
await chain.client.setCode({
  address: punks,
  bytecode: await chain.client.getCode({ address: model }),
});
const kitties = await chain.deploy(artifact("Kitties", "Discovery"));
const litter = await chain.deploy(artifact("Kitties", "Discovery"));
const give = (contract, to, id) =>
  chain.write(contract, "give(address, uint256)", [to.address, id]);
for (const id of [0n, 2501n, 5000n, 9999n]) await give(punks, holder, id);
await give(punks, other, 5000n);
for (const id of [3n, 2_000_000n]) await give(kitties, holder, id);
await give(litter, holder, 12n);

const node = await faultyNode(chain.url);
const listing = await serve(
  following(node.url, `nfts = ${JSON.stringify([punks, kitties, litter])}`),
);
const bare = await serve(following(chain.url));
const ids = (nfts, contract) =>
  nfts.filter((it) => it.contract === contract).map((it) => it.token_id);
const PUNKS = ["0", "2501", "9999"];
const COUNT = { collection: "CryptoKitties", contract: kitties, count: "2" };

test("listed, every punk is named without a log, and kitties are counted", async () => {
  const mco = await listing.context(holder.address, "read.nft");
  const { nfts, nft_counts, truncated, unavailable } = mco.context.wallet;
  assert.deepEqual([ids(nfts, punks), ids(nfts, litter), nft_counts], [PUNKS, ["12"], [COUNT]]);
  assert.deepEqual([truncated, unavailable], [["nfts"], undefined]);
  assert.equal(node.calls("eth_getLogs").filter((it) => it.params[0].address?.length).length, 0);
  assert.deepEqual((await recheck(mco, listing, chain.url)).unchecked, []);
});

test("a wallet with none costs no scan, and is said to have none", async () => {
  const before = node.calls("eth_call").length;
  const mco = await listing.context(nobody.address, "read.nft");
  assert.deepEqual([mco.context.wallet.nfts, mco.proof.sections[0].schema], [[], "wallet-mcp"]);
  assert.equal(node.calls("eth_call").length, before + 1);
});

test("named, they are answered alike", async () => {
  const { wallet } = (await bare.context(holder.address, `read.nft&nfts=${punks},${kitties}`))
    .context;
  assert.deepEqual(ids(wallet.unlisted_nfts, punks), PUNKS);
  assert.deepEqual(wallet.unlisted_nft_counts, [{ ...COUNT, found_by: "caller" }]);
});

test("a rule counts them, and knows who has one", async () => {
  const cases = [
    [{ nft: punks, min: 3 }, "yes"],
    [{ nft: punks, min: 4 }, "no"],
    [{ nft: punks, id: 9999 }, "yes"],
    [{ nft: punks, id: 5000 }, "no"],
    [{ nft: kitties, min: 2 }, "yes"],
    [{ nft: kitties, min: 3 }, "no"],
    [{ nft: kitties, id: 3 }, "yes"],
    [{ nft: kitties, id: 4 }, "no"],
  ];
  for (const [rule, expected] of cases) {
    assert.equal((await bare.check(holder.address, rule)).answer, expected, JSON.stringify(rule));
  }
});

test("discovery takes punks for no token, and an index names a listed collection's kitties", async () => {
  const found = (await bare.discover(holder.address, "read.tokens,read.nft")).wallet;
  assert.deepEqual([found.unlisted_tokens, ids(found.unlisted_nfts, punks)], [[], PUNKS]);

  const index = await blockscout({
    nfts: [
      [kitties, 3],
      [kitties, 4],
      [kitties, 2_000_000],
    ],
    tokens: [kitties],
  });
  const server = await serve(
    following(chain.url, `nfts = "${kitties}"\nblockscout_api = "${index.url}"`),
  );
  const { wallet } = await server.discover(holder.address, "read.tokens,read.nft");
  assert.deepEqual([ids(wallet.nfts, kitties), wallet.unlisted_tokens], [["3", "2000000"], []]);
});
