// The routes of the MCP3 specification: their shapes, status codes and refusals.

import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyTypedData } from "viem";
import { accounts } from "../harness/chain.ts";
import { signedBy } from "../harness/mco.ts";
import { assertRefused, dev, mcp3 } from "../harness/mcp3.ts";

const stack = await dev();
const { subject, api_key: key } = stack;
const context = (query, token) => stack.get(`/v1/context?${query}`, token);

test("public context needs no key, and holds only what its scopes ask for", async () => {
  const mco = await stack.context(`did:pkh:eth:${subject.toLowerCase()}`, "read.tokens");
  assert.equal(mco.subject, `did:pkh:eth:${subject.toLowerCase()}`);
  assert.deepEqual(mco.permissions, ["read.tokens"]);
  assert.deepEqual(Object.keys(mco.context), ["wallet"]);
  assert.equal(mco.context.wallet.nfts, undefined);
  assert.equal(mco.proof.claims.expires - mco.timestamp, 300);
  assert.equal(await signedBy(stack.signer, mco), true);
});

test("a wallet with nothing gets empty lists and no name", async () => {
  const scopes = "read.tokens,read.nft&scopes=read.dao&scopes=read.profile,read.attestations";
  const { wallet, dao, profile, attestations } = (await stack.context(accounts[3].address, scopes))
    .context;
  assert.deepEqual(
    [
      wallet.token_balances,
      wallet.nfts,
      dao.memberships,
      dao.recent_votes,
      attestations.mettle,
      profile.ens,
    ],
    [[], [], [], [], [], null],
  );
});

test("format=eip712 gives typed data that viem accepts as it is", async () => {
  const { typed_data, mco } = (await context(`subject=${subject}&scopes=read.dao&format=eip712`))
    .json;
  const { signature } = mco.proof;
  assert.equal(await verifyTypedData({ ...typed_data, address: stack.signer, signature }), true);
});

test("a bad context request is refused with its cause", async () => {
  const typo = subject.replace("C5", "c5");
  for (const [query, code, detail] of [
    ["scopes=read.dao", "invalid_subject", /missing/],
    ["subject=0x1234&scopes=read.dao", "invalid_subject", /40 hex digits/],
    [`subject=${typo}&scopes=read.dao`, "invalid_subject", /typo/],
    [`subject=did:key:${subject}&scopes=read.dao`, "invalid_subject", /did:pkh:eip155/],
    [`subject=did:pkh:eip155:5:${subject}&scopes=read.dao`, "unsupported_chain", /chain 5.*31337/],
    [`subject=${subject}`, "missing_scopes", /read\.tokens/],
    [`subject=${subject}&scopes=read.everything`, "unknown_scope", /"read\.everything".*read\.dao/],
    [`subject=${subject}&scopes=read.dao&format=xml`, "invalid_parameter", /json, eip712/],
    [`subject=${subject}&scopes=read.dao&audiance=x`, "invalid_parameter", /"audiance"/],
    [
      `subject=${subject}&subject=${subject}&scopes=read.dao`,
      "invalid_parameter",
      /more than once/,
    ],
    [`subject=${subject}&scopes=read.dao&nonce=a%0Ab`, "invalid_parameter", /control/],
  ]) {
    assertRefused(await context(query), 400, code, detail);
  }
  const command = await mcp3([
    "context",
    subject,
    "--scopes",
    "read.all",
    "--gateway",
    stack.gateway,
  ]);
  assert.equal(command.code, 2);
  assert.match(command.stderr, /unknown scope "read\.all"/);
});

test("POST routes need a key, and a wrong key is never taken for none", async () => {
  for (const path of ["/v1/verify", "/v1/sign"]) {
    const anonymous = await stack.post(path, {});
    assertRefused(anonymous, 401, "missing_credentials", /Bearer/);
    assert.equal(anonymous.headers.get("www-authenticate"), "Bearer");
    assertRefused(await stack.post(path, {}, "wrong"), 401, "invalid_credentials");
  }
  assertRefused(
    await context(`subject=${subject}&scopes=read.dao`, "wrong"),
    401,
    "invalid_credentials",
  );
});

test("/v1/sign makes an MCO that /v1/verify accepts, whole or as context and proof", async () => {
  const request = { subject, scopes: ["read.dao"], audience: "https://app.example", nonce: "n1" };
  const { mco } = (await stack.post("/v1/sign", request, key)).json;
  for (const body of [mco, { context: mco.context, proof: mco.proof }]) {
    const { valid, signer, method } = (await stack.post("/v1/verify?nonce=n1", body, key)).json;
    assert.deepEqual([valid, signer, method], [true, stack.signer, "EIP712Signature"]);
  }
  const elsewhere = await stack.post("/v1/verify?audience=https://other.example", mco, key);
  assert.deepEqual([elsewhere.status, elsewhere.json.valid], [200, false]);
  assert.match(elsewhere.json.reason, /audience/);

  mco.context.dao.memberships[0].voting_power = 1e6;
  assert.equal((await stack.post("/v1/verify", mco, key)).json.valid, false);
  assert.equal((await stack.post("/v1/verify", { context: {} }, key)).json.valid, false);
});

test("/v1/sign signs with no key that the subject has not authorised", async () => {
  const request = { subject, scopes: ["read.dao"], delegated_signer_key: "api-key-xyz" };
  assertRefused(await stack.post("/v1/sign", request, key), 403, "unknown_delegate");
});

test("a body that is not JSON, too deep or too large is refused", async () => {
  assertRefused(await stack.post("/v1/verify", "{", key), 400, "invalid_body", /line 1/);
  assertRefused(await stack.post("/v1/sign", { subject }, key), 400, "invalid_body", /scopes/);
  assertRefused(
    await stack.post("/v1/sign", "[".repeat(5000), key),
    400,
    "invalid_body",
    /64 deep/,
  );
  assertRefused(
    await stack.post("/v1/verify", " ".repeat(2 ** 20 + 1), key),
    413,
    "body_too_large",
  );
});

test("metadata lists the versions, proofs, scopes and signer", async () => {
  const { json } = await stack.get("/v1/metadata");
  assert.deepEqual(json.supported_versions, ["0.1"]);
  assert.deepEqual(json.proof_types, ["EIP712Signature", "SIWE", "zkProof"]);
  assert.deepEqual(json.signers, [stack.signer]);
  assert.equal(json.scopes.length, 6);
});

test("unknown ids, routes and methods have the same error shape", async () => {
  assertRefused(await stack.get("/v1/schemas/nothing"), 404, "schema_not_found", /"nothing"/);
  assertRefused(await stack.get("/v1/schemas/%00'%3B--"), 404, "schema_not_found");
  assertRefused(await stack.get("/v1/schemas/%ff"), 400, "invalid_parameter");
  assertRefused(await stack.get("/v2"), 404, "no_such_route");
  assertRefused(await stack.get("/v1/sign"), 405, "method_not_allowed");
});
