// Context as a W3C Verifiable Credential, verified offline by a library that is not ours.

import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyCredential } from "did-jwt-vc";
import { Resolver } from "did-resolver";
import { getResolver } from "key-did-resolver";
import { accounts } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { assertRefused, dev, following, mcp3, serve } from "../harness/mcp3.ts";

const stack = await dev();
const resolver = new Resolver(getResolver());
const path = (more) => `/v1/context?subject=${stack.subject}&format=vc&scopes=${more}`;

test("it holds the same facts as the MCO, and its issuer is the gateway's key", async () => {
  const scopes = "read.tokens,read.dao,read.attestations";
  const { jwt } = await ok(stack.get(path(`${scopes}&audience=app.example&nonce=n`)));
  const { issuer, payload, verifiableCredential } = await verifyCredential(jwt, resolver, {
    audience: "app.example",
  });
  assert.deepEqual([issuer, payload.nonce], [(await ok(stack.get("/v1/metadata"))).did, "n"]);
  assert.deepEqual(verifiableCredential.credentialSubject, {
    id: `did:pkh:eip155:31337:${stack.subject}`,
    ...(await stack.context(stack.subject, scopes)).context,
  });

  await assert.rejects(verifyCredential(jwt, resolver, { audience: "other.example" }), /audience/);
  const late = { audience: "app.example", policies: { now: payload.exp + 400 } };
  await assert.rejects(verifyCredential(jwt, resolver, late), /expired/);
  const altered = Buffer.from(JSON.stringify(payload).replace('"1000"', '"9000"')).toString(
    "base64url",
  );
  const forged = jwt.split(".").with(1, altered).join(".");
  await assert.rejects(
    verifyCredential(forged, resolver, { audience: "app.example" }),
    /signature/,
  );
});

test("any key gives a DID that verifies", async () => {
  for (const { key } of accounts) {
    const server = await serve(following(stack.rpc_url), { env: { MCP3_SIGNER_KEY: key } });
    const flags = ["--scopes", "read.tokens", "--format", "vc", "--gateway", server.gateway];
    const { stdout } = await mcp3(["context", stack.subject, ...flags]);
    assert.equal((await verifyCredential(stdout.trim(), resolver)).verified, true);
    await server.process.stop();
  }
});

test("it needs the same consent", async () => {
  assertRefused(await stack.get(path("read.vcp")), 403, "scope_not_permitted");
});
