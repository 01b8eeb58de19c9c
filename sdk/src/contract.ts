// An MCO as the argument of a contract.

import canonicalize from "canonicalize";
import type { Address, Hex } from "viem";
import { hashSection } from "./eip712.ts";
import { need, quote } from "./invalid.ts";
import { readSubject } from "./subject.ts";
import type { Mco } from "./types.ts";

/** `McoVerifier.Mco`, as viem and ethers take it. */
export interface ContractMco {
  subject: string;
  account: Address;
  timestamp: bigint;
  expires: bigint;
  audience: string;
  nonce: string;
  permissions: string[];
  earlier: Hex[];
  section: { name: string; schema: string; salt: Hex; body: string };
  later: Hex[];
  signature: Hex;
}

/** Discloses the section `name`, which may be left out if there is only one, and hashes the others. */
export function forContract(mco: Mco, name?: string): ContractMco {
  const { claims, sections, signature } = mco.proof;
  const shown = sections.filter((listing) => "name" in listing);
  const names = shown.map((listing) => listing.name).join(", ") || "no section";
  const wanted = shown.filter((listing) => name === undefined || listing.name === name);
  const [listing] = wanted;
  need(
    listing && wanted.length === 1,
    "no_such_section",
    `the MCO shows ${names}; name the one to disclose${name === undefined ? "" : `, not ${quote(name)}`}`,
  );
  const at = sections.indexOf(listing);
  const hashes = sections.map((it) => hashSection(mco, it));
  return {
    subject: claims.subject,
    account: readSubject(claims.subject).account,
    timestamp: BigInt(claims.timestamp),
    expires: BigInt(claims.expires),
    audience: claims.audience ?? "",
    nonce: claims.nonce ?? "",
    permissions: claims.permissions,
    earlier: hashes.slice(0, at),
    section: { ...listing, body: canonicalize(mco.context[listing.name]) ?? "" },
    later: hashes.slice(at + 1),
    signature,
  };
}
