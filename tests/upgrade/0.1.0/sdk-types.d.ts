// The documents that a gateway sends. The schemas that an MCO names describe each field.

import type { Address, Hex } from "viem";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
export type Scope =
  "read.tokens" | "read.nft" | "read.dao" | "read.profile" | "read.attestations" | "read.vcp";

/** A field that is absent is unknown or was not asked for. It never means "none". */
export interface Section {
  chain_id?: number;
  block?: { number: number; hash: Hex };
  unavailable?: string[];
  truncated?: string[];
  lagging?: { source: string; indexed_to: number | null }[];
}

export interface Balance {
  symbol: string | null;
  amount: string;
  amount_raw: string;
  decimals: number | null;
}

interface InDao {
  source: "governor" | "snapshot";
  dao_name: string | null;
  contract?: Address;
  space?: string | null;
  voting_power?: number;
  voting_power_raw?: string;
}

export interface MettleEntry {
  credential: Json;
  id: string;
  issuer: string;
  issuer_key: string;
  tier: string | null;
  binding: "wallet" | "claimed";
  flags: string[];
  revocation: "checked" | "unchecked";
  expires_at: number;
}

export interface VcpSection {
  context: string | null;
  risk?: string;
  token?: string;
  profile?: Record<string, Record<string, Json>>;
}

export interface Context {
  wallet?: Section & {
    address: Address;
    native_balance?: Balance;
    token_balances?: (Balance & { contract: Address })[];
    nfts?: { collection: string | null; token_id: string; contract: Address; amount: string }[];
  };
  dao?: Section & {
    memberships?: (InDao & { roles: string[]; member_since?: string })[];
    recent_votes?: (InDao & {
      proposal_id: string;
      title?: string;
      vote: string | null;
      timestamp: number;
    })[];
  };
  profile?: Section & { ens?: string | null; lens?: string | null; farcaster?: string | null };
  attestations?: Section & {
    mettle?: MettleEntry[];
    eas?: { uid: Hex; attester: Address; schema: string | null; data: Json }[];
  };
  vcp?: VcpSection;
  [section: string]: unknown;
}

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

/** A signed context object. It means nothing until `verifyContext` has passed it. */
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

export interface Valid {
  valid: true;
  signer: Address;
  method: Mco["proof"]["type"];
  /** Anyone can sign anything about their own account, so require "gateway" before you rely on a section. */
  signed_by: "subject" | "delegate" | "gateway";
  subject: string;
  account: Address;
  chain_id: number;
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

export interface Metadata {
  scopes: Scope[];
  private_scopes: Scope[];
  /** The gateway's own word. Pin them from a source that you trust. */
  signers: Address[];
  retired_signers: { address: Address; trusted_until: number }[];
  domains: string[];
  chains: [number, ...number[]];
}

export interface SchemaRecord {
  id: string;
  uri: string;
  publisher: Address;
  timestamp: number;
  chain_id: number;
  registry: Address;
  final: boolean;
  status: "pending" | "verified" | "unavailable" | "mismatch" | "invalid";
  integrity: "cid" | "sha256" | "first-fetch" | null;
  detail?: string;
  trust: {
    signed: boolean;
    allowlisted: boolean;
    age_days: number;
    publisher_schemas: number | null;
  };
  title?: string;
  description?: string;
  tags?: string[];
  document?: Json;
}

export interface Validation {
  valid: boolean;
  errors: { pointer: string; keyword: string; message: string }[];
}

export interface UnsignedTransaction {
  chain_id: number;
  to: Address;
  data: Hex;
  value: Hex;
  function: string;
  arguments: Json[];
}

export interface Grant {
  id: Hex;
  audience: string;
  scopes: string[];
  issued_at: number;
  expires: number;
}

export interface AuditEntry {
  event: string;
  time: number;
  audience?: string;
  scopes?: string[];
  fields?: string[];
}

export interface VcpRecord {
  context: string | null;
  names: string | null;
  risk: string | null;
}

export type Answers = Record<string, Json>;
export type Difficulty = "easy" | "standard" | "hard";

export interface Sheet {
  suite: string;
  round?: number;
  briefing?: string[];
  challenges: Record<
    string,
    { type: string; instruction: string; answer_format: string; [data: string]: Json }
  >;
}

export interface MettleSession {
  session_id: string;
  status: "active" | "completed" | "cancelled";
  suites: string[];
  time_budget_ms: number;
  time_remaining_ms: number;
  challenges: Record<string, Sheet>;
}

export interface SuiteResult {
  suite: string;
  passed: boolean;
  score: number;
  evidence: "objective" | "behavioural" | "self-reported";
}

export interface RoundFeedback {
  round_num: number;
  accuracy: number;
  errors: string[];
  next_round_data: Sheet | null;
}

export interface MettleResult {
  session_id: string;
  overall_passed: boolean;
  tier: "basic" | "autonomous" | "genuine" | "safe" | null;
  results: Record<string, SuiteResult>;
  credential_jwt: string | null;
  vcp_attestation: Json;
}
