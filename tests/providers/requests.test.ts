// What answers cost on each preset chain, behind the free plans.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { CHAINS } from "../bed/chains.ts";
import { requestCosts } from "../bed/costs.ts";
import { presetChain } from "../bed/gateway.ts";
import { PROFILES } from "../bed/profiles.ts";

describe("the first MCO takes 100 calls at most, and a new wallet 1.5 round trips", {
  concurrency: 5,
}, () => {
  for (const spec of Object.values(CHAINS)) {
    test(spec.name, async (t) => {
      const bed = await presetChain(spec);
      await bed.chain.deployRegistry();
      bed.chain.tick();
      for (const name of ["alchemy", "infura", "publicnode"]) {
        const { first, perWallet } = await requestCosts(bed, PROFILES[name]);
        t.diagnostic(JSON.stringify({ name, first, perWallet }));
        assert.ok(first.calls <= 100, `${name}: ${first.calls} calls`);
        assert.ok(perWallet.roundTrips <= 1.5, `${name}: ${perWallet.roundTrips} round trips`);
      }
      await bed.chain.stop();
    });
  }
});
