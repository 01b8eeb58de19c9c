// Rules, answered on two chains.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import canonicalize from "canonicalize";
import { keccak256, toHex } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { ruleHash } from "../../sdk/src/rule.ts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { createKey, ok, signedGrant } from "../harness/consent.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { signedBy, typedData } from "../harness/mco.ts";
import { assertRefused, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder } from "../harness/process.ts";
import { world } from "../harness/world.ts";

const { chain, holder, ens, eas, governor } = await world();
const [issuer, , stranger, seller, closer] = accounts;
const token = (on, decimals, owner, supply) =>
  on.deploy(artifact("ScaledToken", "Tokens"), ["ANY", decimals, owner.address, supply]);
const usd = await token(chain, 6, holder, 20_000_000n);
const nft = await chain.deploy(artifact("SampleNft"), [holder.address]);
const editions = await chain.deploy(artifact("Editions", "Tokens"));
await chain.write(editions, "mint(address, uint256[], uint256[])", [holder.address, [7n], [5n]]);
const adult = await eas.register("bool over18");
await eas.attest(adult, holder.address, encode("bool", [true]));
const other = await anvil(["--chain-id", 8]);
await other.send({ to: issuer.address });
const far = await token(other, 0, holder, 3n);

const [node, farNode] = [await faultyNode(chain.url), await faultyNode(other.url)];
const config = `[[chains]]
rpc_urls = ["${node.url}"]
ens_registry = "${ens.registry}"
eas = "${eas.address}"
[[chains]]
rpc_urls = ["${farNode.url}"]`;
// Round trips are counted, and an indexer's looks at the head would fall among them.
const server = await serve(["--config", file(config, "mcp3.toml"), "--no-index"]);
const answer = async (rule, who = holder) => (await server.check(who.address, rule)).answer;
const env = { MCP3_GATEWAY: server.gateway };

const YES = { token: usd, min: "20" };
const NO = { token: usd, min: "100" };
const UNKNOWN = { token: stranger.address, min: "1" };
const balanceOf = { to: usd, function: "balanceOf(address)", arguments: ["$account"] };
const attested = { attester: issuer.address, schema: adult };
const EVERY_LEAF = [
  [YES, { token: usd, min: "20.0000001" }],
  [
    { token: "NATIVE", min: "009999.50" },
    { token: "native", min: "10001" },
  ],
  [
    { token: far, min: "3", chain_id: 8 },
    { token: far, min: "4", chain_id: 8 },
  ],
  [{ nft }, { nft, min: 1000 }],
  [
    { nft: editions, id: "07", min: 5 },
    { nft: editions, id: 7, min: "6" },
  ],
  [{ governor: governor.address }, { governor: governor.address, min: "1000.5" }],
  [attested, { ...attested, data: encode("bool", [false]) }],
  [{ has: "ens" }, { not: { has: "ens" } }],
  [
    { ...balanceOf, min: "20000000" },
    { ...balanceOf, min: 20000001 },
  ],
  [
    { ...balanceOf, arguments: [holder.address] },
    { ...balanceOf, arguments: [seller.address] },
  ],
];

test("each kind of leaf is exact at its edge, on contracts that nobody listed", async () => {
  for (const [met, unmet] of EVERY_LEAF) {
    assert.equal(await answer(met), "yes", JSON.stringify(met));
    assert.equal(await answer(unmet), "no", JSON.stringify(unmet));
  }
  for (const rule of [
    YES,
    { nft },
    { governor: governor.address },
    attested,
    { has: "ens" },
    balanceOf,
  ])
    assert.equal(await answer(rule, stranger), "no", JSON.stringify(rule));
});

test("the MCO holds the canonical rule, the SDK's hash of it and the blocks, and no balance", async () => {
  const rule = { all: EVERY_LEAF.flatMap(([met, unmet]) => [met, { not: unmet }]) };
  const { mco } = await server.check("holder.eth", rule, { audience: "app.example", nonce: "n" });
  const { check } = mco.context;
  assert.ok(await signedBy(server.signer, mco));
  assert.deepEqual(Object.keys(check).sort(), ["answer", "blocks", "rule", "rule_hash"]);
  assert.deepEqual(check.rule.all[2], { token: "native", min: "9999.5", chain_id: 31337 });
  assert.equal(check.rule_hash, keccak256(toHex(canonicalize(check.rule))));
  assert.equal(check.rule_hash, ruleHash(rule, 31337));
  for (const [block, on] of [
    [check.blocks[0], other],
    [check.blocks[1], chain],
  ])
    assert.equal(block.hash, (await on.client.getBlock()).hash);
  assert.deepEqual(
    [mco.proof.claims.audience, mco.proof.claims.nonce, mco.permissions.length],
    ["app.example", "n", 5],
  );
});

