// What a gateway costs on each preset chain, behind the test bed's models of providers.

import { CHAINS } from "../tests/bed/chains.ts";
import { type IdleDay, idleGateways, requestCosts } from "../tests/bed/costs.ts";
import { presetChain } from "../tests/bed/gateway.ts";
import { PROFILES, type Profile } from "../tests/bed/profiles.ts";
import { figure } from "./measure.ts";

/** Long enough to hold the calls that are made only every five or ten minutes. */
const IDLE_MINUTES = 10;

function line(cells: string[]): void {
  console.log(`| ${cells.join(" | ")} |`);
}

function shareOf(day: IdleDay, plan: Profile): string {
  const percent = Math.ceil((100 * day.credits) / (plan.creditsPerDay ?? 1));
  return day.keptUp ? `${percent}%` : `${percent}%, not keeping up`;
}

async function requests(): Promise<void> {
  line(["Chain", "To the first MCO", "A new wallet"]);
  line(["---", "---", "---"]);
  for (const spec of Object.values(CHAINS)) {
    const bed = await presetChain(spec);
    await bed.chain.deployRegistry();
    bed.chain.tick();
    const costs = [];
    for (const profile of [PROFILES.alchemy, PROFILES.infura, PROFILES.publicnode]) {
      costs.push(await requestCosts(bed, profile));
    }
    await bed.chain.stop();
    const worst = (values: number[]) => figure(Math.max(...values));
    const firsts = costs.map((cost) => cost.first);
    const wallets = costs.map((cost) => cost.perWallet);
    line([
      spec.name,
      `${worst(firsts.map((it) => it.calls))} calls, ${worst(firsts.map((it) => it.seconds))} s`,
      `${worst(wallets.map((it) => it.roundTrips))} round trips, ${worst(wallets.map((it) => it.calls))} calls`,
    ]);
  }
}

async function idling(): Promise<void> {
  const specs = Object.values(CHAINS);
  const gateways = [];
  for (const spec of specs) gateways.push(await idleGateways(spec));
  const days = await Promise.all(gateways.map(({ measure }) => measure(IDLE_MINUTES)));
  line(["Chain", "No registry", "A registry and 12 collections", "Of Alchemy's", "Of Infura's"]);
  line(["---", "---", "---", "---", "---"]);
  for (const [index, day] of days.entries()) {
    line([
      specs[index].name,
      figure(day.noRegistry.calls),
      figure(day.following.calls),
      shareOf(day.alchemy, PROFILES.alchemy),
      shareOf(day.infura, PROFILES.infura),
    ]);
  }
}

await requests();
console.log();
await idling();
