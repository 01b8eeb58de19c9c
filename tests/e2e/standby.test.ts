// Several processes on one database.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, registryChain } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { following, mcp3Json, serve } from "../harness/mcp3.ts";
import { database, query } from "../harness/postgres.ts";
import { freePort } from "../harness/process.ts";

const URI = "ipfs://bafkqaat3pu";

async function pair(flags = []) {
  const chain = await registryChain();
  await chain.publish("first", URI);
  const leader = await serve([...following(chain.url), ...flags]);
  await leader.indexed("first");
  const node = await faultyNode(chain.url);
  const standby = await serve([...following(node.url), ...flags], { dataDir: leader.dataDir });
  await standby.process.says(/standing by/);
  return { chain, leader, standby, node };
}

test("a standby serves what the leader indexes, and takes over when it is killed", async () => {
  const { chain, leader, standby, node } = await pair();
  await chain.publish("second", URI);
  await standby.schema("second");
  assert.deepEqual(node.calls("eth_getLogs"), []);
  const token = await leader.signIn(accounts[2]);
  await standby.context(accounts[2].address, "read.vcp", token);

  await leader.process.stop("SIGKILL");
  await chain.publish("third", URI);
  await standby.schema("third");
  await standby.holds(["first", "second", "third"]);
});

test("on PostgreSQL a frozen leader is replaced, and does no harm when it wakes", async () => {
  const { chain, leader, standby } = await pair(["--database-url", await database()]);
  leader.process.signal("SIGSTOP");
  await chain.publish("second", URI);
  await standby.holds(["first", "second"]);
  leader.process.signal("SIGCONT");
  await leader.process.says(/lost its lock[\s\S]*standing by/);
  await leader.holds(["first", "second"]);
});

test("on PostgreSQL the indexer outlives the loss of every connection", async () => {
  const url = await database();
  const { chain, leader } = await pair(["--database-url", url]);
  await query(
    url,
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()",
  );
  await chain.publish("second", URI);
  await leader.schema("second");
});

test("a database that cannot be reached is named without its password", async () => {
  const url = `postgres://user:s3cret@127.0.0.1:${await freePort()}/mcp3`;
  const { detail } = await mcp3Json(["schema", "list", "--database-url", url], { code: 2 });
  assert.match(detail, /cannot open the database at 127\.0\.0\.1:\d+\/mcp3: .*refused/);
  assert.doesNotMatch(detail, /s3cret/);
});