test("what cannot be read is unknown with its place and cause, and decides only where it must", async () => {
  const silent = await deployScripted(chain, { "balanceOf(address)": "0x01" });
  const odd = await deployScripted(chain, {
    "profit()": encode("int256", [-5n]),
    "ids()": encode("uint256[]", [[]]),
  });
  const hostile = [
    await chain.deploy(artifact("GasBurner", "Tokens")),
    await chain.deploy(artifact("ReturnBomb", "Tokens")),
  ];
  for (const leaf of [
    UNKNOWN,
    { token: far, min: "1", chain_id: 8, block: 0 },
    { token: silent, min: "1" },
    { token: hostile[0], min: "1" },
    { nft: stranger.address },
    { governor: usd },
    { to: stranger.address, function: "f()" },
    { to: odd, function: "profit()" },
    { to: odd, function: "ids()" },
    { to: toHex(4, { size: 20 }), function: "f(uint256)", arguments: [1] },
    { ...YES, block: 1_000_000 },
    { ...attested, chain_id: 8 },
  ]) {
    const { answer, unknown } = await server.check(holder.address, { all: [YES, { not: leaf }] });
    assert.equal(answer, "unknown", JSON.stringify(leaf));
    assert.deepEqual(
      unknown.map((it) => it.pointer),
      ["/all/1/not"],
    );
  }
  assert.match(
    (await server.check(holder.address, UNKNOWN)).unknown[0].cause,
    /does not answer as a token on chain 31337/,
  );
  assert.equal(await answer({ any: [...hostile.map((to) => ({ ...balanceOf, to })), YES] }), "yes");
  assert.equal(await answer({ all: [UNKNOWN, NO] }), "no");
});

test("a check takes one round trip for each chain", async () => {
  const rule = { all: [0, 1, 2, 3, 4, 5, 8].map((at) => EVERY_LEAF[at][0]) };
  await answer(rule, stranger);
  await Promise.all([chain.mine(), other.mine()]);
  const reads = ({ requests }) =>
    requests.filter((calls) => calls.some((it) => it.method === "eth_call")).length;
  const before = [node, farNode].map((it) => [it.requests.length, reads(it)]);
  assert.equal(await answer(rule), "yes");
  for (const [at, it] of [node, farNode].entries()) {
    assert.equal(reads(it) - before[at][1], 1);
    assert.equal(it.requests.length - before[at][0], 1);
  }
});

test("a leaf at a block is not moved by a later sale", async () => {
  const sold = await token(chain, 0, seller, 1n);
  const block = Number(await chain.client.getBlockNumber());
  await chain.write(sold, "transfer(address, uint256)", [stranger.address, 1n], seller);
  const [now, then] = [
    { token: sold, min: "1" },
    { token: sold, min: "1", block },
  ];
  assert.deepEqual([await answer(now, seller), await answer(now, stranger)], ["no", "yes"]);
  assert.deepEqual([await answer(then, seller), await answer(then, stranger)], ["yes", "no"]);
  assert.equal(
    (await server.check(seller.address, then)).mco.context.check.blocks[0].number,
    block,
  );
});

test("a bad rule is a 400 that names the place and the cause", async () => {
  const nested = (depth) => (depth === 0 ? YES : { not: nested(depth - 1) });
  for (const [rule, detail] of [
    [{ any: [YES, { token: usd, min: 5 }] }, /^rule\/any\/1\/min: .*decimal string/],
    [{ token: "USDC", min: "1" }, /^rule\/token: /],
    [{ all: [] }, /^rule\/all: .*one rule or more/],
    [{ ...YES, chainId: 8 }, /unknown member "chainId"/],
    [{ ...YES, delegated: "yes" }, /^rule\/delegated: expected true or false/],
    [{ ...balanceOf, arguments: [] }, /^rule\/arguments: /],
    [{ any: Array(33).fill(YES) }, /at most 32 leaves/],
    [nested(8), /at most 8 levels/],
    [[YES], /under "all" or "any"/],
    [{ ...balanceOf, function: "ownerOf(address) returns (address)" }, /not address/],
    ["yes", /expected an object/],
  ])
    assertRefused(
      await server.post("/v1/check", { subject: holder.address, rule }),
      400,
      "invalid_rule",
      detail,
    );
  const elsewhere = { subject: holder.address, rule: { not: { ...YES, chain_id: 9 } } };
  assertRefused(
    await server.post("/v1/check", elsewhere),
    400,
    "unsupported_chain",
    /^rule\/not\/chain_id: /,
  );
  const misspelt = { subject: holder.address, rule: YES, aud: "app.example" };
  assertRefused(await server.post("/v1/check", misspelt), 400, "invalid_body", /aud/);
});

test("a closed balance cannot be found by asking, and a granted check is in the audit record", async () => {
  const session = await server.signIn(closer);
  await mcp3Json(["me", "close", "read.tokens"], { env: { ...env, MCP3_PRIVATE_KEY: closer.key } });
  const before = node.calls("eth_call").length;
  for (const rule of [NO, { any: [{ has: "ens" }, { not: NO }] }, balanceOf]) {
    const body = { subject: closer.address, rule };
    await eventually(async () =>
      assertRefused(await server.post("/v1/check", body), 403, "scope_not_permitted"),
    );
  }
  const sideways = {
    subject: stranger.address,
    rule: { ...balanceOf, arguments: [closer.address] },
  };
  assertRefused(
    await server.post("/v1/check", sideways),
    403,
    "scope_not_permitted",
    /^rule\/arguments: .* has closed/,
  );
  assert.equal(node.calls("eth_call").length, before);
  assert.equal(await answer({ nft }, closer), "no");

  const { key } = await createKey(server, "app.example");
  await ok(
    server.post(
      "/v1/me/grants",
      await signedGrant(server, closer, "app.example", ["read.tokens"]),
      session,
    ),
  );
  assert.equal(
    (await server.check(closer.address, NO, {}, key)).mco.proof.claims.audience,
    "app.example",
  );
  const audit = JSON.stringify(await ok(server.get("/v1/me/audit", session)));
  assert.match(audit, /"check\.answer"/);
});

