// A token is one user's grant to one client, and no more. tests/faces has the official clients.

import assert from "node:assert/strict";
import { test } from "node:test";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { ok, signedGrant } from "../harness/consent.ts";
import { assertRefused, dev } from "../harness/mcp3.ts";
import { oauthAt, REDIRECT } from "../harness/oauth.ts";
import { listen } from "../harness/process.ts";
import { trustingTls as env, tls } from "../harness/tls.ts";

const stack = await dev(["--allow-private", "127.0.0.1"], { env });
const { register, request, asked, token, consent, tool } = oauthAt(stack);
const client = await register();

async function newUser() {
  const user = privateKeyToAccount(generatePrivateKey());
  const session = await stack.signIn(user);
  const as = (method, path, body) => ok(stack.call(method, path, { body, token: session }));
  await as("PUT", "/v1/me/vcp", { context: "space=home" });
  const connect = async (changes, id = client) =>
    ok(token(await consent(user, request(id, changes))));
  return { ...user, as, connect };
}
const read = (bearer, { address }, scope = "read.vcp") =>
  tool(bearer, "get_context", { subject: address, scopes: [scope] });
const contextOf = async (...args) => (await ok(read(...args))).result.structuredContent?.context;
const refresh = ({ refresh_token }, client_id = client) =>
  token({ grant_type: "refresh_token", refresh_token, client_id });
const challengeOf = ({ status, headers }) => [status, headers.get("www-authenticate")];
const METADATA = `Bearer resource_metadata="${stack.gateway}/.well-known/oauth-protected-resource/mcp"`;

test("what is public stays open, and a call that needs a user gets a challenge", async () => {
  const user = await newUser();
  assert.ok((await contextOf(undefined, user, "read.tokens")).wallet);
  assert.deepEqual(challengeOf(await read(undefined, user)), [
    401,
    `${METADATA}, scope="read.vcp"`,
  ]);
  assert.deepEqual(challengeOf(await read("mcp3a_old", user)), [
    401,
    `${METADATA}, error="invalid_token"`,
  ]);
  assert.equal((await tool(undefined, "validate", { id: "erc20-mcp", instance: {} })).status, 401);
  assert.equal((await tool(undefined, "search_schemas", {}, "?sign_in=always")).status, 401);

  const resource = await ok(stack.get("/.well-known/oauth-protected-resource/mcp"));
  assert.deepEqual(resource, await ok(stack.get("/.well-known/oauth-protected-resource")));
  assert.deepEqual(
    [resource.resource, resource.authorization_servers],
    [`${stack.gateway}/mcp`, [stack.gateway]],
  );
});

test("a token shows in the grants and the audit trail, and revoking it works at once", async () => {
  const user = await newUser();
  const tokens = await user.connect();
  assert.equal(tokens.scope, "read.vcp");
  assert.equal((await contextOf(tokens.access_token, user)).vcp.context, "📍🏡");
  const [grant] = (await user.as("GET", "/v1/me/grants")).grants;
  const [released] = (await user.as("GET", "/v1/me/audit")).entries;
  assert.deepEqual(
    [grant.audience, released.audience, released.grants],
    ["agent.example", "agent.example", [grant.id]],
  );

  await user.as("DELETE", `/v1/me/grants/${grant.id}`);
  assert.equal((await read(tokens.access_token, user, "read.tokens")).status, 401);
  assert.equal((await refresh(tokens)).json.error, "invalid_grant");
});

test("a token opens no other grant, no other user, no other route and no other's mandate", async () => {
  const [user, other] = [await newUser(), await newUser()];
  await other.connect();
  await user.as(
    "POST",
    "/v1/me/grants",
    await signedGrant(stack, user, "agent.example", ["read.vcp"]),
  );
  const { access_token } = await user.connect({ scope: "read.dao" });
  assert.match((await ok(read(access_token, other))).result.content[0].text, /scope_not_permitted/);
  assert.deepEqual(challengeOf(await read(access_token, user)), [
    403,
    `${METADATA}, error="insufficient_scope", scope="read.dao read.vcp"`,
  ]);
  for (const path of ["/v1/me/grants", `/v1/context?subject=${user.address}&scopes=read.dao`])
    assertRefused(await stack.get(path, access_token), 401, "invalid_credentials", /only \/mcp/);

  const economic_action = { action_type: "buy", amount: "1", currency: "USD", category: "any" };
  for (const [owner, expected] of [
    [user, /"allow"/],
    [other, /mandate_not_found/],
  ]) {
    const { id } = await owner.as("POST", "/v1/mandates", {
      agent: "agent.example",
      mandate: { budget_limit: 9 },
    });
    const { result } = await ok(
      tool(access_token, "economic_evaluate", { economic_action, mandate_id: id }),
    );
    assert.match(result.content[0].text, expected);
  }
  await user.as("DELETE", "/v1/me");
  assert.equal((await read(access_token, user, "read.dao")).status, 401);
});

test("a second consent replaces the first, and widens no earlier token", async () => {
  const user = await newUser();
  const first = await user.connect({ scope: "read.dao" });
  const second = await user.connect({ scope: "read.dao read.vcp" });
  const { grants } = await user.as("GET", "/v1/me/grants");
  assert.deepEqual(
    grants.map(({ scopes }) => scopes),
    [["read.dao", "read.vcp"]],
  );
  assert.ok((await contextOf(second.access_token, user)).vcp);
  assert.equal((await ok(refresh(first))).scope, "read.dao");
  assert.equal((await read(first.access_token, user)).status, 403);
});

