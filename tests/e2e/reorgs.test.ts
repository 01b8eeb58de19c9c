// The index against forks and lagging nodes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, REGISTRY, registryChain } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { following, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually } from "../harness/process.ts";

const URI = "ipfs://bafkqaat3pu"; // `{}`, inside its own CID

/** Waits until `node` has been asked `count` more times. */
function polled(node, count = 6) {
  const target = node.requests.length + count;
  return eventually(() => node.requests.length >= target);
}

for (const [name, before, after] of [
  ["a shallow reorg", 0, 2],
  ["a reorg to a shorter chain", 20, 0],
  ["a deep reorg to a shorter chain", 400, 100],
  ["a reorg deeper than finality", 400, 410],
]) {
  for (const stopped of [false, true]) {
    test(`${name} ${stopped ? "while stopped" : "while running"} removes the orphans and keeps the rest`, async () => {
      const chain = await registryChain();
      await chain.publish("kept", URI);
      const fork = await chain.client.snapshot();
      await chain.publish("orphan", URI);
      await chain.publish("contested", URI);
      await chain.mine(before);
      let server = await serve(following(chain.url));
      await server.holds(["kept", "orphan", "contested"]);
      await eventually(async () => (await server.metric("lag_blocks")) === 0);

      if (stopped) await server.process.stop("SIGKILL");
      await chain.client.revert({ id: fork });
      const receipt = await chain.publish("contested", URI, { account: accounts[1] });
      await chain.mine(after);
      if (stopped) server = await serve(following(chain.url), { dataDir: server.dataDir });

      await server.holds(["kept", "contested"]);
      const contested = await server.schema("contested");
      assert.deepEqual(
        [contested.publisher, contested.block_hash],
        [accounts[1].address, receipt.blockHash],
      );
      assert.equal((await server.schema("kept")).trust.publisher_schemas, 1);
      assert.equal((await server.get("/v1/schemas/orphan")).status, 404);
    });
  }
}

test("a record becomes final with its block, or at the configured depth", async () => {
  const chain = await registryChain();
  await chain.publish("a", URI);
  const [byTag, byDepth] = [
    await serve(following(chain.url)),
    await serve(following(chain.url, "confirmations = 5")),
  ];
  const finalAfter = async (server, blocks) => {
    await chain.mine(blocks);
    const head = Number(await chain.client.getBlockNumber());
    await eventually(async () => (await server.metric("indexed_block")) === head);
    return (await server.schema("a")).final;
  };
  assert.deepEqual([await finalAfter(byDepth, 4), await finalAfter(byDepth, 1)], [false, true]);
  assert.deepEqual([await finalAfter(byTag, 58), await finalAfter(byTag, 1)], [false, true]);
});

test("a node that falls behind is not a reorg", async () => {
  const chain = await registryChain();
  await chain.mine(10);
  await chain.publish("a", URI);
  const node = await faultyNode(chain.url);
  const server = await serve(following(node.url));
  await server.holds(["a"]);
  node.faults.lag = () => 5;
  await polled(node);
  assert.deepEqual([await server.ids(), await server.metric("rollbacks_total")], [["a"], 0]);
  node.faults.lag = undefined;
  await chain.publish("b", URI);
  await server.holds(["a", "b"]);
});

test("an empty answer about a recent block is not believed, even when every header is there", async () => {
  const chain = await registryChain();
  const node = await faultyNode(chain.url);
  const server = await serve(following(node.url));
  await eventually(async () => (await server.metric("indexed_block")) === 1);
  node.faults.call = ({ method }) => method === "eth_getLogs" && { result: [] };
  await chain.publish("hidden", URI);
  await server.process.says(/its answers about block 2 disagree/);
  node.faults.call = undefined;
  await server.holds(["hidden"]);
});

test("a backend far behind the one that gave the head moves no cursor", async () => {
  const chain = await registryChain();
  await chain.publish("old", URI);
  await chain.mine(300);
  const node = await faultyNode(chain.url);
  node.faults.lag = () =>
    node.requests.at(-1).some((call) => call.method === "eth_getLogs") ? 301 : 0;
  const server = await serve(following(node.url));
  await eventually(() => node.calls("eth_getLogs").length >= 3);
  const ready = await server.get("/readyz");
  assert.deepEqual(
    [ready.status, ready.json.code, ready.json.streams[0].lag],
    [503, "index_behind", 302],
  );
  node.faults.lag = undefined;
  await server.holds(["old"]);
  await eventually(async () => (await server.get("/readyz")).status === 200);
});

test("a rescan beside the running indexer brings back what a node withheld", async () => {
  const chain = await registryChain();
  await chain.publish("withheld", URI);
  await chain.mine(200);
  await chain.publish("seen", URI);
  const hides = ({ method, params }) => method === "eth_getLogs" && Number(params[0].fromBlock) < 5;
  const node = await faultyNode(chain.url, { call: (call) => hides(call) && { result: [] } });
  const server = await serve(following(node.url));
  await server.holds(["seen"]);

  const rescan = [
    "index",
    "--rpc-url",
    chain.url,
    "--registry",
    REGISTRY,
    "--data-dir",
    server.dataDir,
  ];
  assert.equal((await mcp3Json([...rescan, "--rescan", "3..100"])).streams[0].schemas, 1);
  assert.equal((await mcp3Json([...rescan, "--rescan", "0.."])).streams[0].schemas, 2);
  await server.holds(["withheld", "seen"]);
  assert.match(
    (await mcp3Json([...rescan, "--once"], { code: 2 })).detail,
    /another process is indexing/,
  );
});
