// Every route against every kind of caller.

import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { test } from "node:test";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { accounts } from "../harness/chain.ts";
import { createKey, delegate, now, ok, signedCall, signedGrant } from "../harness/consent.ts";
import { API_KEY, dev, mcp3Json } from "../harness/mcp3.ts";
import { open } from "../harness/mettle.ts";

const MARKER = "planted_marker";
const stack = await dev();
const alice = privateKeyToAccount(stack.subject_key);
const [friend, stranger, lapsed] = [0, 1, 2].map(() => privateKeyToAccount(generatePrivateKey()));
const session = await stack.signIn(alice);
const asAlice = (method, path, body) => ok(stack.call(method, path, { body, token: session }));
const grant = async (audience, scopes) =>
  asAlice("POST", "/v1/me/grants", await signedGrant(stack, alice, audience, scopes));

await asAlice("PUT", "/v1/me/vcp", { context: `📍🏥|x-ward=${MARKER}` });
await asAlice("PUT", "/v1/me/scopes", { closed: ["read.nft"] });
const kept = await grant("granted.example", ["read.vcp", "read.nft"]);
await grant(friend.address.toLowerCase(), ["read.vcp", "read.nft"]);
await grant("partial.example", ["read.nft"]);
await asAlice(
  "DELETE",
  `/v1/me/grants/${(await grant("revoked.example", ["read.vcp", "read.nft"])).id}`,
);
const signer = await delegate(stack, alice, session, ["read.vcp", "read.dao"]);
const mco = await stack.context(alice.address, "read.dao");

const key = async (...args) => (await createKey(stack, ...args)).key;
const dead = await createKey(stack, "granted.example");
await mcp3Json(["key", "revoke", dead.id, "--data-dir", stack.dataDir]);
const ended = await stack.signIn(alice);
await ok(stack.call("DELETE", "/v1/auth/session", { token: ended }));

const bearer = (token) => (method, path, body) => stack.call(method, path, { body, token });
const signing = (account) => (method, path, body) => signedCall(stack, account, method, path, body);
const signedIn = (account) => async (method, path, body) =>
  bearer(await stack.signIn(account))(method, path, body);

// What each caller has: `known` credentials, a `session`, and leave to read `vcp` and `nft`.
const CALLERS = {
  anonymous: [bearer(), ""],
  "a made-up token": [bearer("mcp3k_nonsense"), "refused"],
  "a revoked key": [bearer(dead.key), "refused"],
  "a session that was ended": [bearer(ended), "refused"],
  "a delegated signer key as a token": [bearer(signer.delegated_signer_key), "refused"],
  "the operator's key": [bearer(API_KEY), "known"],
  "a key with no grant": [bearer(await key("other.example")), "known"],
  "a key whose grant was revoked": [bearer(await key("revoked.example")), "known"],
  "a key with a grant of another scope": [bearer(await key("partial.example")), "known nft"],
  "a granted key that is scoped narrowly": [
    bearer(await key("granted.example", "--scopes", "read.dao")),
    "known",
  ],
  "a granted key": [bearer(await key("granted.example")), "known vcp nft"],
  "a stranger's signed request": [signing(stranger), "known"],
  "the subject's signed request": [signing(alice), "known"],
  "a grantee's signed request": [signing(friend), "known vcp nft"],
  "a stranger's session": [signedIn(lapsed), "known session"],
  "a grantee's session": [signedIn(friend), "known session vcp nft"],
  "the subject's session": [signedIn(alice), "known session vcp nft subject"],
};

const context = (scopes, more = "") =>
  `/v1/context?subject=${alice.address}&scopes=${scopes}${more}`;
const sign = (scopes, more) => ({ subject: alice.address, scopes, ...more });
const foreignGrant = await signedGrant(stack, accounts[4], "nobody.example", ["read.vcp"]);
const intent = { chain_id: 31337, token: stack.contracts.token, to: friend.address, amount: "1" };
const raw = (await stack.get("/v1/schemas/erc20-mcp")).json.uri.replace("ipfs://", "/ipfs/");

const agent = "agent://owner.example/a";
const public_key = generateKeyPairSync("ed25519").publicKey.export({ type: "spki", format: "pem" });
await ok(stack.post("/v1/agents", { id: agent, public_key }, await key("owner.example")));

const exam = await open(stack, await key("owner.example"));
const limits = { agent: "spender.example", mandate: { budget_limit: 1 } };
const stored = await ok(stack.post("/v1/mandates", limits, await key("owner.example")));
const mandate = `/v1/mandates/${stored.id}`;

