// The types of VCP's API reference, under its names.

import type * as words from "./words.ts";

export type PersonaType = (typeof words.PERSONAS)[number];
export type ScopeType = (typeof words.SCOPES)[number];
export type ExperienceLevel = (typeof words.EXPERIENCE_LEVELS)[number];
export type LearningStyle = (typeof words.LEARNING_STYLES)[number];
export type Pace = (typeof words.PACES)[number];
export type Motivation = (typeof words.MOTIVATIONS)[number];
export type NoiseMode = (typeof words.NOISE_MODES)[number];
export type SessionLength = (typeof words.SESSION_LENGTHS)[number];
export type PressureTolerance = (typeof words.PRESSURE_TOLERANCES)[number];
export type BudgetRange = (typeof words.BUDGET_RANGES)[number];
export type FeedbackStyle = (typeof words.FEEDBACK_STYLES)[number];
export type Precision = (typeof words.PRECISIONS)[number];
export type CognitiveState = (typeof words.COGNITIVE_STATES)[number];
export type EmotionalTone = (typeof words.EMOTIONAL_TONES)[number];
export type EnergyLevel = (typeof words.ENERGY_LEVELS)[number];
export type PerceivedUrgency = (typeof words.URGENCIES)[number];
export type BodySignals = (typeof words.BODY_SIGNALS)[number];
export type PhysicalNeed = (typeof words.PHYSICAL_NEEDS)[number];
export type Condition = (typeof words.CONDITIONS)[number];
export type CognitiveSignal = (typeof words.COGNITIVE_SIGNALS)[number];
export type EmotionalSignal = (typeof words.EMOTIONAL_SIGNALS)[number];

/** A person's profile. A field that is not listed here is refused. */
export interface VCPContext {
  vcp_version: string;
  profile_id: string;
  created?: string;
  updated?: string;
  constitution: ConstitutionReference;
  public_profile: PublicProfile;
  portable_preferences?: PortablePreferences;
  current_skills?: CurrentSkills;
  constraints?: ConstraintFlags;
  availability?: Availability;
  sharing_settings?: SharingSettings;
  private_context?: PrivateContext;
  /** It counts only where `personal_state` says nothing. */
  prosaic?: ProsaicDimensions;
  personal_state?: PersonalState;
}

export interface ConstitutionReference {
  id: string;
  version: string;
  /** `muse` by default. */
  persona?: PersonaType;
  /** A whole number from 1 to 5, and 3 by default. */
  adherence?: number;
  scopes?: ScopeType[];
}

/** Every platform gets these, but for `tenure_years` and `career_timeline`, which need consent. */
export interface PublicProfile {
  display_name?: string;
  goal?: string;
  experience?: ExperienceLevel;
  learning_style?: LearningStyle;
  pace?: Pace;
  motivation?: Motivation;
  role?: string;
  team?: string;
  tenure_years?: number;
  career_goal?: string;
  career_timeline?: string;
}

export interface PortablePreferences {
  noise_mode?: NoiseMode;
  session_length?: SessionLength;
  pressure_tolerance?: PressureTolerance;
  budget_range?: BudgetRange;
  feedback_style?: FeedbackStyle;
}

export interface CurrentSkills {
  level?: ExperienceLevel;
  weeks_learning?: number;
  skills_acquired?: string[];
  current_focus?: string;
  struggle_areas?: string[];
}

export interface Availability {
  best_times?: string[];
  avoid_times?: string[];
  session_length_preferred?: SessionLength;
  timezone?: string;
}

/** Private context can raise a flag that is false or absent here. */
export interface ConstraintFlags {
  time_limited?: boolean;
  noise_restricted?: boolean;
  budget_limited?: boolean;
  energy_variable?: boolean;
  schedule_irregular?: boolean;
  mobility_limited?: boolean;
  health_considerations?: boolean;
}

export interface Sharing {
  /** Fields that need no further consent. */
  share?: string[];
  /** Fields, flags or groups that never leave. It beats `share`. */
  hide?: string[];
  /** How much of the situation a gateway gives. A token holds no situation. */
  precision?: Precision;
}

/** By audience, or `platforms` for all of them. */
export type SharingSettings = Record<string, Sharing>;

