// Pinning through a mock of the Pinning Service API, built from its specification.

import assert from "node:assert/strict";
import { test } from "node:test";
import { blockstore } from "../harness/blocks.ts";
import { REGISTRY, registryChain } from "../harness/chain.ts";
import { following, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder, listen } from "../harness/process.ts";

const TOKEN = "pinning-secret";
const env = { MCP3_PINNING_TOKEN: TOKEN };

/** `refuse(method)` may return a reply in place of the honest one. */
async function pinningService({ refuse = () => {}, largestPage = 1000 } = {}) {
  const pins = new Map();
  const calls = [];
  let requested = 0;

  function add(pin, status) {
    const requestid = `r${++requested}`;
    pins.set(requestid, { requestid, status, created: new Date(), pin, delegates: [] });
    return pins.get(requestid);
  }

  function list(query) {
    const cids = query.get("cid").split(",");
    if (cids.length > 10 || new Set(cids).size < cids.length) return { status: 400 };
    const statuses = (query.get("status") ?? "pinned").split(",");
    const found = [...pins.values()]
      .filter(({ pin, status }) => cids.includes(pin.cid) && statuses.includes(status))
      .reverse();
    const limit = Math.min(Number(query.get("limit") ?? 10), largestPage);
    return { body: { count: found.length, results: found.slice(0, limit) } };
  }

  function answer({ method, url, headers }, body) {
    if (headers.authorization !== `Bearer ${TOKEN}`) {
      const error = { reason: "UNAUTHORIZED", details: `${headers.authorization} is invalid` };
      return { status: 401, body: { error } };
    }
    const { pathname, searchParams } = new URL(url, "http://service");
    if (method === "DELETE")
      return { status: pins.delete(pathname.replace("/psa/pins/", "")) ? 202 : 404 };
    if (pathname !== "/psa/pins") return { status: 404 };
    if (method === "POST") return { status: 202, body: add(JSON.parse(body), "queued") };
    return list(searchParams);
  }

  const server = await listen((request, body) => {
    const reply = refuse(request.method) ?? answer(request, body);
    calls.push({ method: request.method, status: reply.status ?? 200, at: Date.now() });
    return reply;
  });
  return {
    pins,
    calls,
    add,
    count: (method) => calls.filter((call) => call.method === method).length,
    flags: ["--pinning-service", `${server.url}/psa`],
  };
}

const tooMany = (seconds) => ({ status: 429, headers: { "retry-after": `${seconds}` } });

const store = blockstore();
const gateway = await store.gateway();

/** A chain with `count` schemas, and the flags that index it. */
async function published(count, settings = "") {
  const chain = await registryChain();
  const ids = Array.from({ length: count }, (_, index) => `s${index}`);
  const cids = [];
  for (const title of ids) {
    cids.push(`${await store.add(JSON.stringify({ title }), { cidVersion: 0, rawLeaves: false })}`);
  }
  const uris = cids.map((cid) => `ipfs://${cid}`);
  await chain.write(REGISTRY, "publishSchemas(string[], string[])", [ids, uris]);
  return { cids, flags: [...following(chain.url, "", settings), "--ipfs-gateway", gateway.url] };
}

const one = await published(1, "recheck_interval = 1");
const hundred = await published(100);

const indexOnce = (schemas, service, code = 0) =>
  mcp3Json(["index", "--once", "--data-dir", folder(), ...schemas.flags, ...service.flags], {
    env,
    code,
  });

test("a pin is requested once, followed until it is done, and asked for again if it fails or is lost", async () => {
  const service = await pinningService();
  const { pins } = service;
  const server = await serve([...one.flags, ...service.flags], { env });
  await eventually(() => service.count("GET") >= 3);
  assert.deepEqual(
    [service.count("POST"), pins.get("r1").pin.cid, await server.metric("missing_pins")],
    [1, one.cids[0], 1],
  );

  pins.get("r1").status = "failed";
  await eventually(() => assert.deepEqual([...pins.keys()], ["r2"]));
  pins.get("r2").status = "pinned";
  await eventually(async () => (await server.metric("missing_pins")) === 0);

  pins.clear();
  await eventually(() => pins.has("r3"));
  await server.process.stop();
});

