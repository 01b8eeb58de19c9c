// What a profile may hold. The order of the fields here is that of a transmission summary.

import { profileError } from "./error.ts";
import { readPrivateContext } from "./private.ts";
import {
  between,
  listOf,
  mapOf,
  object,
  oneOf,
  oneToFive,
  optional,
  type Reader,
  required,
  text,
  trueOrFalse,
  unlessEmpty,
} from "./shape.ts";
import { DEFAULT_INTENSITY, MAX_SUB_SIGNAL } from "./signals.ts";
import { byteLength } from "./text.ts";
import type * as types from "./types.ts";
import * as words from "./words.ts";

const MAX_BYTES = 64 << 10;

const someText = optional(text());
const someTexts = optional(listOf(text()));
const someFlag = optional(trueOrFalse);
const someUnit = optional(between(0, 1));
const someWord = <Word extends string>(list: readonly Word[]) => optional(oneOf(list));

const constitution = object<types.ConstitutionReference>({
  id: required(text()),
  version: required(text()),
  persona: someWord(words.PERSONAS),
  adherence: optional(oneToFive),
  scopes: unlessEmpty(listOf(oneOf(words.SCOPES))),
});

const publicProfile = object<types.PublicProfile>({
  display_name: someText,
  goal: someText,
  experience: someWord(words.EXPERIENCE_LEVELS),
  learning_style: someWord(words.LEARNING_STYLES),
  pace: someWord(words.PACES),
  motivation: someWord(words.MOTIVATIONS),
  role: someText,
  team: someText,
  tenure_years: optional(between(0, 200)),
  career_goal: someText,
  career_timeline: someText,
});

const preferences = object<types.PortablePreferences>({
  noise_mode: someWord(words.NOISE_MODES),
  session_length: someWord(words.SESSION_LENGTHS),
  pressure_tolerance: someWord(words.PRESSURE_TOLERANCES),
  budget_range: someWord(words.BUDGET_RANGES),
  feedback_style: someWord(words.FEEDBACK_STYLES),
});

const skills = object<types.CurrentSkills>({
  level: someWord(words.EXPERIENCE_LEVELS),
  weeks_learning: optional(between(0, 10_000)),
  skills_acquired: someTexts,
  current_focus: someText,
  struggle_areas: someTexts,
});

const availability = object<types.Availability>({
  best_times: someTexts,
  avoid_times: someTexts,
  session_length_preferred: someWord(words.SESSION_LENGTHS),
  timezone: someText,
});

const constraints = object<types.ConstraintFlags>({
  time_limited: someFlag,
  noise_restricted: someFlag,
  budget_limited: someFlag,
  energy_variable: someFlag,
  schedule_irregular: someFlag,
  mobility_limited: someFlag,
  health_considerations: someFlag,
});

const sharing = object<types.Sharing>({
  share: unlessEmpty(listOf(text())),
  hide: unlessEmpty(listOf(text())),
  precision: someWord(words.PRECISIONS),
});

const subSignals = object<types.ProsaicSubSignals>({
  deadline_horizon: optional(text(MAX_SUB_SIGNAL)),
  brevity_preference: someUnit,
  fatigue_level: someUnit,
  pain_level: someUnit,
  physical_need: someWord(words.PHYSICAL_NEEDS),
  condition: someWord(words.CONDITIONS),
  cognitive_state: someWord(words.COGNITIVE_SIGNALS),
  decision_fatigue: someUnit,
  emotional_state: someWord(words.EMOTIONAL_SIGNALS),
  valence: optional(between(-1, 1)),
});

const prosaic = object<types.ProsaicDimensions>({
  urgency: someUnit,
  health: someUnit,
  cognitive: someUnit,
  affect: someUnit,
  sub_signals: optional(subSignals),
});

const intensity: Reader<number> = (value, path) =>
  value === undefined ? DEFAULT_INTENSITY : oneToFive(value, path);

function someDimension<Word extends string>(list: readonly Word[]) {
  const dimension = object<types.PersonalDimension<Word>>({
    value: required(oneOf(list)),
    intensity,
    sub_signal: optional(text(MAX_SUB_SIGNAL)),
  });
  return optional(dimension);
}

const personalState = object<types.PersonalState>({
  cognitive_state: someDimension(words.COGNITIVE_STATES),
  emotional_tone: someDimension(words.EMOTIONAL_TONES),
  energy_level: someDimension(words.ENERGY_LEVELS),
  perceived_urgency: someDimension(words.URGENCIES),
  body_signals: someDimension(words.BODY_SIGNALS),
});

const wholeProfile = object<types.VCPContext>({
  vcp_version: required(text()),
  profile_id: required(text()),
  created: someText,
  updated: someText,
  constitution: required(constitution),
  public_profile: required(publicProfile),
  portable_preferences: unlessEmpty(preferences),
  current_skills: unlessEmpty(skills),
  constraints: unlessEmpty(constraints),
  availability: unlessEmpty(availability),
  sharing_settings: unlessEmpty(mapOf(sharing)),
  private_context: optional(readPrivateContext),
  prosaic: unlessEmpty(prosaic),
  personal_state: unlessEmpty(personalState),
});

/** A checked copy of a profile, as a gateway would store it. `readingsOf` checks its sub-signals. */
export function readProfile(context: unknown): types.VCPContext {
  const profile = wholeProfile(context, "");
  if (byteLength(JSON.stringify(profile)) > MAX_BYTES) {
    throw profileError("", "expected at most 64 KiB");
  }
  return profile;
}
