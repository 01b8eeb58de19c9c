// A rule's condition on the answer of any view function.

import {
  type AbiParameter,
  type Address,
  concatHex,
  encodeAbiParameters,
  type Hex,
  size,
  toFunctionSelector,
} from "viem";
import type { Leaf } from "../../rule.ts";
import { type Field, itemOf, readFields } from "../fields.ts";
import type { State } from "../state.ts";
import { decoded } from "../stop.ts";
import { asNumber, returned } from "./views.ts";

const MAX_FUNCTION_LENGTH = 256;

interface Signature {
  name: string;
  inputs: Field[];
  /** Undefined if it is not declared. */
  firstResult: string | undefined;
}

/** The fields in the first pair of brackets, and what follows them. */
function bracketed(text: string): { fields: Field[]; after: string } {
  const start = text.indexOf("(");
  let end = start;
  for (let depth = Number(start >= 0); depth > 0 && end < text.length; ) {
    end += 1;
    depth += Number(text[end] === "(") - Number(text[end] === ")");
  }
  const list = text.slice(start + 1, Math.max(end, 0)).replace(/,\s*$/, "");
  return { fields: list.trim() ? readFields(list) : [], after: text.slice(end + 1) };
}

function readSignature(text: string): Signature {
  const [, name] = /^\s*(?:function\s+)?([\w$]+)\s*\(/.exec(text) ?? [];
  if (!name || text.length > MAX_FUNCTION_LENGTH) throw new Error("it is no signature");
  const { fields: inputs, after } = bracketed(text);
  return { name, inputs, firstResult: bracketed(after).fields[0]?.type };
}

function argument(field: Field, given: unknown, account: Address): unknown {
  const item = itemOf(field);
  if (Array.isArray(given))
    return given.map((it, at) => argument(item ?? field.components[at] ?? field, it, account));
  const value = given === "$account" ? account.toLowerCase() : given;
  if (!/^u?int/.test(field.type)) return value;
  const [, digits = "none"] = /^(-?\d+)(\.0+)?$/.exec(String(value)) ?? [];
  return BigInt(digits);
}

function encode({ name, inputs }: Signature, given: readonly unknown[], account: Address): Hex {
  const parameters: AbiParameter[] = inputs;
  const tuple = { type: "tuple", words: [], components: inputs };
  const values = argument(tuple, given, account) as unknown[];
  const selector = toFunctionSelector({
    type: "function",
    name,
    inputs: parameters,
    outputs: [],
    stateMutability: "view",
  });
  return concatHex([selector, encodeAbiParameters(parameters, values)]);
}

/** Whether the function's first word is at least `min`. Undefined if that cannot be told. */
export async function isMet(
  state: State,
  leaf: Extract<Leaf, { to: string }>,
  account: Address,
): Promise<boolean | undefined> {
  const signature = decoded(() => readSignature(leaf.function));
  const data = signature && decoded(() => encode(signature, leaf.arguments ?? [], account));
  if (!data || !/^(u?int\d+|bool)$/.test(signature.firstResult ?? "bool")) return undefined;
  const output = returned(await state.call({ to: leaf.to as Address, data }));
  const word = asNumber(output);
  if (!output || word === undefined) return undefined;
  const mayBeNegative = word >> 255n === 1n;
  // The first word of a string or a list, even an empty one, is an offset into the rest.
  const mayBeOffset = word > 0n && word % 32n === 0n && word < size(output);
  if (signature.firstResult === undefined && (mayBeNegative || mayBeOffset)) return undefined;
  if (signature.firstResult?.startsWith("int") && mayBeNegative) return false;
  return word >= BigInt(leaf.min ?? 1);
}
