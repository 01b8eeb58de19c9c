// A lie under the gateway's real key is caught with only a block hash, in Rust and in TypeScript.

import assert from "node:assert/strict";
import { test } from "node:test";
import { getContractAddress, keccak256, stringToHex, toHex, zeroAddress, zeroHash } from "viem";
import { withhold } from "../../sdk/src/index.ts";
import { proveContext } from "../../sdk/src/witness.ts";
import { accounts, artifact } from "../harness/chain.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";
import { canonicalBlocks, damaged, forged, verdictOn, witnessed } from "../harness/witness.ts";
import { PUBLIC_SCOPES, world } from "../harness/world.ts";

const { chain, holder, ens, eas, governor, toml } = await world();
const gateway = accounts[4];
const server = await serve(following(chain.url, toml), { env: { MCP3_SIGNER_KEY: gateway.key } });
const caughtUp = async () => {
  const head = Number(await chain.client.getBlockNumber());
  await eventually(async () =>
    (await server.get("/readyz")).json.streams.every((stream) => stream.indexed === head),
  );
};
await caughtUp();
const honest = await witnessed(server, holder.address, PUBLIC_SCOPES);
const known = {
  signer: gateway.address,
  account: holder.address,
  blocks: await canonicalBlocks(chain, honest.mco),
  eas: eas.address,
  ensRegistry: ens.registry,
};
const [{ hash: blockHash }] = known.blocks;
// The chain moves on, and the claims are still judged at their own block.
await chain.write(governor.token, "transfer(address, uint256)", [gateway.address, 1n], holder);

const inContext = (...paths) => paths.map((path) => `/context/${path}`).sort();
const PROVEN = inContext(
  ...["wallet/native_balance", "wallet/token_balances/0", "wallet/nfts/0", "wallet/nfts/1"],
  ...["dao/memberships/0", "profile/ens", "attestations/eas/0"],
);
const UNPROVEN = inContext(
  ...["wallet/native_balance/symbol", "dao/memberships/0/member_since"],
  ...["dao/memberships/0/roles/1", "dao/recent_votes/0", "attestations/mettle"],
);

/** A new pair about the holder, and the verdict on it. */
async function fresh(scopes, account = holder.address) {
  await caughtUp();
  const pair = await witnessed(server, account, scopes);
  const blocks = await canonicalBlocks(chain, pair.mco);
  const judge = (it) => verdictOn(it, { ...known, account, blocks });
  return { pair, judge, ...(await judge(pair)) };
}

test("an honest MCO is proven, and every other claim is listed", async () => {
  assert.deepEqual(await verdictOn(honest, known), {
    proven: PROVEN,
    unproven: UNPROVEN,
    mayOmit: inContext(
      ...["wallet/token_balances", "wallet/nfts", "dao/memberships", "dao/recent_votes"],
      ...["attestations/eas", "attestations/mettle"],
    ),
  });
  const blind = await verdictOn(honest, { ...known, eas: undefined, ensRegistry: undefined });
  assert.deepEqual(
    blind.unproven.filter((path) => !UNPROVEN.includes(path)),
    inContext("attestations/eas/0", "profile/ens"),
  );
});

test("a false balance under the gateway's real key is valid, until it is proven", async () => {
  const lie = await forged(honest, gateway, ({ wallet }) => {
    wallet.token_balances[0].amount = "1000000";
  });
  const verify = ["verify", file(lie), "--trust", gateway.address];
  assert.match((await mcp3(verify)).stderr, /witness was not looked at/);
  assert.equal((await mcp3Json(verify)).valid, true);
  const { code, stdout } = await mcp3([...verify, "--prove", "--block-hash", blockHash]);
  assert.equal(code, 1);
  assert.match(stdout, /^invalid \(claims_differ\).*claimed +"1000000"\n +actual +"1000"/s);
  const required = { signers: [gateway.address], account: holder.address, blockHash };
  await assert.rejects(proveContext(JSON.stringify(lie), required), {
    code: "claims_differ",
    differences: [
      { path: "/context/wallet/token_balances/0/amount", claimed: "1000000", actual: "1000" },
    ],
  });
});

function* leaves(value, path) {
  if (typeof value !== "object" || value === null) yield [path, value];
  else for (const [name, it] of Object.entries(value)) yield* leaves(it, `${path}/${name}`);
}

function changed(value) {
  if (value === null) return zeroHash;
  if (typeof value !== "string") return typeof value === "boolean" ? !value : value + 1;
  return value.slice(0, -1).toLowerCase() + (value.endsWith("1") ? "2" : "1");
}

