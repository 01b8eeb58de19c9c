// What discovery costs behind the test bed's 30 ms, for the wallets that are hardest to search.

import type { Address } from "viem";
import { CHAINS } from "../tests/bed/chains.ts";
import { gatewayOn, presetChain, walletNamed } from "../tests/bed/gateway.ts";
import { PROFILES } from "../tests/bed/profiles.ts";
import { type Faults, provider } from "../tests/bed/proxy.ts";
import { enrich, flood } from "../tests/bed/wallets.ts";
import { figure, peakMb } from "./measure.ts";

const { chain } = await presetChain(CHAINS.ethereum);
const rich = walletNamed("rich");
const { tokens } = await enrich(chain, rich);

/** Asks a new gateway twice, a block apart. */
async function measure(name: string, wallet: Address, faults: Faults = {}): Promise<void> {
  const node = await provider(chain, PROFILES.archive, { faults });
  const server = await gatewayOn(node);
  const cells = [name];
  for (const _ of ["first", "second"]) {
    await chain.write(tokens[0], "spam(address, uint256)", [wallet, 1n]);
    const meter = node.meter();
    const { discovery, unlisted_tokens } = (await server.discover(wallet, "read.tokens,read.nft"))
      .wallet;
    if (!unlisted_tokens) throw new Error(`nothing was found: ${JSON.stringify(discovery)}`);
    const { roundTrips, calls, seconds } = meter.read();
    cells.push(`${roundTrips} round trips, ${calls} calls, ${figure(seconds)} s`);
  }
  cells.push(`${Math.round(peakMb(server.process.pid))} MB`);
  console.log(`| ${cells.join(" | ")} |`);
  await server.process.stop();
}

console.log("| Wallet | First request | Next request | Peak memory |\n|---|---|---|---|");
await measure("One token", walletNamed("plain"));
await measure("300 tokens, 50 collections, 2,000 spam contracts", rich);
const flooded = walletNamed("flooded");
await measure("A million transfers, answered in part", flooded, flood(chain, flooded, tokens[0]));
await chain.stop();
