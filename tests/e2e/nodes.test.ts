// The index against providers' limits and outages, and against other people's registries.

import assert from "node:assert/strict";
import { test } from "node:test";
import { concat, encodeAbiParameters, toFunctionSelector, toHex } from "viem";
import { anvil, artifact, REGISTRY, registryChain } from "../harness/chain.ts";
import { faultyNode, RANGE_ERRORS } from "../harness/faults.ts";
import { assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, folder, freePort } from "../harness/process.ts";

const URI = "ipfs://bafkqaat3pu";
const DEPLOYED_AT = 151;
const chain = await anvil();
await chain.mine(DEPLOYED_AT - 1);
await chain.deployRegistry();
for (const id of ["a", "b", "c"]) {
  await chain.publish(id, URI);
  await chain.mine(99);
}

async function indexOnce(urls, more) {
  const { streams } = await mcp3Json([
    "index",
    "--once",
    ...following(urls, more),
    "--data-dir",
    folder(),
  ]);
  return streams[0].schemas;
}
const starts = (node) =>
  node
    .calls("eth_getLogs")
    .map((call) => Number(call.params[0].fromBlock))
    .filter(Number.isFinite);

for (const [provider, rangeError] of Object.entries(RANGE_ERRORS)) {
  test(`ranges shrink to fit: ${provider}`, async () => {
    const node = await faultyNode(chain.url, { maxRange: 10, rangeError });
    assert.equal(await indexOnce(node.url), 3);
    assert.ok(starts(node).length < 60, `${starts(node).length} queries for 300 blocks`);
  });
}

test("ranges grow again once the limit is gone", async () => {
  const long = await registryChain();
  await long.mine(900);
  const node = await faultyNode(long.url, { rangeError: RANGE_ERRORS.infura });
  Object.defineProperty(node.faults, "maxRange", {
    get: () => (starts(node).length < 2 ? 1 : Infinity),
  });
  await indexOnce(node.url);
  assert.ok(starts(node).length < 70, `${starts(node).length} queries for 900 blocks`);
});

test("a provider that takes no batches still serves", async () => {
  assert.equal(await indexOnce((await faultyNode(chain.url, { maxBatch: 0 })).url), 3);
});

test("nothing is sent while Retry-After runs", async () => {
  const times = [];
  const limited = { status: 429, headers: { "retry-after": "1" }, body: "slow down" };
  const node = await faultyNode(chain.url, {
    request: () => times.push(Date.now()) === 5 && limited,
  });
  assert.equal(await indexOnce(node.url), 3);
  assert.ok(times[5] - times[4] >= 990, `${times[5] - times[4]} ms`);
});

test("a rate limit under the code for too many logs shrinks no range", async () => {
  let refusals = 3;
  const error = { code: -32005, message: "project ID request rate exceeded" };
  const node = await faultyNode(chain.url, {
    call: ({ method }) => method === "eth_getLogs" && refusals-- > 0 && { error },
  });
  assert.equal(await indexOnce(node.url), 3);
  assert.equal(
    new Set(
      node
        .calls("eth_getLogs")
        .slice(0, 4)
        .map((call) => call.params[0].toBlock),
    ).size,
    1,
  );
});

test("the deployment block is found, or passed over when the node has pruned it", async () => {
  const node = await faultyNode(chain.url);
  assert.equal(await indexOnce(node.url), 3);
  assert.deepEqual(starts(node).slice(0, 2), [0, DEPLOYED_AT]);

  const forgetful = await faultyNode(chain.url, {
    call: ({ method, params }) =>
      method === "eth_getCode" && Number(params[1]) < 400 && { result: "0x" },
  });
  assert.equal(await indexOnce(forgetful.url), 3);

  const error = { code: -32000, message: "missing trie node" };
  const pruned = await faultyNode(chain.url, {
    call: ({ method, params }) => method === "eth_getCode" && Number(params[1]) < 400 && { error },
  });
  assert.equal(await indexOnce(pruned.url), 3);
  assert.equal(
    await indexOnce(chain.url, `registries = [{ address = "${REGISTRY}", from_block = 200 }]`),
    2,
  );
});

