// Fetching from IPFS gateways: layouts, liars and limits.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { fixedSize } from "ipfs-unixfs-importer/chunker";
import { balanced, trickle } from "ipfs-unixfs-importer/layout";
import selfsigned from "selfsigned";
import { blockstore, corrupt, cuts, never, rawServer } from "../harness/blocks.ts";
import { REGISTRY, registryChain } from "../harness/chain.ts";
import { following, serve } from "../harness/mcp3.ts";
import { eventually, file, listen } from "../harness/process.ts";

const chain = await registryChain();
const store = blockstore();
const [liar, honest] = [await store.gateway(corrupt), await store.gateway()];
const server = await serve([
  ...following(chain.url),
  "--ipfs-gateway",
  liar.url,
  "--ipfs-gateway",
  `${honest.url}/ipfs/`,
]);

let published = 0;
async function publish(uri, status = "verified", on = server) {
  const id = `s${published++}`;
  await chain.publish(id, uri);
  return on.schema(id, status);
}
const schema = (title, size = 0) =>
  JSON.stringify({ title, $comment: [...Array(size).keys()].join() });
const small = { chunker: fixedSize({ chunkSize: 64 }) };

for (const [name, options, size] of [
  ["v1 raw", {}, 0],
  ["v0", { cidVersion: 0, rawLeaves: false }, 0],
  ["v1 dag-pb", { rawLeaves: false }, 0],
  ["default chunks", { cidVersion: 0, rawLeaves: false }, 120_000],
  ["a balanced tree of raw leaves", { ...small, layout: balanced({ maxChildrenPerNode: 3 }) }, 600],
  [
    "a trickle tree",
    { ...small, rawLeaves: false, layout: trickle({ maxChildrenPerNode: 3 }) },
    600,
  ],
]) {
  test(`a file is read past a lying gateway: ${name}`, async () => {
    const text = schema(name, size);
    const cid = await store.add(text, options);
    const { id, integrity } = await publish(`ipfs://${cid}`);
    assert.deepEqual([integrity, liar.asked.includes(`${cid}`)], ["cid", true]);
    assert.equal(`${(await server.get(`/v1/schemas/${id}/raw`)).bytes}`, text);
    assert.equal(`${(await server.get(`/ipfs/${cid}`)).bytes}`, text);
    assert.deepEqual(
      (await server.get(`/ipfs/${cid}?format=raw`)).bytes,
      store.blocks.get(`${cid}`),
    );
  });
}

test("a path is followed through folders, in every spelling", async () => {
  const cid = await store.add({ "v1/é 100%.json": schema("inside"), "other.json": "[" });
  const path = "v1/%C3%A9%20100%25.json";
  for (const uri of [
    `ipfs://${cid}/${path}`,
    `/ipfs/${cid}/${path}`,
    `${cid.toV0()}/${path}`,
    `${honest.url}/ipfs/${cid}/${path}`,
    `http://${cid}.ipfs.localhost:${honest.port}/${path}`,
  ]) {
    assert.equal((await publish(uri)).title, "inside", uri);
  }
  assert.match(
    (await publish(`ipfs://${cid}/absent.json`, "invalid")).detail,
    /no entry "absent\.json"/,
  );
  assert.match((await publish(`ipfs://${cid}/v1`, "invalid")).detail, /is a folder/);
});

for (const shardFanoutBits of [8, 4, 10]) {
  test(`a name is found in a folder sharded by ${shardFanoutBits} bits, without reading the rest`, async () => {
    const names = Array.from({ length: 700 }, (_, index) => `${index}.json`);
    const files = Object.fromEntries(names.map((name) => [name, schema(name)]));
    const cid = await store.add(files, { shardSplitThresholdBytes: 1, shardFanoutBits });
    const before = honest.asked.length;
    for (const name of names.filter((_, index) => index % 94 === 0)) {
      assert.equal((await publish(`ipfs://${cid}/${name}`)).title, name);
    }
    assert.match((await publish(`ipfs://${cid}/700.json`, "invalid")).detail, /no entry/);
    assert.ok(honest.asked.length - before < 45, `${honest.asked.length - before} blocks`);
  });
}

test("a file past the size limit is invalid", async () => {
  const cid = await store.add(schema("large", 200_000));
  assert.match((await publish(`ipfs://${cid}`, "invalid")).detail, /larger than 1048576 bytes/);
});

test("when every source lies nothing is served, and the queue outlives kill -9", async () => {
  const own = await registryChain();
  await own.publish("lied-about", `ipfs://${await store.add(schema("true"))}`);
  const misled = await serve([...following(own.url), "--ipfs-gateway", liar.url]);
  const record = await misled.schema("lied-about", "mismatch");
  assert.deepEqual(
    [record.document, record.title, await misled.metric("fetch_queue")],
    [undefined, undefined, 1],
  );
  await misled.process.stop("SIGKILL");
  const restarted = await serve([...following(own.url), "--ipfs-gateway", honest.url], {
    dataDir: misled.dataDir,
  });
  assert.equal((await restarted.schema("lied-about")).title, "true");
});

