// Signing an agent in with the official clients and Chromium, and what a person decides on the page.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as second from "@modelcontextprotocol/client";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { privateKeyToAccount } from "viem/accounts";
import { capture, inTab } from "../harness/browser.ts";
import { accounts } from "../harness/chain.ts";
import { createKey, ok, signedGrant } from "../harness/consent.ts";
import { dev } from "../harness/mcp3.ts";
import { answerScreen, oauthAt } from "../harness/oauth.ts";
import { file, listen } from "../harness/process.ts";

const verifier = accounts[3];
const stack = await dev([
  "--config",
  file(`emergency_verifiers = ["${verifier.address}"]`, "mcp3.toml"),
]);
const account = privateKeyToAccount(stack.subject_key);
const session = await stack.signIn(account);
const home = await listen(() => ({ body: "Back at the agent" }));
const tab = (options, use) => inTab([stack.gateway, home.url], { account, ...options }, use);
const sees = (page, text) => page.getByText(text).first().waitFor();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

async function openMyData(page) {
  await page.goto(`${stack.gateway}/#/me`);
  await press(page, "Sign in with Test Wallet");
}

/** The SDKs' own interface for what a client keeps. */
function keeper() {
  const kept = {};
  const saving = (name) => (value) => void Object.assign(kept, { [name]: value });
  const authProvider = {
    redirectUrl: `${home.url}/back`,
    clientMetadata: { client_name: "Your Bank", redirect_uris: [`${home.url}/back`] },
    clientInformation: () => kept.client,
    saveClientInformation: saving("client"),
    tokens: () => kept.tokens,
    saveTokens: saving("tokens"),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: saving("verifier"),
    discoveryState: () => kept.discovery,
    saveDiscoveryState: saving("discovery"),
    redirectToAuthorization: saving("url"),
    invalidateCredentials: (what) => delete kept[what],
  };
  return { kept, authProvider };
}

for (const [name, Kind, Transport, answerOf] of [
  ["1", Client, StreamableHTTPClientTransport, (url) => url.searchParams.get("code")],
  ["2", second.Client, second.StreamableHTTPClientTransport, (url) => url.searchParams],
]) {
  test(`client ${name} registers, signs in, refreshes, steps up, and is revoked`, () =>
    tab({}, async (page) => {
      const { kept, authProvider } = keeper();
      const transport = new Transport(new URL(`${stack.gateway}/mcp`), { authProvider });
      const client = new Kind({ name: "test", version: "1" });
      await client.connect(transport);
      const validate = () =>
        client.callTool({ name: "validate", arguments: { id: "erc20-mcp", instance: {} } });
      const readVcp = () =>
        client.callTool({
          name: "get_context",
          arguments: { subject: account.address, scopes: ["read.vcp"] },
        });
      async function consentTo(call) {
        kept.url = undefined;
        await assert.rejects(call());
        const said = await answerScreen(page, kept.url);
        await transport.finishAuth(answerOf(new URL(page.url())));
        return said;
      }

      const said = await consentTo(validate);
      assert.match(said, /Agentlocalhost.*a program on your own computer/);
      assert.doesNotMatch(said, /Bank/);
      const { refresh_token } = kept.tokens;
      kept.tokens.access_token = "mcp3a_expired";
      assert.equal((await validate()).structuredContent.valid, false);
      assert.notEqual(kept.tokens.refresh_token, refresh_token);

      assert.match(await consentTo(readVcp), /Personal context/);
      assert.equal((await readVcp()).structuredContent.proof.claims.audience, "localhost");
      await page.goto(`${stack.gateway}/#/me`);
      await sees(page, "localhost read");
      await press(page, "Revoke localhost");
      await sees(page, "No app has access");
      await assert.rejects(readVcp());
      await client.close();
    }));
}

