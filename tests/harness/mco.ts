// An MCO checked by code that is not ours: viem for the signature, Ajv for the sections.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv/dist/2020.js";
import canonicalize from "canonicalize";
import { verifyTypedData } from "viem";
import { root } from "./process.ts";

export const fields = (list) =>
  list.split(",").map((field) => ({ type: field.split(" ")[0], name: field.split(" ")[1] }));

const types = {
  MCO: fields(
    "string version,string subject,address account,uint64 timestamp,uint64 expires," +
      "string audience,string nonce,string[] permissions,Section[] sections",
  ),
  Section: fields("string name,string schema,bytes32 salt,string body"),
};

/** Builds the typed data from the document alone, as docs/mco.md describes it. */
export function typedData({ context, proof }) {
  const sections = proof.sections.map((s) => ({ ...s, body: canonicalize(context[s.name]) }));
  const message = { ...proof.claims, account: proof.claims.subject.slice(-42), sections };
  return { domain: proof.domain, types, primaryType: "MCO", message };
}

export const signedBy = (address, mco) =>
  verifyTypedData({ ...typedData(mco), address, signature: mco.proof.signature });

export const bundledSchema = (id) => JSON.parse(readFileSync(join(root, `schemas/${id}.json`)));

export const validator = (schema) =>
  new Ajv({ strict: false, allErrors: true, logger: false }).compile(schema);

const validators = new Map();

export function assertSectionsFit({ context, proof }) {
  assert.notEqual(proof.sections.length, 0);
  for (const { name, schema } of proof.sections) {
    if (!validators.has(schema)) validators.set(schema, validator(bundledSchema(schema)));
    const fits = validators.get(schema);
    assert.ok(fits(context[name]), `${name}: ${JSON.stringify(fits.errors)}`);
  }
}
