// One chain at one block hash, whose contracts can be called.

import type { Hex } from "viem";
import { Accounts, remembered } from "./accounts.ts";
import { CALL_GAS, type Call, type Output, run } from "./evm.ts";
import { Stop } from "./stop.ts";

/** The gas that is left to the states which share it. */
export class Budget {
  left = 200_000_000n;
}

export class State extends Accounts {
  readonly chainId: number;
  readonly #budget: Budget;
  readonly #outputs = new Map<string, Promise<Output>>();

  constructor(pieces: ReadonlyMap<Hex, Hex>, chainId: number, blockHash: Hex, budget: Budget) {
    super(pieces, blockHash);
    this.chainId = chainId;
    this.#budget = budget;
  }

  /** Makes a static call. */
  call({ to, data, gas = CALL_GAS }: Call): Promise<Output> {
    return remembered(this.#outputs, `${to}/${data}/${gas}`.toLowerCase(), async () => {
      if (this.#budget.left < gas) throw new Stop("too_costly", "the claims take too much gas");
      return run(this, this.chainId, { to, data, gas }, (spent) => {
        this.#budget.left -= spent;
      });
    });
  }
}
