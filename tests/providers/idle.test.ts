// What a gateway costs while nobody asks. It waits out real pauses, so all chains run side by side.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { CHAINS } from "../bed/chains.ts";
import { idleGateways } from "../bed/costs.ts";
import { PROFILES } from "../bed/profiles.ts";

const gateways = new Map();
for (const spec of Object.values(CHAINS)) gateways.set(spec, await idleGateways(spec));

describe("an idle day stays within its budget and the free plans", { concurrency: 5 }, () => {
  for (const [spec, { measure }] of gateways) {
    test(spec.name, async (t) => {
      const days = await measure(1);
      t.diagnostic(JSON.stringify(days));
      assert.ok(days.noRegistry.calls <= 3000);
      assert.ok(days.following.calls > 0 && days.following.calls <= 20_000);
      assert.ok(days.alchemy.credits <= PROFILES.alchemy.creditsPerDay);
      assert.ok(days.infura.credits <= PROFILES.infura.creditsPerDay);
      // Ten blocks at a time, Arbitrum's logs alone would take twice Alchemy's plan.
      assert.deepEqual(
        [days.following.keptUp, days.infura.keptUp, days.alchemy.keptUp],
        [true, true, spec !== CHAINS.arbitrum],
      );
    });
  }
});
