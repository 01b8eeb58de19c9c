// What an operator sees of requests: metrics, and the JSON log.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, anvil } from "../harness/chain.ts";
import { createKey } from "../harness/consent.ts";
import { faultyNode } from "../harness/faults.ts";
import { assertRefused, following, serve } from "../harness/mcp3.ts";
import { eventually } from "../harness/process.ts";

const node = await faultyNode((await anvil()).url);
const flags = ["--metrics-listen", "127.0.0.1:0", "--log-format", "json", "--no-index"];
const server = await serve([...following(node.url), ...flags]);
const { key } = await createKey(server, "app.example");
const wallet = accounts[2].address;
const lines = () =>
  server.process.stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

test("requests, refusals, calls, sources and caches are counted, under no caller's name", async () => {
  for (const _ of [1, 2]) await server.context(wallet, "read.tokens", key);
  await server.get(`/v1/schemas/${wallet}/raw?sha256=x`);
  await server.call("PATCH", `/${wallet}`);
  assertRefused(await server.get("/metrics"), 404, "no_such_route");

  const text = await (await fetch(server.metrics)).text();
  for (const line of [
    'mcp3_http_requests_total{method="GET",route="/v1/context",status="200"} 2',
    'mcp3_http_requests_total{method="other",route="other",status="404"} 1',
    'mcp3_http_refusals_total{code="invalid_parameter",route="/v1/schemas/{id}/raw"} 1',
    'mcp3_http_request_duration_seconds_count{route="/v1/context"} 2',
    `mcp3_rpc_calls_total{chain_id="31337",method="eth_call"} ${node.calls("eth_call").length}`,
    'mcp3_cache_lookups_total{cache="blocks",outcome="miss"} 1',
    "mcp3_http_requests_in_flight 0",
    'mcp3_rpc_nodes_up{chain_id="31337"} 1',
    "mcp3_store_up 1",
    "mcp3_indexer_fetch_queue 0",
  ])
    assert.ok(text.includes(`\n${line}\n`), `${line}\n${text}`);
  assert.match(
    text,
    /mcp3_source_read_duration_seconds_count\{outcome="answered",source="native"\}/,
  );
  for (const secret of [wallet.slice(2), key, "app.example"])
    assert.doesNotMatch(text + server.process.stderr, new RegExp(secret, "i"));
});

test("a request's id is in its answer and in each line that it causes", async () => {
  const ask = async (id) => {
    const path = `/v1/context?subject=${accounts[3].address}&scopes=read.tokens`;
    return (await server.call("GET", path, { headers: { "x-request-id": id } })).headers.get(
      "x-request-id",
    );
  };
  node.faults.call = ({ method }) =>
    method === "eth_call" && { error: { code: -32000, message: 'no\n"more"' } };
  assert.equal(await ask("from-nginx-1"), "from-nginx-1");
  assert.match(await ask('a "forged" line'), /^[0-9a-f]{32}$/);
  await eventually(() => {
    const own = lines().filter((line) => line.span?.request_id === "from-nginx-1");
    assert.deepEqual([own.at(-1).message, own.at(-1).route], ["answered", "/v1/context"]);
    assert.equal(own.length > 1, own.at(-1).status === 200);
  });
});
