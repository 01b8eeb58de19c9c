// Rules, and the canonical form in which a gateway signs one.

import canonicalize from "canonicalize";
import { type Hex, keccak256, stringToBytes } from "viem";
import { asJson, checkShape } from "./rule-shape.ts";

type Whole = string | number | bigint;
type Argument = Whole | boolean | readonly Argument[];

/** One condition. Amounts of tokens are decimal strings of whole tokens, such as "0.5". */
export type Leaf = (
  | { token: string; min: string }
  | { nft: string; min?: Whole; id?: Whole }
  | { governor: string; min?: string }
  | { attester: string; schema: string; data?: string }
  | { has: "ens" | "farcaster" }
  | { to: string; function: string; arguments?: readonly Argument[]; min?: Whole }
) & {
  chain_id?: number;
  block?: number;
  /** Count the cold wallets that delegate to the account in delegate.xyz. One can delegate to many. */
  delegated?: boolean;
};

export type Rule = Leaf | { all: readonly Rule[] } | { any: readonly Rule[] } | { not: Rule };

const HEX = /^0x[\da-f]*$/i;
const CASELESS = ["token", "nft", "governor", "attester", "schema", "data", "has", "to"];

function trimmed(amount: unknown): string {
  const [whole = "", fraction = ""] = String(amount).split(".");
  const parts = [whole.replace(/^0+(?=\d)/, ""), fraction.replace(/0+$/, "")];
  return parts.filter(Boolean).join(".");
}

function lowered(argument: unknown): unknown {
  if (Array.isArray(argument)) return argument.map(lowered);
  return typeof argument === "string" && HEX.test(argument) ? argument.toLowerCase() : argument;
}

function canonicalMember(name: string, value: unknown): unknown {
  if (name === "min" || name === "id") return trimmed(value);
  if (name === "arguments") return lowered(value);
  if (!CASELESS.includes(name)) return value;
  return String(value).toLowerCase();
}

function canonical(rule: Rule, chainId: number): object {
  if ("all" in rule) return { ...rule, all: rule.all.map((part) => canonical(part, chainId)) };
  if ("any" in rule) return { ...rule, any: rule.any.map((part) => canonical(part, chainId)) };
  if ("not" in rule) return { ...rule, not: canonical(rule.not, chainId) };
  const given = Object.entries(rule).filter(([, value]) => value !== false);
  const members = given.map(([name, value]) => [name, canonicalMember(name, value)]);
  return { chain_id: chainId, ...Object.fromEntries(members) };
}

/** What a check and a pass call the rule. Leaves that name no chain are on `chainId`. */
export function ruleHash(rule: Rule, chainId: number): Hex {
  checkShape(rule);
  if (!Number.isSafeInteger(chainId)) throw new TypeError("ruleHash needs a chain id");
  return keccak256(stringToBytes(canonicalize(canonical(asJson(rule), chainId)) ?? ""));
}

/** Whether every leaf names its chain, so that the rule means the same whoever asks. */
export function namesItsChains(rule: Rule): boolean {
  if ("all" in rule) return rule.all.every(namesItsChains);
  if ("any" in rule) return rule.any.every(namesItsChains);
  return "not" in rule ? namesItsChains(rule.not) : rule.chain_id !== undefined;
}

/** Whether a balance is at least `min` whole tokens. Amounts are text, which `>=` would misread. */
export function isAtLeast(balance: { amount: string }, min: string): boolean {
  const amounts = [balance.amount, min];
  if (!amounts.every((amount) => typeof amount === "string" && /^\d+(\.\d+)?$/.test(amount)))
    throw new TypeError('amounts must be decimal strings, such as "100" or "0.5"');
  const places = Math.max(balance.amount.length, min.length);
  const scaled = (amount: string): bigint => {
    const [whole = "", fraction = ""] = amount.split(".");
    return BigInt(whole + fraction.padEnd(places, "0"));
  };
  return scaled(balance.amount) >= scaled(min);
}
