// Reads a document, refusing whatever its signature would not cover.

import { DOMAIN } from "./eip712.ts";
import { need, quote } from "./invalid.ts";
import { readAddress, readSubject } from "./subject.ts";
import type { Mco } from "./types.ts";

type Rule = (value: unknown, path: string) => void;

const rule =
  (expected: string, test: (value: unknown) => unknown): Rule =>
  (value, path) =>
    need(
      test(value),
      "malformed",
      `${path} ${value === undefined ? "is missing" : `must be ${expected}`}`,
    );
const optional =
  (inner: Rule): Rule =>
  (value, path) => {
    if (value !== undefined) inner(value, path);
  };
const matching = (expected: string, pattern: RegExp): Rule =>
  rule(expected, (value) => typeof value === "string" && pattern.test(value));

const anything: Rule = () => {};
const text = rule("a string", (value) => typeof value === "string");
const integer = rule(
  "a whole number below 2^53",
  (value) => Number.isSafeInteger(value) && (value as number) >= 0,
);
const word = matching("0x and 64 hex digits", /^0x[\da-fA-F]{64}$/);
const signature = matching("0x and at most 16 KiB in hex", /^0x(?:[\da-fA-F]{2}){0,16384}$/);
const record = rule(
  "an object",
  (value) => value && typeof value === "object" && !Array.isArray(value),
);

const list =
  (item: Rule): Rule =>
  (value, path) => {
    rule("an array", Array.isArray)(value, path);
    for (const [at, each] of (value as unknown[]).entries()) item(each, `${path}[${at}]`);
  };

const object =
  (members: Record<string, Rule>): Rule =>
  (value, path) => {
    record(value, path || "the document");
    const given = value as Record<string, unknown>;
    for (const [key, member] of Object.entries(members))
      member(given[key], path ? `${path}.${key}` : key);
    const extra = Object.keys(given).find((key) => !Object.hasOwn(members, key));
    need(
      extra === undefined,
      "unsigned_content",
      `${path || "the document"} holds ${quote(extra)}, which is not signed`,
    );
  };

const exactly =
  (code: string, ...allowed: string[]): Rule =>
  (value, path) => {
    text(value, path);
    need(
      allowed.includes(value as string),
      code,
      `${path} is ${quote(value)}, and must be ${allowed.join(" or ")}`,
    );
  };

const CLAIMS = {
  version: exactly("unsupported_version", "0.1"),
  subject: text,
  timestamp: integer,
  expires: integer,
  audience: optional(text),
  nonce: optional(text),
  permissions: list(text),
};

const listing: Rule = (value, path) =>
  object(
    Object.hasOwn(Object(value), "hash")
      ? { hash: word }
      : { name: text, schema: text, salt: word },
  )(value, path);

const proof: Rule = (value, path) => {
  const { type } = Object(value);
  need(
    type !== "zkProof",
    "unsupported_proof",
    "a zkProof is checked against its group, by that group's gateway",
  );
  const delegation = object({
    scopes: list(text),
    not_before: integer,
    expires: integer,
    signature,
  });
  object({
    type: exactly("unsupported_proof", "EIP712Signature", "SIWE"),
    claims: object(CLAIMS),
    domain: object({
      name: exactly("wrong_domain", DOMAIN.name),
      version: exactly("wrong_domain", DOMAIN.version),
      chainId: integer,
    }),
    sections: list(listing),
    signer: rule("an address", readAddress),
    signature,
    ...(type === "SIWE" ? { message: text } : { delegation: optional(delegation) }),
  })(value, path);
};

export function readMco(document: unknown): Mco {
  const copies = Object.keys(CLAIMS) as (keyof typeof CLAIMS)[];
  object({ proof, context: record, ...Object.fromEntries(copies.map((key) => [key, anything])) })(
    document,
    "",
  );
  const mco = document as Mco;
  const { claims, domain, sections } = mco.proof;

  const names = sections.flatMap((it) => ("name" in it ? [it.name] : []));
  for (const [at, name] of names.entries()) {
    const before = names[at - 1];
    need(before !== name, "repeated_section", `the section ${quote(name)} is listed twice`);
    need(
      before === undefined || before < name,
      "section_order",
      `the section ${quote(name)} is out of order`,
    );
    need(
      Object.hasOwn(mco.context, name),
      "missing_section",
      `the section ${quote(name)} is not in context`,
    );
  }
  const listed = new Set(names);
  const extra = Object.keys(mco.context).find((name) => !listed.has(name));
  need(
    extra === undefined,
    "unsigned_content",
    `context holds ${quote(extra)}, which is not signed`,
  );

  const { chainId = domain.chainId } = readSubject(claims.subject);
  need(
    chainId === domain.chainId,
    "chain_mismatch",
    `the subject names chain ${chainId}, and the domain ${domain.chainId}`,
  );
  need(
    claims.timestamp <= claims.expires,
    "expires_before_timestamp",
    "it expires before its timestamp",
  );
  for (const key of copies.filter((key) => key in mco)) {
    need(
      JSON.stringify(mco[key]) === JSON.stringify(claims[key] ?? ""),
      "copy_mismatch",
      `${key} differs from its signed claim`,
    );
  }
  return mco;
}
