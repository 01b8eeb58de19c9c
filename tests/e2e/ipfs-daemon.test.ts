// Fetching from and pinning in a real IPFS daemon.

import assert from "node:assert/strict";
import { test } from "node:test";
import { fixedSize } from "ipfs-unixfs-importer/chunker";
import { blockstore, cuts, kuboReply, rawServer } from "../harness/blocks.ts";
import { registryChain } from "../harness/chain.ts";
import { ipfsDaemon, needsKubo } from "../harness/ipfs.ts";
import { following, mcp3Json, serve } from "../harness/mcp3.ts";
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

/** The daemon's RPC, with `alter(command, text)` free to return other bytes for a reply. */
const behind = (alter) =>
  rawServer(async (path) => {
    const text = await (await fetch(ipfs.url + path, { method: "POST" })).text();
    return alter(path.match(/v0\/([^?]+)/)[1], text) ?? kuboReply(text);
  });
const RAW = { "cid-version": 1, "raw-leaves": true };

for (const [how, cut] of Object.entries(cuts)) {
  test(`a block from the daemon that ends ${how} is unavailable, until it comes whole`, async () => {
    const own = await registryChain();
    await own.publish("cut", `ipfs://${await ipfs.add({ file: `{"title": "${how}"}` }, RAW)}`);
    let isCutting = true;
    const daemon = await behind((command, text) => {
      if (isCutting && command === "block/get") return cut(text.slice(0, 12), text.length);
    });
    const patient = await serve([...following(own.url), "--ipfs-api", daemon.url]);
    await patient.schema("cut", "unavailable");
    isCutting = false;
    assert.equal((await patient.schema("cut")).title, how);
    await patient.process.stop();
  });
}

test("false bytes from the daemon are a mismatch", async () => {
  const own = await registryChain();
  await own.publish("lie", `ipfs://${await ipfs.add({ file: '{"title": "true"}' }, RAW)}`);
  const daemon = await behind((_, text) => kuboReply(text.replace("true", "fake")));
  const misled = await serve([...following(own.url), "--ipfs-api", daemon.url]);
  assert.match((await misled.schema("lie", "mismatch")).detail, /do not hash to their CID/);
  await misled.process.stop();
});

test("a pin is not called missing because the daemon cuts its list short, or is down", async () => {
  const own = await registryChain();
  const cid = await ipfs.add({ file: '{"title": "kept"}' }, RAW);
  await ipfs.command("pin/add", { arg: cid });
  await own.publish("kept", `ipfs://${cid}`);
  let fault = null;
  const daemon = await behind(() => fault);
  const settings = following(own.url, "", "recheck_interval = 1");
  const watching = await serve([...settings, "--ipfs-api", daemon.url]);
  await watching.schema("kept");
  await eventually(async () => (await watching.metric("missing_pins")) === 0);

  const failures = () => watching.process.stderr.split("cannot check the pin").length;
  for (fault of [cuts["with an X-Stream-Error trailer"](""), ""]) {
    // The second failure shows that the first has been recorded.
    const before = failures();
    await eventually(() => failures() >= before + 2);
    assert.equal(await watching.metric("missing_pins"), 0);
  }
  await watching.process.stop();
});

for (const host of ["127.0.0.1", "localhost"]) {
  test(`the daemon's gateway is a source at ${host}`, needsKubo, async () => {
    const gateway = ipfs.gateway.replace("127.0.0.1", host);
    const text = JSON.stringify({ title: host });
    const paths = {
      v0: await ipfs.add({ file: text }),
      raw: await ipfs.add({ file: text }, RAW),
      chunked: await ipfs.add({ file: text }, { chunker: "size-8" }),
      long: await ipfs.add({ file: text }, { hash: "sha2-512" }),
      folder: `${await ipfs.add({ "a.json": text }, { "wrap-with-directory": true })}/a.json`,
    };
    const probe = await fetch(`${gateway}/ipfs/${paths.raw}?format=raw`, { redirect: "manual" });
    assert.equal(probe.status, host === "localhost" ? 301 : 200);

    const own = await registryChain();
    for (const [id, path] of Object.entries(paths)) await own.publish(id, `ipfs://${path}`);
    const reader = await serve([...following(own.url), "--ipfs-gateway", gateway]);
    for (const id of Object.keys(paths)) assert.equal((await reader.schema(id)).title, host);
    await reader.process.stop();
  });
}

test("a stranger's URL does not reach the daemon's gateway", async () => {
  const own = await registryChain();
  const cid = await ipfs.add({ file: '{"title": "private"}' }, RAW);
  await own.publish("private", `${ipfs.gateway.replace("127.0.0.1", "localhost")}/ipfs/${cid}`);
  const guarded = await serve(following(own.url));
  assert.match((await guarded.schema("private", "unavailable")).detail, /not a public address/);
  await guarded.process.stop();
});
