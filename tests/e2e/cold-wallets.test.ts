// Wallets that delegate to the subject, in a stand-in for delegate.xyz's registry.

import assert from "node:assert/strict";
import { test } from "node:test";
import { getAddress, keccak256, toHex } from "viem";
import { ruleHash } from "../../sdk/src/index.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployDelegations, deployEas, deployGovernor, encode } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { assertRefused, following, mcp3, recheck, serve } from "../harness/mcp3.ts";

const chain = await anvil();
const [attester, hot, cold, colder, shy] = accounts;
const registry = await deployDelegations(chain);
const token = await chain.deploy(artifact("OpenToken", "Discovery"));
for (const [account, whole] of [
  [hot, 1n],
  [cold, 10n],
  [colder, 100n],
  [shy, 1000n],
]) {
  await chain.write(token, "spam(address, uint256)", [account.address, whole * 10n ** 18n]);
}
const nft = await chain.deploy(artifact("PlainNft", "Tokens"));
await chain.write(nft, "mint(address, uint256, uint256)", [cold.address, 1n, 3n]);
await chain.write(nft, "mint(address, uint256, uint256)", [colder.address, 4n, 1n]);
const editions = await chain.deploy(artifact("Editions", "Tokens"));
await chain.write(editions, "mint(address, uint256[], uint256[])", [
  cold.address,
  [7n, 8n],
  [5n, 1n],
]);
const governor = await deployGovernor(chain, cold);
const eas = await deployEas(chain);
const schema = await eas.register("uint8 level");
await eas.attest(schema, cold.address, encode("uint8", [3]));

const node = await faultyNode(chain.url);
const server = await serve(following(node.url, `tokens = "${token}"\neas = "${eas.address}"`));
const delegate = (...delegations) => registry.set(hot.address, delegations);
const from = (account, more = {}) => ({ from: account.address, ...more });
const answer = async (leaf) =>
  (await server.check(hot.address, { ...leaf, delegated: true })).answer;
const walletOfHot = async () => (await server.discover(hot.address, "read.tokens")).wallet;

/** The leaf holds with `min`, and not with one more. */
async function assertCounts(leaf, min) {
  const answers = [
    await answer({ ...leaf, min: `${min}` }),
    await answer({ ...leaf, min: `${min + 1}` }),
  ];
  assert.deepEqual(answers, ["yes", "no"]);
}

async function close(account, scopes) {
  const token = await server.signIn(account);
  assert.equal(
    (await server.call("PUT", "/v1/me/scopes", { body: { closed: scopes }, token })).status,
    200,
  );
}

test("the section lists each cold wallet once, apart from the holdings, and a recheck confirms it", async () => {
  const rights = keccak256("0x01");
  await delegate(
    from(cold),
    from(colder, { covers: "erc20", contract: token, amount: 5n, rights }),
    from(cold, { covers: "erc721", contract: nft, id: 2n }),
    from(hot),
  );
  const mco = await server.context(hot.address, "read.tokens&discover=true");
  assert.deepEqual(mco.context.wallet.cold_wallets, [
    {
      address: cold.address,
      delegations: [
        { covers: "all", rights: null },
        { covers: "erc721", contract: nft, token_id: "2", rights: null },
      ],
    },
    {
      address: colder.address,
      delegations: [{ covers: "erc20", contract: token, amount_raw: "5", rights }],
    },
  ]);
  assert.equal(mco.context.wallet.token_balances[0].amount, "1");
  assert.deepEqual((await recheck(mco, server, chain.url)).unchecked, [
    "/context/wallet/native_balance/symbol",
  ]);
  assert.equal(
    (await server.context(hot.address, "read.tokens")).proof.sections[0].schema,
    "wallet-mcp",
  );
});

test("a rule adds each cold wallet's balance once, and only when it says so", async () => {
  await delegate(
    from(cold),
    from(cold, { covers: "contract", contract: token }),
    from(hot),
    from(colder, { covers: "contract", contract: token }),
  );
  await assertCounts({ token }, 111);
  assert.equal((await server.check(hot.address, { token, min: "2" })).answer, "no");

  const rule = { token, min: "111", delegated: true };
  const { mco } = await server.check(hot.address, rule);
  assert.equal(mco.context.check.rule_hash, ruleHash(rule, 31337));
  assert.deepEqual((await recheck(mco, server, chain.url)).differences, []);
  const plain = { token, min: "1", delegated: false };
  const { rule_hash } = (await server.check(hot.address, plain)).mco.context.check;
  assert.deepEqual(
    [ruleHash(plain, 31337), ruleHash({ token, min: "1" }, 31337)],
    [rule_hash, rule_hash],
  );
});

