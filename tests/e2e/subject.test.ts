// Signing in, and what a subject stores.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts } from "../harness/chain.ts";
import { issuer } from "../harness/credential.ts";
import { assertRefused, dev, mcp3Json } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const trusted = await issuer();
const stack = await dev(["--mettle-issuer-key", trusted.keyFile], { env: { MCP3_LOG: "trace" } });
const [, , alice, bob, carol] = accounts;
const signIn = (body) => stack.post("/v1/auth/siwe", body);
const putContext = (context, token) =>
  stack.call("PUT", "/v1/me/vcp", { body: { context }, token });

test("a sign-in message opens one session, however many present it at once", async () => {
  const signed = await stack.signedMessage(alice);
  const replies = await Promise.all(Array.from({ length: 8 }, () => signIn(signed)));
  assert.deepEqual(replies.map((reply) => reply.status).sort(), [200, ...Array(7).fill(401)]);
});

test("a message for another site, time, chain or signer opens none", async () => {
  const hour = 3_600_000;
  for (const [overrides, status, code] of [
    [{ domain: "dapp.example" }, 401, "wrong_domain"],
    [{ nonce: "madeupnonce1" }, 401, "bad_nonce"],
    [{ expirationTime: new Date(Date.now() - hour) }, 401, "message_expired"],
    [{ notBefore: new Date(Date.now() + hour) }, 401, "message_not_yet_valid"],
    [{ address: bob.address }, 401, "bad_signature"],
    [{ chainId: 1 }, 400, "unsupported_chain"],
  ]) {
    assertRefused(await signIn(await stack.signedMessage(alice, overrides)), status, code);
  }
  assertRefused(await signIn({ message: "hello", signature: "0x" }), 400, "invalid_message");
});

test("read.vcp goes to the subject alone, and never to the log", async () => {
  const token = await stack.signIn(alice);
  assert.equal((await stack.context(alice.address, "read.vcp", token)).context.vcp.context, null);
  assert.equal((await putContext("📍🏥‖🩺unwell:4:migraine", token)).status, 200);
  const { vcp } = (await stack.context(alice.address, "read.vcp", token)).context;
  assert.equal(vcp.context, "📍🏥‖🩺unwell:4:migraine");

  const request = { subject: alice.address, scopes: ["read.dao", "read.vcp"] };
  for (const other of [undefined, stack.api_key, await stack.signIn(bob)]) {
    const path = `/v1/context?subject=${alice.address}&scopes=read.dao,read.vcp`;
    assertRefused(await stack.get(path, other), 403, "scope_not_permitted");
    if (other)
      assertRefused(await stack.post("/v1/sign", request, other), 403, "scope_not_permitted");
  }
  assert.match(stack.process.stderr, /TRACE/);
  for (const secret of ["migraine", token, stack.api_key]) {
    assert.equal(stack.process.stderr.includes(secret), false, secret);
  }
});

test("a refused context leaves the stored one as it was", async () => {
  const token = await stack.signIn(bob);
  await putContext("📍🏢", token);
  assertRefused(await putContext("👥👶|👥👔", token), 400, "invalid_vcp_context", /company/i);
  assertRefused(await putContext("📍🏡"), 401, "missing_credentials");
  assertRefused(await putContext("📍🏡", stack.api_key), 403, "not_a_subject");
  assert.equal((await stack.context(bob.address, "read.vcp", token)).context.vcp.context, "📍🏢");
});

test("only a current credential from a pinned issuer that names the subject is attached", async () => {
  const token = await stack.signIn(alice);
  const attach = async (credential) =>
    stack.post("/v1/me/attestations", { credential: await credential }, token);
  assertRefused(await attach((await issuer()).issue(alice.address)), 400, "invalid_credential");
  assertRefused(
    await attach(trusted.issue(alice.address, "-1h")),
    400,
    "invalid_credential",
    /expired/,
  );
  assertRefused(await attach(trusted.issue(bob.address)), 403, "credential_names_another");
  assertRefused(await attach(trusted.issue("agent-001")), 403, "credential_names_another");

  const credential = await trusted.issue(alice.address.toLowerCase());
  for (const _ of ["once", "again"]) assert.equal((await attach(credential)).status, 200);
  const { mettle } = (await stack.context(alice.address, "read.attestations")).context.attestations;
  assert.deepEqual(
    mettle.map((entry) => [entry.credential, entry.binding]),
    [[credential, "claimed"]],
  );
});

test("the sample credential says that it is one", async () => {
  const [sample] = (await stack.context(stack.subject, "read.attestations")).context.attestations
    .mettle;
  assert.deepEqual([sample.issuer, sample.flags[0]], ["mettle:sample", "sample"]);
});

test("the command line stores both, which outlive a restart while their issuer is pinned", async () => {
  const first = await dev(["--mettle-issuer-key", trusted.keyFile]);
  const env = { MCP3_GATEWAY: first.gateway, MCP3_PRIVATE_KEY: carol.key };
  const credential = file(`${await trusted.issue(carol.address)}\r\n`);
  assert.equal(
    (await mcp3Json(["mettle", "check", credential, "--key", trusted.keyFile])).tier,
    "autonomous",
  );
  await mcp3Json(["mettle", "attach", credential], { env });
  await mcp3Json(["vcp", "set", "🌡🔥"], { env });
  const read = ["context", carol.address, "--scopes", "read.vcp,read.attestations", "--sign-in"];
  assert.equal((await mcp3Json(read, { env })).context.attestations.mettle.length, 1);
  await first.process.stop();

  const second = await dev([], { dataDir: first.dataDir });
  const { context } = await mcp3Json(read, { env: { ...env, MCP3_GATEWAY: second.gateway } });
  assert.equal(context.vcp.risk, "critical");
  assert.deepEqual(context.attestations.mettle, []);
});
