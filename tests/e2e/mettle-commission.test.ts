// What a METTLE pass shows, and the sessions that a relying party sets.

import assert from "node:assert/strict";
import { test } from "node:test";
import canonicalize from "canonicalize";
import { accounts } from "../harness/chain.ts";
import { createKey, ok } from "../harness/consent.ts";
import { assertRefused, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { AGENT, attach, attached, open, sit } from "../harness/mettle.ts";
import { file, folder } from "../harness/process.ts";
import { solve } from "../harness/solver.ts";

const stack = await dev();
const { key } = await createKey(stack, "shop.example");
const agent = accounts[2];
const challenges = { capital: { instruction: "Name our own codeword.", answer: "Marmalade" } };
const terms = { agent: agent.address, nonce: "n-1", challenges, suites: ["adversarial"] };
const keys = file((await stack.get("/.well-known/vcp-keys")).json);
const BY_A_SCRIPT = /public puzzles were answered, which a script can do/;

async function signed({ session_id }, step, answers, signer = agent) {
  const message = canonicalize({
    purpose: "mettle-answers",
    session_id,
    nonce: "n-1",
    step,
    answers,
  });
  return { answers, signature: await signer.signMessage({ message }) };
}

/** The relying party relays the agent's answers. */
async function take(codeword) {
  const session = await open(stack, key, terms);
  await ok(
    stack.post(
      `${session.path}/private`,
      await signed(session, "private", { capital: codeword }),
      key,
    ),
  );
  const body = await signed(
    session,
    "adversarial",
    solve(session.challenges.adversarial.challenges),
  );
  await ok(stack.post(`${session.path}/verify`, { suite: "adversarial", ...body }, key));
  return ok(stack.get(`${session.path}/result?include_vcp=true`, key));
}

test("every result, printed line and entry of an MCO says what was shown", async () => {
  const token = await stack.signIn(accounts[3]);
  const result = await sit(stack, token, {});
  assert.equal(result.tier, "safe");
  await ok(attach(stack, token, result.credential_jwt));
  const checked = await mcp3(["mettle", "check", file(result), "--key", keys]);
  const taken = await mcp3(["mettle", "verify", "--suite", "native", ...AGENT], { cwd: folder() });
  const [own] = (await attached(stack, accounts[3])).mettle;
  const [sample] = (await attached(stack, accounts[1])).mettle;
  for (const text of [
    result.shown,
    result.results.agency.shown,
    checked.stdout,
    taken.stdout,
    own.shown,
    sample.shown,
  ])
    assert.match(text, BY_A_SCRIPT);
  assert.match(sample.shown, /no test was taken/);
});

test("the result names the relying party, and counts the attempts that failed", async () => {
  const failed = await take("jam");
  assert.deepEqual([failed.overall_passed, failed.credential_jwt], [false, null]);
  await open(stack, key, terms);
  await ok(stack.call("DELETE", "/v1/me", { token: await stack.signIn(agent) }));

  const result = await take(" marmalade");
  const party = {
    name: "shop.example",
    nonce: "n-1",
    agent: agent.address,
    private_challenges: 1,
    private_correct: 1,
    failed_attempts: 2,
  };
  for (const credential of [result.credential_jwt, result.vcp_attestation]) {
    const checked = await mcp3Json(["mettle", "check", file(credential), "--key", keys]);
    assert.deepEqual(
      [checked.relying_party, checked.subject, checked.binding],
      [party, agent.address, "wallet"],
    );
  }
  assert.deepEqual((await take("marmalade")).relying_party, party);
  await ok(attach(stack, await stack.signIn(agent), result.credential_jwt));
  assert.match(
    (await attached(stack, agent)).mettle[0].shown,
    /1 of 1 private challenges from shop.example .*: 2\./,
  );
});

test("only the agent's key can answer, for this session and step, and no answer is ever shown", async () => {
  const [session, other] = [await open(stack, key, terms), await open(stack, key, terms)];
  const answers = { capital: "marmalade" };
  const post = (body, token = key) => stack.post(`${session.path}/private`, body, token);
  for (const body of [
    { answers },
    await signed(session, "private", answers, accounts[3]),
    await signed(other, "private", answers),
    await signed(session, "adversarial", answers),
    { ...(await signed(session, "private", {})), answers },
  ])
    assertRefused(await post(body), 400, "invalid_signature");
  const early = { suite: "adversarial", ...(await signed(session, "adversarial", {})) };
  assertRefused(await stack.post(`${session.path}/verify`, early, key), 400, "wrong_round");

  const own = await stack.signIn(agent);
  const good = await signed(session, "private", answers);
  assertRefused(await post(good, await stack.signIn(accounts[3])), 403, "not_your_session");
  assert.doesNotMatch(
    JSON.stringify([session, await ok(stack.get(session.path, own))]),
    /marmalade/i,
  );
  assert.deepEqual(await ok(post(good, own)), { correct: 1, total: 1 });
  assertRefused(await post(good), 400, "already_answered");
  assertRefused(
    await stack.post(`${session.path}/verify`, { suite: "adversarial", answers }, key),
    400,
    "invalid_signature",
  );
});

test("a relying party has a name, and is not the agent", async () => {
  for (const token of [stack.api_key, await stack.signIn(agent)])
    assertRefused(await stack.post("/api/mettle/sessions", terms, token), 403, "not_a_party");
  assertRefused(
    await stack.post("/api/mettle/sessions", { challenges }, key),
    422,
    "invalid_field",
  );
});

test("by command, the script that passes the public puzzles fails the private ones", async () => {
  const at = ["--gateway", stack.gateway];
  async function sitWith(more) {
    const flags = ["--nonce", "n", "--suite", "social,novel-reasoning", ...more, ...at];
    const opening = await mcp3Json(["mettle", "open", accounts[4].address, ...flags], {
      env: { MCP3_API_KEY: key },
    });
    const env = { MCP3_PRIVATE_KEY: accounts[4].key };
    return mcp3(["mettle", "answer", file(opening), ...at, ...AGENT], { env });
  }
  const failed = await sitWith(["--challenges", file(challenges)]);
  assert.deepEqual([failed.code, /0 of 1 private/.test(failed.stdout)], [1, true], failed.stderr);
  const passed = await sitWith([]);
  assert.deepEqual([passed.code, /before it: 1\./.test(passed.stdout)], [0, true], passed.stderr);
});
