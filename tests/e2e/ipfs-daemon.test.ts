// Fetching from and pinning in a real IPFS daemon.

import assert from "node:assert/strict";
import { test } from "node:test";
import { fixedSize } from "ipfs-unixfs-importer/chunker";
import { blockstore } from "../harness/blocks.ts";
import { registryChain } from "../harness/chain.ts";
import { ipfsDaemon } from "../harness/ipfs.ts";
import { mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder, freePort } from "../harness/process.ts";

const [chain, ipfs] = await Promise.all([registryChain(), ipfsDaemon()]);
const config = ["--config", file(`recheck_interval = 1\nrpc_url = "${chain.url}"`, "mcp3.toml")];
const server = await serve([...config, "--ipfs-api", ipfs.url]);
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

test("a path into a folder is pinned without the rest of the folder", async () => {
  const other = await ipfs.add({ file: "someone else's" });
  const root = await ipfs.add(
    { "a.json": '{"title": "in a folder"}', other: "someone else's" },
    { "wrap-with-directory": true },
  );
  await chain.publish("folder", `ipfs://${root}/a.json`);
  assert.equal((await server.schema("folder")).title, "in a folder");
  await pinned(root, "direct");
  await pinned(await ipfs.add({ file: '{"title": "in a folder"}' }));
  assert.equal(await ipfs.pin(other), undefined);
});

test("a lost pin is repaired from the store, even after the daemon has dropped the blocks", async () => {
  const cid = await ipfs.add({ file: '{"title": "lost"}' });
  await chain.publish("lost", `ipfs://${cid}`);
  await pinned(cid);
  server.process.signal("SIGSTOP");
  await ipfs.command("pin/rm", { arg: cid });
  assert.match(await ipfs.command("block/rm", { arg: cid }), /"Hash"/);
  assert.equal(await ipfs.pin(cid), undefined);
  server.process.signal("SIGCONT");
  await pinned(cid);
  assert.equal(await ipfs.command("cat", { arg: cid }), '{"title": "lost"}');
});

test("blocks from a gateway reach the daemon as they were, also when it was down at first", async () => {
  const [own, store] = [await registryChain(), blockstore()];
  const text = JSON.stringify({ title: "chunked ".repeat(100) });
  const cid = `${await store.add(text, { cidVersion: 0, rawLeaves: false, chunker: fixedSize({ chunkSize: 100 }) })}`;
  await own.publish("chunked", `ipfs://${cid}`);
  const index = ["index", "--once", "--rpc-url", own.url, "--data-dir", folder()];
  const down = [
    "--ipfs-api",
    `http://127.0.0.1:${await freePort()}`,
    "--ipfs-gateway",
    (await store.gateway()).url,
  ];
  assert.match(
    (await mcp3Json([...index, ...down], { code: 2 })).detail,
    /1 files could not be pinned/,
  );

  await mcp3Json([...index, "--ipfs-api", ipfs.url]);
  assert.equal(await ipfs.pin(cid), "recursive");
  assert.equal(await ipfs.command("cat", { arg: cid }), text);
});
