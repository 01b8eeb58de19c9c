// Reading an `R` line.

import { PERSONAL_STATE_EMOJI, PROSAIC_EMOJI } from "./emoji.ts";
import { tokenError, type VCPError } from "./error.ts";
import {
  ANY_WORD,
  DEFAULT_INTENSITY,
  LEGACY_DIMENSIONS,
  LEGACY_SUB_SIGNALS,
  LEVELS,
  WORD_DIMENSIONS,
} from "./signals.ts";
import { asciiLowerCase, byteLength, trim } from "./text.ts";
import type { CSM1Token, PersonalDimension, PersonalState, ProsaicDimensions } from "./types.ts";

const MAX_BYTES = 8 << 10;
/** Keyboards and clipboards add and lose the variation selectors and the joiner. */
const INSIGNIFICANT = /\ufe0e|\ufe0f|\u200d/g;
const MARGIN = /(?<![\p{White_Space}\ufeff])[\p{White_Space}\ufeff]+$/u;
const UNIT_DECIMAL = /^(0(\.\d{1,20})?|1(\.0{1,20})?)$/;

export type State = Pick<CSM1Token, "personal_state" | "prosaic">;

/** One reading: its first character, and the rest cut at each colon. */
interface Item {
  symbol: string;
  level: string;
  details: string[];
}

function itemOf(text: string): Item {
  const [symbol = ""] = text;
  const [level = "", ...details] = text.slice(symbol.length).split(":");
  return { symbol, level, details };
}

function normalised(text: string): string {
  return asciiLowerCase(text.replace(MARGIN, "").replace(INSIGNIFICANT, ""));
}

function expected(dimension: string, what: string): VCPError {
  return tokenError("R", `${dimension}: expected ${what}`);
}

/** Each item under the name of its dimension, which must be one of `symbols` and appear once. */
function byDimension<Name extends string>(
  items: Item[],
  symbols: Readonly<Record<Name, string>>,
): Map<Name, Item> {
  const names = Object.keys(symbols) as Name[];
  const found = new Map<Name, Item>();
  for (const item of items) {
    const name = names.find((known) => symbols[known] === item.symbol);
    if (!name) {
      const allowed = names.map((known) => `${symbols[known]} ${known}`).join(", ");
      throw tokenError(
        "R",
        `expected one of ${allowed}; personal state is all words or all legacy numbers`,
      );
    }
    if (found.has(name)) throw tokenError("R", `${name}: the dimension is repeated`);
    found.set(name, item);
  }
  return found;
}

function onlySubSignal(dimension: string, details: string[]): string | undefined {
  if (details.length > 1) throw expected(dimension, "nothing after the sub-signal");
  return details[0];
}

function readWords(items: Item[]): PersonalState {
  const state: Record<string, PersonalDimension<string>> = {};
  for (const [name, { level, details }] of byDimension(items, PERSONAL_STATE_EMOJI)) {
    if (!LEVELS[name].includes(level)) throw expected(name, `one of ${LEVELS[name].join(", ")}`);
    const reading: PersonalDimension<string> = { value: level, intensity: DEFAULT_INTENSITY };
    const [first] = details;
    const hasIntensity = first !== undefined && !/^[a-z_]/.test(first);
    if (hasIntensity) {
      if (!/^[1-5]$/.test(first)) throw expected(name, "an intensity from 1 to 5");
      reading.intensity = Number(first);
    }
    const detail = onlySubSignal(name, hasIntensity ? details.slice(1) : details);
    if (detail !== undefined) {
      reading.sub_signal = ANY_WORD.canonical(detail);
      if (!reading.sub_signal) throw expected(name, ANY_WORD.expected);
    }
    state[name] = reading;
  }
  return state;
}

function readNumbers(items: Item[]): ProsaicDimensions {
  const prosaic: ProsaicDimensions = {};
  for (const [name, { level, details }] of byDimension(items, PROSAIC_EMOJI)) {
    if (!UNIT_DECIMAL.test(level)) {
      throw expected(name, "a number from 0.0 to 1.0, of at most 20 decimals");
    }
    prosaic[name] = Number(level);
    const detail = onlySubSignal(name, details);
    if (detail === undefined) continue;
    const kinds = LEGACY_SUB_SIGNALS[name];
    const kind = kinds.find((candidate) => candidate.canonical(detail));
    if (!kind) throw expected(name, kinds.map((candidate) => candidate.expected).join(", or "));
    prosaic.sub_signals = { ...prosaic.sub_signals, [kind.field]: kind.canonical(detail) };
  }
  return prosaic;
}

const wordDimensionOf = (symbol: string) =>
  WORD_DIMENSIONS.find((name) => PERSONAL_STATE_EMOJI[name] === symbol);

/** ⚡ and 💭 belong to both forms, so there the level decides. */
function isLegacy({ symbol, level }: Item): boolean {
  if (!LEGACY_DIMENSIONS.some((name) => PROSAIC_EMOJI[name] === symbol)) return false;
  return !wordDimensionOf(symbol) || /^[\d.-]/.test(level);
}

/** Whether `text` is a symbol and a word that are no reading here, as a later vocabulary's may be. */
function isUnknown(text: string): boolean {
  const [start = ""] = text.split(":");
  if (!/^\P{ASCII}/u.test(start) || !/[A-Za-z]$/.test(start)) return false;
  const { symbol, level } = itemOf(normalised(start));
  const name = wordDimensionOf(symbol);
  return !name || !LEVELS[name].includes(level);
}

/** The state in what follows `R:`, and the readings that were not understood. */
export function decodeState(line: string): { state: State; unknown: string[] } {
  const readings = trim(line).split("|");
  const unknown = readings.filter(isUnknown);
  const known = readings.filter((reading) => !isUnknown(reading));
  const text = known.length > 0 ? known.join("|") : "none";
  if (byteLength(`R:${text}`) > MAX_BYTES) throw tokenError("R", "it is longer than 8 KiB");

  const plain = normalised(text);
  if (plain === "none") return { state: { personal_state: {} }, unknown };
  const items = plain.split("|").map(itemOf);
  const [first] = items;
  if (first && isLegacy(first)) return { state: { prosaic: readNumbers(items) }, unknown };
  return { state: { personal_state: readWords(items) }, unknown };
}
