// API keys, signed requests, rate limits and CORS.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, anvil } from "../harness/chain.ts";
import { createKey, now, ok, signedHeaders } from "../harness/consent.ts";
import { API_KEY, assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";

const chain = await anvil();
const server = await serve(following(chain.url, "", 'cors_origins = ["HTTPS://App.example/"]'));
const [, alice, bob] = accounts;
const request = { subject: alice.address, scopes: ["read.tokens"] };

test("a key is shown once, keeps to its scopes, and stops at the request after it is revoked", async () => {
  const { key, id } = await createKey(server, "app.example", "--scopes", "read.tokens");
  await ok(server.post("/v1/sign", request, key));
  const wider = { ...request, scopes: ["read.dao"] };
  assertRefused(
    await server.post("/v1/sign", wider, key),
    403,
    "scope_not_permitted",
    /limited to read.tokens/,
  );

  const at = ["--data-dir", server.dataDir];
  const { stdout } = await mcp3(["key", "list", ...at]);
  assert.deepEqual([stdout.includes(id), stdout.includes(key.slice(-64))], [true, false]);
  await mcp3Json(["key", "revoke", key, ...at]);
  assertRefused(await server.post("/v1/sign", request, key), 401, "invalid_credentials");
  assert.equal(
    (await mcp3Json(["key", "revoke", "abc", ...at], { code: 1 })).code,
    "key_not_found",
  );
});

test("a signed request covers its method, path, query, body, host and time, and serves once", async () => {
  const [target, body] = ["/v1/sign?a=1", JSON.stringify(request)];
  const send = async (headers) => server.call("POST", target, { body, headers: await headers });
  const headers = await signedHeaders(server, alice, "POST", target, body);
  await ok(send(headers));
  assertRefused(await send(headers), 401, "bad_nonce");

  for (const [overrides, code] of [
    [{ method: "PUT" }, "bad_signature"],
    [{ target: "/v1/verify?a=1" }, "bad_signature"],
    [{ target: "/v1/sign?a=2" }, "bad_signature"],
    [{ body_hash: `0x${"0".repeat(64)}` }, "bad_signature"],
    [{ gateway: "other.example" }, "wrong_domain"],
    [{ time: now() - 120 }, "stale_request"],
    [{ time: now() + 120 }, "stale_request"],
    [{ nonce: "1" }, "invalid_credentials"],
  ]) {
    assertRefused(
      await send(signedHeaders(server, alice, "POST", target, body, overrides)),
      401,
      code,
    );
  }
  const impostor = { ...bob, address: alice.address };
  assertRefused(
    await send(signedHeaders(server, impostor, "POST", target, body)),
    401,
    "bad_signature",
  );
});

test("signing out ends that session and no other", async () => {
  const [first, second] = [await server.signIn(alice), await server.signIn(alice)];
  await ok(server.call("DELETE", "/v1/auth/session", { token: first }));
  assertRefused(await server.get("/v1/me/grants", first), 401, "invalid_credentials");
  await ok(server.get("/v1/me/grants", second));
});

test("each caller has an allowance of its own, and is told when to come back", async () => {
  const start = (top) =>
    serve(following(chain.url, "", `key_rate_limit = 4\n${top}`), {
      env: { MCP3_RATE_LIMIT: "2" },
    });
  const [direct, proxied] = [await start(""), await start('trusted_proxies = ["127.0.0.1"]')];
  const { key } = await createKey(direct, "app.example");
  async function allowance(gateway, options) {
    for (let served = 0; ; served++) {
      const reply = await gateway.call("GET", "/v1/metadata", options);
      if (reply.status !== 429) continue;
      assertRefused(reply, 429, "rate_limited");
      assert.match(reply.headers.get("retry-after"), /^[1-9]\d?$/);
      return served;
    }
  }
  const from = (hops) => ({ headers: { "x-forwarded-for": hops } });
  assert.equal(await allowance(direct, { token: "a guess" }), 2);
  assert.equal(await allowance(direct, from("192.0.2.1")), 0);
  assert.deepEqual(
    [await allowance(direct, { token: API_KEY }), await allowance(direct, { token: key })],
    [4, 4],
  );
  assert.equal((await direct.get("/healthz")).status, 200);

  assert.equal(await allowance(proxied, from("192.0.2.1")), 2);
  assert.equal(await allowance(proxied, from("192.0.2.9, 192.0.2.1")), 0);
  assert.equal(await allowance(proxied, from("2001:db8::1")), 2);
  assert.equal(await allowance(proxied, from("2001:db8::2")), 0);
});

test("only a configured origin's pages may read answers, refusals too", async () => {
  const allowed = async (origin, method, more) =>
    (await server.call(method, "/v1/me/grants", { headers: { origin, ...more } })).headers;
  const preflight = await allowed("https://app.example", "OPTIONS", {
    "access-control-request-method": "POST",
  });
  assert.match(preflight.get("access-control-allow-headers"), /authorization/);
  const origin = async (name) => (await allowed(name, "GET")).get("access-control-allow-origin");
  assert.deepEqual(
    [await origin("https://app.example"), await origin("https://other.example")],
    ["https://app.example", null],
  );
  const bad = ["serve", "--listen", "127.0.0.1:0", "--cors-origin", "app.example"];
  assert.match((await mcp3Json(bad, { code: 2 })).detail, /not an origin/);
});