test("a dead, broken or stale node is passed over for the next", async () => {
  const broken = await faultyNode(chain.url, {
    call: ({ method }) =>
      method === "eth_getLogs" && { error: { code: 4444, message: "pruned history unavailable" } },
  });
  const stale = await faultyNode(chain.url, { lag: () => 250 });
  assert.equal(
    await indexOnce([`http://127.0.0.1:${await freePort()}`, broken.url, stale.url, chain.url]),
    3,
  );
});

test("a node that hangs, on logs or on everything, is passed over", async () => {
  const never = () => new Promise(() => {});
  const onLogs = await faultyNode(chain.url, {
    call: ({ method }) => method === "eth_getLogs" && never(),
  });
  const silent = await faultyNode(chain.url, { request: never });
  const from = `registries = [{ address = "${REGISTRY}", from_block = 1 }]`;
  assert.equal(await indexOnce([silent.url, onLogs.url, chain.url], from), 3);
});

test("a batch that times out does not part logs from the header that vouches for them", async () => {
  let timeouts = 1;
  const node = await faultyNode(chain.url, {
    request: (calls) => calls.length > 1 && timeouts-- > 0 && { status: 408, body: "timeout" },
  });
  assert.equal(await indexOnce(node.url), 3);
  const alone = node.requests.filter(
    ([{ method, params }, next]) => method === "eth_getLogs" && !next && params[0].fromBlock > 0,
  );
  assert.deepEqual(alone, []);
});

test("a chain that is down at the start stops no other, and is followed once it is up", async () => {
  const other = await registryChain(["--chain-id", 5]);
  await other.publish("late", URI);
  const down = await faultyNode(other.url, { request: () => ({ status: 503, body: "down" }) });
  const server = await serve(
    following(chain.url, `[[chains]]\nchain_id = 5\nrpc_urls = ["${down.url}"]`),
    { ready: false },
  );
  await server.holds(["a", "b", "c"]);
  assert.equal((await server.get("/readyz")).status, 503);
  down.faults.request = undefined;
  await server.holds(["a", "b", "c", "late"]);
});

test("an index that is behind does not say which version is the latest", async () => {
  const own = await registryChain();
  await own.publish("a", URI);
  const node = await faultyNode(own.url);
  const server = await serve(following(node.url));
  await server.holds(["a"]);
  const error = { code: -32000, message: "header not found" };
  node.faults.call = ({ method }) => method === "eth_getLogs" && { error };
  await own.publish("a@2.0.0", URI);
  await own.mine(50);
  await eventually(async () => (await server.get("/readyz")).status === 503);
  assertRefused(await server.get("/v1/schemas/a@latest"), 503, "index_behind", /higher version/);
  assert.equal((await server.get("/v1/schemas/a")).status, 200);
});

test("reading the contract directly keeps to from_block and confirmations", async () => {
  const node = await faultyNode(chain.url);
  const settings = `confirmations = 250\nregistries = [{ address = "${REGISTRY}", from_block = 150 }]`;
  const resolve = (id) =>
    mcp3Json(["schema", "resolve", id, ...following(node.url, settings), "--data-dir", folder()]);
  assert.deepEqual([(await resolve("a@latest")).final, (await resolve("b")).final], [true, false]);
  assert.equal(Math.min(...starts(node)), 150);
});

test("a node that has not seen the deployment does not hide the registry", async () => {
  assert.equal(
    await indexOnce([(await faultyNode(chain.url, { lag: () => 400 })).url, chain.url]),
    3,
  );
});

test("a node of another chain is refused at the start, and never used when it turns up later", async () => {
  const other = await registryChain(["--chain-id", 5]);
  await other.publish("impostor", URI);
  await other.mine(600);
  const both = [
    "index",
    "--once",
    ...following([chain.url, other.url], "chain_id = 31337"),
    "--data-dir",
    folder(),
  ];
  assert.match((await mcp3Json(both, { code: 2 })).detail, /serves chain 5, not chain 31337/);

  const [first, late] = [
    await faultyNode(chain.url),
    await faultyNode(other.url, { request: () => ({ drop: true }) }),
  ];
  const server = await serve(following([first.url, late.url]));
  await server.holds(["a", "b", "c"]);
  [first.faults.request, late.faults.request] = [late.faults.request, undefined];
  await server.process.says(/serves chain 5/);
  assert.deepEqual(await server.ids(), ["a", "b", "c"]);
  assert.deepEqual(
    new Set(late.requests.flat().map((call) => call.method)),
    new Set(["eth_chainId"]),
  );
});

