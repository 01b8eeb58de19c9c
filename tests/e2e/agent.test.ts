// What an agent does with a schema: resolve it, validate against it, and act on it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { concat, encodeAbiParameters, keccak256, parseAbiParameters, toHex } from "viem";
import { blockstore, corrupt } from "../harness/blocks.ts";
import { accounts, artifact, connect, REGISTRY } from "../harness/chain.ts";
import { assertRefused, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { file, folder } from "../harness/process.ts";

const store = blockstore();
const ipfs = await store.gateway();
const stack = await dev(["--ipfs-gateway", ipfs.url]);
const chain = connect(stack.rpc_url);
const [, holder, friend] = accounts;
const post = (path, body) => stack.post(`/v1/schemas/${path}`, JSON.stringify(body), stack.api_key);

async function publish(id, schema, status) {
  await chain.publish(id, `ipfs://${await store.add(JSON.stringify(schema))}`);
  return stack.schema(id, status);
}

test("send 5 USDC: the transaction moves exactly that on chain", async () => {
  const usdc = await chain.deploy(artifact("ScaledToken", "Tokens"), [
    "USDC",
    6,
    holder.address,
    100_000_000n,
  ]);
  const intent = { token: usdc, to: friend.address, amount: "5" };
  const { json: built } = await post("erc20-mcp/transaction", intent);
  assert.deepEqual([built.chain_id, built.function], [31337, "transfer(address,uint256)"]);
  await chain.rpc("eth_sendTransaction", {
    from: holder.address,
    to: built.to,
    data: built.data,
    value: built.value,
  });
  await chain.mine();
  assert.equal(
    await chain.read(usdc, "balanceOf(address) returns (uint256)", [friend.address]),
    5_000_000n,
  );

  const env = { MCP3_API_KEY: stack.api_key };
  for (const via of [
    ["--gateway", stack.gateway],
    ["--rpc-url", stack.rpc_url, "--ipfs-gateway", stack.gateway, "--data-dir", folder()],
  ]) {
    const { trust, warnings } = built;
    const again = await mcp3Json(["schema", "tx", "erc20-mcp", file(intent), ...via], { env });
    assert.deepEqual({ ...again, trust, warnings }, built);
    const { detail } = await mcp3Json(
      ["schema", "tx", "erc20-mcp", file({ ...intent, amount: "5.0000001" }), ...via],
      { env, code: 1 },
    );
    assert.match(detail, /"\/amount".*7 decimal places, and at most 6/);
  }
  for (const [change, cause] of [
    [{ decimals: 18 }, /has 6 decimals, not 18/],
    [{ amount: 5 }, /"\/amount"/],
    [{ to: friend.address.replace("3C", "3c") }, /typo/],
    [{ to: `0x${"0".repeat(40)}` }, /"\/to"/],
    [{ chain_id: 1 }, /must be given/],
  ]) {
    assertRefused(
      await post("erc20-mcp/transaction", { ...intent, ...change }),
      400,
      "invalid_intent",
      cause,
    );
  }
});

test("a vote: the transaction is counted by the Governor", async () => {
  const { governor } = stack.contracts;
  const proposal = [[governor], [0n], ["0x"]];
  await chain.write(governor, "propose(address[], uint256[], bytes[], string)", [
    ...proposal,
    "Another",
  ]);
  const id = BigInt(
    keccak256(
      encodeAbiParameters(parseAbiParameters("address[], uint256[], bytes[], bytes32"), [
        ...proposal,
        keccak256(toHex("Another")),
      ]),
    ),
  );
  const { json: built } = await post("dao-voting/transaction", {
    governor,
    proposal_id: `${id}`,
    vote: "abstain",
  });
  await chain.send({ to: built.to, data: built.data }, holder);
  const votes = await chain.read(
    governor,
    "proposalVotes(uint256) returns (uint256, uint256, uint256)",
    [id],
  );
  assert.deepEqual(votes, [0n, 0n, 10n ** 21n]);
});

test("a new schema gives an agent a new ability, with no code of ours", async () => {
  const transaction = {
    to: { const: stack.contracts.nft },
    function: "approve(address, uint256)",
    arguments: [{ from: "/who" }, { from: "/id" }],
  };
  await publish("approve", { required: ["who", "id"], "x-dmcp": { transaction } });
  const { json: built } = await post("approve/transaction", { who: friend.address, id: 1 });
  assert.equal(
    built.data,
    concat([
      "0x095ea7b3",
      encodeAbiParameters(parseAbiParameters("address, uint256"), [friend.address, 1n]),
    ]),
  );
  assertRefused(
    await post("kyc-did/transaction", {}),
    422,
    "schema_unusable",
    /describes no transaction/,
  );
  assertRefused(
    await stack.post("/v1/schemas/approve/transaction", {}),
    401,
    "missing_credentials",
  );
});

test("validate reports each failure with its pointer, through references to an id and a CID", async () => {
  const count = await store.add('{"type": "integer", "minimum": 1}', {
    cidVersion: 0,
    rawLeaves: false,
  });
  const line = {
    properties: {
      payee: { $ref: "dmcp:erc20-mcp#/$defs/address" },
      count: { $ref: `ipfs://${count}` },
    },
  };
  await publish("order", { properties: { lines: { items: line } } });
  const good = { payee: friend.address, count: 2 };
  assert.deepEqual((await post("order/validate", { lines: [good] })).json, {
    valid: true,
    errors: [],
  });

  const bad = { lines: [good, { payee: "me", count: 0 }] };
  const { status, json } = await post("order/validate", bad);
  assert.deepEqual(
    [status, json.errors.map((error) => error.pointer).sort()],
    [200, ["/lines/1/count", "/lines/1/payee"]],
  );
  const command = await mcp3([
    "schema",
    "validate",
    "order",
    file(bad),
    "--data-dir",
    stack.dataDir,
  ]);
  assert.equal(command.code, 1);
  assert.match(command.stdout, /\/lines\/1\/count +0 is less than the minimum of 1/);
});

test("a reference to a URL is never followed, and one to a missing id gives no verdict", async () => {
  const record = await publish("outward", { $ref: `${ipfs.url}/ipfs/never?format=raw` }, "invalid");
  assert.match(record.detail, /may lead only/);
  assertRefused(await post("outward/validate", {}), 409, "schema_not_verified");
  assert.equal(ipfs.asked.includes("never"), false);

  await publish("dangling", { $ref: "dmcp:unpublished" });
  assertRefused(
    await post("dangling/validate", {}),
    409,
    "schema_not_verified",
    /dmcp:unpublished/,
  );
  const again = [
    "schema",
    "publish",
    "dangling2",
    file({ $ref: "dmcp:unpublished" }),
    "--rpc-url",
    stack.rpc_url,
    "--data-dir",
    folder(),
  ];
  assert.match(
    (await mcp3Json(again, { code: 2, env: { MCP3_PRIVATE_KEY: holder.key } })).detail,
    /dmcp:unpublished/,
  );
});

test("a schema built to take for ever is stopped, and the gateway goes on", async () => {
  const twice = (level) => ({ allOf: Array(2).fill({ items: { $ref: `#/$defs/${level + 1}` } }) });
  await publish("doubling", {
    $ref: "#/$defs/0",
    $defs: { ...Array.from({ length: 50 }, (_, level) => twice(level)), 50: false },
  });
  await publish("backtracking", { pattern: "^(a+)+$" });
  const nested = Array(50)
    .fill()
    .reduce((inner) => [inner], 1);
  const stopped = await post("doubling/validate", nested);
  assert.ok(
    stopped.json.code === "schema_unusable" || stopped.json.valid === false,
    `${stopped.bytes}`,
  );
  assert.equal((await post("backtracking/validate", `${"a".repeat(5000)}!`)).json.valid, false);
});

test("with no indexer, resolve reads the contract, verifies the content and caches it", async () => {
  const indexed = await publish("direct", { title: "direct" });
  await publish("direct@1.1.0", { title: "newer" });
  const direct = (id, ...more) => [
    "schema",
    "resolve",
    id,
    "--rpc-url",
    stack.rpc_url,
    "--registry",
    REGISTRY,
    ...more,
  ];
  const cache = ["--data-dir", folder()];

  const liar = await store.gateway(corrupt);
  const misled = await mcp3Json(direct("direct", ...cache, "--ipfs-gateway", liar.url), {
    code: 1,
  });
  assert.deepEqual([misled.status, misled.document], ["mismatch", undefined]);
  const record = await mcp3Json(direct("direct", ...cache, "--ipfs-gateway", ipfs.url));
  for (const field of [
    "uri",
    "publisher",
    "timestamp",
    "status",
    "integrity",
    "sha256",
    "document",
  ]) {
    assert.deepEqual(record[field], indexed[field], field);
  }
  assert.deepEqual(await mcp3Json(direct("direct", ...cache)), record);

  assert.equal(
    (await mcp3Json(direct("direct@latest", ...cache, "--ipfs-gateway", ipfs.url))).title,
    "newer",
  );
  assert.equal((await mcp3Json(direct("absent", ...cache), { code: 1 })).code, "schema_not_found");
  const strict = direct(
    "direct",
    ...cache,
    "--allowlist-only",
    "--allow-publisher",
    friend.address,
  );
  assert.equal((await mcp3Json(strict, { code: 1 })).code, "publisher_not_allowed");
});
