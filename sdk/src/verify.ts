// Decides whether to believe an MCO, with no call to a gateway.

import {
  type Address,
  getAddress,
  type Hex,
  hashMessage,
  hashTypedData,
  type PublicClient,
  recoverAddress,
} from "viem";
import { parseSiweMessage } from "viem/siwe";
import { digest as digestOf, typed } from "./eip712.ts";
import { Invalid, need, quote } from "./invalid.ts";
import { parseExact } from "./json.ts";
import { readMco } from "./read.ts";
import { readSubject } from "./subject.ts";
import type { Mco, Valid, Verdict } from "./types.ts";

const CLOCK_SKEW = 60;
const HALF_ORDER = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0n;
export const RESOURCE_PREFIX = "urn:mcp3:mco:";

/** The scopes that open each section, and each field of the one that two scopes share. */
const OPENED_BY = new Map([
  ["attestations", ["read.attestations"]],
  ["dao", ["read.dao"]],
  ["profile", ["read.profile"]],
  ["vcp", ["read.vcp"]],
  ["wallet", ["read.tokens", "read.nft"]],
]);
const WALLET_FIELDS = {
  nfts: "read.nft",
  native_balance: "read.tokens",
  token_balances: "read.tokens",
  tokens_checked: "read.tokens",
};

/** What a verifier requires. */
export interface Policy {
  /** The gateways that may sign for any subject. Without any, only a subject's own word passes. */
  trust?: readonly string[] | undefined;
  audience?: string | undefined;
  /** Using each nonce only once is up to the caller. */
  nonce?: string | undefined;
  /** In Unix seconds. */
  now?: number | undefined;
  /** A node of the MCO's chain, to check a contract wallet's signature. */
  client?: Pick<PublicClient, "getChainId" | "verifyHash"> | undefined;
}

interface Signed {
  address: Address;
  hash: Hex;
  signature: Hex;
}

const isEcdsa = (signature: Hex): boolean =>
  signature.length === 132 && /(00|01|1b|1c)$/i.test(signature);

async function checkKey({ address, hash, signature }: Signed): Promise<void> {
  need(
    isEcdsa(signature),
    "malformed",
    "a key's signature is 65 bytes, and ends in a v of 0, 1, 27 or 28",
  );
  need(
    BigInt(`0x${signature.slice(66, 130)}`) <= HALF_ORDER,
    "malleable_signature",
    "the signature has a high s",
  );
  const recovered = await recoverAddress({ hash, signature }).catch(() => undefined);
  need(
    recovered === address,
    "bad_signature",
    `the signature is not by ${address}, or the document was altered`,
  );
}

/** A subject signs with its key, or as a contract. */
async function checkSubject(signed: Signed, chainId: number, { client }: Policy): Promise<void> {
  const refusal = await checkKey(signed).catch((error: Invalid) => error);
  if (!refusal) return;
  if (!client && isEcdsa(signed.signature)) throw refusal;
  const ask = async () =>
    (await client?.getChainId()) === chainId ? client?.verifyHash(signed) : undefined;
  const answer = await ask().catch(() => undefined);
  need(
    answer !== undefined,
    "signature_unknown",
    `${signed.address} may be a contract wallet, and no node of chain ${chainId} was asked`,
  );
  need(answer, "bad_signature", `the wallet ${signed.address} does not accept the signature`);
}

function checkDelegation(
  { context, proof }: Mco,
  terms: NonNullable<Mco["proof"]["delegation"]>,
): void {
  const within = (holds: unknown, what: string): void =>
    need(holds, "beyond_delegation", `the delegation does not allow ${what}`);
  const allows = (scope: string): boolean => terms.scopes.includes(scope);
  within(
    proof.claims.timestamp >= terms.not_before && proof.claims.expires <= terms.expires,
    "this lifetime",
  );
  for (const scope of proof.claims.permissions) within(allows(scope), `the scope ${quote(scope)}`);
  for (const name of Object.keys(context))
    within(OPENED_BY.get(name)?.some(allows), `the section ${quote(name)}`);
  for (const [field, scope] of Object.entries(WALLET_FIELDS)) {
    within(allows(scope) || !(field in Object(context.wallet)), `the field ${field}`);
  }
}