test("a hundred pins are checked within a limit of 30 listings a minute", async () => {
  const service = await pinningService({
    refuse(method) {
      const recent = service.calls.filter(({ at }) => at > Date.now() - 60_000);
      if (method === "GET" && recent.length >= 30) return tooMany(60);
    },
  });
  for (const cid of hundred.cids) service.add({ cid }, "pinned");
  const server = await serve([...hundred.flags, ...service.flags], { env });
  await eventually(async () => (await server.list("status=verified")).length === 100);
  await eventually(async () => (await server.metric("missing_pins")) === 0);
  await server.process.stop();
  assert.deepEqual([...new Set(service.calls.map(({ status }) => status))], [200]);

  service.calls.length = 0;
  await indexOnce(hundred, service);
  assert.deepEqual([service.count("GET"), service.count("POST")], [10, 0]);
});

const inThreeSeconds = {
  date: "Sun, 06 Nov 1994 08:49:37 GMT",
  "retry-after": "Sun, 06 Nov 1994 08:49:40 GMT",
};
for (const [name, method, refusal, waits] of [
  ["Retry-After in seconds", "GET", tooMany(3), [3]],
  ["Retry-After as a date", "GET", { status: 429, headers: inThreeSeconds }, [3]],
  ["a 503 with Retry-After", "GET", { ...tooMany(2), status: 503 }, [2]],
  ["a refusal to pin", "POST", tooMany(2), [2]],
  ["refusals that name no time", "GET", { status: 429 }, [1, 2]],
]) {
  test(`nothing is sent during the wait, and then the work goes on: ${name}`, async () => {
    let refusals = waits.length;
    const service = await pinningService({
      refuse: (asked) => (asked === method && refusals-- > 0 ? refusal : undefined),
    });
    await indexOnce(hundred, service);
    const pauses = service.calls.flatMap(({ status, at }, index) =>
      status === refusal.status ? [service.calls[index + 1].at - at] : [],
    );
    assert.equal(pauses.length, waits.length);
    for (const [index, seconds] of waits.entries()) {
      assert.ok(pauses[index] >= seconds * 1000 - 20, `${pauses} ms`);
    }
    assert.equal(service.pins.size, 100);
  });
}

test("index --once ends after one request when the service asks for an hour's wait", async () => {
  const service = await pinningService({ refuse: () => tooMany(3600) });
  assert.match((await indexOnce(hundred, service, 2)).detail, /100 files could not be pinned/);
  assert.equal(service.calls.length, 1);
});

test("a listing that is cut short is not read as a missing pin", async () => {
  const schemas = await published(10);
  const service = await pinningService({ largestPage: 3 });
  const [lost, ...held] = schemas.cids;
  for (const [index, cid] of held.entries()) service.add({ cid }, index < 5 ? "pinned" : "pinning");
  // These are the newest, so they fill the first page.
  for (const cid of held.slice(0, 3)) service.add({ cid }, "failed");
  await indexOnce(schemas, service);
  assert.equal(service.count("POST"), 1);
  assert.equal([...service.pins.values()].at(-1).pin.cid, lost);
});

test("a pin keeps its last known state while checks fail, and a known loss is reported", async () => {
  let refuse = () => {};
  const service = await pinningService({ refuse: (method) => refuse(method) });
  service.add({ cid: one.cids[0] }, "pinned");
  const server = await serve([...one.flags, ...service.flags], { env });
  await server.schema("s0");
  await eventually(async () => (await server.metric("missing_pins")) === 0);

  const emptyPage = { body: { count: 1, results: [] } };
  for (const fault of [{ status: 500 }, { drop: true }, emptyPage, tooMany(1)]) {
    const before = service.calls.length;
    refuse = () => fault;
    await eventually(() => service.calls.length >= before + (fault === emptyPage ? 3 : 2));
    assert.equal(await server.metric("missing_pins"), 0, JSON.stringify(fault));
  }
  assert.equal(service.count("POST"), 0);

  service.pins.clear();
  refuse = (method) => (method === "POST" ? { status: 409 } : undefined);
  await eventually(async () => (await server.metric("missing_pins")) === 1);
  await server.process.stop();
});

test("a missing or wrong token is named and never shown", async () => {
  const { flags } = await pinningService();
  const add = ["schema", "add", file({}), "--data-dir", folder(), ...flags];
  assert.match((await mcp3Json(add, { code: 2 })).detail, /needs its token in MCP3_PINNING_TOKEN/);
  const { detail } = await mcp3Json(add, { code: 2, env: { MCP3_PINNING_TOKEN: "stale-secret" } });
  assert.match(detail, /HTTP 401 UNAUTHORIZED/);
  assert.doesNotMatch(detail, /stale-secret/);
});
