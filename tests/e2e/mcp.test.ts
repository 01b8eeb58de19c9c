// The MCP server, through both generations of the official client and both transports.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as second from "@modelcontextprotocol/client";
import { StdioClientTransport as SecondStdio } from "@modelcontextprotocol/client/stdio";
import { mcpClients } from "../harness/mcp.ts";
import { assertRefused, dev } from "../harness/mcp3.ts";
import { AGENT } from "../harness/mettle.ts";
import { solve } from "../harness/solver.ts";

const stack = await dev();
const { http, stdio, connect } = mcpClients(stack);

const keyed = { MCP3_API_KEY: stack.api_key };
const NEVER = "?sign_in=never";
const newest = { versionNegotiation: { mode: "auto" } };
for (const [name, open] of Object.entries({
  HTTP: () => connect(http(stack.api_key)),
  stdio: () => connect(stdio(keyed)),
  "HTTP, from client 2": () =>
    connect(http(stack.api_key, "", second.StreamableHTTPClientTransport), second.Client, newest),
  "stdio, from client 2": () => connect(stdio(keyed, [], SecondStdio), second.Client, newest),
})) {
  test(`over ${name}, an agent finds a schema, builds a transfer, and checks context`, async () => {
    const { client, tools, call } = await open();
    assert.equal(tools.length, 14);
    const [{ id }] = (await call("search_schemas", { query: "erc20 transfer" })).schemas;
    const { document } = await call("resolve_schema", { id });
    const { resources } = await client.listResources();
    const { contents } = await client.readResource({
      uri: resources.find((it) => it.name === id).uri,
    });
    assert.deepEqual(JSON.parse(contents[0].text), document);
    await assert.rejects(
      client.readResource({ uri: "mcp3://schemas/none" }),
      /no schema has the id/,
    );

    const mco = await call("get_context", {
      subject: "sample.eth",
      scopes: ["read.tokens"],
      nonce: "n",
    });
    const intent = {
      token: mco.context.wallet.token_balances[0].contract,
      to: stack.signer,
      amount: "5",
    };
    assert.equal(
      (await call("validate", { id, instance: { ...intent, amount: 5 } })).errors[0].pointer,
      "/amount",
    );
    assert.equal(
      (await call("build_transaction", { id, intent })).arguments[1],
      "5000000000000000000",
    );
    assert.equal((await call("verify_context", { mco, nonce: "n" })).signed_by, "gateway");
    assert.equal(
      (await call("verify_context", { mco: JSON.stringify(mco).replace("SAMPLE", "USDC") })).code,
      "bad_signature",
    );

    assert.equal((await call("vcp_parse", { context: "company=children" })).risk, "elevated");
    const spend = {
      economic_action: {
        action_type: "purchase",
        amount: 14,
        currency: "USD",
        category: "infrastructure",
      },
      fiduciary_mandate: { budget_limit: 10 },
    };
    assert.equal((await call("economic_evaluate", spend)).decision, "block");
    assert.match(
      (await call("resolve_schema", { name: id })).refused.detail,
      /unknown field `name`, expected one of `id`/,
    );
    assert.equal(
      (await call("resolve_schema", { id: "../me/vcp" })).refused.code,
      "schema_not_found",
    );
  });
}

test("a tool may do only what its caller may over HTTP", async () => {
  const ask = { subject: stack.subject, scopes: ["read.vcp"] };
  for (const transport of [http(undefined, NEVER), http(stack.api_key), stdio(keyed)]) {
    assert.equal(
      (await (await connect(transport)).call("get_context", ask)).refused.code,
      "scope_not_permitted",
    );
  }
  const own = await connect(stdio({ MCP3_PRIVATE_KEY: stack.subject_key }, ["--sign-in"]));
  assert.equal((await own.call("get_context", ask)).context.vcp.risk, "normal");
  assert.equal(
    (await (await connect(http(undefined, NEVER))).call("mettle_start_session", {})).refused.code,
    "missing_credentials",
  );
  const foreign = { body: {}, headers: { origin: "https://other.example" } };
  assertRefused(await stack.call("POST", "/mcp", foreign), 403, "origin_not_allowed");
});

test("a model asks a rule and names a token with no key, and verifies strictly with one", async () => {
  const { call } = await connect(http());
  const ask = (min) =>
    call("check_wallet", { subject: "sample.eth", rule: { token: "native", min } });
  const [yes, no] = [await ask("1"), await ask("99999")];
  assert.deepEqual(
    [yes.answer, no.answer, (await ask(1)).refused.code],
    ["yes", "no", "invalid_rule"],
  );
  const named = { subject: "sample.eth", scopes: ["read.tokens"], tokens: [stack.signer] };
  assert.deepEqual((await call("get_context", named)).context.wallet.unavailable, [
    `erc20:${stack.signer}`,
  ]);

  const verifier = await connect(http(stack.api_key));
  const verify = (account) =>
    verifier.call("verify_context", {
      mco: yes.mco,
      signed_by: "gateway",
      account,
      chain_id: 31337,
    });
  assert.equal((await verify(stack.subject)).valid, true);
  assert.equal((await verify(stack.signer)).code, "wrong_account");
});

test("a model takes METTLE with the four tools", async () => {
  const { call } = await connect(http(stack.api_key));
  const { session_id, challenges: first } = await call("mettle_start_session", {
    suites: ["social", "novel-reasoning"],
  });
  const { challenges } = await call("mettle_get_result", { session_id });
  const answers = solve(challenges.social.challenges, first.social.briefing);
  assert.equal(
    (await call("mettle_verify_suite", { session_id, suite: "social", answers })).passed,
    true,
  );
  for (let sheet = challenges["novel-reasoning"]; sheet; ) {
    sheet = (
      await call("mettle_submit_round", {
        session_id,
        round: sheet.round,
        answers: solve(sheet.challenges),
      })
    ).next_round_data;
  }
  assert.equal((await call("mettle_get_result", { session_id })).vcp_attestation.pass_rate, 1);
});

test("mettle_auto_verify has the caller or the configured agent answer, and solves nothing", async () => {
  const { call } = await connect(stdio(keyed));
  for (const [answer, tier] of [
    [solve, "safe"],
    [() => ({}), null],
  ]) {
    const { session_id, briefing } = await call("mettle_auto_verify", { difficulty: "easy" });
    let turn = await call("mettle_auto_verify", { session_id });
    while (turn.status === "active") {
      turn = await call("mettle_auto_verify", {
        session_id,
        step: turn.step,
        answers: answer(turn.challenges, briefing),
      });
    }
    assert.equal(turn.tier, tier);
  }
  assert.equal(
    (await (await connect(stdio(keyed, AGENT))).call("mettle_auto_verify", {})).tier,
    "safe",
  );
});

test("an agent finds unlisted holdings, and is told which is a lookalike", async () => {
  const { call } = await connect(http());
  const asked = { subject: "sample.eth", scopes: ["read.tokens"], discover: true };
  for (const chains of ["all", [31337]]) {
    const { wallet } = (await call("get_context", { ...asked, chains })).context;
    assert.deepEqual(
      wallet.unlisted_tokens.map((it) => it.lookalike),
      [true, undefined],
    );
    assert.deepEqual(wallet.chains_asked, [31337]);
  }
});
