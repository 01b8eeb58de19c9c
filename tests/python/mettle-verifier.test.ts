// Credentials and status receipts from the real mettle-verifier package.

import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { test } from "node:test";
import { accounts, anvil } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { assertRefused, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { attach, attached } from "../harness/mettle.ts";
import { file, listen } from "../harness/process.ts";
import { python } from "../harness/python.ts";

const { publicKey, privateKey } = generateKeyPairSync("ed25519");
const pem = file(publicKey.export({ type: "spki", format: "pem" }), "issuer.pem");
const env = { METTLE_VCP_SIGNING_KEY: privateKey.export({ type: "pkcs8", format: "pem" }) };
const call = (expression) =>
  python(`import json, datetime as d\nfrom mettle.vcp import *\nprint(json.dumps(${expression}))`, {
    env,
  });
const issue = (suites, entity, more = "") =>
  call(
    `build_mettle_attestation("s${suites}", "hard", list(SUITE_ORDER)[:${suites}], [], 1.0, "key:1", "${entity}"${more})`,
  );

const revoked = new Set();
const desk = await listen(async (_, body) => {
  const id = JSON.parse(body).credential_jti;
  return {
    body: await call(
      `build_credential_status_receipt("${id}", revoked=${revoked.has(id) ? "True" : "False"})`,
    ),
  };
});
const pin = `[[mettle_issuers]]\nkey_file = "${pem}"\nname = "mettle.creed.space"\nstatus_url = "${desk.url}"`;
const server = await serve(following((await anvil()).url, pin, "service_cache = 0"));
const [, , alice, bob] = accounts;
const token = await server.signIn(alice);
const hand = async (text) =>
  server.post("/v1/me/attestations", `{"credential": ${await text}}`, token);

test("each tier keeps its issuer's name, until the issuer revokes it", async () => {
  const entries = [];
  for (const suites of [5, 7, 9, 11]) entries.push(await ok(hand(issue(suites, alice.address))));
  assert.deepEqual(
    entries.map((entry) => [entry.tier, entry.binding, entry.revocation]),
    ["bronze", "silver", "gold", "platinum"].map((tier) => [tier, "claimed", "checked"]),
  );
  for (const entry of entries.slice(1)) revoked.add(entry.id);
  const { mettle } = await attached(server, alice);
  assert.deepEqual(mettle, [entries[0]]);

  const asSigned = `json.loads(${JSON.stringify(JSON.stringify(mettle[0].credential))})`;
  assert.equal(
    await call(`verify_mettle_attestation(${asSigned}, open("${pem}").read())`),
    "true\n",
  );
});

test("one that is another's, old, unsigned or altered is refused", async () => {
  assertRefused(await hand(issue(5, bob.address)), 403, "credential_names_another");
  const old = ", reviewed_at=d.datetime.now(d.timezone.utc) - d.timedelta(hours=2)";
  assertRefused(await hand(issue(5, alice.address, old)), 400, "invalid_credential", /expired/);
  assertRefused(await hand(issue(4, alice.address)), 400, "invalid_credential", /unsigned/);
  const altered = JSON.parse((await issue(5, alice.address)).replace("bronze", "gold"));
  assertRefused(await attach(server, token, altered), 400, "invalid_credential", /signature/);
});

test("the command line reads one whose text is not ASCII", async () => {
  const verdict = await mcp3Json([
    "mettle",
    "check",
    file(await issue(9, "é代理🦀")),
    "--key",
    pem,
  ]);
  assert.deepEqual([verdict.subject, verdict.tier], ["é代理🦀", "gold"]);
});
