// Publishing, indexing and resolving against a registry that forge deployed.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { accounts, anvil, artifact, forgeScript, REGISTRY } from "../harness/chain.ts";
import { assertRefused, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { file, folder, freePort } from "../harness/process.ts";

const chain = await anvil();
const deployed = await forgeScript("Deploy", chain.url);
assert.equal(deployed.code, 0, deployed.stderr);
const node = ["--rpc-url", chain.url];
const env = { MCP3_PRIVATE_KEY: accounts[2].key };

test("schema publish stores and publishes within the gas budget, and index --once resolves it", async () => {
  const store = ["--data-dir", folder()];
  const published = await mcp3Json(
    ["schema", "publish", "erc20-mcp", file({ type: "string" }), ...node, ...store],
    { env },
  );
  assert.equal(published.uri.length, 66);
  const receipt = await chain.client.getTransactionReceipt({ hash: published.tx_hash });
  assert.ok(receipt.gasUsed <= 103_000n, `${receipt.gasUsed}`);

  await mcp3Json(["index", "--once", ...node, ...store]);
  const record = await mcp3Json(["schema", "resolve", "erc20-mcp", ...store]);
  const block = await chain.client.getBlock({ blockHash: receipt.blockHash });
  assert.deepEqual(
    [record.publisher, record.timestamp, record.block_number, record.tx_hash, record.document],
    [
      accounts[2].address,
      Number(block.timestamp),
      Number(block.number),
      published.tx_hash,
      { type: "string" },
    ],
  );
  assert.equal(
    (await mcp3Json(["schema", "resolve", "other", ...store], { code: 1 })).code,
    "schema_not_found",
  );
});

test("the gateway serves the exact bytes by id and by CID", async () => {
  const server = await serve(node);
  const bytes = '{ "title":   "spaced" }\n';
  const { cid } = await mcp3Json(["schema", "add", file(bytes), "--data-dir", server.dataDir]);
  await chain.publish("spaced", `ipfs://${cid}`);
  const record = await server.schema("spaced");
  assert.equal(record.sha256, `0x${createHash("sha256").update(bytes).digest("hex")}`);
  for (const path of ["/v1/schemas/spaced/raw", `/ipfs/${cid}`, `/ipfs/${cid}?format=raw`]) {
    assert.equal(`${(await server.get(path)).bytes}`, bytes);
  }
  assertRefused(
    await server.get("/ipfs/QmbFMke1KXqnYyBBWxB74N4c5SBnJMVAiMNRcGu6x1AwQH"),
    404,
    "block_not_found",
  );
  assertRefused(await server.get("/ipfs/nonsense"), 400, "invalid_cid");
});

test("a bound too large for a double keeps its digits", async () => {
  const server = await serve(node);
  const text = `{"type":"integer","maximum":${2n ** 256n - 1n}}`;
  await mcp3Json(
    ["schema", "publish", "uint256", file(text), ...node, "--data-dir", server.dataDir],
    { env },
  );
  const resolve = ["schema", "resolve", "uint256", "--gateway", server.gateway];
  assert.match((await mcp3(resolve)).stdout, /"maximum": 11579\d{68}39935\n/);
  assert.ok((await mcp3([...resolve, "--json"])).stdout.includes(`"document":${text}`));
});

test("a schema is not served until its content is there", async () => {
  const server = await serve(node);
  const schema = file({ title: "late" });
  const { uri } = await mcp3Json(["schema", "add", schema, "--data-dir", folder()]);
  await chain.publish("late", uri);
  const waiting = await server.schema("late", "unavailable");
  assert.equal(waiting.document, undefined);
  assert.match(waiting.detail, /mcp3 schema add/);
  assertRefused(
    await server.get("/v1/schemas/late/raw"),
    409,
    "schema_not_verified",
    /unavailable/,
  );
  await mcp3Json(["schema", "resolve", "late", "--gateway", server.gateway], { code: 1 });

  await mcp3Json(["schema", "add", schema, "--data-dir", server.dataDir]);
  assert.deepEqual((await server.schema("late")).document, { title: "late" });
});

test("after kill -9 the indexer keeps what it had and picks up what it missed", async () => {
  const first = await serve(node);
  const { uri } = await mcp3Json(["schema", "add", file({}), "--data-dir", first.dataDir]);
  await chain.publish("before", uri);
  const before = await first.indexed("before");
  await first.process.stop("SIGKILL");
  await chain.publish("meanwhile", uri);

  const second = await serve(node, { dataDir: first.dataDir });
  assert.equal((await second.get("/v1/schemas/before")).json.tx_hash, before.tx_hash);
  await second.schema("meanwhile");
  assert.equal(second.signer, first.signer);
});

test("a file gets the same URI however it was saved", async () => {
  const text = '{\n  "title": "Café"\n}\n';
  const crlf = text.replaceAll("\n", "\r\n");
  const uris = new Set();
  for (const saved of [text, `\ufeff${text}`, crlf, Buffer.from(`\ufeff${crlf}`, "utf16le")]) {
    uris.add((await mcp3Json(["schema", "add", file(saved), "--data-dir", folder()])).uri);
  }
  assert.equal(uris.size, 1);
});

test("a refused publication names its cause, sends nothing and writes nothing", async () => {
  await chain.publish("taken", "ipfs://x");
  const [good, token] = [
    file({}),
    await chain.deploy(artifact("SampleToken"), [accounts[0].address]),
  ];
  const nonce = () => chain.client.getTransactionCount({ address: accounts[2].address });
  const sentBefore = await nonce();
  for (const [args, cause, key = env] of [
    [["taken", good, ...node], /Schema already exists: taken was published by 0xf39F/],
    [["Upper", good, ...node], /only a-z 0-9 - \. _ @/],
    [["fresh", file('{"type": 5}'), ...node], /not a JSON Schema: at "\/type"/],
    [["fresh", file('{"a": 1,}'), ...node], /not valid JSON.*line 1/],
    [["fresh", file(Buffer.from('{"title": "caf\xe9"}', "latin1")), ...node], /not UTF-8/],
    [["fresh@latest", good, ...node], /always means the highest version/],
    [["fresh", file({ $ref: "#/$defs/missing" }), ...node], /cannot be used.*missing/],
    [["fresh", file({ pattern: "(" }), ...node], /regex/],
    [["fresh", file({ $ref: "https://schemas.example/a" }), ...node], /may lead only/],
    [["fresh", file({ "x-dmcp": { transaction: {} } }), ...node], /transaction: missing field/],
    [["fresh@1.0.0", good, ...node, "--version", "2.0.0"], /not the one in the id/],
    [["fresh", "absent.json", ...node], /cannot read absent\.json/],
    [["fresh", good], /no RPC URL/],
    [
      ["fresh", good, "--rpc-url", `http://127.0.0.1:${await freePort()}/secret`],
      /cannot be reached.*refused/,
    ],
    [["fresh", good, ...node, "--registry", accounts[3].address], /no registry at .* has no code/],
    [["fresh", good, ...node, "--registry", token], /no registry at .* does not answer/],
    [["fresh", good, ...node, "--ipfs-api", `http://127.0.0.1:${await freePort()}`], /cannot pin/],
    [["fresh", good, ...node], /MCP3_PRIVATE_KEY/, {}],
    [["fresh", good, ...node], /does not hold a private key/, { MCP3_PRIVATE_KEY: "secret" }],
    [["fresh", good, ...node], /holds 0.* ETH/, { MCP3_PRIVATE_KEY: `0x${"11".repeat(32)}` }],
  ]) {
    const dataDir = join(folder(), "data");
    const result = await mcp3(["schema", "publish", ...args, "--data-dir", dataDir], { env: key });
    assert.equal(result.code, 2, result.stderr);
    assert.match(result.stderr, cause);
    assert.doesNotMatch(result.stderr, /secret/);
    assert.equal(existsSync(dataDir), false, `${cause}`);
  }
  assert.equal(await nonce(), sentBefore);
});

test("a missing registry, and for `index --once` a dead node, is refused before anything is written", async () => {
  const bare = await anvil();
  for (const [args, cause] of [
    [["index", "--once", "--rpc-url", `http://127.0.0.1:${await freePort()}`], /cannot be reached/],
    [
      ["serve", "--listen", "127.0.0.1:0", "--rpc-url", bare.url, "--registry", REGISTRY],
      /no registry at/,
    ],
    [["index", "--once", "--rpc-url", bare.url], /no registry at/],
    [["index", "--once", ...node, "--chain-id", 1], /serves chain 31337, not chain 1/],
  ]) {
    const cwd = folder();
    assert.match((await mcp3Json(args, { code: 2, cwd })).detail, cause);
    assert.deepEqual(readdirSync(cwd), []);
  }
});
