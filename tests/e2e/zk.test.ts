// Groups, and proofs made by Semaphore's own library with the code in docs/zk.md.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { Group, Identity } from "@semaphore-protocol/core";
import { proveMembership } from "../../sdk/src/semaphore.ts";
import { accounts, anvil } from "../harness/chain.ts";
import { createKey, now, ok } from "../harness/consent.ts";
import { deployEas, deployGovernor, encode } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { API_KEY, assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, root } from "../harness/process.ts";

const modules = join(root, "tests/node_modules");
// The prover leaves its worker threads running.
after(() => globalThis.curve_bn128?.terminate());

const FIELD = 21888242871839275222246405745257275088548364400416034343698204186575808495617n;
const [, alice, bob, carol, outsider] = accounts;
const chain = await anvil();
const [dao, eas] = [await deployGovernor(chain, alice), await deployEas(chain)];
const adult = await eas.register("bool over18");
const give = (to, amount, from = alice) =>
  chain.write(dao.token, "transfer(address, uint256)", [to.address, amount], from);
await give(bob, 100n);
await give(carol, 5n);

const snapshot = await chain.client.getBlockNumber();

const GROUPS = `
eas = "${eas.address}"
[[groups]]
name = "dao"
governor = "${dao.address}"
[[groups]]
name = "holders"
token = "${dao.token}"
min_balance = 100
[[groups]]
name = "poll"
rule = { all = [{ token = "${dao.token}", min = "0.000000000000000005", block = ${snapshot} }] }
[[groups]]
name = "either"
rule = { any = [{ token = "${dao.token}", min = "1" }, { nft = "${accounts[0].address}" }] }
[[groups]]
name = "adults"
attester = "${accounts[0].address}"
schema = "${adult}"
data = "${encode("bool", [true])}"`;
const node = await faultyNode(chain.url);
const server = await serve(following(node.url, GROUPS, "group_check_interval = 1"));

const identity = (account) => new Identity(`identity of ${account.address}`);
const enrol = async (name, account, commitment = identity(account).commitment, at = server) =>
  at.call("PUT", `/v1/me/groups/${name}`, {
    body: { commitment: `${commitment}` },
    token: await at.signIn(account),
  });
const group = (name) => ok(server.get(`/v1/groups/${name}`));
const shrinks = (name, size) => eventually(async () => (await group(name)).size === size);
const prove = async (account, challenge, described) =>
  proveMembership(
    identity(account),
    described ?? (await group("dao")),
    { audience: "app.example", ...challenge },
    (depth) => {
      const path = join(modules, `@zk-kit/semaphore-artifacts/semaphore-${depth}`);
      return { wasm: `${path}.wasm`, zkey: `${path}.zkey` };
    },
  );
const verify = (mco, query = "", key = API_KEY) => ok(server.post(`/v1/verify${query}`, mco, key));

test("the verification keys are those of Semaphore's own verifier", () => {
  const read = (path) => JSON.parse(readFileSync(path));
  assert.deepEqual(
    read(join(root, "crates/semaphore/ceremony-keys.json")),
    read(join(modules, "@semaphore-protocol/proof/src/verification-keys.json")),
  );
});

test("each member enrols one identity, and the root is the one that Semaphore works out", async () => {
  for (const [at, member] of [alice, bob, carol].entries()) {
    assert.equal((await ok(enrol("dao", member))).size, at + 1);
    const { members, roots } = await group("dao");
    assert.equal(roots[0].root, `${new Group(members).root}`);
  }
  assert.equal((await ok(enrol("dao", alice))).size, 3);
  assertRefused(await enrol("dao", alice, 7n), 409, "already_enrolled");
  assertRefused(await enrol("dao", outsider), 403, "rule_not_met");
  assertRefused(await enrol("nobody", alice), 404, "group_not_found");
  for (const commitment of [0n, FIELD, "0x1"])
    assertRefused(await enrol("holders", alice, commitment), 400, "invalid_body");
});

