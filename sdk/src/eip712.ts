// What is signed. The digest is put together by hand, because a withheld section has only a hash.

import canonicalize from "canonicalize";
import {
  concatHex,
  encodeAbiParameters,
  type Hex,
  hashDomain,
  hashStruct,
  keccak256,
  stringToBytes,
} from "viem";
import { need } from "./invalid.ts";
import { readSubject } from "./subject.ts";
import type { Listing, Mco } from "./types.ts";

export const DOMAIN = { name: "MCP3 Gateway", version: "1.0" } as const;

const STRUCTS = {
  EIP712Domain: "string name,string version,uint256 chainId",
  MCO: "string version,string subject,address account,uint64 timestamp,uint64 expires,string audience,string nonce,string[] permissions,Section[] sections",
  Section: "string name,string schema,bytes32 salt,string body",
  Delegation: "address account,address delegate,string[] scopes,uint64 not_before,uint64 expires",
  Grant:
    "address account,string gateway,string audience,string[] scopes,uint64 issued_at,uint64 expires",
  Membership:
    "string version,string group,uint64 timestamp,uint64 expires,string audience,string nonce",
  Challenge: "string group,string audience,string nonce",
};

type Struct = keyof typeof STRUCTS;
type Types = Record<string, { type: string; name: string }[]>;

/** What viem's `signTypedData` and `verifyTypedData` take. */
export interface TypedData {
  domain: { name: string; version: string; chainId?: number };
  types: Types;
  primaryType: string;
  message: Record<string, unknown>;
}

export function types(...structs: Struct[]): Types {
  const member = (text: string) => ({
    type: text.replace(/ .*/, ""),
    name: text.replace(/.* /, ""),
  });
  return Object.fromEntries(
    structs.map((struct) => [struct, STRUCTS[struct].split(",").map(member)]),
  );
}

export function typed(
  primaryType: Struct,
  message: Record<string, unknown>,
  chainId?: number,
): TypedData {
  const domain = chainId === undefined ? DOMAIN : { ...DOMAIN, chainId };
  return {
    domain,
    types: primaryType === "MCO" ? types("MCO", "Section") : types(primaryType),
    primaryType,
    message,
  };
}

const hashText = (text: string): Hex => keccak256(stringToBytes(text));
const hashList = (hashes: Hex[]): Hex => keccak256(concatHex(hashes));

function section(mco: Mco, listing: Listing): Record<string, unknown> {
  need("name" in listing, "missing_section", "an MCO with a withheld section has no typed data");
  return { ...listing, body: canonicalize(mco.context[listing.name]) };
}

export const hashSection = (mco: Mco, listing: Listing): Hex =>
  "hash" in listing
    ? listing.hash
    : hashStruct({ data: section(mco, listing), primaryType: "Section", types: types("Section") });

/** What a wallet signs to vouch for `mco`. Throws if a section is withheld. */
export function typedData(mco: Mco): TypedData {
  const { claims, domain, sections } = mco.proof;
  const { account } = readSubject(claims.subject);
  return typed(
    "MCO",
    {
      audience: "",
      nonce: "",
      ...claims,
      account,
      sections: sections.map((it) => section(mco, it)),
    },
    domain.chainId,
  );
}

/** The EIP-712 digest, which is the same whoever signs and whatever is withheld. */
export function digest(mco: Mco): Hex {
  const { claims, domain, sections } = mco.proof;
  const number = (value: number): Hex => encodeAbiParameters([{ type: "uint64" }], [BigInt(value)]);
  const message = hashList([
    hashText(`MCO(${STRUCTS.MCO})Section(${STRUCTS.Section})`),
    hashText(claims.version),
    hashText(claims.subject),
    encodeAbiParameters([{ type: "address" }], [readSubject(claims.subject).account]),
    number(claims.timestamp),
    number(claims.expires),
    hashText(claims.audience ?? ""),
    hashText(claims.nonce ?? ""),
    hashList(claims.permissions.map(hashText)),
    hashList(sections.map((listing) => hashSection(mco, listing))),
  ]);
  const separator = hashDomain({
    domain: { ...DOMAIN, chainId: domain.chainId },
    types: types("EIP712Domain"),
  });
  return hashList(["0x1901", separator, message]);
}
