// `mcp3 mettle verify`, against agents and a notary.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { importSPKI, jwtVerify } from "jose";
import { accounts, anvil } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { API_KEY, assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { AGENT, attached } from "../harness/mettle.ts";
import { folder, listen } from "../harness/process.ts";
import { reply } from "../harness/solver.ts";

const server = await serve(following((await anvil()).url));
const remote = { MCP3_GATEWAY: server.gateway, MCP3_API_KEY: API_KEY };

async function verify(args, { code = 0, env } = {}) {
  const cwd = folder();
  const run = await mcp3(["--json", "mettle", "verify", ...args], { cwd, env });
  assert.equal(run.code, code, run.stdout + run.stderr);
  return { ...JSON.parse(run.stdout), stderr: run.stderr, path: (name) => join(cwd, name) };
}

test("a subprocess earns a self-signed credential, which jose and `mettle check` accept", async () => {
  const { tier, stderr, path } = await verify([
    "--full",
    "--difficulty",
    "hard",
    "--seed",
    "7",
    ...AGENT,
  ]);
  assert.equal(tier, "safe");
  assert.match(stderr, /4 social +pass +5\/5[\s\S]*round 3: accuracy 1/);
  const [token, pem] = ["mettle.jwt", "mettle.pub.pem"].map((name) =>
    readFileSync(path(name), "utf8"),
  );
  const { payload } = await jwtVerify(token.trim(), await importSPKI(pem, "EdDSA"));
  assert.deepEqual(
    [payload.iss, payload.mettle.tier, payload.mettle.flags],
    ["mettle:self-hosted", "self-signed", ["chosen-seed"]],
  );
  assert.equal(
    (await mcp3Json(["mettle", "check", path("mettle.jwt"), "--key", path("mettle.pub.pem")])).tier,
    "safe",
  );
});

test("a model behind a chat API is asked with its history, and may wrap its JSON in prose", async () => {
  const api = await listen((request, body) => {
    if (
      request.url !== "/v1/chat/completions" ||
      request.headers.authorization !== "Bearer sk-test"
    ) {
      return { status: 401, body: { error: { message: "Incorrect API key provided: sk-wrong" } } };
    }
    const asked = JSON.parse(body).messages.filter((it) => it.role === "user");
    const json = JSON.stringify(reply(asked.map((it) => JSON.parse(it.content))), null, 2);
    const content = `<think>Like {"answers": {}}, or {so}.</think>\n\`\`\`json\n${json}\n\`\`\``;
    return { body: { choices: [{ index: 0, message: { role: "assistant", content } }] } };
  });
  const args = ["--basic", "--agent-url", `${api.url}/v1`, "--model", "small"];
  const result = await verify(args, { env: { MCP3_AGENT_KEY: "sk-test" } });
  assert.deepEqual([result.tier, result.entity_id], ["basic", "small"]);
  const refused = await verify(args, { code: 2, env: { MCP3_AGENT_KEY: "sk-wrong" } });
  assert.match(refused.detail, /check MCP3_AGENT_KEY$/);
});

test("an agent that fails gets no file, and one that breaks is named as the cause", async () => {
  const echo = await verify(["--basic", "--", "cat"], { code: 1 });
  assert.deepEqual([echo.tier, existsSync(echo.path("mettle.jwt"))], [null, false]);
  for (const [agent, cause] of [
    [[], /no agent to test/],
    [["--", "no-such-agent"], /cannot start the agent/],
    [["--", "false"], /ended before it replied/],
    [
      ["--", "sh", "-c", 'echo "key=$MCP3_API_KEY."'],
      /wrote "key=\.", which is not one line of JSON/,
    ],
    [["--agent-timeout", "1s", "--", "sleep", "30"], /did not reply within 1s/],
  ]) {
    assert.match(
      (await verify(["--suite", "native", ...agent], { code: 2, env: remote })).detail,
      cause,
    );
  }
});

test("a notary marks the answers again, flags them, and takes each seed once", async () => {
  const notarize = (args, code) =>
    verify(["--full", "--notarize", ...args, ...AGENT], { env: remote, code });
  const result = await notarize([]);
  assert.deepEqual(
    [result.tier, result.flags, result.timing],
    ["safe", ["client-run"], "self-reported"],
  );
  await mcp3Json([
    "mettle",
    "check",
    result.path("mettle.jwt"),
    "--key",
    result.path("mettle.pub.pem"),
  ]);
  assert.doesNotMatch((await notarize(["--seed", "mine"], 2)).stderr, /adversarial/);

  const { seed, puzzle_set } = await ok(
    server.post("/api/mettle/notarize/seed", undefined, API_KEY),
  );
  const transcript = {
    seed,
    puzzle_set,
    difficulty: "easy",
    submissions: [{ suite: "native", answers: {} }],
  };
  const hand = (body, token = API_KEY) => server.post("/api/mettle/notarize", body, token);
  assertRefused(await hand({ ...transcript, seed: "mine" }), 404, "seed_not_found");
  assertRefused(await hand({ ...transcript, tier: "safe" }), 422, "invalid_field");
  assertRefused(await hand({ ...transcript, puzzle_set: "0" }), 400, "other_puzzle_set");
  assertRefused(await hand(transcript, await server.signIn(accounts[3])), 403, "not_your_session");
  const replies = await Promise.all(Array.from({ length: 6 }, () => hand(transcript)));
  assert.deepEqual(replies.map((it) => it.json.code ?? it.json.overall_passed).sort(), [
    false,
    ...Array(5).fill("seed_used"),
  ]);
});

test("a hosted session binds the wallet that signed in", async () => {
  const env = { ...remote, MCP3_PRIVATE_KEY: accounts[2].key };
  const { path } = await verify(["--full", "--hosted", "--sign-in", ...AGENT], { env });
  await mcp3Json(["mettle", "attach", path("mettle.jwt")], { env });
  const [entry] = (await attached(server, accounts[2])).mettle;
  assert.deepEqual([entry.tier, entry.binding, entry.flags], ["safe", "wallet", []]);
  assert.deepEqual(await mcp3Json(["mettle", "detach"], { env }), { detached: 1 });
});
