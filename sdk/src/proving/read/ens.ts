// An account's primary ENS name, where all of its records are on chain.

import {
  type Address,
  concatHex,
  type Hex,
  keccak256,
  stringToBytes,
  toFunctionSelector,
  zeroAddress,
  zeroHash,
} from "viem";
import { normalize } from "viem/ens";
import type { Anchors } from "../anchors.ts";
import { LONE_CALL_GAS, type Output } from "../evm.ts";
import type { State } from "../state.ts";
import { decoded, type Stop, unprovable } from "../stop.ts";
import { asAddress, asBytes, asString, Contract, calldata, returned } from "./views.ts";

/** Ethereum's coin type (SLIP-44). */
const ETHER = 60;
/** What the gateway passes too, so that both run the same code. */
const LOCAL_BATCH = "x-batch-gateway:true";
const MAX_NAME_BYTES = 255;
const RESOLVER_ERROR = toFunctionSelector("ResolverError(bytes)");
const NO_RECORD = [
  "ResolverNotFound(bytes)",
  "ResolverNotContract(bytes,address)",
  "UnsupportedResolverProfile(bytes4)",
  "ReverseAddressMismatch(string,bytes)",
  "UnreachableName(bytes)",
].map((signature) => toFunctionSelector(signature));

/** Where the names of one chain's accounts are. `home` is the chain that holds them. */
export type Ens = { home: number } & (
  | { registry: Address }
  | { resolver: Address; coinType: number }
);

const offChain = (): Stop => unprovable("its resolver does not answer from the chain alone");

export function ensOf(chainId: number, anchors: (chainId: number) => Anchors): Ens {
  const { ensUniversalResolver, ensRegistry, ensChain } = anchors(chainId);
  if (ensUniversalResolver)
    return { home: chainId, resolver: ensUniversalResolver, coinType: ETHER };
  if (ensRegistry) return { home: chainId, registry: ensRegistry };
  const resolver = ensChain && chainId < 2 ** 31 && anchors(ensChain).ensUniversalResolver;
  if (resolver) return { home: ensChain, resolver, coinType: 2 ** 31 + chainId };
  throw unprovable("the verifier does not know where the chain's ENS is");
}

/** It counts only if it resolves back to the account, and only in normalised form. */
export async function primaryName(
  state: State,
  ens: Ens,
  account: Address,
): Promise<string | null> {
  const name = await ("registry" in ens
    ? byRegistry(new Contract(state, ens.registry), account)
    : byUniversalResolver(new Contract(state, ens.resolver), ens.coinType, account));
  if (!name || stringToBytes(name).length > MAX_NAME_BYTES) return null;
  return decoded(() => normalize(name)) === name ? name : null;
}

const lone = ({ state, at }: Contract, data: Hex): Promise<Output> =>
  state.call({ to: at, data, gas: LONE_CALL_GAS });

/** Any other revert, such as a gateway's error, leaves the record unknown. */
function requireNoRecord(revert: Hex): undefined {
  // The Universal Resolver wraps what the name's own resolver reverted with.
  const inner = revert.startsWith(RESOLVER_ERROR) ? asBytes(`0x${revert.slice(10)}`) : undefined;
  if (inner === "0x" || NO_RECORD.some((selector) => (inner ?? revert).startsWith(selector)))
    return;
  throw offChain();
}

async function byUniversalResolver(
  resolver: Contract,
  coinType: number,
  account: Address,
): Promise<string | undefined> {
  const signature = "reverseWithGateways(bytes,uint256,string[])";
  const output = await lone(resolver, calldata(signature, [account, coinType, [LOCAL_BATCH]]));
  if ("failed" in output) return requireNoRecord(output.failed);
  const name = asString(returned(output));
  if (name === undefined) throw offChain();
  return name;
}

async function byRegistry(registry: Contract, account: Address): Promise<string | undefined> {
  const reverse = `${account.slice(2).toLowerCase()}.addr.reverse`;
  const name = asString(await record(registry, reverse, "name(bytes32)"));
  return name && asAddress(await record(registry, name, "addr(bytes32)")) === account
    ? name
    : undefined;
}

/** What the resolver of `name` answers. */
async function record(registry: Contract, name: string, getter: string): Promise<Hex | undefined> {
  // viem's `namehash` would take a label in square brackets for a hash.
  const node = name
    .split(".")
    .map((label) => keccak256(stringToBytes(label)))
    .reduceRight<Hex>((parent, label) => keccak256(concatHex([parent, label])), zeroHash);
  const resolver = await registry.address("resolver(bytes32)", node);
  if (!resolver) throw offChain();
  if (resolver === zeroAddress) return undefined;
  const output = await lone(new Contract(registry.state, resolver), calldata(getter, [node]));
  return "failed" in output && output.failed !== "0x"
    ? requireNoRecord(output.failed)
    : returned(output);
}
