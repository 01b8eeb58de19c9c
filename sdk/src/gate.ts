// Signs a user in, and admits them if their wallet meets a rule.

import { type Address, bytesToHex, hashMessage, isHex } from "viem";
import { type ChallengeStore, memoryStore } from "./challenges.ts";
import { getCheck } from "./check.ts";
import { GatewayError, webUrl } from "./gateway.ts";
import { Invalid, quote } from "./invalid.ts";
import * as option from "./options.ts";
import { answerTo, requireContext, VerificationError } from "./require.ts";
import type { Rule } from "./rule.ts";
import { checkShape } from "./rule-shape.ts";
import { checkInForce, readSignInMessage, type SignInMessage } from "./siwe.ts";
import type { Challenge, SignedMessage } from "./types.ts";
import { isByKey } from "./verify.ts";

/** In seconds. */
const CHALLENGE_LIFETIME = 600;

export interface GateOptions {
  /** The gateway's URL. */
  gateway: string;
  /** The gateways whose word you take. */
  signers: readonly string[];
  /** Your site's host, with any port, as the browser shows it. */
  audience: string;
  rule: Rule;
  /** The chain of the leaves that name none. By default, the gateway's first. */
  chainId?: number;
  /** By default, this process's memory. */
  store?: ChallengeStore;
  /** For wallets that have closed a scope and granted it to you, and for a higher rate limit. */
  apiKey?: string;
  timeoutMs?: number;
}

export interface Gate {
  /** What the user's wallet must sign: see `signChallenge`. It calls no gateway. */
  challenge(): Promise<Challenge>;
  /** The account that signed, if it meets the rule. A well-formed attempt uses its challenge up. */
  admit(signed: SignedMessage): Promise<Address>;
}

export type GateCode =
  /** The account has signed in, and does not meet the rule. */
  | "no"
  /** Nobody can tell now: the store, the gateway or a node has failed. Ask the user to try again. */
  | "unknown"
  /** The account has closed a scope that the rule needs, and has not granted it to you. */
  | "closed"
  | "bad_message"
  | "wrong_domain"
  /** A contract wallet must sign for another chain. */
  | "wrong_chain"
  | "bad_signature"
  /** The challenge is used, has expired, or is not this gate's. */
  | "bad_nonce";

/** Why a user is not admitted. */
export class GateError extends Error {
  override name = "GateError";
  readonly code: GateCode;
  /** The HTTP status that fits. */
  readonly status: 401 | 403 | 503;

  constructor(code: GateCode, reason: string, options?: ErrorOptions) {
    super(reason, options);
    this.code = code;
    this.status = code === "unknown" ? 503 : code === "no" || code === "closed" ? 403 : 401;
  }
}

const OPTIONS: Record<keyof GateOptions, option.Option> = {
  gateway: option.text,
  signers: option.addresses,
  audience: {
    expected: "your site's host, such as app.example or localhost:3000",
    test: (value) => typeof value === "string" && /^[\w.:[\]-]+$/.test(value),
  },
  rule: option.record,
  chainId: option.optional(option.whole),
  store: option.optional({
    expected: "an object with the functions `add` and `take`",
    test: (value) => ["add", "take"].every((name) => typeof Object(value)[name] === "function"),
  }),
  apiKey: option.optional(option.text),
  timeoutMs: option.optional(option.whole),
};

const GATEWAY_CODES = new Map<string, GateCode>([
  ["bad_signature", "bad_signature"],
  ["invalid_signature", "bad_signature"],
  ["invalid_message", "bad_message"],
  ["wrong_chain", "wrong_chain"],
  ["scope_not_permitted", "closed"],
]);

function refusal(cause: unknown): GateError {
  if (cause instanceof GateError) return cause;
  const { message } = Object(cause);
  if (cause instanceof Invalid) return new GateError("bad_message", message);
  const code = cause instanceof GatewayError && GATEWAY_CODES.get(cause.code);
  if (code) return new GateError(code, message, { cause });
  const why =
    cause instanceof VerificationError ? `the gateway's answer is refused: ${message}` : message;
  return new GateError("unknown", `whether the account may enter is unknown: ${why}`, { cause });
}

function readSigned(signed: SignedMessage, audience: string): SignInMessage {
  const { message, signature } = Object(signed);
  if (typeof message !== "string") throw new GateError("bad_message", "`message` must be a string");
  const read = readSignInMessage(message);
  checkInForce(read, Date.now() / 1000);
  if (read.domain.toLowerCase() !== audience.toLowerCase()) {
    const reason = `the sign-in message is for ${quote(read.domain)}, and this site is ${audience}`;
    throw new GateError("wrong_domain", reason);
  }
  if (!isHex(signature)) throw new GateError("bad_signature", "`signature` must be in hex");
  return read;
}

/** The door of one site. It belongs on your server. */
export function createGate(options: GateOptions): Gate {
  option.checkOptions("createGate", options, OPTIONS);
  const { signers, audience, rule, chainId, store = memoryStore(), ...connection } = options;
  webUrl("gateway", connection.gateway);
  checkShape(rule);
  const onChain = chainId === undefined ? {} : { chainId };

  async function challenge(): Promise<Challenge> {
    const nonce = bytesToHex(crypto.getRandomValues(new Uint8Array(16))).slice(2);
    await store.add(nonce, Math.floor(Date.now() / 1000) + CHALLENGE_LIFETIME);
    return { domain: audience, uri: `https://${audience}`, version: "1", nonce, ...onChain };
  }

  async function admit(signed: SignedMessage): Promise<Address> {
    const { address: account, nonce } = readSigned(signed, audience);
    const { message, signature } = signed;
    if (!(await store.take(nonce)))
      throw new GateError(
        "bad_nonce",
        "the challenge is used, has expired, or is not from this site",
      );

    // Only a chain can tell whether a contract wallet has signed, so the gateway is asked that too.
    const hash = hashMessage(message);
    const isKey = await isByKey({ address: account, hash, signature });
    const signIn = isKey ? undefined : { message, signature };
    const subject = chainId === undefined ? account : `did:pkh:eip155:${chainId}:${account}`;
    const checked = await getCheck({ ...connection, subject, rule, audience, nonce, signIn });

    const context = await requireContext(checked.mco, {
      signers,
      account,
      audience,
      nonce,
      ...onChain,
    });
    const { answer, signed_in } = answerTo(context, rule);
    if (!isKey && signed_in !== hash)
      throw new GateError("bad_signature", `the message was not signed by ${account}`);
    if (answer === "yes") return account;
    if (answer === "no") throw new GateError("no", `${account} does not meet the rule`);
    throw new Error(checked.unknown?.map((it) => `rule${it.pointer}: ${it.cause}`).join("; "));
  }

  return {
    challenge,
    admit: (signed) => admit(signed).catch((error) => Promise.reject(refusal(error))),
  };
}
