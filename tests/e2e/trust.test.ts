// Signatures, allowlists, versions and search.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import canonicalize from "canonicalize";
import { verifyTypedData } from "viem";
import { blockstore } from "../harness/blocks.ts";
import { accounts, cast, registryChain } from "../harness/chain.ts";
import { assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder } from "../harness/process.ts";

const DAY = 86_400;
const chain = await registryChain(["--timestamp", Math.floor(Date.now() / 1000) - 3.5 * DAY]);
const [, alice, mallory] = accounts;
const server = await serve([...following(chain.url), "--allow-publisher", alice.address]);
const place = ["--rpc-url", chain.url, "--data-dir", server.dataDir];
const publish = (id, schema, flags = [], by = alice, code = 0) =>
  mcp3Json(["schema", "publish", id, file(schema), ...place, ...flags], {
    code,
    env: { MCP3_PRIVATE_KEY: by.key },
  });

test("metadata and a signature are embedded, checked by the indexer, and accepted by viem", async () => {
  const flags = ["--sign", "--changelog", "First.", "--tag", "Money,invoice"];
  await publish("invoice@1.0.0", { title: "Invoice", type: "object" }, flags);
  const record = await server.indexed("invoice@1.0.0");
  assert.deepEqual(
    [record.version, record.changelog, record.tags],
    ["1.0.0", "First.", ["money", "invoice"]],
  );
  assert.deepEqual(record.trust, {
    signed: true,
    signature: "valid",
    allowlisted: true,
    age_days: 3,
    publisher_schemas: 1,
  });

  const sha256 = (value) => `0x${createHash("sha256").update(canonicalize(value)).digest("hex")}`;
  const { signature, ...metadata } = record.document["x-dmcp"];
  assert.deepEqual(
    [metadata.semantic_hash, record.semantic_hash],
    Array(2).fill(sha256({ type: "object" })),
  );
  const typedData = {
    domain: { name: "DMCP", version: "1" },
    types: {
      Schema: [
        { name: "id", type: "string" },
        { name: "contentHash", type: "bytes32" },
      ],
    },
    primaryType: "Schema",
    message: {
      id: "invoice@1.0.0",
      contentHash: sha256({ ...record.document, "x-dmcp": metadata }),
    },
  };
  assert.equal(await verifyTypedData({ ...typedData, address: alice.address, signature }), true);
});

test("a signature does not pass to whoever republishes the file", async () => {
  const { uri, document } = await server.schema("invoice@1.0.0");
  await chain.publish("stolen", uri, { account: mallory });
  await chain.publish("renamed", uri, { account: alice });
  for (const id of ["stolen", "renamed"]) {
    const { trust } = await server.schema(id);
    assert.deepEqual(
      [trust.signed, trust.signature, trust.allowlisted],
      [false, "invalid", id === "renamed"],
    );
  }
  assert.match((await publish("copy", document, [], mallory, 2)).detail, /add --sign/);
});

test("a keystore signs, and the cost is stated before anything is sent", async () => {
  const keys = folder();
  await cast([
    "wallet",
    "import",
    "key",
    "-k",
    keys,
    "--private-key",
    alice.key,
    "--unsafe-password",
    "pw",
  ]);
  const dataDir = join(folder(), "data");
  const args = [
    "schema",
    "publish",
    "priced",
    file({ type: "null" }),
    "--rpc-url",
    chain.url,
    "--data-dir",
    dataDir,
    "--keystore",
    join(keys, "key"),
    "--json",
  ];
  const env = { MCP3_KEYSTORE_PASSWORD: "pw" };
  const dry = await mcp3([...args, "--dry-run"], { env });
  assert.match(dry.stderr, /costs about 0\.0+\d+ ETH for \d+ gas/);
  assert.deepEqual([JSON.parse(dry.stdout).tx_hash, existsSync(dataDir)], [undefined, false]);

  const before = await chain.client.getBalance(alice);
  const sent = JSON.parse((await mcp3(args, { env })).stdout);
  const paid = before - (await chain.client.getBalance(alice));
  assert.ok(paid <= BigInt(sent.max_cost_wei));
  assert.ok(
    Math.abs(Number(paid) / Number(sent.estimated_cost_wei) - 1) < 0.1,
    `${paid} for ${sent.estimated_cost_wei}`,
  );
});

