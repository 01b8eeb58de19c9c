// What a verifier requires of an MCO whose signature is good.

import type { PublicClient } from "viem";
import { need, quote } from "./invalid.ts";
import { CLOCK_SKEW } from "./siwe.ts";
import type { Valid } from "./types.ts";

/** What a verifier requires. */
export interface Policy {
  /** The gateways that may sign for any subject. Without any, only a subject's own word passes. */
  trust?: readonly string[] | undefined;
  audience?: string | undefined;
  /** Using each nonce only once is up to the caller. */
  nonce?: string | undefined;
  /** Whose word it must be. Only a gateway's says anything about what an account holds. */
  signedBy?: Valid["signed_by"] | undefined;
  account?: string | undefined;
  chainId?: number | undefined;
  /** In seconds. */
  maxAge?: number | undefined;
  /** In Unix seconds. */
  now?: number | undefined;
  /** A node of the MCO's chain, to check a contract wallet's signature. */
  client?: Pick<PublicClient, "getChainId" | "verifyHash"> | undefined;
}

const PARTIES = {
  subject: "the subject itself",
  delegate: "a delegate of the subject",
  gateway: "a trusted gateway",
};

/** Letter case does not tell two audiences apart, in ASCII. */
const spelling = (audience: string): string => audience.replace(/[A-Z]/g, (it) => it.toLowerCase());

export function checkParties(found: Valid, { signedBy, account, chainId }: Policy): void {
  need(
    signedBy === undefined || signedBy === found.signed_by,
    "wrong_signer",
    `it is signed by ${PARTIES[found.signed_by]}, and must be by ${PARTIES[signedBy ?? "gateway"]}`,
  );
  need(
    account === undefined || String(account).toLowerCase() === found.account.toLowerCase(),
    "wrong_account",
    `it is about ${found.account}, not ${account}`,
  );
  need(
    chainId === undefined || chainId === found.chain_id,
    "wrong_chain",
    `it is about chain ${found.chain_id}, not ${chainId}`,
  );
}

export function checkTerms(found: Valid, timestamp: number, policy: Policy, now: number): void {
  const { audience, nonce, maxAge } = policy;
  need(
    timestamp <= now + CLOCK_SKEW,
    "not_yet_valid",
    `it is dated ${timestamp - now} s ahead of this clock`,
  );
  need(now <= found.expires, "expired", `it expired ${now - found.expires} s ago`);
  need(
    maxAge === undefined || now - timestamp <= maxAge,
    "too_old",
    `it is ${now - timestamp} s old, and may be ${maxAge} s`,
  );
  need(
    audience === undefined || spelling(audience) === spelling(found.audience),
    "wrong_audience",
    `its audience is ${quote(found.audience)}, not ${quote(audience)}`,
  );
  need(
    nonce === undefined || nonce === found.nonce,
    "wrong_nonce",
    `its nonce is ${quote(found.nonce)}, not ${quote(nonce)}`,
  );
}
