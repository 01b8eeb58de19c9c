// The SDK's gate, against a real gateway and against one that lies.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createSiweMessage } from "viem/siwe";
import { createGate, signChallenge } from "../../sdk/src/index.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deploySafes } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { typedData } from "../harness/mco.ts";
import { mcp3Json, serve } from "../harness/mcp3.ts";
import { file, listen } from "../harness/process.ts";

const [, holder, stranger, owner, closer] = accounts;
const [chain, other] = [await anvil(), await anvil(["--chain-id", 8])];
const [safes, otherSafes] = [await deploySafes(chain), await deploySafes(other)];
const token = await chain.deploy(artifact("SampleToken"), [holder.address]);
const give = (to) =>
  chain.write(token, "transfer(address, uint256)", [to.address, 10n ** 20n], holder);
const node = await faultyNode(chain.url);
const config = `[[chains]]\nrpc_urls = ["${other.url}"]\n[[chains]]\nrpc_urls = ["${node.url}"]`;
const server = await serve(["--config", file(config, "mcp3.toml")]);

const rule = { token, min: "100" };
const options = {
  gateway: server.gateway,
  signers: [server.signer],
  audience: "app.example",
  rule,
  chainId: 31337,
};
const gate = createGate(options);
async function signed(wallet, changes = {}, at = gate) {
  const message = createSiweMessage({
    ...(await at.challenge()),
    address: wallet.address,
    ...changes,
  });
  return { message, signature: await wallet.signMessage({ message }) };
}
const refuses = async (attempt, code, at = gate) =>
  assert.rejects(at.admit(await attempt), { name: "GateError", code });

test("a holder is admitted once for each challenge, also when both attempts come at once", async () => {
  const attempt = await signChallenge(await gate.challenge(), holder);
  const results = await Promise.allSettled([gate.admit(attempt), gate.admit(attempt)]);
  assert.deepEqual(
    results.map((it) => it.value ?? it.reason.code),
    [holder.address, "bad_nonce"],
  );
  assert.equal(await gate.admit(await signed(holder, { chainId: 137 })), holder.address);
});

test("everyone else is refused, each with its own code", async () => {
  await refuses(signed(stranger), "no");
  await refuses(signed(stranger, { address: holder.address }), "bad_signature");
  await refuses(signed(holder, { domain: "evil.example" }), "wrong_domain");
  await refuses(signed(holder, { nonce: "invented1" }), "bad_nonce");
  await refuses(signed(holder, { expirationTime: new Date(0) }), "bad_message");
  await refuses({ ...(await signed(holder)), signature: 5 }, "bad_signature");
  for (const junk of [undefined, null, {}, { message: ["x"] }, { message: "x", signature: "0x" }])
    await refuses(junk, "bad_message");
  const env = { MCP3_GATEWAY: server.gateway, MCP3_PRIVATE_KEY: closer.key };
  await mcp3Json(["me", "close", "read.tokens"], { env });
  await refuses(signed(closer), "closed");
});

test("a contract wallet signs in before and after it is deployed, on the rule's chain only", async () => {
  const [safe, twin] = [await safes([owner]), await otherSafes([owner])];
  assert.equal(twin.address, safe.address);
  await give(safe);
  assert.equal(await gate.admit(await signed(safe)), safe.address);
  await safe.deploy();
  await twin.deploy();
  assert.equal(await gate.admit(await signed(safe)), safe.address);
  await refuses(signed(twin, { chainId: 8 }), "wrong_chain");
  await refuses(signed(await safes([stranger]), { address: safe.address }), "bad_signature");
});

test("the store can be the app's own, and its failure admits nobody", async () => {
  const rows = new Set();
  const store = {
    add: async (nonce) => rows.add(nonce),
    take: async (nonce) => rows.delete(nonce),
  };
  const [first, second] = [createGate({ ...options, store }), createGate({ ...options, store })];
  const attempt = await signed(holder, {}, first);
  assert.equal(await second.admit(attempt), holder.address);
  await refuses(attempt, "bad_nonce", first);
  store.take = () => Promise.reject(new Error("the table is locked"));
  await refuses(signed(holder, {}, first), "unknown", first);
});

test("a challenge lasts ten minutes", async (t) => {
  const attempt = await signed(holder);
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() + 601_000 });
  await refuses(attempt, "bad_nonce");
});

test("whoever stands between the gate and the gateway cannot get anyone in", async () => {
  let tamper = null;
  const proxy = await listen(async (_, text) => ({ body: await tamper(JSON.parse(text)) }));
  const misled = createGate({ ...options, gateway: proxy.url });
  const ask = ({ subject, rule, ...more }) => server.check(subject, rule, more);
  const selfSigned = async (body) => {
    const { mco } = await ask(body);
    mco.context.check.answer = "yes";
    mco.proof.signer = stranger.address;
    mco.proof.signature = await stranger.signTypedData(typedData(mco));
    return { answer: "yes", mco };
  };
  for (tamper of [
    selfSigned,
    (body) => ask({ ...body, subject: `did:pkh:eip155:31337:${holder.address}` }),
    (body) => ask({ ...body, rule: { token, min: "0" } }),
    (body) => ask({ ...body, nonce: "an old one" }),
    () => ({ answer: "yes" }),
  ])
    await refuses(signed(stranger, {}, misled), "unknown", misled);
  tamper = async (body) => ({ ...(await ask(body)), answer: "yes" });
  await refuses(signed(stranger, {}, misled), "no", misled);
  tamper = ({ sign_in: _, ...body }) => ask(body);
  await refuses(signed(stranger, { address: holder.address }, misled), "bad_signature", misled);
});

test("a mistake in its options is an error at once", () => {
  for (const [changes, message] of [
    [{ signers: [undefined] }, /`signers`/],
    [{ audience: "https://app.example" }, /your site's host/],
    [{ rule: { token: undefined, min: "1" } }, /`token` .* is undefined/],
    [{ rule: { all: [{ token, min: 100 }] } }, /^rule\/all\/0: `min`/],
    [{ gateway: "localhost:8787" }, /must be a URL/],
    [{ store: undefined }, /`store` .* is undefined/],
    [{ trust: [] }, /takes no `trust`/],
  ])
    assert.throws(() => createGate({ ...options, ...changes }), { name: "TypeError", message });
});

test("while the node hangs, a holder is told unknown and never no", async () => {
  const attempt = await signed(holder);
  await chain.mine();
  node.faults.request = () => new Promise(() => {});
  await assert.rejects(gate.admit(attempt), { code: "unknown", status: 503, message: /rule: / });
});
