// A profile's personal state, as the items of an `R` line.

import { PERSONAL_STATE_EMOJI, PROSAIC_EMOJI } from "./emoji.ts";
import { profileError } from "./error.ts";
import {
  ANY_WORD,
  LEGACY_DIMENSIONS,
  LEGACY_SUB_SIGNALS,
  type SubSignal,
  WORD_DIMENSIONS,
} from "./signals.ts";
import type { PersonalState, ProsaicDimensions, VCPContext } from "./types.ts";

export interface Reading {
  dimension: string;
  /** Such as `🧠overloaded:4`. */
  text: string;
}

function suffix(kind: SubSignal, given: string | undefined, path: string): string {
  if (given === undefined) return "";
  const spelling = kind.canonical(given);
  if (spelling === undefined) throw profileError(path, `expected ${kind.expected}`);
  return `:${spelling}`;
}

/** Rust rounds a tie to even, and `toFixed` upwards. From 0 to 1 they differ at one double. */
function oneDecimal(level: number): string {
  return level === 0.25 ? "0.2" : level.toFixed(1);
}

function wordReadings(state: PersonalState): Reading[] {
  return WORD_DIMENSIONS.flatMap((dimension) => {
    const said = state[dimension];
    if (!said) return [];
    const detail = suffix(ANY_WORD, said.sub_signal, `personal_state.${dimension}.sub_signal`);
    const text = `${PERSONAL_STATE_EMOJI[dimension]}${said.value}:${said.intensity}${detail}`;
    return { dimension, text };
  });
}

function legacyReadings(prosaic: ProsaicDimensions): Reading[] {
  const details = prosaic.sub_signals ?? {};
  return LEGACY_DIMENSIONS.flatMap((dimension) => {
    const level = prosaic[dimension];
    if (!level) return [];
    const kind = LEGACY_SUB_SIGNALS[dimension].find(({ field }) => field in details);
    const detail = kind
      ? suffix(kind, details[kind.field], `prosaic.sub_signals.${kind.field}`)
      : "";
    return { dimension, text: `${PROSAIC_EMOJI[dimension]}${oneDecimal(level)}${detail}` };
  });
}

/** The personal state of a checked profile, or else its legacy numbers. A fault in either throws. */
export function readingsOf(profile: VCPContext): Reading[] {
  const inWords = wordReadings(profile.personal_state ?? {});
  const inNumbers = legacyReadings(profile.prosaic ?? {});
  return inWords.length > 0 ? inWords : inNumbers;
}
