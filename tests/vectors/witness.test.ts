// Real headers and proofs, mainnet's USDC among them. crates/witness/tests has the same for Rust.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { getAddress, keccak256 } from "viem";
import { Budget, State } from "../../sdk/src/proving/state.ts";
import { accounts } from "../harness/chain.ts";
import { dev } from "../harness/mcp3.ts";
import { damaged, forged, verdictOn, witnessed } from "../harness/witness.ts";

const folder = join(process.env.MCP3_VECTORS, "chain");
const vector = (name) => JSON.parse(readFileSync(join(folder, name), "utf8"));
const stateOf = (pieces, chainId, hash) =>
  new State(new Map(pieces.map((it) => [keccak256(it), it])), chainId, hash, new Budget());
const nodesOf = ({ proofs }) => [
  ...new Set(
    proofs.flatMap((it) => [it.accountProof, ...it.storageProof.map((slot) => slot.proof)]).flat(),
  ),
];

test("every real header is read", () => {
  const headers = vector("headers.json");
  assert.equal(headers.length, 10);
  for (const { name, chain_id, header, rlp } of headers) {
    const evmNumber = /Arbitrum/.test(name) ? `0x${header.mixHash.slice(18, 34)}` : header.number;
    assert.deepEqual(stateOf([rlp], chain_id, header.hash).header(), {
      stateRoot: header.stateRoot,
      number: BigInt(header.number),
      evmNumber: BigInt(evmNumber),
      timestamp: BigInt(header.timestamp),
    });
  }
});

async function assertShows(state, { accounts, calls }) {
  for (const { address, exists, storage, ...fields } of accounts) {
    const { nonce, balance, storage_root: storageRoot, code_hash: codeHash } = fields;
    assert.deepEqual(
      state.account(address),
      exists
        ? { nonce: BigInt(nonce), balance: BigInt(balance), storageRoot, codeHash }
        : undefined,
    );
    for (const [slot, value] of Object.entries(storage))
      assert.equal(state.storage(address, BigInt(slot)), BigInt(value));
  }
  for (const { to, data, returns } of calls) {
    if (returns) assert.deepEqual(await state.call({ to, data }), { returned: returns });
    else await assert.rejects(state.call({ to, data }), { kind: "incomplete" });
  }
}

for (const name of readdirSync(join(folder, "witnesses"))) {
  test(`${name} shows what is expected, and not without any one of its pieces`, async () => {
    const real = vector(`witnesses/${name}`);
    const pieces = [real.header_rlp, ...nodesOf(real), ...real.codes];
    const shows = (some) =>
      assertShows(stateOf(some, real.chain_id, real.block_hash), real.expected);
    await shows(pieces);
    for (const at of pieces.keys())
      await assert.rejects(shows(pieces.toSpliced(at, 1)), { kind: "incomplete" });
  });
}

test("an MCO of a mainnet USDC balance is proven by both verifiers, and no other balance is", async () => {
  const real = vector("witnesses/usdc-balance.json");
  const { to, data, returns } = real.expected.calls.find((call) => call.returns);
  const account = getAddress(`0x${data.slice(-40)}`);
  const gateway = accounts[4];
  const stack = await dev();
  const model = await witnessed(stack, account, "read.tokens");
  const part = {
    sections: ["wallet"],
    headers: [real.header_rlp],
    nodes: nodesOf(real),
    codes: real.codes,
  };
  model.witness.parts = [part];
  Object.assign(model.mco.proof, { signer: gateway.address });
  model.mco.proof.domain.chainId = 1;
  const now = Number(real.header.timestamp);
  const claiming = (amount) =>
    forged(model, gateway, (context, claims) => {
      const block = { number: real.block_number, hash: real.block_hash };
      context.wallet = { block, token_balances: [{ contract: to, amount_raw: String(amount) }] };
      Object.assign(claims, { subject: account, timestamp: now, expires: now + 300 });
    });
  const blocks = [{ chainId: 1, hash: real.block_hash }];
  const judge = (pair) => verdictOn(pair, { signer: gateway.address, account, blocks, now });

  const honest = await claiming(BigInt(returns));
  assert.deepEqual((await judge(honest)).proven, ["/context/wallet/token_balances/0"]);
  assert.equal((await judge(await claiming(BigInt(returns) + 1n))).code, "claims_differ");
  for (const witness of damaged(honest.witness))
    assert.equal((await judge({ ...honest, witness })).code, "witness_incomplete");
});
