// Fetching from and pinning in a real IPFS daemon.

import assert from "node:assert/strict";
import { test } from "node:test";
import { anvil } from "../harness/chain.ts";
import { ipfsDaemon } from "../harness/ipfs.ts";
import { mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder } from "../harness/process.ts";

const [chain, ipfs] = await Promise.all([anvil(), ipfsDaemon()]);
await chain.deployRegistry();
const server = await serve(["--rpc-url", chain.url, "--ipfs-api", ipfs.url]);
const pinned = (cid, type = "recursive") =>
  eventually(async () => assert.equal(await ipfs.pin(cid), type));

test("schema add pins under the CID that the daemon itself gives the file", async () => {
  const text = '{"title": "added"}';
  const { cid } = await mcp3Json([
    "schema",
    "add",
    file(text),
    "--ipfs-api",
    ipfs.url,
    "--data-dir",
    folder(),
  ]);
  await pinned(cid);
  assert.equal(await ipfs.command("cat", { arg: cid }), text);
  assert.equal(
    await ipfs.add({ file: text }, { "cid-version": 1, "raw-leaves": true, "cid-base": "base32" }),
    cid,
  );
});

test("a schema that only the daemon has is fetched, verified and pinned", async () => {
  const cid = await ipfs.add({ file: '{"title": "v0"}' });
  assert.match(cid, /^Qm/);
  await chain.publish("v0", `ipfs://${cid}`);
  assert.deepEqual((await server.schema("v0")).document, { title: "v0" });
  await pinned(cid);
});

test("content that is not a schema is invalid, and is not pinned", async () => {
  const cid = await ipfs.add({ file: "<html>" });
  await chain.publish("page", `ipfs://${cid}`);
  assert.match((await server.schema("page", "invalid")).detail, /not valid JSON/);
  assert.equal(await ipfs.pin(cid), undefined);
  assert.equal((await server.get(`/ipfs/${cid}`)).status, 404);
});
