// Asking a gateway for context, and for its verdict.

import { type Connection, request } from "./gateway.ts";
import type { Mco, Metadata, Scope, Valid, ValidMembership, Verdict } from "./types.ts";

export interface ContextRequest extends Connection {
  /** An address, a DID or an ENS name. */
  subject: string;
  scopes: readonly Scope[];
  /** Whom the MCO is for. */
  audience?: string | undefined;
  /** The verifier's challenge. */
  nonce?: string | undefined;
}

/** A signed MCO, which nobody has checked yet: see `verifyContext`. */
export function getContext({
  subject,
  scopes,
  audience,
  nonce,
  ...connection
}: ContextRequest): Promise<Mco> {
  return request(connection, "/v1/context", { query: { subject, scopes, audience, nonce } });
}

export function getMetadata(connection: Connection = {}): Promise<Metadata> {
  return request(connection, "/v1/metadata");
}

/** The gateway's verdict on an MCO of any kind. With `consume`, a second use of its nonce is refused. */
export function verifyAtGateway(
  mco: object | string,
  {
    audience,
    nonce,
    consume,
    ...connection
  }: Connection & { audience?: string; nonce?: string; consume?: boolean } = {},
): Promise<Verdict<Valid | ValidMembership>> {
  return request(connection, "/v1/verify", { query: { audience, nonce, consume }, body: mco });
}