// [method, path, body, what it needs, its status for a caller who has that]
const ROUTES = [
  ...["/healthz", "/readyz", "/metrics"].map((path) => ["GET", path, undefined, "probe", 200]),
  ...[
    "/v1/metadata",
    "/v1/auth/nonce",
    "/v1/schemas",
    "/v1/schemas/erc20-mcp",
    "/v1/schemas/erc20-mcp/raw",
    raw,
    "/v1/vcp/vocabulary",
    "/economic/templates",
    "/economic/templates/startup-agile",
    "/.well-known/vcp-keys",
    "/api/mettle/.well-known/vcp-keys",
    "/.well-known/oauth-protected-resource",
    "/.well-known/oauth-protected-resource/mcp",
    "/.well-known/oauth-authorization-server",
    "/v1/groups",
    "/v1/groups/sample-dao",
    context("read.dao"),
  ].map((path) => ["GET", path, undefined, "", 200]),
  ["POST", "/v1/auth/siwe", { message: "", signature: "0x" }, "", 400],
  ["GET", context("read.vcp"), undefined, "vcp", 200],
  ["GET", context("read.dao,read.vcp", "&format=eip712"), undefined, "vcp", 200],
  ["GET", context("read.nft", "&format=vc"), undefined, "nft", 200],
  ["GET", context("read.nft"), undefined, "nft", 200],
  ["GET", context("read.vcp", "&audience=revoked.example"), undefined, "subject", 200],
  [
    "POST",
    "/v1/check",
    { subject: alice.address, rule: { governor: stack.contracts.governor } },
    "",
    200,
  ],
  ["POST", "/v1/check", { subject: alice.address, rule: { nft: stack.contracts.nft } }, "nft", 200],
  ["POST", "/v1/sign", sign(["read.dao"]), "known", 200],
  ["POST", "/v1/sign", sign(["read.vcp"]), "known vcp", 200],
  [
    "POST",
    "/v1/sign",
    sign(["read.vcp"], { delegated_signer_key: signer.delegated_signer_key }),
    "known vcp",
    200,
  ],
  ["POST", "/v1/verify", mco, "known", 200],
  ["POST", "/v1/finish", { mco, signature: "0x" }, "known", 400],
  ["POST", "/v1/schemas/erc20-mcp/validate", intent, "known", 200],
  ["POST", "/v1/schemas/erc20-mcp/transaction", intent, "known", 200],
  ["POST", "/v1/grants", foreignGrant, "known", 403],
  ["POST", "/v1/me/grants", foreignGrant, "known session", 403],
  ...["audit", "grants", "scopes", "delegates"].map((name) => [
    "GET",
    `/v1/me/${name}`,
    undefined,
    "known session",
    200,
  ]),
  ["PUT", "/v1/me/scopes", { closed: ["read.nft"] }, "known session", 200],
  ["PUT", "/v1/me/vcp", { context: "?" }, "known session", 400],
  ...["", "/history", "/preview?audience=a"].map((path) => [
    "GET",
    `/v1/me/vcp${path}`,
    undefined,
    "known session",
    200,
  ]),
  ["HEAD", `/v1/vcp/transitions?subject=${alice.address}`, undefined, "vcp", 200],
  ["POST", "/v1/vcp/parse", { context: "" }, "known", 200],
  ["POST", "/v1/vcp/confirmations", { subject: alice.address, id: "" }, "known", 403],
  ["POST", "/v1/platforms", {}, "known", 400],
  ["GET", "/v1/platforms/none", undefined, "", 404],
  ["GET", "/v1/agents", undefined, "known", 200],
  ["POST", "/v1/agents", { id: agent, public_key }, "known", 403],
  ["DELETE", `/v1/agents?id=${agent}`, undefined, "known", 403],
  ["GET", `/v1/agents/inbox?id=${agent}`, undefined, "known", 403],
  ["DELETE", `/v1/agents/inbox?id=${agent}&through=1`, undefined, "known", 403],
  ["GET", `/v1/agents/escalations?id=${agent}`, undefined, "known", 403],
  ["POST", "/.well-known/vcp/messages", {}, "", 400],
  ["POST", "/economic/evaluate", {}, "known", 400],
  ["GET", "/v1/vcp/emergencies", undefined, "known", 403],
  ["GET", "/v1/mandates", undefined, "known owner", 200],
  ["POST", "/v1/mandates", {}, "known owner", 400],
  ...["GET", "DELETE"].map((method) => [method, mandate, undefined, "known", 404]),
  ["PUT", mandate, {}, "known", 404],
  ["POST", `${mandate}/approvals/any`, { decision: "approve" }, "known", 404],
  ["POST", "/oauth/register", { redirect_uris: ["http://localhost/"] }, "", 201],
  ["GET", "/oauth/authorize", undefined, "", 400],
  ["GET", "/oauth/request", undefined, "", 400],
  ["POST", "/oauth/token", "", "", 400],
  ["POST", "/v1/me/authorizations", {}, "known session", 400],
  ["GET", "/economic/ledger", undefined, "known", 200],
  ["GET", "/graphql", undefined, "", 200],
  ["POST", "/graphql", { query: "{ __typename }" }, "", 200],
  ["POST", "/mcp", {}, "", 406],
  ["GET", "/api/mettle/suites", undefined, "known", 200],
  ["GET", "/api/mettle/suites/native", undefined, "known", 200],
  ["POST", "/api/mettle/sessions", { suites: ["native"] }, "known", 201],
  ["GET", exam.path, undefined, "known", 403],
  ["DELETE", exam.path, undefined, "known", 403],
  ["POST", `${exam.path}/private`, { answers: {} }, "known", 403],
  ["POST", `${exam.path}/verify`, { suite: "native", answers: {} }, "known", 403],
  ["POST", `${exam.path}/rounds/1/answer`, { answers: {} }, "known", 403],
  ["GET", `${exam.path}/rounds/1/feedback`, undefined, "known", 403],
  ["GET", `${exam.path}/result`, undefined, "known", 403],
  ["POST", "/api/mettle/notarize/seed", {}, "known", 200],
  ["POST", "/api/mettle/notarize", {}, "known", 422],
  ["POST", "/api/mettle/credentials/status", { credential_jti: "0" }, "", 200],
  [
    "POST",
    "/api/mettle/credentials/revoke",
    { credential_jti: exam.session_id.slice(4) },
    "known",
    403,
  ],
  ["DELETE", "/v1/me/attestations", undefined, "known session", 200],
  ["POST", "/v1/me/attestations", { credential: "?" }, "known session", 400],
  [
    "POST",
    "/v1/me/delegates",
    { scopes: ["read.dao"], expires: now() + 600 },
    "known session",
    200,
  ],
  ["PUT", "/v1/me/groups/sample-dao", { commitment: "5" }, "known subject", 200],
  ["DELETE", "/v1/me/groups/sample-dao", undefined, "known session", 200],
  ["DELETE", "/v1/auth/session", undefined, "known session", 200],
  [
    "PUT",
    `/v1/me/delegates/${signer.delegate}`,
    { signature: "0x" },
    "known session",
    { own: 401, other: 404 },
  ],
  [
    "DELETE",
    `/v1/me/delegates/${signer.delegate}`,
    undefined,
    "known session",
    { own: 200, other: 404 },
  ],
  ["DELETE", `/v1/me/grants/${kept.id}`, undefined, "known session", { own: 200, other: 404 }],
  ["DELETE", "/v1/me", undefined, "known session", 200],
];

