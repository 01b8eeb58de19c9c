// The sections' Rust types, as OpenAPI shows them, beside the bundled schemas.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { bundledSchema } from "../harness/mco.ts";
import { mcp3Json } from "../harness/mcp3.ts";
import { root } from "../harness/process.ts";

const api = await mcp3Json(["openapi"]);
const SECTIONS = {
  Wallet: "wallet-mcp",
  Dao: "dao-voting",
  Profile: "profile-mcp",
  Attestations: "attestations-mcp",
  Vcp: "vcp-context",
};
/** The sections share their `Gaps`, but no source of a profile reads logs. A dismissal is in no section. */
const NEVER_WRITTEN = ["Profile.lagging", "Vcp.emergency.dismissed_by"];

const newest = (name) =>
  readdirSync(join(root, "schemas"))
    .map((entry) => entry.replace(/\.json$/, ""))
    .filter((id) => id.split("@")[0] === name)
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
    .at(-1);

/** The schema, and each that it refers to or offers as an alternative. */
function forms(schema, document) {
  if (typeof schema !== "object") return [];
  const target = schema.$ref
    ?.split("/")
    .slice(1)
    .reduce((at, key) => at[key], document);
  const others = [target, schema.anyOf, schema.oneOf, schema.allOf].flat();
  return [schema, ...others.flatMap((other) => forms(other, document))];
}

const kindOf = (value) =>
  value === null ? "null" : Number.isInteger(value) ? "integer" : typeof value;
const kinds = (all) =>
  new Set(
    all.flatMap((it) => it.type ?? (it.enum ?? ("const" in it ? [it.const] : [])).map(kindOf)),
  );
const members = (all) => Object.assign({}, ...all.map((it) => it.properties));
const required = (all) => all.flatMap((it) => it.required ?? []);

/** Each way in which what the type writes is not what the schema describes. */
function* differences(place, type, schema, document) {
  const ours = forms(type, api);
  const theirs = forms(schema, document);
  const allowed = kinds(theirs);
  for (const kind of kinds(ours)) {
    const fits = allowed.has(kind) || (kind === "integer" && allowed.has("number"));
    if (allowed.size > 0 && !fits) yield `${place} can be ${kind}`;
  }
  for (const name of required(theirs)) {
    if (!required(ours).includes(name)) yield `${place}.${name} can be absent`;
  }
  const written = members(ours);
  const described = members(theirs);
  // A schema that lists no members leaves them open.
  const names = Object.keys(described).length > 0 ? Object.keys({ ...written, ...described }) : [];
  for (const name of names) {
    if (NEVER_WRITTEN.includes(`${place}.${name}`)) continue;
    // Each further chain is a wallet again.
    if (`${place}.${name}` === "Wallet.other_chains[].other_chains") continue;
    if (!written[name]) yield `${place}.${name} is not in the type`;
    else if (!described[name]) yield `${place}.${name} is not in the schema`;
    else yield* differences(`${place}.${name}`, written[name], described[name], document);
  }
  const items = [ours, theirs].map((all) => all.find((it) => it.items)?.items);
  if (items.every(Boolean)) yield* differences(`${place}[]`, ...items, document);
}

for (const [type, name] of Object.entries(SECTIONS)) {
  test(`${type} has the fields of ${newest(name)}, and no other`, () => {
    const schema = bundledSchema(newest(name));
    assert.deepEqual([...differences(type, api.components.schemas[type], schema, schema)], []);
  });
}

test("a field that only the type has, or that has another kind there, is noticed", () => {
  const schema = bundledSchema(newest("wallet-mcp"));
  delete schema.properties.tokens_checked;
  schema.properties.chain_id.type = "string";
  const found = [...differences("Wallet", api.components.schemas.Wallet, schema, schema)];
  assert.ok(found.includes("Wallet.tokens_checked is not in the schema"));
  assert.ok(found.includes("Wallet.chain_id can be integer"));
});
