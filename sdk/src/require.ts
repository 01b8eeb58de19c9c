// Verification that throws unless a gateway that you trust says it, about the account that you expect.

import type { Address, Hex } from "viem";
import * as option from "./options.ts";
import type { Policy } from "./policy.ts";
import { namesItsChains, type Rule, ruleHash } from "./rule.ts";
import { checkShape } from "./rule-shape.ts";
import type { Check, Context, Mco } from "./types.ts";
import { verifyContext } from "./verify.ts";

export interface Requirements {
  /** The gateways whose word you take. */
  signers: readonly string[];
  /** Whom it must be about. */
  account: string;
  /** Your own name, such as your site's host. */
  audience: string;
  /** Your challenge. Using each only once is up to you. */
  nonce: string;
  chainId?: number;
  /** In seconds. */
  maxAge?: number;
}

/** A gateway's word. A section or a field that is absent is unknown; it never means "none". */
export interface VerifiedContext
  extends Pick<Context, "wallet" | "dao" | "profile" | "attestations" | "vcp" | "check"> {
  account: Address;
  chainId: number;
  signer: Address;
  /** In Unix seconds. */
  expires: number;
  digest: Hex;
}

/** Its `code` is that of `mcp3 verify`, or for a check `wrong_rule`, `no` or `unknown`. */
export class VerificationError extends Error {
  override name = "VerificationError";
  readonly code: string;

  constructor(code: string, reason: string) {
    super(reason);
    this.code = code;
  }
}

const REQUIREMENTS = {
  signers: option.addresses,
  account: option.address,
  audience: option.text,
  nonce: option.text,
  chainId: option.optional(option.whole),
  maxAge: option.optional(option.whole),
};

/** The sections of `mco`. It does not show that whoever presents it owns the account: see `createGate`. */
export async function requireContext(
  mco: object | string,
  required: Requirements,
): Promise<VerifiedContext> {
  option.checkOptions("requireContext", required, REQUIREMENTS);
  const { signers, ...expected } = required;
  return (await gatewaysWord(mco, signers, expected)).verified;
}

/** An MCO that one of `signers` has signed, with its sections by themselves and its time. */
export async function gatewaysWord(
  mco: object | string,
  signers: readonly string[],
  policy: Policy,
): Promise<{ verified: VerifiedContext; sections: Context; timestamp: number }> {
  // What is returned is read from the very text that was verified.
  const text = typeof mco === "string" ? mco : (JSON.stringify(mco) ?? "");
  const verdict = await verifyContext(text, { ...policy, trust: signers, signedBy: "gateway" });
  if (!verdict.valid) throw new VerificationError(verdict.code, verdict.reason);
  const { account, chain_id: chainId, signer, expires, digest } = verdict;
  const { context, proof }: Mco = JSON.parse(text.replace(/^\ufeff/, ""));
  const verified = { ...context, account, chainId, signer, expires, digest };
  return { verified, sections: context, timestamp: proof.claims.timestamp };
}

/** The answer to `rule` in a verified context, whatever that answer is. */
export function answerTo({ check, chainId }: VerifiedContext, rule: Rule): Check {
  if (check?.rule_hash === ruleHash(rule, chainId)) return check;
  throw new VerificationError("wrong_rule", "it is not an answer to this rule");
}

/** Like `requireContext`, and it also throws unless `mco` says yes to `rule`. */
export async function requireCheck(
  mco: object | string,
  required: Requirements & { rule: Rule },
): Promise<Check> {
  option.checkOptions("requireCheck", required, { ...REQUIREMENTS, rule: option.record });
  const { rule, ...rest } = required;
  return requireYes("requireCheck", rule, rest.chainId, () => requireContext(mco, rest));
}

/** The check in what `verify` gives, if it says yes to `rule`. */
export async function requireYes(
  call: string,
  rule: Rule,
  chainId: number | undefined,
  verify: () => Promise<VerifiedContext>,
): Promise<Check> {
  checkShape(rule);
  // Whoever asked the gateway chose the chain, and could have chosen a test chain.
  if (chainId === undefined && !namesItsChains(rule))
    throw new TypeError(`${call} needs \`chainId\`, or a \`chain_id\` in each leaf of the rule`);
  const check = answerTo(await verify(), rule);
  if (check.answer === "yes") return check;
  throw check.answer === "no"
    ? new VerificationError("no", "the account does not meet the rule")
    : new VerificationError("unknown", "whether the account meets the rule is unknown");
}
