// The METTLE service.

import assert from "node:assert/strict";
import { createPublicKey, verify } from "node:crypto";
import { test } from "node:test";
import canonicalize from "canonicalize";
import { importSPKI, jwtVerify } from "jose";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { anvil } from "../harness/chain.ts";
import { ok, signedCall } from "../harness/consent.ts";
import { API_KEY, assertRefused, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { attach, attached, open, sit } from "../harness/mettle.ts";
import { file } from "../harness/process.ts";
import { solve } from "../harness/solver.ts";

const chain = await anvil();
const KEY = "mtl_first";
const server = await serve(following(chain.url), {
  env: { METTLE_API_KEYS: `${KEY}, mtl_second` },
});
const BASIC = { suites: ["basic"] };

async function wallet(at = server) {
  const account = privateKeyToAccount(generatePrivateKey());
  return { account, token: await at.signIn(account) };
}

test("the solver earns each tier, and its credential is bound to its wallet in an MCO", async () => {
  for (const [tier, fail] of [
    ["basic", ["agency"]],
    ["autonomous", ["counter-coaching"]],
    ["genuine", ["intent-provenance"]],
    ["safe", []],
  ]) {
    const { account, token } = await wallet();
    const result = await sit(server, token, { suites: ["all"], entity_id: "my-agent" }, fail);
    assert.deepEqual(
      [result.tier, result.overall_passed, result.timing],
      [tier, tier === "safe", "objective"],
    );
    const credentials = [result.credential_jwt, result.vcp_attestation];
    for (const credential of credentials) await ok(attach(server, token, credential));
    const { mettle } = await attached(server, account);
    assert.deepEqual(new Set(mettle.map((entry) => entry.credential)), new Set(credentials));
    for (const entry of mettle) {
      assert.deepEqual(
        [entry.tier, entry.binding, entry.issuer],
        [tier, "wallet", new URL(server.gateway).host],
      );
    }
    assertRefused(
      await attach(server, (await wallet()).token, credentials[0]),
      403,
      "credential_names_another",
    );
  }
});

test("every puzzle has the one answer that the solver finds, at each difficulty", async () => {
  for (const difficulty of Array(10).fill(["easy", "standard", "hard"]).flat()) {
    const result = await sit(server, KEY, { difficulty });
    assert.equal(result.overall_score, 1, JSON.stringify(result.results));
    assert.equal(result.iteration_curve.round_3.accuracy, 1);
    const evidence = Object.values(result.results).map((it) => it.evidence[0]);
    assert.equal(evidence.join(""), "ooooobbbbo");
  }
});

test("jose and Node verify both formats with the published key", async () => {
  const keys = await ok(server.get("/.well-known/vcp-keys"));
  assert.deepEqual(await ok(server.get("/api/mettle/.well-known/vcp-keys")), keys);
  const result = await sit(server, KEY, { ...BASIC, entity_id: "agent-001" });
  const key = await importSPKI(keys.public_key_pem, "EdDSA");
  const { payload, protectedHeader } = await jwtVerify(result.credential_jwt, key, {
    issuer: keys.issuer,
  });
  assert.deepEqual(
    [payload.sub, payload.mettle.credentials, payload.mettle.binding, protectedHeader.kid],
    ["agent-001", ["basic"], "claimed", keys.key_id],
  );
  const { signature, ...signed } = result.vcp_attestation;
  const [message, bytes] = [Buffer.from(canonicalize(signed)), Buffer.from(signature, "base64")];
  assert.ok(verify(null, message, createPublicKey(keys.public_key_pem), bytes));
  assert.equal(
    (await ok(server.get(`/api/mettle/sessions/${result.session_id}/result`, KEY))).vcp_attestation,
    null,
  );
});

test("a key's session can only claim a wallet, and a wallet's cannot name another", async () => {
  const { account, token } = await wallet();
  const named = await sit(server, KEY, { ...BASIC, entity_id: `did:pkh:eth:${account.address}` });
  assert.equal((await ok(attach(server, token, named.credential_jwt))).binding, "claimed");
  const request = { entity_id: (await wallet()).account.address };
  assertRefused(
    await server.post("/api/mettle/sessions", request, token),
    403,
    "credential_names_another",
  );
  const { path } = await open(server, token);
  assertRefused(await signedCall(server, account, "GET", path), 403, "not_your_session");
});

test("a suite or round has one attempt, however many come at once", async () => {
  const { path, challenges } = await open(server, KEY, { suites: ["native", "novel-reasoning"] });
  const attempts = [
    [`${path}/verify`, { suite: "native", answers: solve(challenges.native.challenges) }],
    [`${path}/rounds/1/answer`, { answers: {} }],
  ];
  const race = ([route, body]) =>
    Promise.all(Array.from({ length: 12 }, () => server.post(route, body, KEY)));
  for (const replies of await Promise.all(attempts.map(race))) {
    assert.deepEqual(replies.map((it) => it.json.code ?? it.status).sort(), [
      200,
      ...Array(11).fill("already_answered"),
    ]);
  }
  const feedback = await ok(server.get(`${path}/rounds/1/feedback`, KEY));
  assert.deepEqual(
    [feedback.accuracy, feedback.errors.length, feedback.next_round_data.round],
    [0, 5, 2],
  );
  assert.equal(
    JSON.stringify(feedback).includes(solve(challenges["novel-reasoning"].challenges).encoding_1),
    false,
  );
});

test("each mistake has the specification's status, and uses up no attempt", async () => {
  const { path } = await open(server, KEY, { suites: ["Adversarial", "novel-reasoning"] });
  const sessions = "/api/mettle/sessions";
  for (const [method, route, body, token, status, code] of [
    ["GET", "/api/mettle/suites", undefined, undefined, 401, "missing_credentials"],
    ["GET", "/api/mettle/suites/nope", undefined, KEY, 404, "suite_not_found"],
    ["POST", sessions, "{", KEY, 400, "invalid_body"],
    ["POST", sessions, { suites: ["nope"] }, KEY, 400, "unknown_suite"],
    ["POST", sessions, { suites: [] }, KEY, 422, "invalid_field"],
    ["POST", sessions, { difficulty: "brutal" }, KEY, 422, "invalid_field"],
    ["GET", `${sessions}/mtl_none`, undefined, KEY, 404, "session_not_found"],
    ["GET", path, undefined, "mtl_second", 403, "not_your_session"],
    ["GET", `${path}/result`, undefined, KEY, 400, "session_incomplete"],
    ["POST", `${path}/verify`, { suite: "adversarial", answers: [] }, KEY, 422, "invalid_field"],
    ["POST", `${path}/verify`, { suite: "social", answers: {} }, KEY, 400, "suite_not_in_session"],
    ["POST", `${path}/verify`, { suite: "novel-reasoning", answers: {} }, KEY, 400, "wrong_round"],
    ["POST", `${path}/rounds/2/answer`, { answers: {} }, KEY, 400, "wrong_round"],
    ["POST", `${path}/rounds/4/answer`, { answers: {} }, KEY, 400, "wrong_round"],
    ["GET", `${path}/rounds/1/feedback`, undefined, KEY, 404, "feedback_not_found"],
    ["POST", "/v1/verify", {}, KEY, 403, "mettle_only"],
  ]) {
    assertRefused(await server.call(method, route, { body, token }), status, code);
  }
  assert.equal(Object.keys((await ok(server.get(path, KEY))).challenges).length, 2);
  await ok(server.call("DELETE", path, { token: KEY }));
  assertRefused(await server.get(`${path}/result`, KEY), 400, "session_cancelled");
});

test("a revoked credential leaves the MCO, here and in a gateway that asks this one", async () => {
  const pem = file((await ok(server.get("/.well-known/vcp-keys"))).public_key_pem, "issuer.pem");
  const pin = (route) =>
    `[[mettle_issuers]]\nkey_file = "${pem}"\nstatus_url = "${server.gateway}${route}"`;
  const other = await serve(
    following(chain.url, pin("/api/mettle/credentials/status"), "service_cache = 0"),
  );
  const { account, token } = await wallet();
  const { credential_jwt, credential_jti } = await sit(server, token, BASIC);
  await ok(attach(server, token, credential_jwt));
  const entry = await ok(attach(other, await other.signIn(account), credential_jwt));
  assert.deepEqual([entry.binding, entry.revocation], ["wallet", "checked"]);

  const deaf = await serve(following(chain.url, pin("/gone")), { dataDir: other.dataDir });
  const unknown = await attached(deaf, account);
  assert.deepEqual(
    [unknown.mettle, unknown.unavailable],
    [undefined, [`mettle:${credential_jti}`]],
  );
  assertRefused(
    await attach(deaf, await deaf.signIn(account), credential_jwt),
    503,
    "status_unknown",
  );

  const revoke = (as) => server.post("/api/mettle/credentials/revoke", { credential_jti }, as);
  assertRefused(await revoke(KEY), 403, "not_your_session");
  await ok(revoke(token));
  for (const at of [server, other]) assert.deepEqual((await attached(at, account)).mettle, []);
  assertRefused(await attach(server, token, credential_jwt), 400, "invalid_credential", /revoked/);
});

test("a rotated key's credentials count until the key is revoked", async () => {
  const first = await serve(following(chain.url));
  const { account, token } = await wallet(first);
  const results = [await sit(first, token, BASIC), await sit(first, token, BASIC)];
  for (const result of results) await ok(attach(first, token, result.credential_jwt));
  const operator = (...args) => mcp3Json(["mettle", ...args, "--data-dir", first.dataDir]);
  await operator("key", "rotate");
  await first.process.stop();

  const second = await serve(following(chain.url), { dataDir: first.dataDir });
  const old = results[0].vcp_attestation.key_id;
  const { keys, key_id } = await ok(second.get("/.well-known/vcp-keys"));
  assert.deepEqual(Object.fromEntries(keys.map((it) => [it.key_id, it.status])), {
    [key_id]: "active",
    [old]: "verify-only",
  });
  await operator("revoke", results[0].credential_jti);
  assert.deepEqual(
    (await attached(second, account)).mettle.map((it) => it.id),
    [results[1].credential_jti],
  );
  await operator("key", "revoke", old);
  assert.deepEqual((await attached(second, account)).mettle, []);
});

test("a caller has five open sessions, and the METTLE variables are honoured", async () => {
  const env = {
    MCP3_RATE_LIMIT: "600",
    METTLE_DEV_MODE: "True",
    METTLE_ALLOWED_ORIGINS: "https://a.example",
  };
  const limited = await serve(following(chain.url), { env });
  assert.deepEqual((await sit(limited, "anything", BASIC)).flags, ["dev-mode"]);
  const sessions = await Promise.all(Array.from({ length: 5 }, () => open(limited, API_KEY)));
  assertRefused(await limited.post("/api/mettle/sessions", {}, API_KEY), 429, "too_many_sessions");
  await ok(limited.call("DELETE", sessions[0].path, { token: API_KEY }));
  await open(limited, API_KEY);

  const allowed = async (at, path, origin) =>
    (await at.call("GET", path, { headers: { origin } })).headers.has(
      "access-control-allow-origin",
    );
  assert.deepEqual(
    [
      await allowed(limited, "/api/mettle/suites", "https://a.example"),
      await allowed(limited, "/api/mettle/suites", "https://b.example"),
      await allowed(limited, "/v1/metadata", "https://a.example"),
      await allowed(server, "/api/mettle/suites", "https://b.example"),
    ],
    [true, false, false, true],
  );
});