function checkMessage(
  text: string,
  account: Address,
  chainId: number,
  digest: Hex,
  now: number,
): void {
  const holds = (truth: unknown, fault: string): void =>
    need(truth, "bad_message", `the sign-in message ${fault}`);
  holds(text.length <= 8192, "is larger than 8 KiB");
  const {
    address,
    issuedAt,
    notBefore = issuedAt,
    expirationTime,
    resources,
    ...message
  } = parseSiweMessage(text);
  holds(address && issuedAt && message.version === "1", "is not an EIP-4361 message");
  holds(address === account && message.chainId === chainId, "is for another account or chain");
  holds(resources?.includes(RESOURCE_PREFIX + digest), "does not list this MCO");
  holds(
    Math.max(Number(issuedAt), Number(notBefore)) / 1000 < now + CLOCK_SKEW + 1,
    "is not valid yet",
  );
  holds(!expirationTime || Math.floor(Number(expirationTime) / 1000) > now, "has expired");
}

async function verify(mco: Mco, policy: Policy, trusted: Address[]): Promise<Valid> {
  const { claims, domain, message, delegation, signature, sections, type } = mco.proof;
  const { now = Math.floor(Date.now() / 1000) } = policy;
  const [{ account }, signer, digest] = [
    readSubject(claims.subject),
    getAddress(mco.proof.signer.toLowerCase()),
    digestOf(mco),
  ];
  const own = {
    address: signer,
    hash: message === undefined ? digest : hashMessage(message),
    signature,
  };
  await (signer === account ? checkSubject(own, domain.chainId, policy) : checkKey(own));

  if (delegation) {
    const hash = hashTypedData(
      typed("Delegation", { ...delegation, account, delegate: signer }, domain.chainId),
    );
    await checkSubject(
      { address: account, hash, signature: delegation.signature },
      domain.chainId,
      policy,
    );
    checkDelegation(mco, delegation);
  } else if (message !== undefined) {
    need(signer === account, "bad_message", "the sign-in message must be signed by the subject");
    checkMessage(message, account, domain.chainId, digest, now);
  } else {
    need(
      signer === account || trusted.includes(signer),
      "untrusted_signer",
      `${signer} is neither the subject nor a trusted gateway`,
    );
  }

  need(
    claims.timestamp <= now + CLOCK_SKEW,
    "not_yet_valid",
    `it is dated ${claims.timestamp - now} s ahead of this clock`,
  );
  need(now <= claims.expires, "expired", `it expired ${now - claims.expires} s ago`);
  for (const key of ["audience", "nonce"] as const) {
    const [expected, found = ""] = [policy[key], claims[key]];
    need(
      expected === undefined || expected === found,
      `wrong_${key}`,
      `its ${key} is ${quote(found)}, not ${quote(expected)}`,
    );
  }
  return {
    valid: true,
    signer,
    method: type,
    signed_by: delegation ? "delegate" : signer === account ? "subject" : "gateway",
    subject: claims.subject,
    account,
    chain_id: domain.chainId,
    expires: claims.expires,
    withheld: sections.filter((listing) => "hash" in listing).length,
    digest,
  };
}

/**
 * The verdict of `mcp3 verify`, worked out here. Pass a stranger's MCO as text, in which a repeated
 * key or a rounded number can still be seen.
 *
 * A pass does not prove that the context is true, or that whoever presents it is the subject.
 */
export async function verifyContext(mco: object | string, policy: Policy = {}): Promise<Verdict> {
  const trusted = (policy.trust ?? []).map((address) => getAddress(address));
  try {
    return await verify(
      readMco(parseExact(typeof mco === "string" ? mco : (JSON.stringify(mco) ?? ""))),
      policy,
      trusted,
    );
  } catch (error) {
    if (error instanceof Invalid) return { valid: false, code: error.code, reason: error.message };
    throw error;
  }
}
