// Limits that an agent cannot lift.

import assert from "node:assert/strict";
import { test } from "node:test";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { createKey, ok, signedCall } from "../harness/consent.ts";
import { mcpClients } from "../harness/mcp.ts";
import { assertRefused, dev, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const stack = await dev();
const replica = await serve([...following(stack.rpc_url), "--no-index"], {
  dataDir: stack.dataDir,
});
const { http, stdio, connect } = mcpClients(stack);
const wallet = () => privateKeyToAccount(generatePrivateKey());
const owner = await stack.signIn(privateKeyToAccount(stack.subject_key));
const { key } = await createKey(stack, "agent.example");

const add = async (mandate, more = {}, token = owner) =>
  (await ok(stack.post("/v1/mandates", { agent: "Agent.Example", mandate, ...more }, token))).id;
const action = (amount, more) => ({
  action_type: "buy",
  amount,
  currency: "USD",
  category: "any",
  ...more,
});
const ask = (mandate_id, economic_action, more = {}, token = key, at = stack) =>
  at.post("/economic/evaluate", { mandate_id, economic_action, ...more }, token);
const decision = async (...args) => (await ok(ask(...args))).decision;
const spent = async (id) => (await ok(stack.get(`/v1/mandates/${id}`, owner))).spent.in_all;
const decide = (id, approval, decision, token = owner, at = stack) =>
  at.post(`/v1/mandates/${id}/approvals/${approval}`, { decision }, token);

test("the totals survive anything that the agent does", async () => {
  const agent = wallet();
  const id = await add(
    { budget_limit: 100, cumulative_lifetime_limit: 10 },
    { agent: agent.address },
  );
  let token = await stack.signIn(agent);
  const allowed = await ok(ask(id, action(10), {}, token));
  assert.deepEqual(
    [allowed.decision, allowed.limits_from, allowed.mandate_id],
    ["allow", "owner", id],
  );

  const lifted = { agent: agent.address, mandate: { budget_limit: 1e6 } };
  assertRefused(
    await stack.call("PUT", `/v1/mandates/${id}`, { body: lifted, token }),
    403,
    "not_the_owner",
  );
  assertRefused(await stack.call("DELETE", `/v1/mandates/${id}`, { token }), 403, "not_the_owner");
  assertRefused(await stack.post("/v1/mandates", lifted, token), 400, "agent_is_owner");
  const inline = { fiduciary_mandate: lifted.mandate };
  assertRefused(await ask(id, action(1), inline, token), 400, "invalid_body", /the owner's/);
  await ok(stack.call("DELETE", "/v1/me", { token }));
  token = await stack.signIn(agent);
  assert.equal(await decision(id, action(1), {}, token), "block");
  assert.equal(await decision(id, action(1, { currency: "EUR" }), {}, token), "block");
  const body = { mandate_id: id, economic_action: action(1) };
  assert.equal(
    (await ok(signedCall(stack, agent, "POST", "/economic/evaluate", body))).decision,
    "block",
  );
  assert.equal(await spent(id), "10");
});

test("only its agent spends under it, and a change keeps the totals", async () => {
  const id = await add({ budget_limit: 10 });
  for (const token of [owner, stack.api_key, (await createKey(stack, "other.example")).key])
    assertRefused(await ask(id, action(1), {}, token), 404, "mandate_not_found");
  assert.equal(await decision(id, action(8)), "allow");
  const body = { agent: "agent.example", mandate: { budget_limit: 12 } };
  await ok(stack.call("PUT", `/v1/mandates/${id}`, { body, token: owner }));
  assert.deepEqual(
    [await decision(id, action(5)), await decision(id, action(4))],
    ["block", "allow"],
  );
  await ok(stack.call("DELETE", `/v1/mandates/${id}`, { token: owner }));
  assertRefused(await ask(id, action(0)), 404, "mandate_not_found");
});

test("an owner's erasure ends its mandates", async () => {
  const token = await stack.signIn(wallet());
  const id = await add({ budget_limit: 10 }, {}, token);
  await ok(stack.call("DELETE", "/v1/me", { token }));
  assertRefused(await ask(id, action(1)), 404, "mandate_not_found");
});

test("a budget holds under concurrent requests at two gateways", async () => {
  const id = await add({ budget_limit: 10 });
  const all = Array.from({ length: 30 }, (_, at) =>
    decision(id, action(1), {}, key, at % 2 ? stack : replica),
  );
  assert.equal((await Promise.all(all)).filter((it) => it === "allow").length, 10);
  assert.equal(await spent(id), "10");
});

test("what the agent says of a counterparty can only make a decision more severe", async () => {
  const counterparties = { "Good Shop": { trust_score: 0.9 }, crook: { trust_score: 0.1 } };
  const id = await add({ budget_limit: 100 }, { counterparties });
  const judged = (vendor, trust_score) =>
    decision(id, action(1, { vendor }), { dry_run: true, counterparty_profile: { trust_score } });
  assert.deepEqual(
    [
      await judged("good shop", 1),
      await judged("crook", 1),
      await judged("other", 1),
      await judged("good shop", 0),
    ],
    ["allow", "block", "escalate", "block"],
  );
  assert.deepEqual((await ok(stack.get(`/v1/mandates/${id}`, key))).approvals, []);
});

test("an escalation waits for the owner, whose approval is given once and used once", async () => {
  const id = await add({ budget_limit: 100, escalation_threshold: 10 });
  const { approval_id, ...first } = await ok(ask(id, action(40)));
  assert.deepEqual([first.decision, await spent(id)], ["escalate", "0"]);
  assert.equal((await ok(ask(id, action(40)))).approval_id, approval_id);
  assertRefused(await decide(id, approval_id, "approve", key), 403, "not_the_owner");

  const answers = await Promise.all(
    [stack, replica].map((at) => decide(id, approval_id, "approve", owner, at)),
  );
  assert.deepEqual(answers.map(({ status }) => status).sort(), [200, 409]);
  assertRefused(await decide(id, approval_id, "decline"), 409, "already_decided");
  assert.equal(await decision(id, action(41)), "escalate");
  const uses = await Promise.all(
    [stack, replica, stack, replica].map((at) => decision(id, action(40), {}, key, at)),
  );
  assert.deepEqual(uses.sort(), ["allow", "escalate", "escalate", "escalate"]);
  assert.equal(await spent(id), "40");
});

test("an approval lifts no block, and an agent cannot talk its way past a refusal", async () => {
  const id = await add({ budget_limit: 50, escalation_threshold: 20 });
  const large = await ok(ask(id, action(40)));
  assert.equal(await decision(id, action(15)), "allow");
  await ok(decide(id, large.approval_id, "approve"));
  assert.equal(await decision(id, action(40)), "block");

  const doubted = await ok(
    ask(id, action(1), { agent_concerns: [{ type: "transaction_objection" }] }),
  );
  assert.equal(await decision(id, action(1)), "escalate");
  await ok(decide(id, doubted.approval_id, "decline"));
  assert.deepEqual((await ok(ask(id, action(1)))).reason_codes, ["OWNER_DECLINED"]);
});

test("an agent cannot bury its owner in requests", async () => {
  const id = await add({ budget_limit: 100, escalation_threshold: 0 });
  for (let amount = 1; amount <= 32; amount++) await ok(ask(id, action(amount)));
  assertRefused(await ask(id, action(33)), 429, "too_many_approvals");
});

test("with --mandate a model has no argument for limits or standing, and the owner answers by command", async () => {
  const run = (...args) =>
    mcp3(["mandate", ...args, "--gateway", stack.gateway], {
      env: { MCP3_PRIVATE_KEY: stack.subject_key },
    });
  const id = (
    await run("add", "agent.example", file({ budget_limit: 100, escalation_threshold: 10 }))
  ).stdout.trim();
  const bound = await connect(stdio({ MCP3_API_KEY: key }, ["--tools", "core", "--mandate", id]));
  assert.deepEqual(bound.tools, (await connect(http(key, `?tools=core&mandate=${id}`))).tools);
  assert.deepEqual(Object.keys(bound.tools.at(-1).inputSchema.properties), [
    "economic_action",
    "agent_concerns",
  ]);
  const spend = (more) =>
    bound.call("economic_evaluate", {
      economic_action: action("20", { description: "\x1b[2J books" }),
      ...more,
    });
  for (const more of [
    { fiduciary_mandate: { budget_limit: 1e6 } },
    { mandate_id: "other" },
    { dry_run: true },
    { counterparty_profile: { trust_score: 1 } },
  ])
    assert.equal((await spend(more)).refused.code, "invalid_arguments");

  const { approval_id } = await spend();
  assert.match(
    (await run("list")).stdout,
    new RegExp(`${approval_id} +20 +APPROVAL_REQUIRED +\\[2J books`),
  );
  assert.equal((await run("approve", approval_id)).stdout, "approved: 20 USD\n");
  assert.match((await run("decline", approval_id)).stderr, /already/);
  assert.equal((await spend()).decision, "allow");
  assert.equal((await run("end", id)).code, 0);
  assert.equal((await spend()).refused.code, "mandate_not_found");
});

test("an inline mandate still works, and its answer says whose limits they are", async () => {
  const request = {
    economic_action: action(1),
    fiduciary_mandate: { budget_limit: 9, counterparty_trust_minimum: 0 },
  };
  const flags = ["--gateway", stack.gateway];
  const answer = await mcp3Json(["vcp", "evaluate", file(request), ...flags], {
    env: { MCP3_API_KEY: key },
  });
  assert.deepEqual([answer.decision, answer.limits_from], ["allow", "caller"]);
});

test("no answer looks like a counted `allow` unless it is one", async () => {
  const id = await add({ budget_limit: 100 });
  const rent = action(1, { action_id: "rent" });
  assert.ok((await ok(ask(id, rent, { dry_run: true }))).reason_codes.includes("DRY_RUN"));
  const first = await ok(ask(id, rent));
  assert.deepEqual(
    [first.decision, first.owner.toLowerCase()],
    ["allow", stack.subject.toLowerCase()],
  );
  const again = await ok(ask(id, rent));
  assert.deepEqual([again.decision, again.reason_codes], ["block", ["ALREADY_ALLOWED"]]);
  assert.equal(Number(await spent(id)), 1);
});

test("an owner's answer holds however the action is worded", async () => {
  const id = await add({ budget_limit: 100, escalation_threshold: 1 });
  const { approval_id } = await ok(ask(id, action(5, { description: "rent" })));
  await ok(decide(id, approval_id, "decline"));
  assert.equal(await decision(id, action(5, { description: "pay the rent" })), "block");
});

test("a misspelt `mandate` in the URL is refused, and not passed over", async () => {
  for (const name of ["mandate_id", "Mandate", "tool"])
    assertRefused(await stack.post(`/mcp?${name}=x`, {}, key), 400, "invalid_parameter", /write/);
});

test("a template is a mandate as it is printed", async () => {
  const env = { MCP3_GATEWAY: stack.gateway, MCP3_PRIVATE_KEY: stack.subject_key };
  const { stdout: input } = await mcp3(["vcp", "templates", "startup-agile"]);
  const added = await mcp3Json(["mandate", "add", "agent.example", "-"], { env, input });
  assert.equal(added.mandate.budget_limit, 20000);
});
