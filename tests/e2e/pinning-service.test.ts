// Pinning through a mock of the Pinning Service API, built from its specification.

import assert from "node:assert/strict";
import { test } from "node:test";
import { blockstore } from "../harness/blocks.ts";
import { registryChain } from "../harness/chain.ts";
import { mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder, listen } from "../harness/process.ts";

const TOKEN = "pinning-secret";
const pins = new Map();
let [requested, listed] = [0, 0];
const service = await listen((request, body) => {
  if (request.headers.authorization !== `Bearer ${TOKEN}`) {
    return {
      status: 401,
      body: {
        error: { reason: "UNAUTHORIZED", details: `${request.headers.authorization} is invalid` },
      },
    };
  }
  const { pathname, searchParams } = new URL(request.url, "http://service");
  if (request.method === "DELETE")
    return { status: pins.delete(pathname.replace("/psa/pins/", "")) ? 202 : 404 };
  if (pathname !== "/psa/pins") return { status: 404 };
  if (request.method === "POST") {
    const status = {
      requestid: `r${++requested}`,
      status: "queued",
      created: new Date(),
      pin: JSON.parse(body),
      delegates: [],
    };
    pins.set(status.requestid, status);
    return { status: 202, body: status };
  }
  listed++;
  const statuses = (searchParams.get("status") ?? "pinned").split(",");
  const results = [...pins.values()].filter(
    (one) => one.pin.cid === searchParams.get("cid") && statuses.includes(one.status),
  );
  return { body: { count: results.length, results } };
});

const [chain, store] = [await registryChain(), blockstore()];
const cid = `${await store.add('{"title": "remote"}', { cidVersion: 0, rawLeaves: false })}`;
await chain.publish("remote", `ipfs://${cid}`);
const config = file(`recheck_interval = 1\nrpc_url = "${chain.url}"`, "mcp3.toml");
const flags = [
  "--config",
  config,
  "--ipfs-gateway",
  (await store.gateway()).url,
  "--pinning-service",
  `${service.url}/psa`,
];

test("a pin is requested once, followed until it is done, and asked for again if it fails or is lost", async () => {
  const server = await serve(flags, { env: { MCP3_PINNING_TOKEN: TOKEN } });
  await eventually(() => listed >= 3);
  assert.deepEqual(
    [requested, pins.get("r1").pin.cid, await server.metric("missing_pins")],
    [1, cid, 1],
  );

  pins.get("r1").status = "failed";
  await eventually(() => assert.deepEqual([...pins.keys()], ["r2"]));
  pins.get("r2").status = "pinned";
  await eventually(async () => (await server.metric("missing_pins")) === 0);

  pins.clear();
  await eventually(() => pins.has("r3"));
  await server.process.stop();
});

test("a missing or wrong token is named and never shown", async () => {
  const add = ["schema", "add", file({}), "--data-dir", folder(), ...flags];
  assert.match((await mcp3Json(add, { code: 2 })).detail, /needs its token in MCP3_PINNING_TOKEN/);
  const { detail } = await mcp3Json(add, { code: 2, env: { MCP3_PINNING_TOKEN: "stale-secret" } });
  assert.match(detail, /HTTP 401 UNAUTHORIZED/);
  assert.doesNotMatch(detail, /stale-secret/);
});
