// Checking an MCO's claims against a block hash. It is an entry point of its own, since it loads an EVM.

import type { Hex } from "viem";
import { Invalid, need, quote } from "./invalid.ts";
import { parseExact } from "./json.ts";
import * as option from "./options.ts";
import { type Anchors, anchorsOf } from "./proving/anchors.ts";
import {
  confirmByHashes,
  confirmByNodes,
  type KnownBlock,
  type Node,
} from "./proving/canonical.ts";
import { examineCheck } from "./proving/check.ts";
import { pointer } from "./proving/claims.ts";
import { readEvidence } from "./proving/evidence.ts";
import { type Difference, Examiner, type ReliedOn } from "./proving/examiner.ts";
import { onlyProven } from "./proving/pruning.ts";
import { examineSection } from "./proving/sections.ts";
import { gatewaysWord, requireYes, VerificationError, type VerifiedContext } from "./require.ts";
import type { Rule } from "./rule.ts";
import type { Check, Context, Witnessed } from "./types.ts";

export type { Anchors, Difference, KnownBlock, Node, ReliedOn };

const MAX_FILE_BYTES = 32 << 20;
/** In seconds. A signer can backdate an MCO, so it counts as no older than this, or than `maxAge`. */
const CREDIBLE_AGE = 3600;
const ON_CHAIN = ["wallet", "dao", "profile", "attestations"];

/** It needs `blockHash`, `blocks` or `clients`. A hash must come from elsewhere than the gateway. */
export interface ProofRequirements {
  /** The gateways whose word you take for what cannot be proven. */
  signers: readonly string[];
  /** Whom it must be about. */
  account: string;
  /** Of the MCO's block, on its own chain. */
  blockHash?: Hex;
  /** For further blocks and chains. */
  blocks?: readonly KnownBlock[];
  /** A viem client for each chain, in place of hashes. It is asked only for headers. */
  clients?: readonly Node[];
  /** By chain id, where ENS and EAS are. Those of Ethereum, Sepolia, OP Mainnet, Base and Arbitrum are known. */
  contracts?: Readonly<Record<number, Anchors>>;
  audience?: string;
  nonce?: string;
  chainId?: number;
  /** In seconds. */
  maxAge?: number;
  /** In Unix seconds, to judge an MCO that has expired since. */
  now?: number;
}

/** What a witness shows. Claims are named by their JSON pointers in the MCO. */
export interface Proof {
  /** The claims that the state bears out, but for those of their members that are `unproven`. */
  proven: string[];
  /** What rests on the signer's word alone. */
  unproven: string[];
  /** The lists. Any of them may leave out an entry. */
  mayOmit: string[];
  blocks: ReliedOn[];
}

/** The sections hold only what is proven. Any list may leave something out. */
export interface ProvenContext extends VerifiedContext {
  proof: Proof;
  /** The sections as they were signed, with what rests on the signer's word. */
  signed: Context;
}

/** Its `code` is `claims_differ`, with `differences`, or `witness_incomplete`, with `incomplete`. */
export class ProofError extends VerificationError {
  override name = "ProofError";
  readonly differences: Difference[];
  readonly incomplete: string[];

  constructor(differences: Difference[], incomplete: string[]) {
    super(
      differences.length > 0 ? "claims_differ" : "witness_incomplete",
      differences.length > 0
        ? `the chain's state contradicts ${differences.length} of its claims, the first being ${quote(differences[0]?.path)}`
        : `its witness lacks what ${incomplete.length} of its claims need, the first being ${quote(incomplete[0])}`,
    );
    this.differences = differences;
    this.incomplete = incomplete;
  }
}

const isHash = (value: unknown): boolean =>
  typeof value === "string" && /^0x[\da-f]{64}$/i.test(value);

const listOf = (
  expected: string,
  test: (item: Record<string, unknown>) => boolean,
): option.Option =>
  option.optional({
    expected: `a list of ${expected}`,
    test: (value) => Array.isArray(value) && value.every((item) => test(Object(item))),
  });