test("a member's proof verifies without its address, once for each challenge", async () => {
  const mco = await prove(bob, { nonce: "poll-1" });
  assert.doesNotMatch(JSON.stringify(mco), /0x[0-9a-f]{40}/i);
  assert.equal(JSON.stringify(mco).includes(`${identity(bob).commitment}`), false);
  const online = await mcp3Json([
    "verify",
    file(mco),
    "--gateway",
    server.gateway,
    "--nonce",
    "poll-1",
  ]);
  assert.deepEqual([online.method, online.group, online.group_size], ["zkProof", "dao", 3]);
  const saved = file(await group("dao"));
  assert.match((await mcp3(["verify", file(mco), "--group", saved])).stdout, /one of a group of 3/);
  assert.match(
    (await mcp3Json(["verify", file(mco)], { code: 2 })).detail,
    /--gateway URL or --group/,
  );

  assert.equal((await verify(mco, "?audience=other.example")).code, "wrong_audience");
  assert.deepEqual(await verify(mco, "?audience=app.example&nonce=poll-1"), online);
  assert.equal((await verify(mco)).code, "replayed");
  assert.equal(
    (await verify(await prove(bob, { nonce: "poll-1", lifetime: 200 }))).code,
    "replayed",
  );
  assert.equal((await verify(await prove(carol, { nonce: "poll-1" }))).valid, true);
  assert.notEqual(
    (await verify(await prove(bob, { nonce: "poll-2" }))).nullifier ?? online.nullifier,
    online.nullifier,
  );
  assert.equal((await verify(mco, "", (await createKey(server, "app.example")).key)).valid, true);
});

test("an altered proof fails, and does not use up the true one", async () => {
  const [mco, other] = [await prove(alice, { nonce: "n" }), await prove(alice, { nonce: "m" })];
  const { semaphore } = mco.proof;
  const plus = (number, more = 1n) => `${BigInt(number) + more}`;
  const claims = (change) => ({
    ...mco,
    proof: { ...mco.proof, claims: { ...mco.proof.claims, ...change } },
  });
  const proof = (change, base = mco) => ({
    ...base,
    proof: { ...base.proof, semaphore: { ...semaphore, ...change } },
  });
  const own = { name: "dao", members: ["1", `${identity(outsider).commitment}`] };
  const { message, scope } = other.proof.semaphore;
  for (const [altered, code] of [
    [claims({ audience: "other.example" }), "bad_proof"],
    [claims({ nonce: "m" }), "bad_proof"],
    [claims({ nonce: "" }), "malformed"],
    [claims({ expires: now() + 9999 }), "bad_proof"],
    [claims({ subject: alice.address }), "unsigned_content"],
    [proof({ message, scope }, other), "bad_proof"],
    [proof({ nullifier: plus(semaphore.nullifier) }), "bad_proof"],
    [proof({ nullifier: plus(semaphore.nullifier, FIELD) }), "malformed"],
    [proof({ merkleTreeRoot: plus(semaphore.merkleTreeRoot) }), "stale_root"],
    [proof({ merkleTreeRoot: (await group("dao")).roots[1].root }), "bad_proof"],
    ...[0, 3, 33].map((merkleTreeDepth) => [proof({ merkleTreeDepth }), "bad_proof"]),
    ...semaphore.points.map((point, at) => [
      proof({ points: semaphore.points.with(at, plus(point)) }),
      "bad_proof",
    ]),
    [proof({ points: Array(8).fill("0") }), "bad_proof"],
    [proof({ points: other.proof.semaphore.points }), "bad_proof"],
    [{ ...mco, context: { membership: { group: "holders" } } }, "stale_root"],
    [{ ...mco, context: { membership: { group: "x/../y" } } }, "unknown_group"],
    [{ ...mco, context: { ...mco.context, wallet: {} } }, "unsigned_content"],
    [await prove(outsider, { nonce: "n" }, own), "stale_root"],
  ]) {
    assert.equal((await verify(altered)).code, code, JSON.stringify(altered));
    assert.equal(
      (await mcp3Json(["verify", file(altered), "--gateway", server.gateway], { code: 1 })).code,
      code,
    );
  }
  const late = ["verify", file(mco), "--gateway", server.gateway, "--at", now() + 400];
  assert.equal((await mcp3Json(late, { code: 1 })).code, "expired");
  assert.equal((await verify(mco)).valid, true);
});

