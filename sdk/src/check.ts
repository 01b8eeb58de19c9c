// Asking a gateway whether a wallet meets a rule.

import { type Connection, request } from "./gateway.ts";
import type { Rule } from "./rule.ts";
import { asJson } from "./rule-shape.ts";
import type { Checked, SignedMessage } from "./types.ts";

const CONNECTION = ["gateway", "apiKey", "timeoutMs"];

export interface CheckRequest extends Connection {
  /** An address, a DID or an ENS name. */
  subject: string;
  rule: Rule;
  /** Whom the MCO is for. */
  audience?: string | undefined;
  /** The verifier's challenge. */
  nonce?: string | undefined;
  /** The contract for which a yes also gives a pass. */
  pass?: { chainId: number; contract: string } | undefined;
  /** A sign-in message that the subject must have signed. */
  signIn?: SignedMessage | undefined;
  /** Also fetch the witness, for `proveCheck`. It reveals the balances that the answer rests on. */
  witness?: boolean | undefined;
}

/** An answer that nobody has verified yet: see `requireCheck`, or let `createGate` do both. */
export async function getCheck(query: CheckRequest): Promise<Checked> {
  const { subject, rule, audience, nonce, pass, signIn, witness, ...connection } = query;
  const strange = Object.keys(connection).find((name) => !CONNECTION.includes(name));
  if (strange !== undefined)
    throw new TypeError(`getCheck takes no \`${strange}\`; a leaf's \`chain_id\` picks its chain`);
  const target = pass && { chain_id: pass.chainId, contract: pass.contract };
  const extras = { pass: target, sign_in: signIn, witness };
  const body = { subject, rule: asJson(rule), audience, nonce, ...extras };
  return request(connection, "/v1/check", { body });
}
