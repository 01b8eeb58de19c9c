// Grants, closed scopes, the audit record, erasure and encryption.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { toBytes } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { anvil } from "../harness/chain.ts";
import { createKey, delegate, now, ok, signedGrant, signedHeaders } from "../harness/consent.ts";
import { assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { database, query } from "../harness/postgres.ts";
import { eventually, folder } from "../harness/process.ts";

const PRIVATE = "📍🏥‖🩺unwell:4:migraine";
const chain = await anvil();
const server = await serve(following(chain.url));
const { key } = await createKey(server, "app.example");

async function subject(at = server, overrides) {
  const secret = generatePrivateKey();
  const account = privateKeyToAccount(secret);
  const token = await at.signIn(account, overrides);
  await ok(at.call("PUT", "/v1/me/vcp", { body: { context: PRIVATE }, token }));
  const env = { MCP3_PRIVATE_KEY: secret, MCP3_GATEWAY: at.gateway };
  const path = (scopes = "read.vcp") => `/v1/context?subject=${account.address}&scopes=${scopes}`;
  return { account, token, env, path };
}

test("a grant opens a private scope to its audience, on the record, until it is revoked", async () => {
  const { account, env, path } = await subject();
  const cli = (...args) => mcp3Json(args, { env });
  assertRefused(await server.get(path(), key), 403, "scope_not_permitted", /has no grant/);
  const { id } = await cli("grant", "add", "app.example", "--scopes", "read.vcp", "--for", "1h");
  assertRefused(await server.get(`${path()}&audience=app.example`), 403, "scope_not_permitted");

  const read = [
    "context",
    account.address,
    "--scopes",
    "read.vcp,read.tokens",
    "--gateway",
    server.gateway,
  ];
  const mco = await mcp3Json(read, { env: { MCP3_API_KEY: key } });
  assert.deepEqual([mco.context.vcp.context, mco.proof.claims.audience], ["📍🏥", "app.example"]);
  assert.deepEqual(
    (await cli("grant", "list")).grants.map((grant) => grant.id),
    [id],
  );
  await cli("grant", "revoke", "app.example");
  assertRefused(await server.get(path(), key), 403, "scope_not_permitted");

  const { entries } = await cli("me", "audit");
  assert.deepEqual(
    entries.map(({ event, audience }) => [event, audience]),
    ["revoked", "released", "granted"].map((event) => [event, "app.example"]),
  );
  assert.deepEqual(
    [entries[1].fields, entries[1].grants],
    [["vcp.context", "vcp.risk", "vcp.suggested_constitution", "vcp.updated_at"], [id]],
  );
  assert.match(
    (await mcp3(["me", "audit"], { env })).stdout,
    /released +app.example +context.space/,
  );
});

test("an audience can hand its grant in, but not again once it is revoked", async () => {
  const { account, token, path } = await subject();
  const signed = await signedGrant(server, account, "app.example", ["read.vcp"]);
  const { id } = await ok(server.post("/v1/grants", signed, key));
  assert.equal((await ok(server.post("/v1/grants", signed, key))).id, id);
  await ok(server.get(path(), key));
  await ok(server.call("DELETE", `/v1/me/grants/${id}`, { token }));
  assertRefused(await server.post("/v1/grants", signed, key), 409, "grant_used");
  await ok(server.call("DELETE", "/v1/me", { token }));
  assertRefused(await server.post("/v1/grants", signed, key), 409, "grant_used");
});

test("a grant that is altered, old, expired or for another gateway opens nothing", async () => {
  const { account, path } = await subject();
  const hand = async (overrides, change) => {
    const signed = await signedGrant(server, account, "app.example", ["read.dao"], overrides);
    return server.post("/v1/grants", { ...signed, grant: { ...signed.grant, ...change } }, key);
  };
  assertRefused(await hand({}, { scopes: ["read.vcp"] }), 401, "bad_signature");
  assertRefused(await hand({ gateway: "other.example" }), 401, "wrong_domain");
  assertRefused(await hand({ issued_at: now() - 700 }), 400, "invalid_parameter", /issued_at/);
  assertRefused(await hand({ expires: Date.now() }), 400, "invalid_parameter", /Unix seconds/);
  assertRefused(await hand({ scopes: ["read.all"] }), 400, "unknown_scope");

  await ok(hand({ scopes: ["read.vcp"], expires: now() + 4 }));
  await ok(server.get(path(), key));
  await eventually(async () => (await server.get(path(), key)).status === 403);
});

test("a closed scope is refused although its answer is cached, and opens again", async () => {
  const { env, path } = await subject();
  await ok(server.get(path("read.tokens")));
  await mcp3Json(["me", "close", "read.tokens,read.dao"], { env });
  assertRefused(await server.get(path("read.tokens")), 403, "scope_not_permitted", /has closed/);
  assert.equal((await ok(server.get(path("read.nft")))).context.wallet.native_balance, undefined);
  assert.deepEqual((await mcp3Json(["me", "open", "read.tokens"], { env })).closed, ["read.dao"]);
  await ok(server.get(path("read.tokens")));
});

test("the database never holds private context or a secret in the clear, and erasure leaves no trace", async () => {
  const dataDir = folder();
  const at = ["--database-url", `sqlite:${join(dataDir, "own.db")}`];
  const own = await serve([...following(chain.url), ...at], { dataDir });
  const stored = () =>
    Buffer.concat(
      readdirSync(dataDir)
        .filter((name) => name.startsWith("own.db"))
        .map((name) => readFileSync(join(dataDir, name))),
    );
  const { account, token, env, path } = await subject(own);
  const created = await createKey(own, "app.example", ...at);
  await ok(
    own.post("/v1/me/grants", await signedGrant(own, account, "app.example", ["read.vcp"]), token),
  );
  const { delegated_signer_key } = await delegate(own, account, token, ["read.vcp"]);
  await ok(own.call("PUT", "/v1/me/scopes", { body: { closed: ["read.dao"] }, token }));
  await ok(own.get(path(), created.key));
  for (const secret of ["migraine", token, created.key, delegated_signer_key]) {
    assert.equal(stored().includes(secret), false, secret);
  }

  assert.equal(stored().includes(toBytes(account.address)), true);
  await mcp3Json(["me", "erase"], { env, code: 2 });
  await mcp3Json(["me", "erase", "--yes"], { env });
  assert.equal(stored().includes(toBytes(account.address)), false);
  assertRefused(await own.get("/v1/me/audit", token), 401, "invalid_credentials");
  assertRefused(await own.get(path(), created.key), 403, "scope_not_permitted");
  assert.equal((await ok(own.get(path(), await own.signIn(account)))).context.vcp.context, null);
});

test("a gateway with another data key does not start, and loses nothing", async () => {
  const { token, path } = await subject();
  const again = [
    "serve",
    ...following(chain.url),
    "--listen",
    "127.0.0.1:0",
    "--data-dir",
    server.dataDir,
  ];
  const env = { MCP3_DATA_KEY: generatePrivateKey() };
  assert.match((await mcp3Json(again, { env, code: 2 })).detail, /another data key/);
  assert.equal((await ok(server.get(path(), token))).context.vcp.context, PRIVATE);
});

test("two gateways on one PostgreSQL agree on nonces and revocations under concurrent requests", async () => {
  const [url, domain] = [await database(), "gateway.example"];
  const env = { MCP3_DATA_KEY: generatePrivateKey() };
  const start = () =>
    serve([...following(chain.url), "--database-url", url, "--domain", domain], { env });
  const gateways = [await start(), await start()];
  const [a, b] = gateways;
  const both = (send) => Promise.all(Array.from({ length: 24 }, (_, at) => send(gateways[at % 2])));
  const served = (replies) =>
    replies.filter((reply) => reply.status === 200 && reply.json.valid !== false).length;
  const { account, token, path } = await subject(a, { domain });
  const { key } = await createKey(a, "app.example", "--database-url", url);

  const message = await a.signedMessage(account, { domain });
  assert.equal(served(await both((gateway) => gateway.post("/v1/auth/siwe", message))), 1);
  const headers = await signedHeaders(a, account, "GET", "/v1/metadata", "", { gateway: domain });
  assert.equal(
    served(await both((gateway) => gateway.call("GET", "/v1/metadata", { headers }))),
    1,
  );
  const mco = await ok(b.get(`${path("read.tokens")}&nonce=once`));
  await eventually(async () => (await a.post("/v1/verify", mco, key)).json.valid);
  assert.equal(
    served(await both((gateway) => gateway.post("/v1/verify?consume=true", mco, key))),
    1,
  );

  let released = 0;
  for (let round = 0; round < 5; round++) {
    const signed = await signedGrant(a, account, "app.example", ["read.vcp"], {
      expires: now() + 600 + round * 60,
    });
    const { id } = await ok(a.post("/v1/me/grants", signed, token));
    assert.equal(served(await both((gateway) => gateway.get(path(), key))), 24);
    const during = both((gateway) => gateway.get(path(), key));
    await ok(gateways[round % 2].call("DELETE", `/v1/me/grants/${id}`, { token }));
    assert.equal(served(await both((gateway) => gateway.get(path(), key))), 0);
    released += 24 + served(await during);
  }
  const entries = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await ok(b.get(`/v1/me/audit${cursor && `?cursor=${cursor}`}`, token));
    entries.push(...page.entries);
    cursor = page.next;
  }
  assert.equal(entries.filter((entry) => entry.event === "released").length, released);
  const [{ record }] = await query(url, "SELECT record FROM vcp_records");
  assert.equal(record.includes("migraine"), false);
});