const set = (path, value) => (context) => {
  const names = path.split("/").slice(2);
  const parent = names.slice(0, -1).reduce((it, name) => it[name], context);
  if (value === undefined) delete parent[names.at(-1)];
  else parent[names.at(-1)] = value;
};

test("every value that is not listed as unproven fails once it is changed", async () => {
  const isUnder = (path, paths) => paths.some((it) => `${path}/`.startsWith(`${it}/`));
  const values = [...leaves(honest.mco.context, "/context")].filter(
    ([path]) => !isUnder(path, UNPROVEN) && !/_checked$/.test(path),
  );
  assert.ok(values.length > 40, `${values.length}`);
  for (const [path, value] of values) {
    const { code } = await verdictOn(
      await forged(honest, gateway, set(path, changed(value))),
      known,
    );
    const expected = path.endsWith("/block/hash") ? /wrong_block/ : /claims_differ|incomplete/;
    assert.match(code ?? "it passes", expected, path);
  }
});

for (const [lie, path, value] of [
  ["leaving its block out", "wallet/block", undefined],
  [
    "listing an entry twice",
    "wallet/token_balances/1",
    honest.mco.context.wallet.token_balances[0],
  ],
  ["listing it in two lists", "wallet/unlisted_nfts", honest.mco.context.wallet.nfts],
  ["passing for a hosted service's word", "wallet/nfts/0", { source: "snapshot", amount: "9" }],
  ["an entry with no contract", "wallet/token_balances/0/contract", undefined],
  ["a list that is none", "wallet/nfts", "many"],
  ["a section that is no object", "profile", 7],
  ["a name that is denied", "profile/ens", null],
  ["a role too many", "dao/memberships/0/roles", ["holder", "delegate", "voter"]],
  ["a further chain that is its own", "wallet/other_chains", [honest.mco.context.wallet]],
]) {
  test(`a claim cannot escape by ${lie}`, async () => {
    const pair = await forged(honest, gateway, set(`/context/${path}`, value));
    assert.equal((await verdictOn(pair, known)).code, "claims_differ");
  });
}

test("each piece is sent once, and without any one of them the witness is incomplete", async () => {
  const { parts } = honest.witness;
  const pieces = parts.flatMap(({ headers = [], nodes = [], codes = [] }) =>
    [headers, nodes, codes].flat(),
  );
  assert.ok(pieces.length > 40, `${pieces.length}`);
  assert.equal(new Set(pieces).size, pieces.length);
  for (const witness of [...damaged(honest.witness), { version: 1, parts: [] }])
    assert.equal((await verdictOn({ ...honest, witness }, known)).code, "witness_incomplete");
});

test("a witness that is absent, malformed, of a later format or too large is refused", async () => {
  assert.equal((await verdictOn(honest.mco, known)).code, "witness_incomplete");
  const part = (members) => ({ version: 1, parts: [{ sections: ["wallet"], ...members }] });
  for (const witness of [
    { ...honest.witness, version: 2 },
    { version: 1, parts: "none" },
    part({ nodes: ["0xzz"] }),
    part({ codes: [`0x${"00".repeat((3 << 20) + 1)}`] }),
    part({ attestations: Array(33).fill(zeroHash) }),
  ])
    assert.equal((await verdictOn({ ...honest, witness }, known)).code, "bad_witness");
});

test("the block hash must be the verifier's own, and for the right chain", async () => {
  for (const block of [
    { chainId: 31337, hash: keccak256(blockHash) },
    { chainId: 1, hash: blockHash },
  ])
    assert.equal((await verdictOn(honest, { ...known, blocks: [block] })).code, "wrong_block");
  const bare = await mcp3(["verify", file(honest), "--trust", gateway.address, "--prove"]);
  assert.equal(bare.code, 2);
  assert.match(bare.stderr, /pass --block-hash or --rpc-url/);
  const required = { signers: [gateway.address], account: holder.address };
  await assert.rejects(proveContext(honest, required), /needs either `blockHash` or `clients`/);
  await assert.rejects(proveContext(honest, { ...required, blockHash: undefined }), TypeError);
});