const REQUIREMENTS = {
  signers: option.addresses,
  account: option.address,
  blockHash: option.optional({ expected: "0x and 64 hex digits", test: isHash }),
  blocks: listOf("{chainId, hash}", (it) => option.whole.test(it.chainId) && isHash(it.hash)),
  clients: listOf("viem clients", (it) => typeof it.getBlock === "function"),
  contracts: option.optional(option.record),
  audience: option.optional(option.text),
  nonce: option.optional(option.text),
  chainId: option.optional(option.whole),
  maxAge: option.optional(option.whole),
  now: option.optional(option.whole),
};

const ANCHORS = {
  eas: option.optional(option.address),
  ensRegistry: option.optional(option.address),
  ensUniversalResolver: option.optional(option.address),
  ensChain: option.optional(option.whole),
};

function checkRequirements(call: string, required: ProofRequirements, more = {}): void {
  option.checkOptions(call, required, { ...REQUIREMENTS, ...more });
  for (const [chainId, anchors] of Object.entries(required.contracts ?? {}))
    option.checkOptions(`${call}: contracts[${chainId}]`, anchors, ANCHORS);
  if (Boolean(required.blockHash ?? required.blocks) === Boolean(required.clients))
    throw new TypeError(
      `${call} needs either \`blockHash\` or \`clients\`, from a source of your own`,
    );
}

async function examine(pair: object | string, required: ProofRequirements): Promise<ProvenContext> {
  const { signers, blockHash, blocks = [], clients, contracts = {}, ...policy } = required;
  const { mco, witness }: Witnessed = Object(
    typeof pair === "string" ? parseExact(pair, MAX_FILE_BYTES) : pair,
  );
  need(mco && witness, "witness_incomplete", "it has no witness; fetch it with `getWitnessed`");
  const evidence = readEvidence(witness);
  const { verified, sections, timestamp } = await gatewaysWord(mco, signers, policy);

  const { account, chainId, signer, expires, digest } = verified;
  const { now = Math.floor(Date.now() / 1000), maxAge = CREDIBLE_AGE } = policy;
  const asOf = Math.max(timestamp, now - maxAge);
  const anchors = (id: number): Anchors => anchorsOf(id, contracts[id]);
  const found = new Examiner({ account, chainId, timestamp, asOf, anchors }, evidence);
  for (const [name, body] of Object.entries(sections)) {
    const path = pointer("/context", name);
    if (name === "check") await examineCheck(found, path, body);
    else if (ON_CHAIN.includes(name)) await examineSection(found, path, body);
    else found.unproven.push(path);
  }
  const named = blockHash && policy.chainId !== undefined ? [{ chainId, hash: blockHash }] : [];
  if (clients) await confirmByNodes(found, clients);
  else confirmByHashes(found, [...named, ...blocks], blockHash);

  const { proven, unproven, mayOmit, differences, incomplete } = found;
  if (differences.length + incomplete.length > 0) throw new ProofError(differences, incomplete);
  need(!found.isTooCostly, "bad_witness", "its claims take too much gas to prove");
  const proof = { proven, unproven, mayOmit, blocks: found.blocks };
  const about = { account, chainId, signer, expires, digest };
  return { ...onlyProven(sections, unproven), ...about, proof, signed: sections };
}

function prove(pair: object | string, required: ProofRequirements): Promise<ProvenContext> {
  return examine(pair, required).catch((error: unknown) => {
    throw error instanceof Invalid ? new VerificationError(error.code, error.message) : error;
  });
}

/**
 * What is proven of `{mco, witness}`. It throws a `VerificationError` unless every provable claim is true at
 * a block that you know. It does not show that whoever presents it owns the account.
 */
export async function proveContext(
  pair: object | string,
  required: ProofRequirements,
): Promise<ProvenContext> {
  checkRequirements("proveContext", required);
  return prove(pair, required);
}

/** Like `proveContext`, and it also throws unless the state itself says yes to `rule`. */
export async function proveCheck(
  pair: object | string,
  required: ProofRequirements & { rule: Rule },
): Promise<Check> {
  checkRequirements("proveCheck", required, { rule: option.record });
  const { rule, ...rest } = required;
  return requireYes("proveCheck", rule, rest.chainId, async () => {
    const context = await prove(pair, rest);
    if (!context.check && context.signed.check?.answer === "yes")
      throw new VerificationError("unproven", "its yes rests on the gateway's word alone");
    return { ...context, check: context.signed.check };
  });
}