test("a user who denies sends the client an error, and grants nothing", () =>
  tab({ viewport: { width: 375, height: 720 } }, async (page) => {
    const { register, request } = oauthAt(stack);
    const { query } = request(await register(home.url), { redirect_uri: home.url });
    const url = `${stack.gateway}/oauth/authorize?${new URLSearchParams(query)}`;
    await page.goto(url);
    await sees(page, "Sends you back to");
    await capture(page, "authorize");
    await answerScreen(page, url, "Deny");
    const answer = Object.fromEntries(new URL(page.url()).searchParams);
    assert.deepEqual(answer, { state: query.state, iss: stack.gateway, error: "access_denied" });
    assert.deepEqual((await ok(stack.get("/v1/me/grants", session))).grants, []);
  }));

test("an owner approves, declines and ends on the page", () =>
  tab({}, async (page) => {
    const { key } = await createKey(stack, "agent.example");
    const mandate = { budget_limit: 100, escalation_threshold: 10 };
    const { id } = await ok(
      stack.post("/v1/mandates", { agent: "agent.example", mandate }, session),
    );
    const spend = async (amount) => {
      const economic_action = {
        action_type: "buy",
        amount,
        currency: "USD",
        category: "any",
        description: "<img src=x>",
      };
      const { json } = await stack.post(
        "/economic/evaluate",
        { mandate_id: id, economic_action },
        key,
      );
      return json.decision ?? json.code;
    };
    assert.deepEqual([await spend(20), await spend(30)], ["escalate", "escalate"]);
    await openMyData(page);
    await sees(page, "It says: “<img src=x>”");
    await capture(page, "mandates");
    for (const name of ["Approve 20 USD", "Decline 30 USD"]) {
      await press(page, name);
      await page.getByRole("button", { name }).waitFor({ state: "detached" });
    }
    assert.deepEqual([await spend(20), await spend(30)], ["allow", "block"]);
    await press(page, "End the mandate of agent.example");
    await sees(page, "No agent may spend for you");
    assert.equal(await spend(1), "mandate_not_found");
  }));

test("a verifier reviews the emergencies of those who have granted it, and nobody else's", () =>
  tab({ account: verifier }, async (page) => {
    async function raise(subject, scopes) {
      const token = await stack.signIn(subject);
      const as = (method, path, body) => ok(stack.call(method, path, { body, token }));
      await as(
        "POST",
        "/v1/me/grants",
        await signedGrant(stack, subject, verifier.address, scopes),
      );
      await as("PUT", "/v1/me/vcp", { context: "space=home" });
      const { transition } = await as("PUT", "/v1/me/vcp", {
        context: "space=hospital occasion=emergency",
      });
      assert.deepEqual(transition.implausible, ["sudden_move"]);
      assert.deepEqual((await as("GET", "/v1/me/vcp/history")).transitions[0], transition);
      return as;
    }
    const [confirmed, dismissed] = [
      await raise(accounts[0], ["read.vcp"]),
      await raise(accounts[2], ["read.vcp"]),
    ];
    await raise(accounts[4], ["read.dao"]);

    await openMyData(page);
    await sees(page, "Sudden move");
    await capture(page, "emergencies");
    assert.equal(await page.getByText(accounts[4].address).count(), 0);
    for (const [subject, name, outcome] of [
      [accounts[0], "Confirm", "Confirmed"],
      [accounts[2], "Dismiss", "Dismissed"],
    ]) {
      await page
        .getByRole("listitem")
        .filter({ hasText: subject.address })
        .getByRole("button", { name })
        .click();
      await page.getByText(outcome, { exact: true }).waitFor();
    }
    await page.reload();
    await sees(page, "None is waiting");

    assert.equal((await confirmed("GET", "/v1/me/vcp")).emergency.verified, true);
    const { verified, dismissed_by } = (await dismissed("GET", "/v1/me/vcp")).emergency;
    assert.deepEqual([verified, dismissed_by], [false, verifier.address]);
    const events = (await dismissed("GET", "/v1/me/audit")).entries.map(({ event }) => event);
    assert.deepEqual(events.slice(0, 3), ["emergency_dismissed", "released", "emergency_raised"]);
  }));
