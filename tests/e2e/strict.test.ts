// Verification that names whose word it needs, and about whom: in the binary, the gateway and the SDK.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  getCheck,
  isAtLeast,
  requireCheck,
  requireContext,
  ruleHash,
  verifyAtGateway,
  verifyContext,
} from "../../sdk/src/index.ts";
import { accounts } from "../harness/chain.ts";
import { createKey, now, ok } from "../harness/consent.ts";
import { typedData } from "../harness/mco.ts";
import { assertRefused, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";

const stack = await dev();
const [, holder, other] = accounts;
const terms = { audience: "app.example", nonce: "n-1" };
const required = { signers: [stack.signer], account: holder.address, ...terms };
const fetchMco = (who, audience = terms.audience) =>
  stack.context(who.address, `read.tokens&audience=${audience}&nonce=${terms.nonce}`);
const genuine = await fetchMco(holder);
const forged = structuredClone(genuine);
forged.context.wallet.token_balances[0].amount = "1000000";
forged.proof.signer = holder.address;
forged.proof.signature = await holder.signTypedData(typedData(forged));

/** The code on which the binary, the gateway and the SDK must all agree. */
async function verdict(mco, { signedBy, account, chainId, maxAge }) {
  const flags = Object.entries({
    "signed-by": signedBy,
    account,
    "chain-id": chainId,
    "max-age": maxAge,
  }).flatMap(([name, value]) => (value === undefined ? [] : [`--${name}`, value]));
  const policy = { signedBy, account, chainId, maxAge };
  const verdicts = [
    JSON.parse(
      (await mcp3(["verify", file(mco), "--trust", stack.signer, "--json", ...flags])).stdout,
    ),
    await verifyAtGateway(mco, { gateway: stack.gateway, apiKey: stack.api_key, ...policy }),
    await verifyContext(mco, { trust: [stack.signer], ...policy }),
  ].map((it) => it.code ?? "valid");
  assert.deepEqual(verdicts, Array(3).fill(verdicts[0]));
  return verdicts[0];
}

test("the signer, the account, the chain and the age are each enforced", async () => {
  const all = {
    signedBy: "gateway",
    account: holder.address.toLowerCase(),
    chainId: 31337,
    maxAge: 200,
  };
  assert.equal(await verdict(genuine, all), "valid");
  assert.equal(await verdict(forged, all), "wrong_signer");
  assert.equal(await verdict(genuine, { signedBy: "subject" }), "wrong_signer");
  assert.equal(await verdict(await fetchMco(other), all), "wrong_account");
  assert.equal(await verdict(genuine, { ...all, chainId: 1 }), "wrong_chain");
  await eventually(() => now() > genuine.timestamp);
  assert.equal(await verdict(genuine, { ...all, maxAge: 0 }), "too_old");
  assert.equal(
    await verdict(await fetchMco({ address: stack.signer }), { signedBy: "gateway" }),
    "valid",
  );
});

test("without --signed-by a subject's own word passes, and the output begins by saying what it is", async () => {
  assert.equal(await verdict(forged, {}), "valid");
  const { stdout } = await mcp3(["verify", file(forged), "--trust", stack.signer]);
  assert.match(stdout, /^valid: only the subject's own claims/);
});

test("an empty requirement is an error, and not one that is left out", async () => {
  for (const query of [
    "signed_by=",
    "account=",
    "chain_id=",
    "max_age=",
    "signed_by=anyone",
    "max_age=-1",
  ])
    assertRefused(
      await stack.post(`/v1/verify?${query}`, forged, stack.api_key),
      400,
      "invalid_parameter",
    );
  for (const query of ["audience=", "nonce="])
    assert.equal(
      (await ok(stack.post(`/v1/verify?${query}`, genuine, stack.api_key))).valid,
      false,
      query,
    );
});

test("requireContext returns the sections, or throws", async () => {
  const context = await requireContext(JSON.stringify(genuine), required);
  assert.deepEqual(
    [context.account, context.chainId, context.wallet.token_balances[0].amount],
    [holder.address, 31337, "1000"],
  );
  for (const [mco, changes, code] of [
    [forged, {}, "wrong_signer"],
    [genuine, { signers: [other.address] }, "untrusted_signer"],
    [genuine, { account: other.address }, "wrong_account"],
    [genuine, { audience: "other.example" }, "wrong_audience"],
    [genuine, { nonce: "n-2" }, "wrong_nonce"],
    [genuine, { chainId: 1 }, "wrong_chain"],
    [{}, {}, "malformed"],
  ])
    await assert.rejects(requireContext(mco, { ...required, ...changes }), {
      name: "VerificationError",
      code,
    });
});

test("an option of requireContext that is missing, misspelt or undefined is an error", async () => {
  const { nonce: _, ...nonceless } = required;
  for (const [options, message] of [
    [undefined, /`signers` must be/],
    [nonceless, /`nonce` must be/],
    [{ ...required, nonce: undefined }, /`nonce` .* is undefined/],
    [{ ...required, nonce: "" }, /not empty/],
    [{ ...required, chainId: undefined }, /`chainId` .* is undefined/],
    [{ ...required, maxAge: Number.NaN }, /`maxAge`/],
    [{ ...required, aud: "app.example" }, /takes no `aud`/],
    [{ ...required, signers: [] }, /one address or more/],
  ])
    await assert.rejects(requireContext(genuine, options), { name: "TypeError", message });
});

test("requireCheck passes only a yes to the very rule, on a chain that the verifier chose", async () => {
  const rule = (min, token = stack.contracts.token) => ({ token, min });
  const asked = async (it) => (await stack.check(holder.address, it, terms)).mco;
  const check = async (shown, wanted = shown) =>
    requireCheck(await asked(shown), { ...required, rule: wanted, chainId: 31337 });
  assert.equal((await check(rule("100"), rule("100.0"))).answer, "yes");
  await assert.rejects(check(rule("0"), rule("5000")), { code: "wrong_rule" });
  await assert.rejects(check(rule("5000")), { code: "no" });
  await assert.rejects(check(rule("1", other.address)), { code: "unknown" });
  await assert.rejects(
    requireCheck(await asked(rule("1")), { ...required, rule: rule("1") }),
    /needs `chainId`/,
  );
  await assert.rejects(
    check(rule("1"), { nft: other.address, id: undefined }),
    /`id` .* is undefined/,
  );
});

test("/v1/verify passes only a yes to the rule that it is given, about a named account and chain", async () => {
  const rule = (min) => ({ token: stack.contracts.token, min });
  const verify = async (shown, wanted, more = `&account=${holder.address}&chain_id=31337`) => {
    const path = `/v1/verify?rule=${encodeURIComponent(JSON.stringify(wanted))}${more}`;
    return stack.post(path, (await stack.check(holder.address, shown)).mco, stack.api_key);
  };
  assert.equal((await ok(verify(rule("1"), rule("1")))).valid, true);
  assert.equal((await ok(verify(rule("1"), rule("2")))).code, "wrong_rule");
  assert.equal((await ok(verify(rule("5000"), rule("5000")))).code, "rule_not_met");
  assertRefused(
    await verify(rule("1"), rule("1"), "&chain_id=31337"),
    400,
    "invalid_parameter",
    /the account/,
  );
  assertRefused(await verify(rule("1"), rule(1)), 400, "invalid_rule");
});

test("a rule that the gateway would refuse has no hash, and a bigint is its digits", async () => {
  const { token, nft } = stack.contracts;
  for (const rule of [
    { token, min: 100 },
    { token, min: "1", chainId: 5 },
    { any: [] },
    { not: { nft: "BAYC" } },
    [],
  ]) {
    assert.throws(() => ruleHash(rule, 31337), { name: "TypeError", message: /^rule/ });
    await assert.rejects(getCheck({ gateway: stack.gateway, subject: holder.address, rule }), {
      code: "invalid_rule",
    });
  }
  assert.throws(() => ruleHash({ has: "ens" }), /needs a chain id/);
  const query = { gateway: stack.gateway, subject: holder.address, rule: { nft, id: 1n } };
  assert.equal((await getCheck(query)).mco.context.check.rule_hash, ruleHash(query.rule, 31337));
  await assert.rejects(getCheck({ ...query, chainId: 8453 }), /takes no `chainId`/);
});

test("amounts are compared by their value", () => {
  for (const [amount, min, holds] of [
    ["20", "100", false],
    ["100", "20", true],
    ["1", "1.00", true],
    ["0.9999999999999999999", "1", false],
  ])
    assert.equal(isAtLeast({ amount }, min), holds);
  assert.throws(() => isAtLeast({ amount: "1" }, "1e3"), TypeError);
});

test("a nonce is used up only in the caller's own audience, which the verdict states", async () => {
  const { key } = await createKey(stack, "app.example");
  const consume = (mco, query = "") => stack.post(`/v1/verify?consume=true${query}`, mco, key);
  const foreign = await fetchMco(holder, "other.example");
  assert.equal((await ok(consume(foreign))).code, "wrong_audience");
  assert.equal((await ok(consume(foreign, "&audience=other.example"))).code, "wrong_audience");
  const { valid, audience, nonce } = await ok(consume(genuine));
  assert.deepEqual({ valid, audience, nonce }, { valid: true, ...terms });
  assert.equal((await ok(consume(genuine))).code, "replayed");
  assert.equal(
    (await mcp3Json(["verify", file(foreign), "--trust", stack.signer])).audience,
    "other.example",
  );
});