test("a delegation counts only as far as it reaches, and as far as its wallet holds", async () => {
  const erc20 = (account, whole) =>
    from(account, { covers: "erc20", contract: token, amount: whole * 10n ** 18n });
  await delegate(
    erc20(cold, 500n),
    erc20(colder, 20n),
    from(shy, { rights: keccak256("0x01") }),
    from(shy, { covers: "contract", contract: nft }),
  );
  await assertCounts({ token }, 31);
  assert.equal(await answer({ token: "native", min: "15000" }), "no");

  const one = (account, id) => from(account, { covers: "erc721", contract: nft, id });
  await delegate(
    one(cold, 1n),
    one(cold, 1n),
    one(cold, 4n),
    from(colder),
    from(cold, { covers: "erc1155", contract: editions, id: 7n, amount: 2n }),
  );
  await assertCounts({ nft }, 2);
  assert.deepEqual([await answer({ nft, id: 1 }), await answer({ nft, id: 2 })], ["yes", "no"]);
  await assertCounts({ nft: editions }, 2);
  assert.equal(await answer({ token: "native", min: "15000" }), "yes");
});

test("every kind of leaf can be met by a cold wallet, and a function's answers are not added up", async () => {
  const balance = { to: token, function: "balanceOf(address)", arguments: ["$account"] };
  const leaves = [
    { governor: governor.address },
    { governor: governor.address, min: "1000" },
    { attester: attester.address, schema },
    { nft: editions, min: "6" },
    { ...balance, min: `${10n ** 19n}` },
  ];
  for (const [delegations, expected] of [
    [[], "no"],
    [[from(cold)], "yes"],
  ]) {
    await delegate(...delegations);
    for (const leaf of leaves) assert.equal(await answer(leaf), expected, JSON.stringify(leaf));
  }
  assert.equal(await answer({ ...balance, min: `${11n * 10n ** 18n}` }), "no");
});

test("a flood of later delegations hides no earlier one, and what is left unread is never a no", async () => {
  const strangers = (count) =>
    Array.from({ length: count }, (_, at) => ({
      from: getAddress(toHex(0xbad000 + at, { size: 20 })),
    }));
  await delegate(from(cold), ...strangers(60));
  await assertCounts({ token }, 11);
  const { cold_wallets, truncated } = await walletOfHot();
  assert.deepEqual(
    [cold_wallets[0].address, cold_wallets.length, truncated],
    [cold.address, 50, ["cold_wallets"]],
  );

  const leaves = (min) => ({ all: Array(8).fill({ token, min, delegated: true }) });
  assert.equal((await server.check(hot.address, leaves("11"))).answer, "yes");
  assert.equal((await server.check(hot.address, leaves("12"))).answer, "unknown");
});

test("a cold wallet's closed scope is neither read nor listed, and the answer does not name it", async () => {
  await delegate(from(cold), from(shy));
  await close(shy, ["read.tokens"]);
  const before = node.requests.length;
  const checked = await server.check(hot.address, { token, min: "12", delegated: true });
  assert.deepEqual([checked.answer, await answer({ token, min: "11" })], ["unknown", "yes"]);
  assert.match(checked.unknown[0].cause, /has closed read.tokens/);
  const wallet = await walletOfHot();
  assert.deepEqual(
    [wallet.cold_wallets.map((it) => it.address), wallet.truncated],
    [[cold.address], ["cold_wallets"]],
  );
  const seen = JSON.stringify([checked, wallet, node.requests.slice(before)]).toLowerCase();
  assert.ok(!seen.includes(shy.address.slice(2).toLowerCase()));
  await assertCounts({ nft }, 3);
});

test("a scope that a cold wallet closes during the read stops the answer", async (t) => {
  t.after(() => delete node.faults.call);
  await delegate(from(colder));
  node.faults.call = async ({ method, params }) => {
    const isItsRead =
      method === "eth_call" && params[0].data.includes(colder.address.slice(2).toLowerCase());
    if (isItsRead) await close(colder, ["read.tokens"]);
  };
  const rule = { token, min: "100", delegated: true };
  assertRefused(
    await server.post("/v1/check", { subject: hot.address, rule }),
    403,
    "scope_not_permitted",
    /just closed/,
  );
});

test("a registry that does not answer makes a leaf unknown, and a group may not count cold wallets", async () => {
  const broken = await serve(following(chain.url, `delegate_registry = "${token}"`));
  const ask = async (min) =>
    (await broken.check(hot.address, { token, min, delegated: true })).answer;
  assert.deepEqual([await ask("1"), await ask("2")], ["yes", "unknown"]);
  const { wallet } = await broken.discover(hot.address, "read.nft");
  assert.deepEqual([wallet.cold_wallets, wallet.unavailable], [undefined, ["cold_wallets"]]);

  const group = `[[groups]]\nname = "holders"\nrule = { nft = "${nft}", delegated = true }`;
  const refused = await mcp3(["serve", "--listen", "127.0.0.1:0", ...following(chain.url, group)]);
  assert.match(refused.stderr, /a group cannot count `delegated`/);
});
