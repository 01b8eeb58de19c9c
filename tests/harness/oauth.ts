// A client of OAuth that is written out by hand, and a user at the consent screen.

import assert from "node:assert/strict";
import { createHash, randomUUID } from "node:crypto";
import { ok, signedGrant } from "./consent.ts";

export const REDIRECT = "https://agent.example/back";

export function oauthAt(stack) {
  async function register(redirect = REDIRECT) {
    const metadata = { client_name: "Your Bank", redirect_uris: [redirect] };
    const { status, json } = await stack.post("/oauth/register", metadata);
    assert.equal(status, 201);
    return json.client_id;
  }

  function request(client_id, changes = {}) {
    const verifier = randomUUID() + randomUUID();
    const query = {
      response_type: "code",
      client_id,
      redirect_uri: REDIRECT,
      code_challenge: createHash("sha256").update(verifier).digest("base64url"),
      code_challenge_method: "S256",
      resource: `${stack.gateway}/mcp`,
      scope: "read.vcp offline_access",
      state: "a b&c",
      ...changes,
    };
    return { query, verifier };
  }

  const asked = (query) => stack.get(`/oauth/request?${new URLSearchParams(query)}`);
  const token = (form) => stack.post("/oauth/token", String(new URLSearchParams(form)));

  /** Does what the consent screen does, and returns the form that exchanges the code. */
  async function consent(user, { query, verifier }) {
    const session = await stack.signIn(user);
    const { client, scopes } = await ok(asked(query));
    const expires = Math.floor(Date.now() / 1000) + 86_400 + Math.floor(Math.random() * 1e6);
    const signed = await signedGrant(stack, user, client, scopes, { expires });
    const grant = (await ok(stack.post("/v1/me/grants", signed, session))).id;
    const { redirect } = await ok(
      stack.post("/v1/me/authorizations", { request: query, grant }, session),
    );
    const { code, ...rest } = Object.fromEntries(new URL(redirect).searchParams);
    assert.deepEqual(rest, { state: query.state, iss: stack.gateway });
    const { client_id, redirect_uri } = query;
    return {
      grant_type: "authorization_code",
      code,
      code_verifier: verifier,
      client_id,
      redirect_uri,
    };
  }

  const tool = (bearer, name, args, query = "") =>
    stack.call("POST", `/mcp${query}`, {
      token: bearer,
      headers: {
        accept: "application/json, text/event-stream",
        "content-type": "application/json",
      },
      body: { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: args } },
    });
  return { register, request, asked, token, consent, tool };
}

/** Opens a client's URL in a tab with a wallet, and presses `answer`. It returns what the screen said. */
export async function answerScreen(page, url, answer = "Allow") {
  await page.goto(String(url));
  const signIn = page.getByRole("button", { name: "Sign in with Test Wallet" });
  const signedIn = page.getByText("Signed in as");
  await signIn.or(signedIn).waitFor();
  if (await signIn.count()) await signIn.click();
  await signedIn.waitFor();
  const said = await page.locator("main").textContent();
  await page.getByRole("button", { name: answer, exact: true }).click();
  await page.waitForURL((next) => next.searchParams.has("iss"));
  return said;
}
