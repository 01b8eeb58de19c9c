// Private context. Only this file looks at its values, and all that comes of one is a flag.

import { parseExact } from "../json.ts";
import { profileError } from "./error.ts";
import { isRecord } from "./shape.ts";
import { asciiLowerCase, byCodePoint, textProblem } from "./text.ts";
import type { PrivateContext, VCPContext } from "./types.ts";
import type { Flag } from "./words.ts";

const MAX_KEY = 128;
const NOTES = ["_note", "_reasoning"];

const CAUSES: Record<Flag, string[]> = {
  time_limited: ["childcare_hours", "schedule_irregular"],
  noise_restricted: ["noise_sensitive", "neighbor_situation"],
  budget_limited: ["financial_constraint"],
  energy_variable: ["health_conditions", "schedule"],
  schedule_irregular: ["schedule", "childcare_hours"],
  mobility_limited: ["mobility_limited"],
  health_considerations: ["health_conditions", "health_appointments"],
};

const IRREGULAR_SCHEDULE = /shift|rotating|night|variable|irregular|on-call/;
const BLANK = /^[\p{White_Space}\-–—./]*$/u;
/** What people write in a field that does not apply, in lower case and without punctuation. */
const NOT_APPLICABLE = [
  "0",
  "false",
  "n",
  "na",
  "nil",
  "no",
  "none",
  "noneknown",
  "nonereported",
  "notapplicable",
  "nothing",
  "null",
];

function copyAsJson(value: unknown, path: string): unknown {
  try {
    // The list stands for the profile around it, which counts towards the depth.
    const [copy] = parseExact(JSON.stringify([value])) as unknown[];
    return copy;
  } catch {
    // The cause is dropped, because it can quote a key or a value.
    throw profileError(
      path,
      "expected JSON of at most 64 KiB and 64 levels, with no cycle, bigint or half of a surrogate pair",
    );
  }
}

export function readPrivateContext(value: unknown, path: string): PrivateContext {
  const copy = isRecord(value) ? copyAsJson(value, path) : undefined;
  if (isRecord(copy) && !Object.keys(copy).some((key) => textProblem(key, MAX_KEY))) return copy;
  throw profileError(
    path,
    `expected an object whose keys are visible text of at most ${MAX_KEY} characters`,
  );
}

export function privateKeys(profile: VCPContext): string[] {
  return Object.keys(profile.private_context ?? {}).filter((key) => !NOTES.includes(key));
}

/** The first word of each key, once and in order. */
export function privateCategories(profile: VCPContext): string[] {
  const firstWords = privateKeys(profile).flatMap((key) => key.match(/[^_]+/) ?? []);
  return [...new Set(firstWords)].sort(byCodePoint);
}

function saysSomething(value: unknown): boolean {
  if (typeof value === "string") {
    const letters = value.toLowerCase().replace(/[^\p{Alphabetic}\p{N}]/gu, "");
    return !BLANK.test(value) && !NOT_APPLICABLE.includes(letters);
  }
  if (typeof value === "object" && value !== null) return Object.values(value).some(saysSomething);
  return Boolean(value);
}

/** The private keys that raise `flag`. */
export function causesOf(profile: VCPContext, flag: Flag): string[] {
  return privateKeys(profile).filter((key) => {
    const name = asciiLowerCase(key);
    if (!CAUSES[flag].includes(name)) return false;
    const value = profile.private_context?.[key];
    // Regular hours are a schedule too, so it takes a word that says otherwise.
    if (name === "schedule" && typeof value === "string") {
      return IRREGULAR_SCHEDULE.test(value.toLowerCase());
    }
    return saysSomething(value);
  });
}

/** Whether `flag` is declared, or private context raises it. */
export function isRaised(profile: VCPContext, flag: Flag): boolean {
  return profile.constraints?.[flag] === true || causesOf(profile, flag).length > 0;
}
