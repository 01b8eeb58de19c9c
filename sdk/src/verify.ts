// Decides whether to believe an MCO, with no call to a gateway.

import {
  type Address,
  getAddress,
  type Hex,
  hashMessage,
  hashTypedData,
  recoverAddress,
} from "viem";
import { digest as digestOf, typed } from "./eip712.ts";
import { Invalid, need, quote } from "./invalid.ts";
import { parseExact } from "./json.ts";
import { checkParties, checkTerms, type Policy } from "./policy.ts";
import { readMco } from "./read.ts";
import { checkInForce, readSignInMessage } from "./siwe.ts";
import { readSubject } from "./subject.ts";
import type { Mco, Valid, Verdict } from "./types.ts";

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
  nft_counts: "read.nft",
  unlisted_nft_counts: "read.nft",
  nfts: "read.nft",
  native_balance: "read.tokens",
  token_balances: "read.tokens",
  tokens_checked: "read.tokens",
  unlisted_nfts: "read.nft",
  unlisted_tokens: "read.tokens",
};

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

export const isByKey = (signed: Signed): Promise<boolean> =>
  checkKey(signed).then(
    () => true,
    () => false,
  );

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
    within(allows(scope) || !states(context.wallet, field), `the field ${field}`);
  }
}

/** Whether `wallet` has `field` on any of its chains. */
function states(wallet: unknown, field: string): boolean {
  const { other_chains: others } = Object(wallet);
  const isInOthers = Array.isArray(others) && others.some((other) => states(other, field));
  return field in Object(wallet) || isInOthers;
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
  const message = readSignInMessage(text);
  holds(
    message.address === account && message.chainId === chainId,
    "is for another account or chain",
  );
  holds(message.resources.includes(RESOURCE_PREFIX + digest), "does not list this MCO");
  checkInForce(message, now);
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

  // A trusted gateway's word about its own address is the subject's, unless a gateway's is required.
  const isGateway =
    signer !== account ||
    (policy.signedBy === "gateway" && message === undefined && trusted.includes(signer));
  const verdict: Valid = {
    valid: true,
    signer,
    method: type,
    signed_by: delegation ? "delegate" : isGateway ? "gateway" : "subject",
    subject: claims.subject,
    account,
    chain_id: domain.chainId,
    audience: claims.audience ?? "",
    nonce: claims.nonce ?? "",
    expires: claims.expires,
    withheld: sections.filter((listing) => "hash" in listing).length,
    digest,
  };
  checkParties(verdict, policy);
  checkTerms(verdict, claims.timestamp, policy, now);
  return verdict;
}

/**
 * The verdict of `mcp3 verify`, worked out here. Pass a stranger's MCO as text, in which a repeated
 * key or a rounded number can still be seen.
 *
 * The verdict is an object either way, and a subject's claims about itself are valid. To decide
 * anything, use `requireContext`, which throws.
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
