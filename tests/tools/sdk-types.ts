// Turns the OpenAPI document on standard input into the SDK's types. scripts/types runs it.

import { json } from "node:stream/consumers";
import { compile, type JSONSchema } from "json-schema-to-typescript";

/** The answers that the SDK returns. Every type in them comes along. */
const ROOTS = [
  "AuditEntry",
  "Award",
  "BuiltTransaction",
  "ConsentAsked",
  "Context",
  "Erased",
  "Feedback",
  "Grant",
  "Judged",
  "Metadata",
  "OpenEmergencies",
  "Pass",
  "Record",
  "RuleProblem",
  "SessionState",
  "StoredMandate",
  "SuiteResult",
  "Validation",
  "VcpRecord",
  "Witness",
];
/** TypeScript has a `Record` of its own. */
const NAMES: Record<string, string> = { Record: "SchemaRecord" };
const BY_PATTERN: Record<string, string> = {
  "^0x[0-9a-fA-F]{40}$": "Address",
  "^0x[0-9a-fA-F]*$": "Hex",
};
const HEADER = `// Made by scripts/types from the gateway's Rust types. Change those, and run it again.

import type { Address, Hex } from "viem";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };`;

const document = (await json(process.stdin)) as {
  components: { schemas: Record<string, JSONSchema> };
};
const definitions: Record<string, JSONSchema> = {};

/** The name of a component, which is added to `definitions` with all that it refers to. */
function define(component: string): string {
  const name = NAMES[component] ?? component;
  if (!(name in definitions)) {
    definitions[name] = {};
    definitions[name] = { ...convert(document.components.schemas[component]), title: name };
  }
  return name;
}

/** Alternative objects as one, so that a program can read a member without first narrowing. */
function joined({ oneOf, anyOf, ...own }: JSONSchema): JSONSchema {
  const variants = (oneOf ?? anyOf ?? []) as JSONSchema[];
  const members: Record<string, JSONSchema[]> = {};
  for (const variant of variants) {
    for (const [name, member] of Object.entries(variant.properties ?? {})) {
      members[name] = [...(members[name] ?? []), member];
    }
  }
  const properties = Object.fromEntries(
    Object.entries(members).map(([name, all]) => [name, { anyOf: all }]),
  );
  const isAlwaysThere = (name: string) =>
    variants.every(({ required }) => Array.isArray(required) && required.includes(name));
  const required = [
    ...((own.required as string[]) ?? []),
    ...Object.keys(members).filter(isAlwaysThere),
  ];
  return { ...own, properties: { ...properties, ...own.properties }, required };
}

function convert(given: JSONSchema | boolean | undefined): JSONSchema {
  if (typeof given !== "object") return { tsType: "Json" };
  const { description, $ref, pattern } = given;
  if ($ref) return { description, tsType: define($ref.split("/").at(-1) ?? "") };
  if (pattern && pattern in BY_PATTERN) {
    const orNull = [given.type].flat().includes("null") ? " | null" : "";
    return { description, tsType: BY_PATTERN[pattern] + orNull };
  }
  const schema = given.properties && (given.oneOf ?? given.anyOf) ? joined(given) : { ...given };
  if (!(schema.type ?? schema.enum ?? schema.oneOf ?? schema.anyOf)) {
    return { description, tsType: "Json" };
  }
  for (const key of ["oneOf", "anyOf"] as const) schema[key] &&= schema[key].map(convert);
  if (schema.type === "array" || schema.items) schema.items = convert(schema.items as JSONSchema);
  if (schema.properties) {
    const members = Object.entries(schema.properties);
    schema.properties = Object.fromEntries(members.map(([name, it]) => [name, convert(it)]));
    schema.additionalProperties = schema.additionalProperties === true && { tsType: "Json" };
  } else if ([schema.type].flat().includes("object")) {
    schema.additionalProperties = convert(schema.additionalProperties);
  }
  return JSON.parse(JSON.stringify(schema));
}

ROOTS.forEach(define);
const declarations = [];
for (const name of Object.keys(definitions).sort()) {
  const options = { bannerComment: "", format: false, ignoreMinAndMaxItems: true };
  declarations.push(await compile(definitions[name], name, options));
}
console.log([HEADER, ...declarations].join("\n\n"));
