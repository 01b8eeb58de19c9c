// Balances, in the chain's currency and in ERC-20 tokens.

import type { Address } from "viem";
import type { NativeBalance, TokenBalance } from "../../types.ts";
import type { State } from "../state.ts";
import { amountOf } from "../text.ts";
import type { Contract } from "./views.ts";

const NATIVE_DECIMALS = 18;

export function nativeBalance(state: State, holder: Address): NativeBalance {
  const amount = amountOf(state.balance(holder), NATIVE_DECIMALS);
  return { ...amount, decimals: NATIVE_DECIMALS, symbol: null };
}

/** Null if the token does not answer. The details that are not wanted are left as null. */
export async function tokenBalance(
  token: Contract,
  holder: Address,
  wanted: { decimals: boolean; symbol: boolean },
): Promise<TokenBalance | null> {
  const balance = await token.number("balanceOf(address)", holder);
  if (balance === undefined) return null;
  const decimals = wanted.decimals ? ((await token.decimals()) ?? null) : null;
  const symbol = wanted.symbol ? await token.label("symbol()") : null;
  return { symbol, ...amountOf(balance, decimals ?? 0), decimals, contract: token.at };
}