for (const [how, cut] of Object.entries(cuts)) {
  test(`a reply that ends ${how} is unavailable, and no mismatch`, async () => {
    const text = schema(how);
    const source = await rawServer(() => cut(text.slice(0, 20), text.length));
    const own = await registryChain();
    const digest = createHash("sha256").update(text).digest("hex");
    await own.publish("block", `ipfs://${await store.add(text)}`);
    await own.publish("url", `${source.url}/schema.json#sha256=${digest}`);
    const flags = [...following(own.url), "--allow-private", "127.0.0.1"];
    const patient = await serve([...flags, "--ipfs-gateway", source.url]);
    for (const id of ["block", "url"]) {
      assert.ok((await patient.schema(id, "unavailable")).detail.includes(source.url));
    }
    await patient.process.stop();
  });
}

test("a first fetch that is cut is tried again, and a whole page that is no schema is not", async () => {
  const pems = await selfsigned.generate([{ name: "commonName", value: "localhost" }], {
    keyType: "ec",
    algorithm: "sha256",
    extensions: [{ name: "subjectAltName", altNames: [{ type: 7, ip: "127.0.0.1" }] }],
  });
  const pages = { "/cut": '{"title": "who', "/page": "<html>" };
  const site = await rawServer((path) => cuts["by closing the connection"](pages[path]), {
    tls: { key: pems.private, cert: pems.cert },
  });
  const own = await registryChain();
  await own.publish("cut", `${site.url}/cut`);
  await own.publish("page", `${site.url}/page`);
  const patient = await serve([...following(own.url), "--allow-private", "127.0.0.1"], {
    env: { SSL_CERT_FILE: file(pems.cert, "ca.pem") },
  });
  await patient.schema("page", "invalid");
  assert.match((await patient.schema("cut", "unavailable")).detail, /cut short/);
  pages["/cut"] = schema("whole");
  assert.equal((await patient.schema("cut")).title, "whole");
});

test("a whole reply that holds half of the block is a lie", async () => {
  const own = await registryChain();
  const halving = await store.gateway((_, block) => ({ body: block.subarray(0, 20) }));
  await own.publish("half", `ipfs://${await store.add(schema("only half of this"))}`);
  const misled = await serve([...following(own.url), "--ipfs-gateway", halving.url]);
  assert.match((await misled.schema("half", "mismatch")).detail, /do not hash to their CID/);
});

test("a gateway on localhost cannot redirect to another private port", async () => {
  const own = await registryChain();
  const inner = await store.gateway();
  const cid = await store.add(schema("inward"));
  const path = `/ipfs/${cid}?format=raw`;
  const direct = { status: 301, headers: { location: `${inner.url}${path}` } };
  const byName = { status: 301, headers: { location: `http://localhost:${inner.port}${path}` } };
  const renamed = [];
  const viaSubdomain = (request) => {
    const { host } = request.headers;
    if (host.startsWith("localhost")) {
      return { status: 301, headers: { location: `http://${cid}.ipfs.${host}/?format=raw` } };
    }
    renamed.push(host);
    return direct;
  };
  const flags = [];
  for (const handle of [() => direct, () => byName, viaSubdomain]) {
    flags.push("--ipfs-gateway", `http://localhost:${(await listen(handle)).port}`);
  }
  await own.publish("inward", `ipfs://${cid}`);
  const guarded = await serve([...following(own.url), ...flags]);
  const { detail } = await guarded.schema("inward", "unavailable");
  assert.equal(detail.match(/is not a public address/g).length, 3, detail);
  assert.match(renamed[0], /\.ipfs\.localhost:\d+$/);
  assert.deepEqual(inner.asked, []);
});

test("a source that fails is tried again by itself", async () => {
  const own = await registryChain();
  const flaky = await store.gateway(() => (flaky.asked.length === 1 ? { status: 504 } : undefined));
  const patient = await serve([...following(own.url), "--ipfs-gateway", flaky.url]);
  await own.publish("flaky", `ipfs://${await store.add(schema("flaky"))}`);
  await patient.schema("flaky");
  assert.equal(flaky.asked.length, 2);
});

test("a hundred URIs that never answer do not keep out one that does", async () => {
  const own = await registryChain();
  const alive = `${await store.add(schema("alive"))}`;
  const hanging = await store.gateway((cid) => (cid === alive ? undefined : never()));
  const busy = await serve([...following(own.url), "--ipfs-gateway", hanging.url]);
  const [ids, uris] = [[], []];
  for (let index = 0; index < 100; index++) {
    ids.push(`dead${index}`);
    uris.push(`ipfs://${await store.add(schema(`dead${index}`))}`);
  }
  await own.write(REGISTRY, "publishSchemas(string[], string[])", [ids, uris]);
  await eventually(() => hanging.asked.length >= 64);
  await own.publish("alive", `ipfs://${alive}`);
  await busy.schema("alive");
  assert.equal((await busy.list("status=pending")).length, 100);
});

test("one gateway can be another's source", async () => {
  const cid = await store.add(schema("relayed", 600), small);
  const { id } = await publish(`ipfs://${cid}`);
  const second = await serve([...following(chain.url), "--ipfs-gateway", server.gateway]);
  assert.equal((await second.schema(id)).title, "relayed");
});
