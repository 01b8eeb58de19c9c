// A gateway on a chain of the test bed, set up as a user would: a node's URL, and the presets.

import { getAddress, keccak256, slice, toHex } from "viem";
import { serve } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";
import { type ChainSpec, startChain } from "./chains.ts";
import { installPresets } from "./presets.ts";

/** The presets name hosted services, which no test may reach. */
const NO_HOSTED_SERVICES = 'disabled_sources = ["snapshot", "lens"]';

/** A chain with working contracts at its preset addresses. */
export async function presetChain(spec: ChainSpec) {
  const chain = await startChain(spec);
  return { chain, presets: await installPresets(chain) };
}

/** The flags for these nodes. `settings` goes into the chain's table. */
export function flagsFor(urls: string | string[], settings = ""): string[] {
  const toml = `${NO_HOSTED_SERVICES}\n[[chains]]\nrpc_urls = ${JSON.stringify([urls].flat())}\n${settings}`;
  return ["--config", file(toml, "mcp3.toml")];
}

export function gatewayOn(node: { url: string }, settings = "", options = {}) {
  return serve(flagsFor(node.url, settings), options);
}

/** The same address for the same name, and one that nothing has seen before. */
export const walletNamed = (name: string) => getAddress(slice(keccak256(toHex(name)), 12));
