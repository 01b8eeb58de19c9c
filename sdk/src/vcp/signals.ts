// The dimensions of personal state in its two forms, and the sub-signals that each takes.

import { PERSONAL_STATE_EMOJI, PROSAIC_EMOJI } from "./emoji.ts";
import { asciiLowerCase } from "./text.ts";
import * as words from "./words.ts";

export const DEFAULT_INTENSITY = 3;
export const MAX_SUB_SIGNAL = 32;

export type WordDimension = keyof typeof PERSONAL_STATE_EMOJI;
export type LegacyDimension = keyof typeof PROSAIC_EMOJI;

export const WORD_DIMENSIONS = Object.keys(PERSONAL_STATE_EMOJI) as WordDimension[];
export const LEGACY_DIMENSIONS = Object.keys(PROSAIC_EMOJI) as LegacyDimension[];

export const LEVELS: Record<WordDimension, readonly string[]> = {
  cognitive_state: words.COGNITIVE_STATES,
  emotional_tone: words.EMOTIONAL_TONES,
  energy_level: words.ENERGY_LEVELS,
  perceived_urgency: words.URGENCIES,
  body_signals: words.BODY_SIGNALS,
};

export interface SubSignal {
  /** What it may be, for an error message. */
  expected: string;
  /** Its spelling in a token, or undefined if `text` is not one. */
  canonical(text: string): string | undefined;
}

interface LegacySubSignal extends SubSignal {
  /** Where `ProsaicSubSignals` has it. */
  field: "deadline_horizon" | "physical_need" | "condition" | "cognitive_state" | "emotional_state";
}

export const ANY_WORD: SubSignal = {
  expected: `a sub-signal of 1 to ${MAX_SUB_SIGNAL} of a-z and _`,
  canonical(text) {
    const fits = text.length <= MAX_SUB_SIGNAL && /^[A-Za-z_]+$/.test(text);
    return fits ? text.toLowerCase() : undefined;
  },
};

const DURATION = /^P(?=.)(\d+Y)?(\d+M)?(\d+W)?(\d+D)?(T(?=.)(\d+H)?(\d+M)?(\d+S)?)?$/i;

const DEADLINE: LegacySubSignal = {
  field: "deadline_horizon",
  expected: "an ISO 8601 duration in whole units, such as PT5M",
  canonical(text) {
    const fits = text.length <= MAX_SUB_SIGNAL && DURATION.test(text);
    return fits ? text.toUpperCase() : undefined;
  },
};

function listed(field: LegacySubSignal["field"], list: readonly string[]): LegacySubSignal {
  return {
    field,
    expected: `one of ${list.join(", ")}`,
    canonical: (text) => list.find((word) => word === asciiLowerCase(text)),
  };
}

/** A reading has room for one sub-signal, so the first that a profile has is written. */
export const LEGACY_SUB_SIGNALS: Record<LegacyDimension, LegacySubSignal[]> = {
  urgency: [DEADLINE],
  health: [listed("physical_need", words.PHYSICAL_NEEDS), listed("condition", words.CONDITIONS)],
  cognitive: [listed("cognitive_state", words.COGNITIVE_SIGNALS)],
  affect: [listed("emotional_state", words.EMOTIONAL_SIGNALS)],
};