test("a node is asked only whether the block is canonical, and recent enough", async () => {
  const node = await faultyNode(chain.url);
  const both = async (pair, expected, now = honest.mco.timestamp) => {
    const verify = ["verify", file(pair), "--trust", gateway.address, "--at", now, "--prove"];
    const { code } = await mcp3Json([...verify, "--rpc-url", node.url], { code: expected ? 1 : 0 });
    const required = { signers: [gateway.address], account: holder.address, now };
    const outcome = await proveContext(pair, { ...required, clients: [chain.client] }).catch(
      (error) => error,
    );
    assert.deepEqual([code, outcome.code], [expected, expected], outcome.message);
  };
  await both(honest, undefined);
  assert.deepEqual([...new Set(node.requests.flat().map(({ method }) => method))].sort(), [
    "eth_chainId",
    "eth_getBlockByNumber",
  ]);
  await both(
    await forged(honest, gateway, set("/context/wallet/block/hash", zeroHash)),
    "wrong_block",
  );
  const later = honest.mco.timestamp + 3600;
  const stale = await forged(honest, gateway, (_, claims) =>
    Object.assign(claims, { timestamp: later, expires: later + 300 }),
  );
  await both(stale, "claims_differ", later);
  const backdated = await forged(honest, gateway, (_, claims) => {
    claims.expires += 86_400;
  });
  await both(backdated, "claims_differ", later + 3600);
});

test("an old block passes only on a development chain that the verifier has named", async () => {
  const now = honest.mco.timestamp + 7200;
  const late = await forged(honest, gateway, (_, claims) =>
    Object.assign(claims, { timestamp: now, expires: now + 300 }),
  );
  assert.deepEqual((await verdictOn(late, { ...known, now })).proven, PROVEN);
  const verify = ["verify", file(late), "--trust", gateway.address, "--at", now, "--prove"];
  const { code } = await mcp3Json([...verify, "--block-hash", blockHash], { code: 1 });
  assert.equal(code, "claims_differ");
  const required = { signers: [gateway.address], account: holder.address, blockHash, now };
  await assert.rejects(proveContext(late, required), { code });
});

test("a claim that is made unprovable is not returned, and cannot be required", async () => {
  const entry = "/context/wallet/token_balances/0";
  const lie = await forged(honest, gateway, set(`${entry}/contract`, toHex(0x64, { size: 20 })));
  const required = { signers: [gateway.address], account: holder.address, blockHash };
  const { wallet, dao, signed } = await proveContext(lie, required);
  assert.deepEqual([wallet.token_balances, wallet.native_balance.symbol], [undefined, null]);
  assert.deepEqual([dao.memberships[0].roles, dao.recent_votes], [["holder"], undefined]);
  assert.deepEqual([wallet.nfts, signed], [signed.wallet.nfts, lie.mco.context]);

  const flags = [
    "--trust",
    gateway.address,
    "--prove",
    "--block-hash",
    blockHash,
    "--require",
    entry,
  ];
  await mcp3Json(["verify", file(honest), ...flags]);
  assert.equal((await mcp3Json(["verify", file(lie), ...flags], { code: 1 })).code, "unproven");
});

test("withholding a section drops what only it needs, and leaves no trace of it", async () => {
  const hidden = ["dao", "profile", "attestations"];
  const pair = withhold(honest, ...hidden);
  assert.deepEqual(await mcp3Json(["withhold", file(honest), ...hidden]), pair);
  assert.deepEqual(
    (await verdictOn(pair, known)).proven,
    PROVEN.filter((path) => path.includes("wallet")),
  );
  assert.deepEqual(
    pair.witness.parts.map(({ sections }) => sections),
    [["wallet"]],
  );
  const name = stringToHex("holder.eth").slice(2);
  assert.ok(JSON.stringify(honest.witness).includes(name));
  assert.ok(!JSON.stringify(pair.witness).includes(name));
  for (const witness of damaged(pair.witness)) {
    const required = { signers: [gateway.address], account: holder.address, blockHash };
    await assert.rejects(proveContext({ ...pair, witness }, required), /witness lacks/);
  }
});

test("a proxy of a rebasing token is proven with no knowledge of its storage", async () => {
  const logic = await chain.deploy(artifact("RebasingToken", "Proofs"));
  const proxy = await chain.deploy(artifact("TokenProxy", "Proofs"), [logic]);
  await chain.write(proxy, "mint(address, uint256)", [holder.address, 3n]);
  const { proven } = await fresh(`read.tokens&tokens=${proxy}`);
  assert.ok(proven.includes("/context/wallet/unlisted_tokens/0"));
});