test("@latest is the highest version from the publisher of the name, and nobody else's", async () => {
  const { uri } = await publish("pay", { type: "object" });
  await server.schema("pay");
  assert.equal((await server.schema("pay@latest")).id, "pay");
  for (const version of ["1.9.0", "1.10.0", "1.2.0", "next", "9.0.0@1"])
    await chain.publish(`pay@${version}`, uri, { account: alice });
  for (const version of ["99.0.0", "latest"])
    await chain.publish(`pay@${version}`, uri, { account: mallory });
  await eventually(async () => (await server.ids("q=pay")).length === 8);
  assert.equal((await server.schema("pay@latest")).id, "pay@1.10.0");
  assertRefused(
    await server.get("/v1/schemas/invoice@latest"),
    404,
    "schema_not_found",
    /"invoice"/,
  );

  const warned = await mcp3(
    ["schema", "publish", "pay@100.0.0", file({ type: "null" }), ...place, "--dry-run"],
    { env: { MCP3_PRIVATE_KEY: mallory.key } },
  );
  assert.match(warned.stderr, /pay@latest will not pick this version: pay belongs to/);
});

test("search finds words, tags and publishers, and pages without gaps", async () => {
  await publish(
    "menu",
    { title: "Café 100% Menu", description: "What is served", type: "object" },
    ["--tag", "food"],
  );
  await server.schema("menu");
  for (const [query, ids] of [
    ["q=CAF%C3%89+served", ["menu"]],
    ["q=100%25", ["menu"]],
    ["q=m_nu", []],
    ["q='+OR+1=1--", []],
    ["tag=MONEY", ["invoice@1.0.0", "stolen", "renamed"]],
    ["tag=mon", []],
    [`tag=money&publisher=${mallory.address.toLowerCase()}`, ["stolen"]],
    ["status=unavailable", ["priced"]],
  ]) {
    assert.deepEqual(await server.ids(query), ids, query);
  }
  assert.deepEqual(await server.ids("limit=1"), await server.ids("limit=500"));
  for (const query of ["limit=0", "limit=501", "cursor=x", "publisher=0x1", "status=good"]) {
    assertRefused(
      await server.get(`/v1/schemas?${query}`),
      400,
      "invalid_parameter",
      new RegExp(query.split("=")[0]),
    );
  }
  const listed = ["schema", "list", "--tag", "money", "--limit", 2];
  assert.deepEqual(
    await mcp3Json([...listed, "--data-dir", server.dataDir, "--allow-publisher", alice.address]),
    await mcp3Json([...listed, "--gateway", server.gateway]),
  );
});

test("an exclusive allowlist fetches and serves nobody else's, until it grows", async () => {
  const [own, store] = [await registryChain(), blockstore()];
  const [ours, theirs] = [
    `${await store.add('{"title": "ours"}')}`,
    `${await store.add('{"title": "theirs"}')}`,
  ];
  await own.publish("theirs", `ipfs://${theirs}`, { account: mallory });
  await own.publish("ours", `ipfs://${ours}`, { account: alice });
  const gateway = await store.gateway();
  const flags = [
    ...following(own.url),
    "--ipfs-gateway",
    gateway.url,
    "--allowlist-only",
    "--allow-publisher",
    alice.address,
  ];

  const strict = await serve(flags);
  await strict.schema("ours");
  assertRefused(
    await strict.get("/v1/schemas/theirs"),
    403,
    "publisher_not_allowed",
    new RegExp(mallory.address),
  );
  assert.deepEqual(
    [await strict.ids(), await strict.ids(`publisher=${mallory.address}`), gateway.asked],
    [["ours"], [], [ours]],
  );
  await strict.process.stop();
  await (
    await serve([...flags, "--allow-publisher", mallory.address], { dataDir: strict.dataDir })
  ).schema("theirs");
});