test("an account in a function's arguments that closes a scope during the read is not answered about", async () => {
  const bystander = privateKeyToAccount(keccak256(toHex("bystander")));
  const token = await server.signIn(bystander);
  let resume = null;
  node.faults.call = ({ method }) =>
    method === "eth_call" &&
    new Promise((resolve) => {
      resume = resolve;
    });
  const rule = { ...balanceOf, arguments: [bystander.address] };
  const reply = server.post("/v1/check", { subject: stranger.address, rule });
  await eventually(() => resume !== null);
  await ok(server.call("PUT", "/v1/me/scopes", { body: { closed: ["read.tokens"] }, token }));
  node.faults.call = undefined;
  resume();
  assertRefused(await reply, 403, "scope_not_permitted", /^rule\/arguments: .* has closed/);
});

test("`mcp3 check` exits 0, 1 and 2 for yes, no and anything else", async () => {
  const run = (subject, rule, ...flags) => mcp3(["check", subject, rule, ...flags], { env });
  const utf16 = Buffer.from(
    `\ufeff${JSON.stringify(YES, null, 2).replaceAll("\n", "\r\n")}`,
    "utf16le",
  );
  for (const [result, code, says] of [
    [
      await run("holder.eth", file(utf16), "--trust", server.signer),
      0,
      /^yes: 0x7099.* meets the rule/,
    ],
    [await run("holder.eth", JSON.stringify(NO)), 1, /^no: /],
    [
      await run("holder.eth", file(UNKNOWN)),
      2,
      /^unknown: .*\n.*cause .*does not answer as a token on chain 31337/,
    ],
    [await run("nobody.eth", file(YES)), 2, /nobody\.eth/],
    [await run("holder.eth", file({ token: usd })), 2, /rule\/min: it is missing/],
    [await run("holder.eth", file(YES), "--trust", stranger.address), 2, /answer is refused/],
  ]) {
    assert.equal(result.code, code, result.stdout + result.stderr);
    assert.match(result.stdout + result.stderr, says);
  }
});

test("`mcp3 verify --rule` passes only a yes to that rule on that chain", async () => {
  const saved = async (rule, code) => {
    const path = join(folder(), "mco.json");
    await mcp3Json(["check", holder.address, file(rule), "--mco", path], { env, code });
    return path;
  };
  const verify = (path, rule, code, chainId = ["--chain-id", 31337]) =>
    mcp3Json(
      [
        "verify",
        path,
        "--trust",
        server.signer,
        "--account",
        holder.address,
        "--rule",
        file(rule),
        ...chainId,
      ],
      { code },
    );
  const yes = await saved(YES, 0);
  assert.equal((await verify(yes, YES, 0)).valid, true);
  assert.equal((await verify(yes, NO, 1)).code, "wrong_rule");
  assert.match((await verify(yes, YES, 2, [])).detail, /the chain id/);
  assert.equal((await verify(await saved(NO, 1), NO, 1)).code, "rule_not_met");
  assert.equal((await verify(await saved(UNKNOWN, 2), UNKNOWN, 2)).code, "answer_unknown");
  assert.equal(JSON.parse(readFileSync(yes)).context.check.answer, "yes");
});

test("--recheck confirms a true answer, and catches a false one", async () => {
  const nodes = [
    "--rpc-url",
    chain.url,
    "--rpc-url",
    other.url,
    "--ens-registry",
    ens.registry,
    "--eas",
    eas.address,
  ];
  const recheck = (mco, code) =>
    mcp3Json(["verify", file(mco), "--trust", server.signer, "--recheck", ...nodes], { code });
  const { mco } = await server.check(holder.address, { all: EVERY_LEAF.map(([met]) => met) });
  const report = (await recheck(mco, 0)).recheck;
  assert.deepEqual([report.unchecked, report.checked > 0], [[], true]);

  const lie = (await server.check(holder.address, NO)).mco;
  lie.context.check.answer = "yes";
  lie.proof.signer = holder.address;
  lie.proof.signature = await holder.signTypedData(typedData(lie));
  const { code, recheck: caught } = await recheck(lie, 1);
  assert.deepEqual([code, caught.differences[0].actual], ["claims_differ", "no"]);
});

test("a chain whose node is down is unknown, and the other still answers", async () => {
  farNode.faults.request = () => ({ status: 503, body: "down" });
  const rule = { token: far, min: "1", chain_id: 8 };
  assert.equal(await answer(rule, stranger), "unknown");
  assert.equal(await answer({ any: [rule, YES] }), "yes");
});
