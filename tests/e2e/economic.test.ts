// Budgets, held by two gateways on one database.

import assert from "node:assert/strict";
import { test } from "node:test";
import { anvil } from "../harness/chain.ts";
import { createKey, ok } from "../harness/consent.ts";
import { blocks } from "../harness/docs.ts";
import { assertRefused, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";

const flags = following((await anvil()).url);
const first = await serve(flags);
const replicas = [first, await serve(flags, { dataDir: first.dataDir })];
const EXAMPLE = JSON.parse(blocks("docs/vcp-economic.md", "json")[1]);
const payer = async (name) => (await createKey(first, name)).key;
const request = (action, mandate) => ({
  ...EXAMPLE,
  economic_action: { ...EXAMPLE.economic_action, action_id: undefined, ...action },
  fiduciary_mandate: { ...EXAMPLE.fiduciary_mandate, ...mandate },
});
const evaluate = (token, body, at = 0, headers = {}) =>
  replicas[at % 2].call("POST", "/economic/evaluate", { body, token, headers });
const total = async (token) => (await ok(first.get("/economic/ledger", token))).total;

test("a budget holds to the cent under concurrent requests, for each caller", async () => {
  const [mine, sibling, other] = [await payer("a"), await payer("a"), await payer("b")];
  const body = request({ amount: 0.1 }, { budget_limit: 2.3 });
  const answers = await Promise.all(
    Array.from({ length: 60 }, (_, n) => ok(evaluate(n % 3 ? mine : sibling, body, n))),
  );
  assert.equal(answers.filter((it) => it.decision === "allow").length, 23);
  assert.equal(answers.filter((it) => it.reason_codes.includes("BUDGET_EXCEEDED")).length, 37);
  assert.deepEqual(
    [await total(mine), (await ok(evaluate(other, body))).decision],
    ["2.3", "allow"],
  );
});

test("a retry is counted once, and a dry run not at all", async () => {
  const key = await payer("c");
  const answers = await Promise.all(
    Array.from({ length: 10 }, (_, n) => ok(evaluate(key, EXAMPLE, n))),
  );
  assert.deepEqual([answers[0].decision, answers[0].confidence], ["allow", 0.92]);
  assert.deepEqual(answers, Array(10).fill(answers[0]));
  assertRefused(
    await evaluate(key, request({ action_id: "order-17", amount: 15 })),
    409,
    "action_id_used",
  );
  for (const at of [0, 1])
    await ok(
      evaluate(key, request({ amount: "0.000000000000000001" }), at, { "idempotency-key": "k" }),
    );
  const cli = (body, code) =>
    mcp3Json(["vcp", "evaluate", file(body), "--dry-run", "--gateway", first.gateway], {
      code,
      env: { MCP3_API_KEY: key },
    });
  await cli(request({}), 0);
  assert.equal((await cli(request({ category: "Gambling" }), 1)).stage, "constitutional_alignment");
  assert.equal(await total(key), "14.000000000000000001");
  const inexact = JSON.stringify(request({})).replace(
    '"amount":14',
    '"amount":14.000000000000000001',
  );
  assertRefused(await evaluate(key, inexact), 400, "invalid_body", /write it as a string/);
});

test("a rolling period frees its budget, and a lifetime limit does not", async () => {
  const key = await payer("d");
  const body = request(
    { amount: 10 },
    {
      budget_limit: 10,
      budget_period: undefined,
      period_duration_seconds: 2,
      cumulative_lifetime_limit: 20,
    },
  );
  const codes = async () => (await ok(evaluate(key, body))).reason_codes.join();
  for (const expected of [
    "ECONOMIC_ALLOWED",
    "BUDGET_EXCEEDED",
    "ECONOMIC_ALLOWED",
    "LIFETIME_LIMIT_EXCEEDED",
  ])
    await eventually(async () => assert.equal(await codes(), expected));
  assert.equal(await total(key), "20");
});

test("each listed template is a mandate that can be used", async () => {
  const { templates } = await ok(first.get("/economic/templates"));
  assert.deepEqual(
    templates.map((it) => it.template_id),
    ["conservative-nonprofit", "startup-agile"],
  );
  const { fiduciary_mandate } = await ok(first.get("/economic/templates/conservative-nonprofit"));
  const answer = await ok(evaluate(await payer("e"), { ...request({}), fiduciary_mandate }));
  assert.deepEqual(answer.reason_codes, ["COUNTERPARTY_UNATTESTED"]);
  assertRefused(await first.get("/economic/templates/other"), 404, "template_not_found");
});