test("a holder who sells is removed, its old root soon lapses, and an outage removes nobody", async () => {
  assertRefused(await enrol("holders", carol), 403, "rule_not_met");
  for (const member of [alice, bob]) await ok(enrol("holders", member));
  const mco = await prove(bob, { nonce: "n", lifetime: 3600 }, await group("holders"));

  node.faults.call = ({ method }) =>
    method === "eth_call" && { error: { code: -32000, message: "no" } };
  await give(alice, 1n, bob);
  await server.process.says(/"holders": some members could not be checked/);
  assert.equal((await group("holders")).size, 2);
  assertRefused(await enrol("holders", carol), 503, "chain_unavailable");
  node.faults.call = undefined;
  await shrinks("holders", 1);

  const at = (time, code) =>
    mcp3Json(["verify", file(mco), "--gateway", server.gateway, "--at", time], { code });
  assert.deepEqual(
    [(await at(now(), 0)).group_size, (await at(now() + 301, 1)).code],
    [2, "stale_root"],
  );
  await give(bob, 1n);
  assertRefused(await enrol("holders", bob, 7n), 409, "already_enrolled");
  assert.equal((await ok(enrol("holders", bob))).size, 2);
});

test("over 18 takes the named attester's word, with the right data, until it is revoked", async () => {
  const attest = (over18, by) => eas.attest(adult, carol.address, encode("bool", [over18]), { by });
  await attest(true, carol);
  await attest(false);
  await eventually(async () => assertRefused(await enrol("adults", carol), 403, "rule_not_met"));
  const uid = await attest(true);
  await ok(enrol("adults", carol));
  const { valid, group_size, rule } = await verify(
    await prove(carol, { nonce: "n" }, await group("adults")),
  );
  assert.deepEqual([valid, group_size, rule.includes(accounts[0].address)], [true, 1, true]);
  await eas.revoke(adult, uid);
  await shrinks("adults", 0);
});

test("erasure leaves the groups, and is no way to a second identity", async () => {
  await ok(server.call("DELETE", "/v1/me", { token: await server.signIn(carol) }));
  assert.equal((await group("dao")).members.includes(`${identity(carol).commitment}`), false);
  assertRefused(await enrol("dao", carol, 7n), 409, "already_enrolled", /30 days/);
});

test("members who enrol at once, at two gateways, end in one tree", async () => {
  const flags = following(chain.url, GROUPS);
  const first = await serve(flags);
  const gateways = [first, await serve(flags, { dataDir: first.dataDir })];
  const tries = [alice, bob, carol].flatMap((member, at) =>
    [0, 1, 2, 3].map((n) => enrol("dao", member, 1 + at * 4 + n, gateways[n % 2])),
  );
  assert.equal((await Promise.all(tries)).filter((reply) => reply.status === 200).length, 3);
  const { members, roots } = await ok(first.get("/v1/groups/dao"));
  assert.deepEqual([members.length, roots[0].root], [3, `${new Group(members).root}`]);
});

test("a group without exactly one rule stops the start", async () => {
  const start = [
    "serve",
    "--listen",
    "127.0.0.1:0",
    ...following(chain.url, `[[groups]]\nname = "a"\nattester = "${bob.address}"`),
  ];
  assert.match((await mcp3Json(start, { code: 2 })).detail, /group "a": give it one rule/);
});

test("a group that is fixed at a block is not entered by passing a holding on", async () => {
  node.faults.request = undefined;
  node.faults.call = undefined;
  await give(outsider, 5n);
  assertRefused(await enrol("poll", outsider), 403, "rule_not_met");
  assert.equal((await ok(enrol("poll", carol))).size, 1);
  assert.match((await group("poll")).rule, new RegExp(`meets .*"block":${snapshot}`));
});

test("a group's rule that is unknown for an account neither admits nor refuses it", async () => {
  assert.equal((await ok(enrol("either", alice))).size, 1);
  assertRefused(await enrol("either", outsider), 503, "chain_unavailable", /rule\/any\/1: /);
});
