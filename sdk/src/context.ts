// Asking a gateway for context, and for its verdict.

import { type Connection, request } from "./gateway.ts";
import type { Policy } from "./policy.ts";
import type { Mco, Metadata, Scope, Valid, ValidMembership, Verdict, Witnessed } from "./types.ts";

export interface ContextRequest extends Connection {
  /** An address, a DID or an ENS name. */
  subject: string;
  scopes: readonly Scope[];
  /** Whom the MCO is for. */
  audience?: string | undefined;
  /** The verifier's challenge. */
  nonce?: string | undefined;
  /** ERC-20 tokens to read into `unlisted_tokens`. */
  tokens?: readonly string[] | undefined;
  /** Collections to read into `unlisted_nfts`. */
  nfts?: readonly string[] | undefined;
  /** Governors to read into `unlisted_memberships`. */
  governors?: readonly string[] | undefined;
  /** Also search for tokens, NFTs, governors, attestations and cold wallets that nobody has named. */
  discover?: boolean | undefined;
  /** Further chains to read into `wallet.other_chains`. */
  chains?: "all" | readonly number[] | undefined;
}

/** A signed MCO, which nobody has checked yet: see `requireContext`. */
export function getContext(asked: ContextRequest): Promise<Mco> {
  return fetchContext(asked);
}

/** An MCO with the evidence for it, neither of which is checked yet: see `proveContext`. */
export function getWitnessed(asked: ContextRequest): Promise<Witnessed> {
  return fetchContext(asked, "witness");
}

function fetchContext<Answer>(asked: ContextRequest, format?: "witness"): Promise<Answer> {
  const { subject, scopes, audience, nonce, ...rest } = asked;
  const { tokens, nfts, governors, discover, chains, ...connection } = rest;
  const extras = { tokens, nfts, governors, discover, chains: chains && String(chains) };
  const query = { subject, scopes, audience, nonce, format, ...extras };
  return request(connection, "/v1/context", { query });
}

export function getMetadata(connection: Connection = {}): Promise<Metadata> {
  return request(connection, "/v1/metadata");
}

/** The gateway's verdict on an MCO of any kind. With `consume`, a second use of its nonce is refused. */
export function verifyAtGateway(
  mco: object | string,
  options: Connection & Omit<Policy, "trust" | "now" | "client"> & { consume?: boolean } = {},
): Promise<Verdict<Valid | ValidMembership>> {
  const { audience, nonce, consume, signedBy, account, chainId, maxAge, ...connection } = options;
  const parties = { signed_by: signedBy, account, chain_id: chainId };
  const query = { audience, nonce, consume, max_age: maxAge, ...parties };
  return request(connection, "/v1/verify", { query, body: mco });
}
