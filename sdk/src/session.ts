// Signing in, and what a subject does once it has.

import type { Address } from "viem";
import { createSiweMessage } from "viem/siwe";
import { type ContextRequest, getContext, getMetadata } from "./context.ts";
import { typed } from "./eip712.ts";
import { type Call, type Connection, request, route, settle } from "./gateway.ts";
import { MettleClient } from "./mettle.ts";
import type {
  Approval,
  AuditEntry,
  Erased,
  Grant,
  Json,
  Mco,
  MettleEntry,
  Scope,
  StoredMandate,
  VcpRecord,
  VcpSection,
} from "./types.ts";
import { signerOf, type Wallet } from "./wallet.ts";

const DAY = 86_400;

/**
 * Signs in with Ethereum. The message names the gateway's host, so a browser wallet warns on any other
 * site: a dApp sends its user to `consentUrl` instead.
 */
export async function signIn(
  wallet: Wallet,
  options: Connection & { chainId?: number } = {},
): Promise<Session> {
  const [signer, connection] = [signerOf(wallet), { ...settle(options), apiKey: "" }];
  const chainId = options.chainId ?? (await getMetadata(connection)).chains[0];
  const { nonce } = await request<{ nonce: string }>(connection, "/v1/auth/nonce");
  const { host, origin } = new URL(connection.gateway);
  const message = createSiweMessage({
    domain: host,
    uri: origin,
    address: signer.address,
    chainId,
    nonce,
    version: "1",
  });
  const body = { message, signature: await signer.signMessage({ message }) };
  const { token } = await request<{ token: string }>(connection, "/v1/auth/siwe", { body });
  return new Session({ ...connection, apiKey: token }, signer.address, chainId);
}

/** A subject at one gateway. */
export class Session {
  /** Its `apiKey` is the session's token, which is a secret. */
  readonly connection: Connection;
  readonly account: Address;
  readonly chainId: number;

  constructor(connection: Connection, account: Address, chainId: number) {
    this.connection = settle(connection);
    this.account = account;
    this.chainId = chainId;
  }

  #call<T>(path: string, call?: Call): Promise<T> {
    return request(this.connection, path, call);
  }

  /** The subject's own context. With an `audience`, it is filtered as that audience would get it. */
  getContext(query: Omit<ContextRequest, "subject" | keyof Connection>): Promise<Mco> {
    return getContext({ ...query, ...this.connection, subject: this.account });
  }

  /** Lets `audience` read `scopes`, and those VCP `fields` that need consent, for 30 days by default. */
  async grant(
    wallet: Wallet,
    terms: {
      audience: string;
      scopes: readonly Scope[];
      fields?: readonly string[];
      seconds?: number;
    },
  ): Promise<Grant> {
    const { audience, scopes, fields = [], seconds = 30 * DAY } = terms;
    const now = Math.floor(Date.now() / 1000);
    const grant = {
      account: this.account,
      gateway: new URL(settle(this.connection).gateway).host,
      audience,
      scopes: [...scopes, ...fields.map((field) => `vcp:${field}`)],
      issued_at: now,
      expires: now + seconds,
    };
    const signature = await signerOf(wallet).signTypedData(typed("Grant", grant, this.chainId));
    return this.#call("/v1/me/grants", { body: { grant, chain_id: this.chainId, signature } });
  }

  async grants(): Promise<Grant[]> {
    return (await this.#call<{ grants: Grant[] }>("/v1/me/grants")).grants;
  }

  async revokeGrant(id: string): Promise<void> {
    await this.#call(route`/v1/me/grants/${id}`, { method: "DELETE" });
  }

  /** The public scopes that need a grant. */
  async closedScopes(): Promise<Scope[]> {
    return (await this.#call<{ closed: Scope[] }>("/v1/me/scopes")).closed;
  }

  async closeScopes(closed: readonly Scope[]): Promise<void> {
    await this.#call("/v1/me/scopes", { method: "PUT", body: { closed } });
  }

  /** Who saw what, the newest first. */
  audit(cursor?: string): Promise<{ entries: AuditEntry[]; next: string | null }> {
    return this.#call("/v1/me/audit", { query: { cursor } });
  }

  vcp(): Promise<VcpRecord> {
    return this.#call("/v1/me/vcp");
  }

  updateVcp(update: { context?: string; profile?: Json; hooks?: Json }): Promise<VcpRecord> {
    return this.#call("/v1/me/vcp", { method: "PUT", body: update });
  }

  /** Exactly the `vcp` section that `audience` would get, with `fields` granted beside or instead of what it has. */
  async previewVcp(
    audience: string,
    fields: readonly string[] = [],
    { replace = false } = {},
  ): Promise<VcpSection> {
    return (
      await this.#call<{ vcp: VcpSection }>("/v1/me/vcp/preview", {
        query: { audience, fields, replace },
      })
    ).vcp;
  }

  /** Sets limits for `agent`, which sends the mandate's `id` with each spend. */
  addMandate(terms: {
    agent: string;
    mandate: Json;
    counterparties?: Json;
  }): Promise<StoredMandate> {
    return this.#call("/v1/mandates", { body: terms });
  }

  async mandates(): Promise<StoredMandate[]> {
    return (await this.#call<{ mandates: StoredMandate[] }>("/v1/mandates")).mandates;
  }

  async endMandate(id: string): Promise<void> {
    await this.#call(route`/v1/mandates/${id}`, { method: "DELETE" });
  }

  /** The one answer to an action that waits under a mandate. */
  decide(mandate: string, approval: string, decision: "approve" | "decline"): Promise<Approval> {
    return this.#call(route`/v1/mandates/${mandate}/approvals/${approval}`, { body: { decision } });
  }

  /** A METTLE client whose credentials are bound to this wallet. */
  mettle(): MettleClient {
    return new MettleClient(this.connection);
  }

  /** Attaches a METTLE credential, for anyone to read. */
  attach(credential: Json): Promise<MettleEntry> {
    return this.#call("/v1/me/attestations", { body: { credential } });
  }

  /** Joins a Semaphore group with an identity's commitment. */
  async enrol(group: string, commitment: bigint): Promise<void> {
    await this.#call(route`/v1/me/groups/${group}`, {
      method: "PUT",
      body: { commitment: `${commitment}` },
    });
  }

  async signOut(): Promise<void> {
    await this.#call("/v1/auth/session", { method: "DELETE" });
  }

  /** Deletes all that the gateway holds about the subject. Its closed scopes become public again. */
  async erase(): Promise<void> {
    await this.#call("/v1/me", { method: "DELETE" });
  }

  /** Deletes all but the list of closed scopes, so that those stay closed. */
  async eraseKeepingClosed(): Promise<Erased> {
    return this.#call("/v1/me", { method: "DELETE", query: { keep_closed: true } });
  }
}