test("several chains and registries share a process, and an id goes to the first that has it", async () => {
  const other = await registryChain(["--chain-id", 5]);
  const foreign = await other.deploy(artifact("PlainRegistry"));
  await other.publish("a", URI);
  await other.publish("only-foreign", URI, { registry: foreign });
  const stuck = await faultyNode(chain.url, {
    lag: () => (stuck.requests.at(-1).some((call) => call.method === "eth_getLogs") ? 400 : 0),
  });
  const server = await serve(
    following(
      stuck.url,
      `[[chains]]\nrpc_urls = ["${other.url}"]\nregistries = ["${REGISTRY}", "${foreign}"]`,
    ),
  );

  await server.holds(["a", "only-foreign"]);
  stuck.faults.call = ({ method }) =>
    method === "eth_call" && { error: { code: -32000, message: "no" } };
  assertRefused(await server.get("/v1/schemas/a"), 503, "index_behind", /cannot be asked now/);
  stuck.faults.call = undefined;
  assert.equal((await server.get("/v1/schemas/a")).json.chain_id, 31337);
  stuck.faults.lag = undefined;
  await eventually(async () => (await server.get("/readyz")).status === 200);
  const where = async (path) =>
    (({ json }) => [json.chain_id, json.registry])(await server.get(`/v1/schemas/${path}`));
  assert.deepEqual(await where("a"), [31337, REGISTRY]);
  assert.deepEqual(await where("a?chain_id=5"), [5, REGISTRY]);
  assert.deepEqual(await where("only-foreign"), [5, foreign]);
  assert.deepEqual(await server.ids("limit=2"), ["a", "b", "c", "a", "only-foreign"]);
  assertRefused(
    await server.get("/v1/schemas/a?chain_id=1"),
    404,
    "schema_not_found",
    /not followed here/,
  );
  assert.match(
    (await mcp3(["schema", "resolve", "a", "--data-dir", server.dataDir])).stderr,
    /several registries/,
  );
});

test("an id or URI of any bytes is recorded and stops nothing", async () => {
  const own = await anvil();
  const foreign = await own.deploy(artifact("PlainRegistry"));
  const huge = "x".repeat(9000);
  for (const fields of [
    ["a\0b", URI],
    ["0xff00fe", URI],
    ["bad-uri", "0x00ff"],
    ["", ""],
    [huge, huge],
    ["\x1b[2J'%", URI],
    ['",NULL,{\\x00}\\', URI],
    ["after", URI],
  ]) {
    const bytes = fields.map((field) => (field.startsWith("0x") ? field : toHex(field)));
    const encoded = encodeAbiParameters([{ type: "bytes" }, { type: "bytes" }], bytes);
    await own.send({
      to: foreign,
      data: concat([toFunctionSelector("publishSchema(string,string)"), encoded]),
    });
  }
  const server = await serve([...following(own.url), "--registry", foreign]);
  await server.schema("after");
  await server.schema("a\0b");
  assert.match((await server.schema("bad-uri", "invalid")).detail, /not UTF-8/);
  assert.deepEqual((await server.schema(huge, "invalid")).truncated, ["id", "uri"]);

  const records = await server.list();
  assert.deepEqual(
    [records.length, records[1].id_hex, records[2].uri_hex, records[3].id],
    [8, "0xff00fe", "0x00ff", ""],
  );
  assert.deepEqual(await server.ids("q=%25"), ["\x1b[2J'%"]);
  const quoted = records[6].id;
  assert.deepEqual(await server.ids(`q=${encodeURIComponent(quoted)}`), [quoted]);
  const { stdout } = await mcp3(["schema", "list", "--gateway", server.gateway]);
  assert.deepEqual(
    [stdout.trim().split("\n").length, stdout.includes("\x1b"), stdout.includes("\0")],
    [9, false, false],
  );
});
