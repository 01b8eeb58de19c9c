// The documents that a gateway sends. Its answers' types are made from its own, in answers.ts.

import type { Address, Hex } from "viem";
import type * as answers from "./answers.ts";

export type {
  Approval,
  Attestations,
  Award as MettleResult,
  BuiltTransaction,
  Check,
  ColdDelegation,
  ColdWallet,
  ConsentAsked,
  Dao,
  Difficulty,
  Discovery,
  EasAttestation,
  Erased,
  Feedback as RoundFeedback,
  Grant,
  Json,
  Judged,
  Membership,
  MettleCredential as MettleEntry,
  NativeBalance,
  Nft,
  NftCount,
  OpenEmergencies,
  Pass,
  Profile,
  SchemaRecord,
  Scope,
  SessionState as MettleSession,
  Sheet,
  StoredMandate,
  SuiteResult,
  TokenBalance,
  Validation,
  VcpRecord,
  Vote,
  Wallet as WalletSection,
  Witness,
} from "./answers.ts";

/** What every public section can state. A field that is absent is unknown or was not asked for. */
export type Section = Partial<
  Pick<answers.Wallet, "chain_id" | "block" | "unavailable" | "truncated" | "lagging" | "discovery">
>;

/** A token's balance, or the chain's own currency's. */
export type Balance = Omit<answers.TokenBalance, "contract">;

export interface VcpSection extends Omit<answers.Vcp, "profile"> {
  profile?: Partial<answers.FilteredContext> & Record<string, Record<string, answers.Json>>;
}

export interface AuditEntry extends Omit<answers.AuditEntry, "event"> {
  /** A later gateway may record kinds that are not listed here. */
  event: string;
}

export interface Context extends Omit<answers.Context, "vcp"> {
  vcp?: VcpSection;
  [section: string]: unknown;
}

export interface Metadata extends answers.Metadata {
  chains: [number, ...number[]];
}

export type Answers = Record<string, answers.Json>;

export interface Claims {
  version: string;
  subject: string;
  timestamp: number;
  expires: number;
  audience?: string;
  nonce?: string;
  permissions: string[];
}

export type Listing = { name: string; schema: string; salt: Hex } | { hash: Hex };

/** A signed context object. It means nothing until `requireContext` has passed it. */
export interface Mco extends Partial<Claims> {
  context: Context;
  proof: {
    type: "EIP712Signature" | "SIWE";
    signer: Address;
    signature: Hex;
    domain: { name: string; version: string; chainId: number };
    claims: Claims;
    sections: Listing[];
    message?: string;
    delegation?: { scopes: string[]; not_before: number; expires: number; signature: Hex };
  };
}

/** An MCO, and the headers, trie nodes and code that its block hashes commit to. */
export interface Witnessed {
  mco: Mco;
  witness: answers.Witness;
}

export interface Valid {
  valid: true;
  signer: Address;
  method: Mco["proof"]["type"];
  /** Anyone can sign anything about their own account, so require "gateway" before you rely on a section. */
  signed_by: "subject" | "delegate" | "gateway";
  subject: string;
  account: Address;
  chain_id: number;
  /** Empty if it names none. */
  audience: string;
  nonce: string;
  expires: number;
  withheld: number;
  digest: Hex;
}

export interface ValidMembership {
  valid: true;
  method: "zkProof";
  group: string;
  rule: string;
  group_size: number;
  nullifier: string;
}

export type Verdict<Pass = Valid> = Pass | { valid: false; code: string; reason: string };

/** A gateway's reply to a check. */
export interface Checked {
  /** A copy of what the MCO says. Only the MCO is signed. */
  answer: answers.Answer;
  mco: Mco;
  /** For the contract that was named, if the answer is yes. */
  pass?: answers.Pass;
  /** If the answer is unknown, the leaves that could not be read. */
  unknown?: answers.RuleProblem[];
  /** If it was asked for. */
  witness?: answers.Witness;
}

/** The members of an EIP-4361 message that a gate chooses. */
export interface Challenge {
  domain: string;
  uri: string;
  version: "1";
  nonce: string;
  chainId?: number;
}

/** An EIP-4361 message, and its signature. */
export interface SignedMessage {
  message: string;
  signature: Hex;
}

/** What a wallet signs of a built transaction, and what that calls. */
export type UnsignedTransaction = Pick<
  answers.BuiltTransaction,
  "chain_id" | "to" | "data" | "value" | "function" | "arguments"
>;