/** Each value is read as `JSON.stringify` writes it, and none is ever put in a token. */
export interface PrivateContext {
  _note?: string;
  [key: string]: unknown;
}

export interface PersonalDimension<T> {
  value: T;
  /** A whole number from 1 to 5, and 3 by default. */
  intensity?: number;
  /** One word of at most 32 letters and `_`, such as `migraine`. */
  sub_signal?: string;
}

export interface PersonalState {
  cognitive_state?: PersonalDimension<CognitiveState>;
  emotional_tone?: PersonalDimension<EmotionalTone>;
  energy_level?: PersonalDimension<EnergyLevel>;
  perceived_urgency?: PersonalDimension<PerceivedUrgency>;
  body_signals?: PersonalDimension<BodySignals>;
}

/** The legacy form of personal state, in numbers from 0 to 1. */
export interface ProsaicDimensions {
  urgency?: number;
  health?: number;
  cognitive?: number;
  affect?: number;
  sub_signals?: ProsaicSubSignals;
}

/** Numbers are from 0 to 1, but for `valence`, which starts at -1. */
export interface ProsaicSubSignals {
  /** A duration in whole units, such as `PT5M`. */
  deadline_horizon?: string;
  brevity_preference?: number;
  fatigue_level?: number;
  pain_level?: number;
  physical_need?: PhysicalNeed;
  condition?: Condition;
  cognitive_state?: CognitiveSignal;
  decision_fatigue?: number;
  emotional_state?: EmotionalSignal;
  valence?: number;
}

/** What `decodeCSM1Token` reads from a token, with its escapes undone. */
export interface CSM1Token {
  /** Of the token's format, not of the protocol. */
  version: string;
  profile_id: string;
  /** Its id and version, joined by `@`. */
  constitution: string;
  persona: PersonaType;
  adherence: number;
  goal?: string;
  experience?: string;
  learning_style?: string;
  /** The items of the `X` line. */
  constraints: string[];
  flags: string[];
  /** Categories, without the marker. */
  private_markers: string[];
  /** Empty for `R:none`. Absent when there is no `R` line, or it holds legacy numbers. */
  personal_state?: PersonalState;
  prosaic?: ProsaicDimensions;
  /** `SC` and `LC` lines, and readings with an unknown symbol or word. */
  unrecognised?: string[];
}

/** It names no private key. */
export interface TransmissionSummary {
  /** The fields that are released. */
  transmitted: string[];
  /** The fields that the profile has, and that are not released. */
  withheld: string[];
  /** The flags that are released as true. */
  influencing: string[];
  /** How many private fields raised one of those flags. */
  private_fields_influenced: number;
}

/** An action that is taken whenever its trigger holds. */
export interface Hook {
  id: string;
  tier: "constitutional" | "situational" | "personal";
  trigger: string;
  action: string;
  active?: boolean;
}

export interface SituationalContext {
  time?: string;
  space?: string;
  company?: string;
  culture?: string;
  occasion?: string;
  environment?: string;
  agency?: string;
  constraints?: string;
  system_context?: string;
}

export type AuditEventType =
  | "context_shared"
  | "context_withheld"
  | "consent_granted"
  | "consent_revoked"
  | "progress_synced"
  | "recommendation_generated"
  | "skip_requested"
  | "adjustment_recorded";

export interface AuditEntry {
  id: string;
  timestamp: string;
  event_type: AuditEventType;
  platform_id?: string;
  data_shared?: string[];
  data_withheld?: string[];
  private_fields_influenced?: number;
  private_fields_exposed?: number;
  details?: Record<string, unknown>;
}

/** A platform's own description, with the fields that it asks for. */
export interface PlatformManifest {
  platform_id: string;
  platform_name: string;
  platform_type: "learning" | "community" | "commerce" | "coaching";
  version: string;
  context_requirements: { required: string[]; optional: string[] };
  capabilities: string[];
  branding?: { primary_color: string; logo?: string };
}

/** A profile as one platform gets it. A hidden flag is absent, not false. */
export interface FilteredContext {
  public: Partial<PublicProfile>;
  preferences: Partial<PortablePreferences>;
  constraints: ConstraintFlags;
  skills?: Partial<CurrentSkills>;
  availability?: Partial<Availability>;
}
