// Consent that is taken back while a slow source is being read, and who an audience is.

import assert from "node:assert/strict";
import { test } from "node:test";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { anvil } from "../harness/chain.ts";
import { createKey, delegate, ok, signedGrant } from "../harness/consent.ts";
import { snapshotHub } from "../harness/hosted.ts";
import { assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";

const hub = await snapshotHub({ spaces: [], votes: [], follows: [] });
const server = await serve(following((await anvil()).url, "", `snapshot_hub = "${hub.url}"`));
const { key } = await createKey(server, "app.example");

async function subject(audience = "app.example") {
  const secret = generatePrivateKey();
  const account = privateKeyToAccount(secret);
  const token = await server.signIn(account);
  const call = (method, path, body) => ok(server.call(method, path, { body, token }));
  await call("PUT", "/v1/me/vcp", { context: "📍🏡" });
  const signed = await signedGrant(server, account, audience, ["read.vcp"]);
  const grant = await call("POST", "/v1/me/grants", signed);
  const path = (scopes) => `/v1/context?subject=${account.address}&scopes=${scopes}`;
  const env = { MCP3_PRIVATE_KEY: secret, MCP3_GATEWAY: server.gateway };
  return { account, token, call, grant, path, env };
}

/** The answer to `request`, for which Snapshot waits until `meanwhile` is done. */
async function during(request, meanwhile) {
  let resume = null;
  hub.fault = () =>
    new Promise((resolve) => {
      resume = () => resolve({ body: { data: { votes: [], follows: [], roles: [] } } });
    });
  const answer = request();
  await eventually(() => resume !== null);
  await meanwhile();
  hub.fault = undefined;
  resume();
  return answer;
}

test("a grant that is revoked during a slow read releases nothing", async () => {
  const { call, grant, path } = await subject();
  const answer = await during(
    () => server.get(path("read.vcp,read.dao"), key),
    async () => {
      await call("DELETE", `/v1/me/grants/${grant.id}`);
      await call("PUT", "/v1/me/vcp", { context: "📍🏥" });
    },
  );
  assertRefused(answer, 403, "scope_not_permitted");
});

test("a scope that is closed during a slow read is not released", async () => {
  const { call, path } = await subject();
  const answer = await during(
    () => server.get(path("read.dao")),
    () => call("PUT", "/v1/me/scopes", { closed: ["read.dao"] }),
  );
  assertRefused(answer, 403, "scope_not_permitted");
});

test("a delegate that is revoked during a slow read does not sign", async () => {
  const { account, token, call } = await subject();
  const made = await delegate(server, account, token, ["read.dao"]);
  const { delegated_signer_key } = made;
  const body = { subject: account.address, scopes: ["read.dao"], delegated_signer_key };
  const answer = await during(
    () => server.post("/v1/sign", body, key),
    () => call("DELETE", `/v1/me/delegates/${made.delegate}`),
  );
  assert.equal(answer.status, 403, `${answer.bytes}`);
});

test("an erasure during a slow read leaves no audit entry", async () => {
  const { account, call, path } = await subject();
  const answer = await during(
    () => server.get(path("read.vcp,read.dao"), key),
    () => call("DELETE", "/v1/me"),
  );
  assertRefused(answer, 403, "scope_not_permitted");
  assert.deepEqual(
    (await ok(server.get("/v1/me/audit", await server.signIn(account)))).entries,
    [],
  );
});

for (const ending of ["/v1/auth/session", "/v1/me?keep_closed=true"]) {
  test(`a session that DELETE ${ending} ends during a slow read gets nothing`, async () => {
    const { account, token, call, path } = await subject();
    let next = null;
    const answer = await during(
      () => server.get(path("read.vcp,read.dao"), token),
      async () => {
        await call("DELETE", ending);
        next = await server.signIn(account);
        await ok(server.call("PUT", "/v1/me/vcp", { body: { context: "📍🏥" }, token: next }));
      },
    );
    assertRefused(answer, 401, "invalid_credentials", /session has ended/);
    assert.doesNotMatch(JSON.stringify(await ok(server.get("/v1/me/audit", next))), /released/);
  });
}

test("erasure says first what it will open, and can keep it closed", async () => {
  const { env, path } = await subject();
  const me = (...args) => mcp3(["me", ...args], { env });
  await me("close", "read.tokens");
  assert.match(
    (await me("erase")).stderr,
    /makes read.tokens public again unless you add --keep-closed/,
  );
  assert.match((await me("erase", "--yes", "--keep-closed")).stdout, /still closed: read.tokens/);
  assertRefused(await server.get(path("read.tokens")), 403, "scope_not_permitted");
  assert.deepEqual((await mcp3Json(["me", "audit"], { env })).entries, []);
  assert.match((await me("erase", "--yes")).stdout, /public again: read.tokens/);
  await ok(server.get(path("read.tokens")));
});

test("a name that starts like an address is a name", async () => {
  const { path } = await subject("0x.org");
  const own = await createKey(server, "0x.org");
  assert.equal((await ok(server.get(path("read.vcp"), own.key))).context.vcp.context, "📍🏡");
});

test("an audience's letter case counts nowhere", async () => {
  const { path } = await subject("APP.example");
  const mco = await ok(server.get(`${path("read.vcp")}&audience=app.EXAMPLE`, key));
  assert.equal((await ok(server.post("/v1/verify?audience=App.Example", mco, key))).valid, true);
  await mcp3Json(["verify", file(mco), "--trust", server.signer, "--audience", "App.Example"]);
});

test("a private field that says there is nothing sets no flag", async () => {
  const { call, path } = await subject();
  const flags = async (health_conditions) => {
    const constitution = { id: "personal", version: "1.0.0" };
    const profile = { vcp_version: "1.0", profile_id: "p", constitution, public_profile: {} };
    await call("PUT", "/v1/me/vcp", {
      profile: { ...profile, private_context: { health_conditions } },
    });
    return (await ok(server.get(path("read.vcp"), key))).context.vcp.profile.constraints;
  };
  assert.equal((await flags("asthma")).health_considerations, true);
  for (const nothing of ["none", "None.", " N/A ", "no", ["none"], "", false]) {
    assert.notEqual((await flags(nothing)).health_considerations, true, `${nothing}`);
  }
});
