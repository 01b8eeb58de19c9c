// An attestation's data, decoded by its schema. Anyone can write both.

import { type AbiParameter, decodeAbiParameters, encodeAbiParameters, type Hex, size } from "viem";
import type { Json } from "../../types.ts";
import { type Field, itemOf, readFields } from "../fields.ts";
import { decoded } from "../stop.ts";
import { clean, utf8 } from "../text.ts";

const MAX_SCHEMA_LENGTH = 1024;
const MAX_DATA_BYTES = 4096;
/** Offsets in the data can all point at the same bytes, so each level of arrays multiplies the work. */
const MAX_ARRAY_DEPTH = 2;

function isModest(field: Field, arrays: number): boolean {
  const item = itemOf(field);
  if (!item) return field.components.every((component) => isModest(component, arrays));
  const length = Number(/(\d*)\]$/.exec(field.type)?.[1]);
  return arrays > 0 && length <= 64 && isModest(item, arrays - 1);
}

/** Without names, so that tuples are lists. Strings are read as bytes, of which viem keeps every one. */
const parameter = ({ type, components }: Field): AbiParameter => ({
  type: type.replace("ipfsHash", "bytes32").replace(/^string\b/, "bytes"),
  components: components.map(parameter),
});

function named(fields: Field[], values: readonly unknown[]): Record<string, Json> {
  const entries = fields.map((field, at): [string, Json] => {
    const [name = String(at), ...more] = field.words;
    if (more.length > 0) throw new Error("a field has one name");
    return [clean(name, 64), toJson(field, values[at])];
  });
  if (new Map(entries).size < entries.length) throw new Error("two fields have one name");
  return Object.fromEntries(entries);
}

function toJson(field: Field, value: unknown): Json {
  const item = itemOf(field);
  if (Array.isArray(value))
    return item ? value.map((it) => toJson(item, it)) : named(field.components, value);
  if (field.type === "string") return clean(utf8(value as Hex, { fatal: true }), 256);
  return typeof value === "boolean" ? value : String(value);
}

/** The fields of `data` by name, or null if it does not fit `schema` or is too large. */
export function decodeData(schema: string, data: Hex): Record<string, Json> | null {
  if (schema.length > MAX_SCHEMA_LENGTH || size(data) > MAX_DATA_BYTES) return null;
  const fields = readFields(schema);
  if (!fields.every((field) => isModest(field, MAX_ARRAY_DEPTH))) return null;
  const parameters = fields.map(parameter);
  const decode = (): Record<string, Json> | undefined => {
    const values = decodeAbiParameters(parameters, data);
    // Decoding ignores stray bits and bytes, which a contract reading the same data may not.
    return encodeAbiParameters(parameters, values) === data ? named(fields, values) : undefined;
  };
  return decoded(decode) ?? null;
}
