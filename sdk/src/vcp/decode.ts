// Reading what the lines of a token hold.

import { decodeState } from "./decode-state.ts";
import { PRIVATE_MARKER } from "./emoji.ts";
import { tokenError } from "./error.ts";
import { type CSM1Lines, type Key, parseCSM1Token } from "./lines.ts";
import { asciiLowerCase, textProblem, trim } from "./text.ts";
import type { CSM1Token, PersonaType } from "./types.ts";
import { PERSONAS } from "./words.ts";

const MAX_FIELD = 1024;

const PERSONA_LETTERS: Record<PersonaType, string> = {
  muse: "M",
  ambassador: "A",
  godparent: "G",
  sentinel: "Z",
  nanny: "N",
  mediator: "D",
};

/** Cuts at each `separator` that is not escaped. A backslash that escapes nothing is itself. */
function split(line: string, separator?: string): string[] {
  const parts: string[] = [];
  let part = "";
  for (const [piece, escapedCharacter] of line.matchAll(/\\([\\:|])|./gsu)) {
    if (piece === separator) {
      parts.push(part);
      part = "";
    } else {
      part += escapedCharacter ?? piece;
    }
  }
  return [...parts, part];
}

function checkFields(line: string, fields: string[]): void {
  for (const field of fields) {
    const problem = textProblem(field, MAX_FIELD);
    if (problem) throw tokenError(line, problem);
  }
}

function fieldsOf(lines: CSM1Lines, key: Key, separator?: string): string[] {
  const line = lines[key];
  if (line === undefined) throw tokenError(key, "it is missing");
  const fields = split(line, separator);
  checkFields(key, fields);
  return fields;
}

/** A line that has one field for each of `names`. */
function namedFields<Name extends string>(
  lines: CSM1Lines,
  key: Key,
  names: Name[],
): Record<Name, string> {
  const fields = fieldsOf(lines, key, names.length > 1 ? ":" : undefined);
  if (fields.length !== names.length) {
    const shape = [key, ...names].join(":");
    throw tokenError(key, `expected ${shape}, with \\: for a colon inside a field`);
  }
  const entries = names.map((name, index) => [name, fields[index]]);
  return Object.fromEntries(entries);
}

function itemsOf(lines: CSM1Lines, key: Key, separator: string): string[] {
  const items = fieldsOf(lines, key, separator);
  return trim(lines[key] ?? "") === "none" ? [] : items;
}

function personaOf(text: string): PersonaType {
  const name = asciiLowerCase(text);
  const persona = PERSONAS.find((known) => known === name || PERSONA_LETTERS[known] === text);
  if (!persona) throw tokenError("P", `expected one of ${PERSONAS.join(", ")}`);
  return persona;
}

function adherenceOf(text: string): number {
  const digits = trim(text);
  if (!/^\+?0*[1-5]$/.test(digits)) throw tokenError("P", "expected a whole number from 1 to 5");
  return Number(digits);
}

function categoryOf(marker: string): string {
  if (marker.startsWith(PRIVATE_MARKER)) return marker.slice(PRIVATE_MARKER.length);
  throw tokenError("S", `expected none, or ${PRIVATE_MARKER} before each category`);
}

/**
 * A token's fields, checked and unescaped, as `mcp3 vcp decode` prints them. A token is not signed, so
 * this does not prove who wrote it.
 *
 * @throws {VCPError} If a line is missing, unknown, repeated or wrong.
 */
export function decodeCSM1Token(token: string): CSM1Token {
  const lines = parseCSM1Token(token);
  const { version, profile_id } = namedFields(lines, "VCP", ["version", "profile_id"]);
  const { constitution } = namedFields(lines, "C", ["constitution"]);
  const { persona, adherence } = namedFields(lines, "P", ["persona", "adherence"]);
  const { goal, ...learning } = namedFields(lines, "G", ["goal", "experience", "learning_style"]);
  const markers = itemsOf(lines, "S", "|");
  const personal = lines.R === undefined ? undefined : decodeState(lines.R);

  const decoded: CSM1Token = {
    version,
    profile_id,
    constitution,
    persona: personaOf(persona),
    adherence: adherenceOf(adherence),
    ...(goal === "unset" ? {} : { goal }),
    ...learning,
    constraints: itemsOf(lines, "X", ":"),
    flags: itemsOf(lines, "F", "|"),
    private_markers: markers.map(categoryOf),
    ...personal?.state,
  };

  const extraKeys = (["SC", "LC"] as const).filter((key) => key in lines);
  const unrecognised = [
    ...extraKeys.map((key) => `${key}:${lines[key]}`),
    ...(personal?.unknown ?? []).map((reading) => `R:${reading}`),
  ];
  checkFields("R, SC or LC", unrecognised);
  return unrecognised.length > 0 ? { ...decoded, unrecognised } : decoded;
}
