// What a context costs the node. Another process indexes, so every request counted is the gateway's.

import assert from "node:assert/strict";
import { test } from "node:test";
import { toHex } from "viem";
import { never } from "../harness/blocks.ts";
import { artifact } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { following, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";
import { PUBLIC_SCOPES, world } from "../harness/world.ts";

const { chain, holder, toml } = await world();
const model = await chain.deploy(artifact("ScaledToken", "Tokens"), [
  "COPY",
  0,
  holder.address,
  1n,
]);
const bytecode = await chain.client.getCode({ address: model });
const { accessList } = await chain.rpc("eth_createAccessList", {
  to: model,
  data: `0x70a08231${holder.address.slice(2).padStart(64, "0")}`,
});
const listed = Array.from({ length: 500 }, (_, index) => toHex(0xc00000 + index, { size: 20 }));
for (const address of listed) {
  await chain.client.setCode({ address, bytecode });
  await chain.client.setStorageAt({
    address,
    index: accessList[0].storageKeys[0],
    value: toHex(1, { size: 32 }),
  });
}
await chain.mine();

const settings = `${toml}token_lists = "${file({ tokens: listed.map((address) => ({ chainId: 31337, address })) })}"`;
const indexer = await serve(following(chain.url, settings));
// Until it has the indexer's lock, the next process could take that.
await eventually(async () =>
  (await indexer.get("/readyz")).json.streams.some((stream) => stream.indexed > 0),
);
const node = await faultyNode(chain.url);
const server = await serve(following(node.url, settings), { dataDir: indexer.dataDir });

/** The HTTP requests that `work` causes at a new block, which the index has reached. */
async function cost(work) {
  await chain.mine();
  const head = Number(await chain.client.getBlockNumber());
  await eventually(async () =>
    (await server.get("/readyz")).json.streams.every((stream) => stream.indexed === head),
  );
  const before = node.requests.length;
  await work();
  return node.requests.slice(before);
}

test("a cold context of 500 held tokens and every other source takes three round trips, at one block hash", async () => {
  let context = null;
  const requests = await cost(
    async () => ({ context } = await server.context(holder.address, PUBLIC_SCOPES)),
  );
  const { wallet, dao, profile, attestations } = context;
  assert.deepEqual(
    [wallet.tokens_checked, wallet.token_balances.length, wallet.truncated],
    [501, 500, ["token_balances"]],
  );
  assert.deepEqual(
    [wallet.nfts.length, dao.recent_votes.length, profile.ens, attestations.eas[0].data],
    [2, 1, "holder.eth", { level: "3" }],
  );
  assert.ok(requests.length <= 3, `${requests.length} round trips`);

  const pinned = requests
    .flat()
    .filter((call) => call.method === "eth_call")
    .map((call) => call.params[1].blockHash)
    // The first reader runs at `latest`, and says which block that was.
    .filter(Boolean);
  assert.deepEqual(
    new Set([...pinned, ...Object.values(context).map((section) => section.block.hash)]),
    new Set([(await chain.client.getBlock()).hash]),
  );
});

test("at the same block only the head is asked for again", async () => {
  const before = node.requests.length;
  await server.context(holder.address, PUBLIC_SCOPES);
  assert.deepEqual(
    node.requests
      .slice(before)
      .flat()
      .map((call) => call.params[0]),
    ["latest"],
  );
});

test("identical requests in flight share one read", async () => {
  const calls = (requests) => requests.flat().filter((call) => call.method === "eth_call").length;
  const alone = await cost(() => server.context(holder.address, "read.profile"));
  node.faults.request = () => new Promise((done) => setTimeout(done, 300));
  const together = await cost(() =>
    Promise.all(Array.from({ length: 20 }, () => server.context(holder.address, "read.profile"))),
  );
  node.faults.request = undefined;
  assert.equal(calls(together), calls(alone));
  assert.ok(together.length < 10, `${together.length} requests`);
});

test("a scope that is not asked for costs no call and leaks no field", async () => {
  let wallet = null;
  const requests = await cost(
    async () => ({ wallet } = (await server.context(holder.address, "read.nft")).context),
  );
  assert.deepEqual(Object.keys(wallet), ["address", "chain_id", "block", "nfts"]);
  assert.equal(JSON.stringify(requests).includes(listed[1].slice(2)), false);
  const token = await server.signIn(holder);
  assert.deepEqual(await cost(() => server.context(holder.address, "read.vcp", token)), []);
});

test("a block that is mined in mid-request changes nothing in it", async () => {
  await chain.mine();
  const balance = await chain.client.getBalance(holder);
  node.faults.call = async ({ method }) => {
    if (method !== "eth_call") return;
    node.faults.call = undefined;
    await chain.send({ to: listed[0].replace("c0", "d0"), value: 1n }, holder);
  };
  const { wallet } = (await server.context(holder.address, "read.tokens")).context;
  assert.notEqual(await chain.client.getBalance(holder), balance);
  assert.equal(wallet.native_balance.amount_raw, `${balance}`);
});

test("a node that hangs or lacks the block is passed over for the next", async () => {
  for (const call of [
    never,
    () => ({ error: { code: -32000, message: "header for hash not found" } }),
  ]) {
    const bad = await faultyNode(chain.url);
    const both = await serve(following([bad.url, chain.url], toml), { dataDir: indexer.dataDir });
    bad.faults.call = ({ method }) => method === "eth_call" && call();
    const wallet = await both.section(holder.address, "read.tokens");
    assert.deepEqual([wallet.token_balances.length, wallet.unavailable], [1, undefined]);
  }
});
