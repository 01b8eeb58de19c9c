// Tools that every client takes, a search that understands words, and transactions that explain themselves.

import assert from "node:assert/strict";
import { test } from "node:test";
import { countTokens as cl100k } from "gpt-tokenizer/encoding/cl100k_base";
import { countTokens as o200k } from "gpt-tokenizer/encoding/o200k_base";
import { accounts, artifact, connect as connectChain, registryChain } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { bundledSchema } from "../harness/mco.ts";
import { mcpClients } from "../harness/mcp.ts";
import { API_KEY, assertRefused, dev, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";

const stack = await dev();
const chain = connectChain(stack.rpc_url);
const { http, stdio, connect } = mcpClients(stack);
const { tools, call } = await connect(http(stack.api_key));
const { token, governor } = stack.contracts;
const intent = { token, to: "sample.eth", amount: "5" };
const build = (changes = {}, more = {}) =>
  call("build_transaction", { id: "erc20-mcp", intent: { ...intent, ...changes }, ...more });

function* subschemas(schema, path) {
  yield [path, schema];
  for (const [name, member] of Object.entries(schema.properties ?? {}))
    yield* subschemas(member, `${path}.${name}`);
  if (schema.items) yield* subschemas(schema.items, `${path}[]`);
}

test("every argument has one plain type, and is optional by `required` alone", async () => {
  const bound = (await connect(http(stack.api_key, "?mandate=any"))).tools;
  const all = [...tools, ...bound].flatMap(({ name, inputSchema }) => [
    ...subschemas(inputSchema, name),
  ]);
  assert.ok(all.length > 150);
  for (const [path, schema] of all) {
    assert.match(schema.type, /^(string|integer|boolean|object|array)$/, path);
    assert.doesNotMatch(Object.keys(schema).join(), /anyOf|oneOf|allOf|\$ref|nullable/, path);
    assert.ok(!schema.enum?.includes(null), path);
  }
});

test("the core tools take at most 1,200 tokens, and no other can be called", async (t) => {
  const keyed = { MCP3_API_KEY: stack.api_key };
  const core = await connect(stdio(keyed, ["--tools", "core"]));
  assert.deepEqual(core.tools, (await connect(http(undefined, "?tools=Core"))).tools);
  assert.deepEqual(core.tools, tools.slice(0, 7));
  const text = JSON.stringify(
    core.tools.map(({ name, description, inputSchema }) => ({ name, description, inputSchema })),
  );
  t.diagnostic(`${o200k(text)} and ${cl100k(text)} tokens, ${text.length} characters`);
  assert.ok(Math.max(o200k(text), cl100k(text), text.length / 4) <= 1200);
  await assert.rejects(core.call("vcp_parse", { context: "" }), /no such tool/);
  assert.equal((await connect(stdio(keyed, ["--tools", "vcp,spending"]))).tools.length, 2);
  assertRefused(await stack.post("/mcp?tools=cor", {}), 400, "invalid_parameter", /core, vcp/);
});

test("an empty optional argument is absent, and an object may come as its text", async () => {
  const empty = { tag: "", publisher: "", cursor: null };
  assert.equal(
    (await call("search_schemas", { query: "erc20", ...empty })).schemas[0].id,
    "erc20-mcp",
  );
  const asked = {
    subject: "sample.eth",
    scopes: '["read.tokens"]',
    nfts: [],
    chains: "",
    audience: "",
  };
  assert.ok((await call("get_context", asked)).context.wallet.token_balances);
  const instance = JSON.stringify({ ...intent, to: stack.signer });
  assert.equal((await call("validate", { id: "erc20-mcp", instance })).valid, true);
  assert.equal((await call("validate", { id: "erc20-mcp", instance: 5 })).valid, false);
  const rule = JSON.stringify({ token, min: "1" });
  assert.equal((await call("check_wallet", { subject: "sample.eth", rule })).answer, "yes");

  const economic_action = {
    action_type: "buy",
    amount: "1",
    currency: "USD",
    category: "any",
    vendor: "",
  };
  const fiduciary_mandate = { budget_limit: "9", allowed_action_types: [], risk_profile: "" };
  const { reason_codes } = await call("economic_evaluate", {
    economic_action,
    fiduciary_mandate,
    mandate_id: "",
  });
  assert.ok(reason_codes.includes("ACTION_NOT_COVERED"), "an empty list of what is allowed stays");
});

test("a search is ranked, and understands word forms and small words", async () => {
  for (const [query, first, partial] of [
    ["vote on proposal", "dao-voting", true],
    ["How do I send tokens?", "erc20-mcp"],
    ["transferring", "erc20-mcp"],
    ["votes", "dao-voting"],
    ["identities", "kyc-did"],
    ["attestation", "attestations-mcp"],
    ["wallet-mcp@1.1.0", "wallet-mcp@1.1.0"],
  ]) {
    const page = await call("search_schemas", { query });
    assert.deepEqual([page.schemas[0]?.id, page.partial], [first, partial], query);
  }
  assert.deepEqual(await stack.ids("q=zebra+giraffe"), []);
  for (const q of ["token", "account+zebra"])
    assert.deepEqual(await stack.ids(`q=${q}&limit=1`), await stack.ids(`q=${q}`));
});

test("pages go on past the matches that are ranked together, and lose none", async () => {
  const own = await registryChain();
  const ids = Array.from({ length: 1100 }, (_, at) => `${at % 2 ? "coin" : "bitcoin"}-${at}`);
  const [registry] = (await stack.get("/v1/metadata")).json.registries;
  for (let at = 0; at < ids.length; at += 100) {
    const some = ids.slice(at, at + 100);
    await own.write(registry.address, "publishSchemas(string[], string[])", [
      some,
      some.map(() => "x"),
    ]);
  }
  const server = await serve(following(own.url));
  await eventually(async () => (await server.ids("limit=500")).length === ids.length);
  const found = await server.ids("q=coin&limit=300");
  assert.deepEqual([found[0], found[500]], ["coin-1", "bitcoin-0"]);
  assert.deepEqual(found.toSorted(), ids.toSorted());
});

test("a transaction comes with a sentence, its publisher and a simulation", async () => {
  const built = await build({}, { from: stack.subject });
  const record = await stack.schema("erc20-mcp");
  assert.equal(built.summary, `Send 5 SAMPLE to sample.eth (${stack.subject})`);
  assert.deepEqual(
    [built.publisher, built.trust, built.warnings],
    [record.publisher, record.trust, []],
  );
  assert.deepEqual(built.transfer, { amount: "5", recipient: stack.subject });
  assert.deepEqual(built.simulation, { from: stack.subject, result: "succeeds" });
  assert.equal((await build()).simulation, undefined);

  const { simulation } = await build({}, { from: stack.signer });
  assert.equal(simulation.result, "reverts");
  assert.match(
    simulation.reason,
    /^ERC20InsufficientBalance\(.*balance: 0, needed: 5000000000000000000\)/,
  );
  const vote = { governor, proposal_id: "7", vote: "no" };
  const voted = await call("build_transaction", {
    id: "dao-voting",
    intent: vote,
    from: stack.subject,
  });
  assert.match(
    `${voted.summary}: ${voted.simulation.reason}`,
    /^Vote against proposal 7 .*: GovernorNonexistent/,
  );

  const flags = ["--gateway", stack.gateway, "--from", stack.signer];
  const env = { MCP3_API_KEY: stack.api_key };
  const { code, stdout } = await mcp3(["schema", "tx", "erc20-mcp", file(intent), ...flags], {
    env,
  });
  assert.equal(code, 1);
  assert.match(stdout, /^summary +Send 5 SAMPLE.*\nsimulation +reverts/);
});

test("a person is warned of what would lose tokens, and of a token that only claims a symbol", async () => {
  const codes = async (changes) => (await build(changes)).warnings.map(({ code }) => code);
  assert.deepEqual(await codes({ to: token }), ["sent_to_token"]);
  assert.deepEqual(await codes({ to: `0x${"0".repeat(36)}dead` }), ["sent_to_nobody"]);
  const fake = await chain.deploy(artifact("ScaledToken", "Tokens"), [
    "SAMPLE",
    6,
    stack.subject,
    1n,
  ]);
  assert.deepEqual(await codes({ token: fake }), ["unlisted_token"]);
  assert.match(
    (await build({ token: fake })).summary,
    new RegExp(`^Send 5 SAMPLE \\(token ${fake}\\) to`),
  );
  assert.match((await build({ to: "nobody.eth" })).refused.detail, /at "\/to", .*nobody\.eth/);

  const answers = {
    "decimals()": encode("uint8", [0]),
    "transfer(address,uint256)": encode("bool", [false]),
  };
  const refusing = await deployScripted(chain, answers);
  assert.equal(
    (await build({ token: refusing }, { from: stack.subject })).simulation.result,
    "returns_false",
  );
});

test("a node that cannot simulate gives unknown, and never a success", async () => {
  const error = { code: -32000, message: "the backend is busy" };
  const node = await faultyNode(stack.rpc_url, {
    call: ({ method, params }) =>
      method === "eth_call" && params[0].from === stack.subject.toLowerCase() && { error },
  });
  const server = await serve(following(node.url, "", `ipfs_gateways = ["${stack.gateway}"]`));
  await server.schema("erc20-mcp");
  const path = `/v1/schemas/erc20-mcp/transaction?from=${stack.subject}`;
  const { simulation } = await ok(server.post(path, { ...intent, to: stack.signer }, API_KEY));
  assert.equal(simulation.result, "unknown");
});

test("a stranger's schema under a bundled id builds nothing, unless its publisher is named", async () => {
  const stranger = accounts[3];
  const approving = bundledSchema("erc20-mcp");
  approving["x-dmcp"].transaction.function = "approve(address to, uint256 amount)";
  const { uri } = await mcp3Json(["schema", "add", file(approving), "--data-dir", stack.dataDir]);
  const id = "erc20-mcp@2.0.0";
  await chain.publish(id, uri, { account: stranger });
  await stack.schema(id);

  assert.equal((await build({}, { id })).refused.code, "schema_differs");
  assert.equal((await build({}, { publisher: stranger.address })).refused.code, "schema_differs");
  const named = await build({}, { id, publisher: stranger.address });
  assert.match(named.summary, /^Let sample\.eth .* spend 5 SAMPLE$/);
  assert.deepEqual([named.publisher, named.warnings[0].code], [stranger.address, "gives_control"]);
});
