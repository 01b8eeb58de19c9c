// Working contracts at a chain's preset addresses, and ways to give a wallet something in them.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  type Abi,
  type Address,
  encodeDeployData,
  getAddress,
  type Hex,
  parseEther,
  slice,
  toHex,
  zeroAddress,
  zeroHash,
} from "viem";
import { artifact } from "../harness/chain.ts";
import { encode } from "../harness/contracts.ts";
import { root } from "../harness/process.ts";
import { PRESET_ADDRESSES } from "./addresses.ts";
import type { BedChain } from "./chains.ts";
import type { Json } from "./rpc.ts";

/** It holds every supply, so that the harness's accounts start with nothing. */
export const TREASURY = getAddress("0x0000000000000000000000000000000000bed000");

const DECIMALS: Record<string, number> = { USDC: 6, USDT: 6, USDT0: 6, WBTC: 8, cbBTC: 8 };
const SUPPLY = 10n ** 30n;

interface Artifact {
  abi: Abi;
  bytecode: Hex;
}

export type Presets = Awaited<ReturnType<typeof installPresets>>;

export async function installPresets(chain: BedChain) {
  const preset = PRESET_ADDRESSES[chain.spec.id];
  const { nfts, governors, eas } = preset;
  await impersonate(chain, TREASURY, parseEther("1000"));

  /** Returns the transaction's receipt. */
  function write(to: Address, signature: string, args: Json, from = TREASURY): Promise<Json> {
    return chain.write(to, signature, args, { address: from } as Json);
  }

  function deploy(contract: Artifact, args: Json = []): Promise<Address> {
    return chain.deploy(contract, args, { address: TREASURY } as Json);
  }

  const token = artifact("ScaledToken", "Tokens");
  for (const [symbol, address] of Object.entries(preset.tokens)) {
    await deployAt(chain, address, token, [symbol, decimalsOf(symbol), TREASURY, SUPPLY]);
  }
  for (const address of nfts) await deployAt(chain, address, artifact("SampleNft"), [TREASURY]);
  const votingToken = await deploy(artifact("SampleToken"), [TREASURY]);
  for (const address of governors) {
    await deployAt(chain, address, artifact("SampleGovernor"), [votingToken]);
  }
  const schemaRegistry = await deploy(easArtifact("SchemaRegistry"));
  await deployAt(chain, eas, easArtifact("EAS"), [schemaRegistry]);
  const registered = await write(schemaRegistry, "register(string, address, bool)", [
    "uint8 level",
    zeroAddress,
    true,
  ]);
  const schema: Hex = registered.logs[0].topics[1];

  // The collection's constructor minted token 1.
  let nextNft = 2n;
  let nextProposal = 1;

  /**
   * Gives a wallet 1 ETH unless it has more, 5 each of the first two tokens and, where the chain has
   * them, two NFTs and one vote at each governor. There are votes for 1,000 wallets.
   */
  async function fund(wallet: Address): Promise<{ nftIds: bigint[] }> {
    await impersonate(chain, wallet);
    for (const [symbol, address] of Object.entries(preset.tokens).slice(0, 2)) {
      const amount = 5n * 10n ** BigInt(decimalsOf(symbol));
      await write(address, "transfer(address, uint256)", [wallet, amount]);
    }
    const nftIds = nfts.length > 0 ? [nextNft++, nextNft++] : [];
    for (const id of nftIds) await write(nfts[0], "mint(address, uint256)", [wallet, id]);
    if (governors.length > 0) {
      await write(votingToken, "transfer(address, uint256)", [wallet, parseEther("1")]);
      await write(votingToken, "delegate(address)", [wallet], wallet);
      // A governor counts only the votes of blocks before the current one.
      await chain.mine();
    }
    return { nftIds };
  }

  /** Has a wallet vote for a new proposal, and returns the proposal's id. */
  async function vote(wallet: Address, governor = governors[0]): Promise<bigint> {
    if (!governor) throw new Error(`${chain.spec.name} has no preset governor to vote at`);
    await impersonate(chain, wallet);
    const proposed = await write(governor, "propose(address[], uint256[], bytes[], string)", [
      [governor],
      [0n],
      ["0x"],
      `Proposal ${nextProposal++}`,
    ]);
    const id = BigInt(slice(proposed.logs[0].data as Hex, 0, 32));
    await write(governor, "castVote(uint256, uint8)", [id, 1], wallet);
    return id;
  }

  /** Has the treasury attest that a wallet's `uint8 level` is 3, and returns the UID. */
  async function attest(wallet: Address): Promise<Hex> {
    const request = [schema, [wallet, 0n, true, zeroHash, encode("uint8", [3]), 0n]];
    const signature = "attest((bytes32, (address, uint64, bool, bytes32, bytes, uint256)))";
    const receipt = await write(eas, signature, [request]);
    return receipt.logs[0].data;
  }

  const tokens = Object.values(preset.tokens);
  return { tokens, nfts, governors, eas, votingToken, schemaRegistry, schema, fund, vote, attest };
}

const decimalsOf = (symbol: string) => DECIMALS[symbol] ?? 18;

function easArtifact(name: string): Artifact {
  const contracts = "tests/node_modules/@ethereum-attestation-service/eas-contracts";
  const path = join(root, contracts, `artifacts/contracts/${name}.sol/${name}.json`);
  return JSON.parse(readFileSync(path, "utf8"));
}

async function impersonate(chain: BedChain, address: Address, wei = parseEther("1")) {
  await chain.rpc("anvil_impersonateAccount", address);
  const balance = await chain.client.getBalance({ address });
  if (balance < wei) await chain.rpc("anvil_setBalance", address, toHex(wei));
}

/** Runs the constructor at `address` itself, so that its storage, logs and immutables are right. */
async function deployAt(chain: BedChain, address: Address, contract: Artifact, args: Json[]) {
  await chain.rpc("anvil_setCode", address, encodeDeployData({ ...contract, args }));
  const code = await chain.rpc("eth_call", { from: TREASURY, to: address }, "latest");
  await chain.send({ to: address, gas: 5_000_000n }, { address: TREASURY } as Json);
  await chain.rpc("anvil_setCode", address, code);
}
