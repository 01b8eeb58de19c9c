// What a gateway costs on each chain, in calls. The tests hold these figures to the budgets, and
// `scripts/bench costs` prints them.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { artifact, REGISTRY } from "../harness/chain.ts";
import { eventually } from "../harness/process.ts";
import type { BedChain, ChainSpec } from "./chains.ts";
import { gatewayOn, presetChain, walletNamed } from "./gateway.ts";
import { PROFILES, type Profile } from "./profiles.ts";
import { provider } from "./proxy.ts";

const DAY_SECONDS = 86_400;
/** The default pause between looks. A window of whole pauses holds a whole number of looks. */
const PAUSE_SECONDS = 60;
const NEW_WALLETS = 32;
const OTHER_CONTRACTS = 12;

/** The narrowest range for which the budget holds. */
export const THOUSAND_BLOCKS: Profile = {
  ...PROFILES.quicknode,
  name: "QuickNode, with ranges of 1,000 blocks",
  range: PROFILES.quicknode.range && { ...PROFILES.quicknode.range, most: 1000 },
};

type Bed = Awaited<ReturnType<typeof presetChain>>;

export interface FirstAnswer {
  calls: number;
  seconds: number;
}

export interface WalletCost {
  roundTrips: number;
  calls: number;
}

export interface IdleDay {
  calls: number;
  credits: number;
  /** Whether every new block's logs were read. */
  keptUp: boolean;
}

/** From starting the process to an MCO with balances, and then the mean for wallets never seen before. */
export async function requestCosts({ chain, presets }: Bed, profile: Profile) {
  const wallets = Array.from({ length: NEW_WALLETS + 1 }, (_, index) => walletNamed(`w${index}`));
  // Most real wallets hold no NFT of the presets and have no votes.
  const funded = wallets.filter((_, index) => index % 4 === 0);
  for (const wallet of funded) {
    if ((await chain.client.getBalance({ address: wallet })) === 0n) await presets.fund(wallet);
  }
  const node = await provider(chain, profile);
  const sinceStart = node.meter();
  const server = await gatewayOn(node);
  const { wallet } = (await server.context(wallets[0], "read.tokens")).context;
  const first: FirstAnswer = sinceStart.read();
  assert.deepEqual([wallet.token_balances?.length, wallet.unavailable], [2, undefined]);

  // The search for the registry's first block is no wallet's cost.
  await eventually(async () => (await server.get("/readyz")).status === 200, 90);
  let roundTrips = 0;
  let calls = 0;
  for (const address of wallets.slice(1)) {
    // Slowly enough for the pace of every plan.
    await sleep(profile.pace ? 1000 : 0);
    const meter = node.meter();
    const { context } = await server.context(address, "read.tokens,read.nft,read.dao");
    roundTrips += meter.read().roundTrips / NEW_WALLETS;
    calls += meter.read().calls / NEW_WALLETS;
    const isFunded = funded.includes(address);
    assert.deepEqual(
      [context.wallet.token_balances.length, context.wallet.nfts?.length ?? 0],
      isFunded ? [2, 2 * presets.nfts.length] : [0, 0],
    );
    assert.equal(context.dao.memberships?.length ?? 0, isFunded ? presets.governors.length : 0);
    assert.deepEqual([context.wallet.unavailable, context.dao.unavailable], [undefined, undefined]);
  }
  await server.process.stop();
  const perWallet: WalletCost = { roundTrips, calls };
  return { first, perWallet };
}

/** Gateways that nobody asks anything, each behind a provider of its own. */
export async function idleGateways(spec: ChainSpec) {
  const bare = await presetChain(spec);
  const { chain } = await presetChain(spec);
  await chain.deployRegistry();
  await chain.publish("first", "ipfs://bafkqaat3pu");
  const collections = [];
  for (let count = 0; count < OTHER_CONTRACTS; count++) {
    collections.push(await chain.deploy(artifact("PlainNft", "Tokens")));
  }
  const from = (address: string) => `{ address = "${address}", from_block = ${spec.height} }`;
  const registry = `registries = [${from(REGISTRY)}]`;
  const others = `${registry}\nnfts = [${collections.map(from)}]`;
  const gateways = {
    noRegistry: await idler(bare.chain, PROFILES.infura, ""),
    following: await idler(chain, THOUSAND_BLOCKS, others),
    alchemy: await idler(chain, PROFILES.alchemy, registry),
    infura: await idler(chain, PROFILES.infura, registry),
  };

  /** Lets the chain run for some minutes, and scales what each gateway spent to a day. */
  async function measure(minutes: number): Promise<Record<keyof typeof gateways, IdleDay>> {
    bare.chain.tick();
    chain.tick();
    const [noRegistry, following, alchemy, infura] = await Promise.all(
      Object.values(gateways).map((gateway) => gateway(minutes)),
    );
    await Promise.all([bare.chain.stop(), chain.stop()]);
    return { noRegistry, following, alchemy, infura };
  }
  return { measure };
}

async function idler(chain: BedChain, profile: Profile, settings: string) {
  const node = await provider(chain, profile);
  const server = await gatewayOn(node, settings);
  const streams = async () => (await server.get("/readyz")).json.streams;
  await eventually(
    async () => (await streams()).every((it: { current: boolean }) => it.current),
    90,
  );

  return async (minutes: number): Promise<IdleDay> => {
    // The window opens half-way between two looks, after one that met a running chain.
    if (settings) {
      const before = node.meter();
      await eventually(() => before.read().byMethod.eth_getLogs > 0, 3 * PAUSE_SECONDS);
    }
    await sleep((PAUSE_SECONDS / 2) * 1000);
    const meter = node.meter();
    await sleep(minutes * PAUSE_SECONDS * 1000);
    const { calls, credits } = meter.read();
    const keptUp = (await streams()).every((it: { missing?: unknown }) => !it.missing);
    await server.process.stop();
    const windows = DAY_SECONDS / (minutes * PAUSE_SECONDS);
    return { calls: calls * windows, credits: credits * windows, keptUp };
  };
}
