// A gateway that signs a lie is caught by the verifier's own node.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, anvil } from "../harness/chain.ts";
import { faultyNode } from "../harness/faults.ts";
import { typedData } from "../harness/mco.ts";
import { following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";
import { PUBLIC_SCOPES, world } from "../harness/world.ts";

const { chain, holder, ens, eas, governor, toml } = await world();
const gateway = accounts[4];
const server = await serve(following(chain.url, toml), { env: { MCP3_SIGNER_KEY: gateway.key } });
await eventually(async () =>
  (await server.get("/readyz")).json.streams.every((stream) => stream.current && stream.lag === 0),
);
const honest = await server.context(holder.address, PUBLIC_SCOPES);
// The chain moves on, and the claims are still judged at their own block.
await chain.write(governor.token, "transfer(address, uint256)", [gateway.address, 1n], holder);

/** The MCO after `lie`, with a good signature of the gateway. */
async function forged(lie) {
  const { context, proof } = structuredClone(honest);
  lie(context, proof.claims);
  proof.signature = await gateway.signTypedData(typedData({ context, proof }));
  return file({ context, proof });
}
const verify = (path, url = chain.url) => [
  "verify",
  path,
  "--trust",
  gateway.address,
  "--recheck",
  "--rpc-url",
  url,
];
const known = ["--ens-registry", ens.registry, "--eas", eas.address];

test("an honest MCO is confirmed, and what cannot be checked is listed", async () => {
  const { valid, recheck } = await mcp3Json([...verify(file(honest)), ...known]);
  assert.deepEqual([valid, recheck.differences], [true, []]);
  assert.deepEqual(recheck.unchecked, [
    "/context/wallet/native_balance/symbol",
    "/context/attestations/mettle",
  ]);
  const blind = (await mcp3Json(verify(file(honest)))).recheck;
  assert.deepEqual(
    [blind.checked, blind.unchecked.filter((path) => /ens|eas/.test(path))],
    [recheck.checked - 2, ["/context/profile/ens", "/context/attestations/eas/0"]],
  );
});

test("a correctly signed false balance passes offline, and is caught by --recheck", async () => {
  const lie = await forged(({ wallet }) =>
    Object.assign(wallet.token_balances[0], { amount: "1000000" }),
  );
  assert.equal((await mcp3Json(["verify", lie, "--trust", gateway.address])).valid, true);
  const { valid, code, recheck } = await mcp3Json(verify(lie), { code: 1 });
  assert.deepEqual([valid, code], [false, "claims_differ"]);
  assert.deepEqual(recheck.differences, [
    { path: "/context/wallet/token_balances/0/amount", claimed: "1000000", actual: "1000" },
  ]);
  assert.match((await mcp3(verify(lie))).stdout, /claimed +"1000000"\n +actual +"1000"/);
});

const set = (path, value) => (context) => {
  const names = path.split("/");
  names.slice(0, -1).reduce((parent, name) => parent[name], context)[names.at(-1)] = value;
};
for (const [path, value, reported = path] of [
  ["wallet/native_balance/amount_raw", "1"],
  ["wallet/token_balances/0/symbol", "USDC"],
  ["wallet/token_balances/1", honest.context.wallet.token_balances[0]],
  ["wallet/token_balances/0/contract", accounts[3].address, "wallet/token_balances/0"],
  ["wallet/nfts/0/token_id", "2", "wallet/nfts/0"],
  ["wallet/nfts/1/amount", "6"],
  ["wallet/address", accounts[3].address],
  ["wallet/block/hash", `0x${"1".repeat(64)}`, "wallet/block"],
  ["wallet/block", undefined, "wallet/native_balance"],
  ["dao/memberships/0/voting_power", 1001],
  ["dao/memberships/0/roles", ["holder", "delegate", "voter"]],
  ["dao/memberships/0/member_since", "2015-07-30"],
  ["dao/recent_votes/0/vote", "no"],
  ["dao/recent_votes/0/block_number", 1, "dao/recent_votes/0"],
  ["profile/ens", "famous.eth"],
  ["profile/ens", null],
  ["attestations/eas/0/data", { level: "9" }],
  ["attestations/eas/0/contract", accounts[3].address],
]) {
  test(`a false ${path} is caught (${JSON.stringify(value)?.slice(0, 20)})`, async () => {
    const { recheck } = await mcp3Json([...verify(await forged(set(path, value))), ...known], {
      code: 1,
    });
    assert.equal(recheck.differences[0].path, `/context/${reported}`);
  });
}

test("the truth about a long-superseded block is not passed off as current", async () => {
  const later = honest.timestamp + 3600;
  const stale = await forged((_, claims) =>
    Object.assign(claims, { timestamp: later, expires: later + 300 }),
  );
  const { recheck } = await mcp3Json([...verify(stale), "--at", later], { code: 1 });
  assert.match(recheck.differences[0].actual, /superseded/);
});

test("a node that cannot tell gives no verdict", async () => {
  const pruned = {
    call: ({ method }) =>
      method === "eth_call" && { error: { code: -32000, message: "missing trie node" } },
  };
  for (const [node, cause] of [
    [await faultyNode(chain.url, pruned), /archive node/],
    [await faultyNode(chain.url, { lag: () => 5 }), /the node of chain 31337 is at block/],
    [await anvil(["--chain-id", 5]), /no node of that chain/],
  ]) {
    assert.match((await mcp3Json(verify(file(honest), node.url), { code: 2 })).detail, cause);
  }
});