for (const [source, name, list] of [
  [0, "another account's code hash and balance", "proven"],
  [1, "SHA-256", "proven"],
  [2, "a rollup's precompile", "unproven"],
  [3, "another block's hash", "unproven"],
  [4, "the gas price", "unproven"],
  [5, "running out of gas", "unproven"],
  [6, "the gas that is left", "proven"],
]) {
  test(`a balance that rests on ${name} is ${list}`, async () => {
    const token = await chain.deploy(artifact("OddToken", "Proofs"), [source, eas.address]);
    const verdict = await fresh(`read.tokens&tokens=${token}`);
    assert.ok(verdict[list].includes("/context/wallet/unlisted_tokens/0"), verdict[list].join());
    assert.ok(verdict.proven.includes("/context/wallet/token_balances/0"));
  });
}

test("a stranger's token that tells a verifier otherwise than a node costs only its entry", async () => {
  const token = await chain.deploy(artifact("OddToken", "Proofs"), [7, eas.address]);
  await chain.send({ to: getContractAddress({ from: zeroAddress, nonce: 0n }), value: 1n });
  const { pair, proven } = await fresh(`read.tokens&tokens=${token}`);
  const { unlisted_tokens, truncated } = pair.mco.context.wallet;
  assert.deepEqual([unlisted_tokens, truncated], [undefined, ["unlisted_tokens"]]);
  assert.ok(proven.includes("/context/wallet/token_balances/0"));
});

test("both verifiers read odd names and answers as the gateway does", async () => {
  const hidden = [0, 0x85, 0xad, 0x34f, 0x180e, 0x200b, 0x200d, 0x2028, 0x202e, 0xfe0f, 0xe0041];
  const symbols = [
    stringToHex("MKR", { size: 32 }),
    encode("string", [`\ufeff a\t\u00a0 b${String.fromCodePoint(...hidden)}c `]),
    encode("string", ["💎".repeat(70)]),
    encode("bytes", ["0x41fff09f42"]),
    encode("string", [""]),
    "0x01",
  ];
  const tokens = [];
  for (const [at, symbol] of symbols.entries()) {
    const decimals = [0, 18, 77, 255, 256, 6][at];
    const answers = {
      "balanceOf(address)": toHex(2n ** 256n - 10n ** BigInt(at), { size: 32 }),
      "decimals()": toHex(decimals, { size: 32 }),
      "symbol()": symbol,
    };
    tokens.push(await deployScripted(chain, answers));
  }
  const { proven } = await fresh(`read.tokens&tokens=${tokens}`);
  assert.equal(proven.filter((path) => path.includes("unlisted")).length, symbols.length);
});

test("an attestation's data is proven, whatever its schema", async () => {
  const account = accounts[2].address;
  const schemas = [
    ["bool default,string type, int8 n", encode("bool,string,int8", [true, "\0a\u202e b", -3])],
    ["ipfsHash file, address[2] who", encode("bytes32,address[2]", [zeroHash, [account, account]])],
    [
      "(uint a, bytes b)[] list, bytes4",
      encode("(uint,bytes)[],bytes4", [[[1n, "0xab"]], "0x01020304"]),
    ],
    ["not a schema!", "0x01"],
  ];
  for (const [schema, data] of schemas)
    await eas.attest(await eas.register(schema), account, data, { expires: 2n ** 40n });
  const { pair, proven, unproven } = await fresh("read.attestations", account);
  const decoded = pair.mco.context.attestations.eas.filter(({ data }) => data !== null);
  assert.deepEqual([proven.length, decoded.length], [4, 3]);
  assert.equal(unproven.filter((path) => path.endsWith("/data")).length, 1);
});

test("early collections are proven, by owner and by count", async () => {
  const punks = await chain.deploy(artifact("Punks", "Discovery"));
  const kitties = await chain.deploy(artifact("Kitties", "Discovery"));
  await chain.write(punks, "give(address, uint256)", [holder.address, 7n]);
  await chain.write(kitties, "give(address, uint256)", [holder.address, 2_000_000n]);
  const { proven } = await fresh(`read.nft&nfts=${punks},${kitties}`);
  assert.deepEqual(
    proven.filter((path) => path.includes("unlisted")),
    inContext("wallet/unlisted_nfts/0", "wallet/unlisted_nft_counts/0"),
  );
});

test("an account that does not exist is proven to hold nothing", async () => {
  const { pair, proven, judge } = await fresh(PUBLIC_SCOPES, `0x${"12".repeat(20)}`);
  assert.deepEqual(proven, inContext("wallet/native_balance", "profile/ens"));
  const rich = await forged(pair, gateway, set("/context/wallet/native_balance/amount", "1"));
  assert.equal((await judge(rich)).code, "claims_differ");
});
