// Credentials that every release of mettle-verifier has issued.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { mcp3Json } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const data = JSON.parse(readFileSync(join(process.env.MCP3_VECTORS, "mettle.json"), "utf8"));
const key = file(data.public_key_pem, "issuer.pem");
const check = (credential, code, more = [], at = data.valid_at_unix) =>
  mcp3Json(["mettle", "check", file(credential), "--key", key, "--at", at, ...more], { code });
const REASONS = { "A-presence": /presence/, B: /names no subject/, C: /retired/, D: /its own key/ };

for (const {
  name,
  format,
  credential,
  status_receipt,
  upstream_0_5_8_accepts_as_bearer,
} of data.vectors) {
  test(`${name} is judged as the package judges it`, async () => {
    if (!upstream_0_5_8_accepts_as_bearer)
      return assert.match((await check(credential, 1)).reason, REASONS[format]);
    const verdict = await check(credential, 0, ["--status", file(status_receipt)]);
    assert.deepEqual([verdict.tier, verdict.binding], [credential.metadata.tier, "claimed"]);
    assert.equal((await check(credential, 1, [], data.valid_at_unix + 3700)).code, "expired");
    assert.equal((await check({ ...credential, auditor: "other" }, 1)).code, "untrusted_signature");
  });
}

test("an unsigned receipt, a revoked credential and a badge are refused", async () => {
  const { unsigned_evidence_receipt, revoked_status_receipt_for_first_vector: revoked } =
    data.must_reject;
  assert.match((await check(unsigned_evidence_receipt, 1)).reason, /unsigned/);
  assert.equal(
    (await check(data.vectors[0].credential, 1, ["--status", file(revoked)])).code,
    "revoked",
  );
  for (const badge of data.hs256_badges.tokens)
    assert.match((await check(badge, 1)).reason, /HS256/);
});