function expected(has, needs, status) {
  if (needs === "probe") return status;
  if (has.includes("refused") || (needs.includes("known") && !has.includes("known"))) return 401;
  if (needs.split(" ").some((need) => !has.includes(need))) return 403;
  return typeof status === "number" ? status : status[has.includes("subject") ? "own" : "other"];
}

test("the table has every route and method of the router", async () => {
  const { paths } = await ok(stack.get("/openapi.json"));
  const routed = Object.entries(paths).flatMap(([path, { parameters: _, ...methods }]) =>
    Object.keys(methods).map((method) => [method.toUpperCase(), path.replace(/\{.*?\}/g, "[^/]+")]),
  );
  assert.ok(routed.length > 60);
  const covered = ([method, pattern]) =>
    ROUTES.some(
      (row) =>
        row[0].replace("HEAD", "GET") === method && new RegExp(`^${pattern}($|\\?)`).test(row[1]),
    );
  assert.deepEqual(
    routed.filter((route) => !covered(route)),
    [],
  );
});

// The subject comes last, because it revokes and erases what the others are tried against.
for (const [name, [call, credentials]] of Object.entries(CALLERS)) {
  // A signed request never speaks for its wallet, and so owns no mandate.
  const has = name.includes("signed request") ? credentials : `${credentials} owner`;
  test(`${name} gets what it should, and nothing else`, async () => {
    for (const [method, path, body, needs, status] of ROUTES) {
      const reply = await call(method, path, body);
      const [what, wanted] = [`${method} ${path}: ${reply.bytes}`, expected(has, needs, status)];
      assert.equal(reply.status, wanted, what);
      const isOwn = has.includes("subject") && method === "GET" && path.startsWith("/v1/me/vcp");
      const releases =
        wanted === 200 && (isOwn || JSON.stringify([path, body?.scopes]).includes("read.vcp"));
      assert.equal(reply.bytes.includes(MARKER), releases, what);
      if (path.startsWith("/v1/me") && !has.includes("subject"))
        assert.equal(reply.bytes.includes("granted.example"), false, what);
    }
  });
}
