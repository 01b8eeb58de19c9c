// The answer of a check is proven, whether it is yes or no.

import assert from "node:assert/strict";
import { test } from "node:test";
import { getCheck } from "../../sdk/src/index.ts";
import { proveCheck } from "../../sdk/src/witness.ts";
import { accounts, artifact } from "../harness/chain.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";
import { canonicalBlocks, damaged, forged, verdictOn } from "../harness/witness.ts";
import { world } from "../harness/world.ts";

const { chain, holder, ens, eas, governor, toml } = await world();
const gateway = accounts[4];
const { token } = governor;
const nft = await chain.deploy(artifact("SampleNft"), [holder.address]);
const editions = await chain.deploy(artifact("Editions", "Tokens"));
await chain.write(editions, "mint(address, uint256[], uint256[])", [holder.address, [7n], [5n]]);
const schema = await eas.register("bool member");
await eas.attest(schema, holder.address, encode("bool", [true]));
const attested = { attester: accounts[0].address, schema };
const odd = await chain.deploy(artifact("OddToken", "Proofs"), [2, token]);
const scripted = await deployScripted(chain, {
  "mixed((address,int8)[],string,bytes2,bool)": encode("int256", [-1n]),
});
const past = Number(await chain.client.getBlockNumber());
await chain.write(token, "transfer(address, uint256)", [gateway.address, 10n ** 20n], holder);

const server = await serve(following(chain.url, toml), { env: { MCP3_SIGNER_KEY: gateway.key } });
await eventually(async () =>
  (await server.get("/readyz")).json.streams.every((stream) => stream.current && stream.lag === 0),
);
const ANSWER = "/context/check/answer";

async function asked(rule, account = holder.address) {
  const pair = await server.check(account, rule, { witness: true });
  const blocks = await canonicalBlocks(chain, pair.mco);
  const anchors = { eas: eas.address, ensRegistry: ens.registry };
  const judge = (it) => verdictOn(it, { signer: gateway.address, account, blocks, ...anchors });
  return { pair, judge };
}

const flipped = (pair) =>
  forged(pair, gateway, ({ check }) => {
    check.answer = check.answer === "yes" ? "no" : "yes";
  });

const balanceOf = { to: token, function: "balanceOf(address)", arguments: ["$account"] };
const mixed = {
  to: scripted,
  function:
    "function mixed((address, int8)[] calldata list, string, bytes2, bool) view returns (int)",
  arguments: [[["$account", "-5"]], "text", "0xabcd", true],
};

for (const [name, rule, answer, account] of [
  ["ether", { token: "native", min: "1" }, "yes"],
  ["too much ether", { token: "native", min: "1000000" }, "no"],
  ["a token", { token, min: "900" }, "yes"],
  ["one base unit more", { token, min: "900.000000000000000001" }, "no"],
  [
    "a past block",
    { all: [{ token, min: "1000", block: past }, { not: { token, min: "1000" } }] },
    "yes",
  ],
  ["a count", { nft }, "yes"],
  ["another's NFT", { nft, id: 2 }, "no"],
  ["an edition", { nft: editions, id: 7, min: 5 }, "yes"],
  ["votes", { governor: governor.address, min: "901" }, "no"],
  ["membership", { governor: governor.address }, "yes"],
  ["a name", { has: "ens" }, "yes"],
  ["no name", { has: "ens" }, "no", accounts[3].address],
  ["a view function", { ...balanceOf, min: "1" }, "yes"],
  ["a negative answer to many arguments", mixed, "no"],
  [
    "a leaf that settles it",
    {
      any: [
        { token: odd, min: "1" },
        { token, min: "1" },
      ],
    },
    "yes",
  ],
]) {
  test(`${name}: ${answer} is proven, its opposite is refuted, and every piece is needed`, async () => {
    const { pair, judge } = await asked(rule, account);
    assert.equal(pair.answer, answer);
    assert.deepEqual((await judge(pair)).proven, [ANSWER]);
    assert.deepEqual((await judge(await flipped(pair))).differs, [ANSWER]);
    for (const witness of damaged(pair.witness))
      assert.equal((await judge({ ...pair, witness })).code, "witness_incomplete");
  });
}

