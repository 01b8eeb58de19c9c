// Proving a mainnet USDC balance beside @ethereumjs/evm, and what gathering a witness costs.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Common, Hardfork, Mainnet } from "@ethereumjs/common";
import { createEVM } from "@ethereumjs/evm";
import { createAccount, createAddressFromString } from "@ethereumjs/util";
import { bytesToBigInt, bytesToHex, type Hex, hexToBytes, keccak256, numberToBytes } from "viem";
import { Accounts } from "../sdk/src/proving/accounts.ts";
import { CHAINS, startChain } from "../tests/bed/chains.ts";
import { gatewayOn, walletNamed } from "../tests/bed/gateway.ts";
import { PROFILES } from "../tests/bed/profiles.ts";
import { provider } from "../tests/bed/proxy.ts";
import { artifact } from "../tests/harness/chain.ts";
import { binary } from "../tests/harness/mcp3.ts";
import { run } from "../tests/harness/process.ts";
import { witnessed } from "../tests/harness/witness.ts";
import { figure, median, row, seconds } from "./measure.ts";

interface Recorded {
  block_number: number;
  block_hash: Hex;
  header_rlp: Hex;
  proofs: { accountProof: Hex[]; storageProof: { proof: Hex[] }[] }[];
  codes: Hex[];
  expected: { calls: { to: Hex; data: Hex; returns?: Hex }[] };
}

const ROUNDS = 200;
const vectors = process.env.MCP3_VECTORS;
if (!vectors) throw new Error("set MCP3_VECTORS to the folder that holds chain/witnesses");
const path = join(vectors, "chain/witnesses/usdc-balance.json");
const usdc: Recorded = JSON.parse(readFileSync(path, "utf8"));
const nodes = usdc.proofs.flatMap((it) => [
  it.accountProof,
  ...it.storageProof.map((slot) => slot.proof),
]);
const pieces = [...new Set([usdc.header_rlp, ...nodes.flat(), ...usdc.codes])];
const { to, data, returns } = usdc.expected.calls.find((call) => call.returns) ?? assert.fail();

async function ours(): Promise<{ bytes: number; microseconds: number }> {
  const block = { number: usdc.block_number, hash: usdc.block_hash };
  const token_balances = [{ contract: to, amount_raw: String(BigInt(returns ?? 0)) }];
  const work = { account: `0x${data.slice(-40)}`, wallet: { block, token_balances }, pieces };
  const program = join(dirname(binary), "examples/proof_time");
  const result = JSON.parse((await run(program, [], { input: JSON.stringify(work) })).stdout);
  assert.equal(result.proven.length, 1);
  return result;
}

/** Microseconds for the same work, and for the call alone. One EVM serves every round. */
async function theirs(): Promise<{ whole: number; call: number }> {
  const bytes = pieces.map((piece) => [hexToBytes(piece), piece] as const);
  const load = (): Accounts =>
    new Accounts(new Map(bytes.map(([raw, piece]) => [keccak256(raw), piece])), usdc.block_hash);
  let accounts = load();
  const nothing = async (): Promise<void> => {};
  const stateManager = {
    getAccount: async (address: object) =>
      createAccount(BigInt(`${address}`) ? (accounts.account(`${address}` as Hex) ?? {}) : {}),
    getCode: async (address: object) => hexToBytes(accounts.code(`${address}` as Hex)),
    getStorage: async (address: object, slot: Uint8Array) =>
      numberToBytes(accounts.storage(`${address}` as Hex, bytesToBigInt(slot))),
    ...{ putAccount: nothing, checkpoint: nothing, commit: nothing, revert: nothing },
  };
  const common = new Common({ chain: Mainnet, hardfork: Hardfork.Osaka });
  const evm = await createEVM({ common, stateManager: stateManager as never });
  const call = { to: createAddressFromString(to), data: hexToBytes(data), isStatic: true };

  async function time(prepare: () => Accounts): Promise<number> {
    const runs: number[] = [];
    while (runs.length < 9) {
      const rounds = async (): Promise<void> => {
        for (let round = 0; round < ROUNDS; round++) {
          accounts = prepare();
          assert.equal(bytesToHex((await evm.runCall(call)).execResult.returnValue), returns);
        }
      };
      runs.push(((await seconds(rounds)) * 1e6) / ROUNDS);
    }
    return median(runs);
  }
  return { whole: await time(load), call: await time(() => accounts) };
}

async function gathering(): Promise<void> {
  const chain = await startChain(CHAINS.ethereum);
  const holder = walletNamed("holder");
  const tokens: string[] = [];
  while (tokens.length < 20) {
    const args = [`T${tokens.length}`, tokens.length, holder, 1n];
    tokens.push(await chain.deploy(artifact("ScaledToken", "Tokens"), args));
  }
  const node = await provider(chain, PROFILES.archive);
  const server = await gatewayOn(node, `tokens = ${JSON.stringify(tokens)}`);
  await server.context(walletNamed("other"), "read.tokens");
  for (const name of ["A witness for 20 tokens, with its MCO", "… once their code is known"]) {
    await chain.mine();
    const meter = node.meter();
    const { mco } = await witnessed(server, holder, "read.tokens");
    assert.equal(mco.context.wallet.token_balances.length, tokens.length);
    const { roundTrips, calls } = meter.read();
    row(name, `${roundTrips} round trips, ${calls} calls`, "", roundTrips, { most: 4 });
  }
  await server.process.stop();
  await chain.stop();
}

console.log("| Work | mcp3 | Beside | Ratio | Target |\n|---|---|---|---|---|");
const { bytes, microseconds } = await ours();
const peer = await theirs();
row("A USDC balance's witness, in KB", `${bytes.toLocaleString("en")} bytes`, "", bytes / 1000, {
  most: 45,
});
const beside = `@ethereumjs/evm ${figure(peer.whole)} µs, of which ${figure(peer.call)} for the call`;
row("Proving it", `${figure(microseconds)} µs`, beside, microseconds / peer.whole, { most: 0.1 });
await gathering();