test("a code needs its verifier, client, redirect and resource, and works once", async () => {
  const user = await newUser();
  const form = await consent(user, request(client));
  for (const [changes, error] of [
    [{ code_verifier: "x".repeat(43) }, "invalid_grant"],
    [{ client_id: await register() }, "invalid_grant"],
    [{ redirect_uri: `${REDIRECT}/other` }, "invalid_grant"],
    [{ resource: "https://other.example/mcp" }, "invalid_target"],
    [{ grant_type: "client_credentials" }, "unsupported_grant_type"],
    [{ grant_type: "refresh_token", refresh_token: form.code }, "invalid_grant"],
  ])
    assert.equal((await token({ ...form, ...changes })).json.error, error);
  assert.equal((await read(form.code, user)).status, 401);
  const reply = await token(form);
  assert.equal(reply.headers.get("cache-control"), "no-store");
  assert.equal((await token(form)).json.error, "invalid_grant");
  assert.equal((await read(reply.json.access_token, user)).status, 401);
});

test("a refresh token rotates, and its second use ends all that came of it", async () => {
  const user = await newUser();
  const first = await user.connect();
  assert.equal((await refresh(first, await register())).json.error, "invalid_grant");
  assert.equal((await read(first.refresh_token, user)).status, 401);
  const second = await ok(refresh(first));
  assert.ok((await contextOf(second.access_token, user)).vcp);
  assert.equal((await refresh(first)).json.error, "invalid_grant");
  assert.deepEqual(
    [(await refresh(second)).status, (await read(second.access_token, user)).status],
    [400, 401],
  );
});

test("a bad request is never sent on to a site that the client has not shown to be its own", async () => {
  const begin = async (id, changes) => {
    const url = `${stack.gateway}/oauth/authorize?${new URLSearchParams(request(id, changes).query)}`;
    const reply = await fetch(url, { redirect: "manual" });
    return reply.headers.get("location") ?? (await reply.json()).error;
  };
  assert.ok((await begin(client)).startsWith(`${stack.gateway}/#/authorize?`));
  assert.equal(
    await begin(client, { redirect_uri: "https://evil.example/back" }),
    "invalid_redirect_uri",
  );
  assert.equal(await begin("made-up"), "invalid_client");
  for (const [changes, error] of [
    [{ code_challenge_method: "plain" }, "invalid_request"],
    [{ response_type: "token" }, "unsupported_response_type"],
    [{ scope: "admin" }, "invalid_scope"],
    [{ resource: "https://other.example/mcp" }, "invalid_target"],
  ]) {
    assert.equal(await begin(client, changes), error);
    const local = await register("http://127.0.0.1/back");
    const { searchParams } = new URL(
      await begin(local, { ...changes, redirect_uri: "http://127.0.0.1:5/back" }),
    );
    assert.deepEqual([searchParams.get("error"), searchParams.get("iss")], [error, stack.gateway]);
  }
  for (const redirect of ["http://agent.example/back", "javascript:alert(1)", `${REDIRECT}#x`])
    assert.equal(
      (await stack.post("/oauth/register", { redirect_uris: [redirect] })).json.error,
      "invalid_redirect_uri",
    );
});

test("a grant to another audience gives this client no code", async () => {
  const user = await newUser();
  const { id } = await user.as(
    "POST",
    "/v1/me/grants",
    await signedGrant(stack, user, "bank.example", ["read.vcp"]),
  );
  const body = { request: request(client).query, grant: id };
  assertRefused(
    await stack.post("/v1/me/authorizations", body, await stack.signIn(user)),
    404,
    "grant_not_found",
  );
});

test("a client with a metadata document is named by its id's host", async () => {
  const pages = new Map();
  const site = await listen(({ url }) => pages.get(url) ?? { status: 404 }, {
    tls,
  });
  const document = (path) => ({
    client_id: site.url + path,
    client_name: "Your Bank",
    redirect_uris: [REDIRECT],
  });
  pages.set("/client", { body: { ...document("/client"), grant_types: ["jwt-bearer"] } });
  pages.set("/copy", { body: document("/client") });
  pages.set("/open-redirect", { status: 302, headers: { location: "/elsewhere" } });
  pages.set("/elsewhere", { body: document("/open-redirect") });
  pages.set("/large", { body: { ...document("/large"), padding: "x".repeat(20_000) } });

  const shown = await ok(asked(request(`${site.url}/client`).query));
  assert.deepEqual([shown.client, shown.redirect_host], [new URL(site.url).host, "agent.example"]);
  assert.doesNotMatch(JSON.stringify(shown), /Bank/);
  const user = await newUser();
  assert.ok(await contextOf((await user.connect({}, `${site.url}/client`)).access_token, user));
  for (const path of ["/copy", "/open-redirect", "/large", "/absent"])
    assertRefused(await asked(request(site.url + path).query), 400, "invalid_client");

  const guarded = oauthAt(await dev([], { env }));
  const refused = await guarded.asked(guarded.request(`${site.url}/client`).query);
  assertRefused(refused, 400, "invalid_client", /not a public address/);
});

test("an editor's own scheme is a program on the user's computer, whatever host it names", async () => {
  const redirect_uri = "cursor://bank.example/oauth/callback";
  const { query } = request(await register(redirect_uri), { redirect_uri });
  const shown = await ok(asked(query));
  assert.deepEqual([shown.client, shown.is_local], ["localhost", true]);
  const script = { redirect_uris: ["javascript://a.example/%0aalert(1)"] };
  assert.equal((await stack.post("/oauth/register", script)).status, 400);
});