test("a yes that rests on an attestation must name it, and a no is beyond proof", async () => {
  const { pair, judge } = await asked({ ...attested, data: encode("bool", [true]) });
  assert.deepEqual((await judge(pair)).proven, [ANSWER]);
  assert.deepEqual((await judge(await flipped(pair))).differs, [ANSWER]);
  for (const witness of damaged(pair.witness))
    assert.equal((await judge({ ...pair, witness })).code, "witness_incomplete");

  const other = await asked({ ...attested, data: encode("bool", [false]) });
  assert.deepEqual([other.pair.answer, (await other.judge(other.pair)).unproven], ["no", [ANSWER]]);
  const lie = { mco: (await flipped(other.pair)).mco, witness: pair.witness };
  assert.equal((await other.judge(lie)).code, "witness_incomplete");
});

test("a rule that is not the one of the hash, or has no block, is refuted", async () => {
  const { pair, judge } = await asked({ token, min: "1" });
  for (const change of [{ rule: { ...pair.mco.context.check.rule, min: "0" } }, { blocks: [] }]) {
    const lie = await forged(pair, gateway, ({ check }) => Object.assign(check, change));
    const { code } = await mcp3Json(
      ["verify", file(lie), "--trust", gateway.address, "--prove", "--rpc-url", chain.url],
      { code: 1 },
    );
    const required = { signers: [gateway.address], account: holder.address, chainId: 31337 };
    const proving = proveCheck(lie, {
      ...required,
      rule: { token, min: "1" },
      clients: [chain.client],
    });
    await assert.rejects(proving, { code: "claims_differ" });
    assert.equal(code, "claims_differ");
  }
  assert.deepEqual((await judge(pair)).proven, [ANSWER]);
});

test("`proveCheck` and `--prove --rule` pass only a yes that the state itself gives", async () => {
  for (const [rule, expected] of [
    [{ token, min: "1" }, undefined],
    [{ token, min: "5000" }, "no"],
    [{ token: odd, min: "1" }, "unproven"],
  ]) {
    const subject = holder.address;
    const pair = await getCheck({ gateway: server.gateway, subject, rule, witness: true });
    const required = { signers: [gateway.address], account: subject, chainId: 31337, rule };
    const outcome = await proveCheck(pair, { ...required, clients: [chain.client] }).catch(
      (error) => error,
    );
    assert.equal(outcome.code, expected, outcome.message);

    const saved = file("");
    const [trust, text] = [["--trust", gateway.address], JSON.stringify(rule)];
    await mcp3([
      "check",
      subject,
      text,
      ...trust,
      "--gateway",
      server.gateway,
      "--witness",
      "--mco",
      saved,
    ]);
    const verify = [
      "verify",
      saved,
      ...trust,
      "--rule",
      text,
      "--chain-id",
      "31337",
      "--account",
      subject,
    ];
    const verdict = await mcp3Json([...verify, "--prove", "--rpc-url", chain.url], {
      code: expected ? 1 : 0,
    });
    if (expected !== "no") assert.equal(verdict.code, expected);
  }
});

test("GraphQL gathers a witness only if it is selected", async () => {
  const dev = await serve(following(chain.url, toml, "graphql = true"));
  const ask = async (fields) => {
    const query = `{ check(subject: "${holder.address}", rule: {token: "native", min: "1"}) { ${fields} } }`;
    return (await dev.post("/graphql", { query })).json.data.check;
  };
  assert.equal((await ask("answer witness")).witness.version, 1);
  assert.deepEqual(Object.keys(await ask("answer")), ["answer"]);
});
