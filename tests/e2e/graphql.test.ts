// /graphql.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  buildClientSchema,
  buildSchema,
  findBreakingChanges,
  getIntrospectionQuery,
} from "graphql";
import { privateKeyToAccount } from "viem/accounts";
import { ok } from "../harness/consent.ts";
import { ALL_SCOPES, assertRefused, dev, following, serve } from "../harness/mcp3.ts";
import { root } from "../harness/process.ts";

const stack = await dev();
const ask = (query, token, variables) => ok(stack.post("/graphql", { query, variables }, token));
const context = (fields) => `context(subject: "${stack.subject}") { ${fields} }`;

test("the specification's query works as it is written", async () => {
  assert.deepEqual(
    await ask(
      `query { ${context("dao { memberships { dao_name } } wallet { token_balances { symbol amount } }")} }`,
    ),
    {
      data: {
        context: {
          dao: { memberships: [{ dao_name: "Sample DAO" }] },
          wallet: { token_balances: [{ symbol: "SAMPLE", amount: "1000" }] },
        },
      },
    },
  );
});

test("a rule is answered, written in the query or given as a variable", async () => {
  const pass = `{chain_id: 10, contract: "${stack.registry}"}`;
  const inline = await ask(
    `{ check(subject: "sample.eth", rule: {any: [{has: "ens"}]}, pass: ${pass}) { answer mco pass { account } } }`,
  );
  const { answer, mco, pass: given } = inline.data.check;
  assert.deepEqual([answer, given.account], ["yes", stack.subject]);
  assert.equal((await ok(stack.post("/v1/verify", mco, stack.api_key))).valid, true);

  const query =
    'query ($rule: JSON!) { check(subject: "sample.eth", rule: $rule) { answer unknown { cause } } }';
  const { data } = await ask(query, undefined, { rule: { nft: stack.signer } });
  assert.deepEqual([data.check.answer, data.check.unknown.length], ["unknown", 1]);
  assert.equal(
    (await ask(query, undefined, { rule: {} })).errors[0].extensions.code,
    "invalid_rule",
  );

  const named = `{ context(subject: "sample.eth", tokens: "${stack.signer}") { wallet { nfts { token_id } unlisted_tokens { amount } unavailable } } }`;
  assert.deepEqual((await ask(named)).data.context.wallet.unavailable, [`erc20:${stack.signer}`]);
});

test("the signed MCO has the scopes that the selection needs, and verifies", async () => {
  const { data } = await ask(
    `{ ${context("mco ...F")} } fragment F on Context { wallet { nfts { token_id } } profile { ens } }`,
  );
  assert.deepEqual(data.context.mco.permissions, ["read.nft", "read.profile"]);
  assert.equal((await ok(stack.post("/v1/verify", data.context.mco, stack.api_key))).valid, true);
});

test("a private section needs consent here too", async () => {
  const query = `{ ${context("vcp { context }")} }`;
  const refused = await ask(query, stack.api_key);
  assert.deepEqual(
    [refused.data, refused.errors[0].extensions.code],
    [null, "scope_not_permitted"],
  );
  const token = await stack.signIn(privateKeyToAccount(stack.subject_key));
  assert.match((await ask(query, token)).data.context.vcp.context, /📍/);
});

test("schemas can be searched and resolved", async () => {
  const query = `query ($id: String!) { schema(id: $id) { status final document } schemas(tags: ["erc20"]) { schemas { id } } }`;
  const { schema, schemas } = (await ask(query, undefined, { id: "erc20-mcp" })).data;
  assert.deepEqual(
    [schema.status, schema.document.title, schemas.schemas],
    ["verified", "ERC-20 transfer", [{ id: "erc20-mcp" }]],
  );
});

test("graphql-js can introspect it, and finds a type for every field of an MCO", async () => {
  const schema = buildClientSchema((await ask(getIntrospectionQuery())).data);
  const missing = (value, type) => {
    if (type.ofType) return [value].flat().flatMap((item) => missing(item, type.ofType));
    if (!type.getFields || value === null) return [];
    return Object.entries(value).flatMap(([key, it]) =>
      type.getFields()[key] ? missing(it, type.getFields()[key].type) : key,
    );
  };
  const mco = await stack.context(
    stack.subject,
    ALL_SCOPES,
    await stack.signIn(privateKeyToAccount(stack.subject_key)),
  );
  assert.deepEqual(missing(mco.context, schema.getType("Context")), []);
});

test("depth and cost are limited", async () => {
  const times = (count, make) => Array.from({ length: count }, (_, at) => make(at)).join(" ");
  for (const [query, message] of [
    [`{ ${times(6, (at) => `a${at}: ${context("subject")}`)} }`, /too complex/],
    [`{ __type(name: "Dao") { ${"ofType { ".repeat(18)} name ${"} ".repeat(18)} } }`, /too deep/],
    [`{ schema(id: ${"[".repeat(9000)}) }`, /opening brackets/],
    [`{ schema(id: "erc20-mcp") { ${times(40, (at) => `a${at}: document`)} } }`, /aliases/],
    [
      `{ ...F0 } ${times(12, (at) => `fragment F${at} on Query { ${`...F${at + 1} `.repeat(20)} }`)}`,
      /selections/,
    ],
    ["{ ...F } fragment F on Query { ...F }", /selections/],
  ]) {
    assert.match((await ask(query)).errors[0].message, message);
  }
});

test("`serve` has it only when asked", async () => {
  const query = { query: "{ __typename }" };
  assertRefused(
    await (await serve(following(stack.rpc_url))).post("/graphql", query),
    404,
    "graphql_disabled",
  );
  await ok((await serve([...following(stack.rpc_url), "--graphql"])).post("/graphql", query));
});

test("every query that the first release answered is still valid", async () => {
  const released = readFileSync(join(root, "tests/upgrade/0.1.0/schema.graphql"), "utf8");
  const now = buildClientSchema((await ask(getIntrospectionQuery())).data);
  const changes = findBreakingChanges(buildSchema(released), now);
  // The library that reads the saved text adds its own idea of where `@deprecated` may stand.
  assert.deepEqual(
    changes.filter((it) => it.type !== "DIRECTIVE_LOCATION_REMOVED"),
    [],
  );
  const { schema } = (await ask('{ schema(id: "erc20-mcp") { sha256 sha_256 } }')).data;
  assert.match(schema.sha_256, /^0x/);
  assert.equal(schema.sha_256, schema.sha256);
});
