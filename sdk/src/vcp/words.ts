// The closed lists of words in a profile.

export const PERSONAS = [
  "muse",
  "ambassador",
  "godparent",
  "sentinel",
  "nanny",
  "mediator",
] as const;
export const SCOPES = [
  "work",
  "education",
  "creativity",
  "health",
  "privacy",
  "family",
  "finance",
  "social",
  "legal",
  "safety",
] as const;
export const EXPERIENCE_LEVELS = ["beginner", "intermediate", "advanced", "expert"] as const;
export const LEARNING_STYLES = ["visual", "auditory", "hands_on", "reading", "mixed"] as const;
export const PACES = ["intensive", "steady", "relaxed"] as const;
export const MOTIVATIONS = [
  "career",
  "stress_relief",
  "social",
  "achievement",
  "curiosity",
] as const;
export const NOISE_MODES = ["normal", "quiet_preferred", "silent_required"] as const;
export const SESSION_LENGTHS = ["15_minutes", "30_minutes", "60_minutes", "flexible"] as const;
export const PRESSURE_TOLERANCES = ["high", "medium", "low"] as const;
export const BUDGET_RANGES = ["unlimited", "high", "medium", "low", "free_only"] as const;
export const FEEDBACK_STYLES = ["direct", "encouraging", "detailed", "minimal"] as const;
export const PRECISIONS = ["exact", "generalised", "anonymised"] as const;
export const COGNITIVE_STATES = [
  "focused",
  "distracted",
  "overloaded",
  "foggy",
  "reflective",
] as const;
export const EMOTIONAL_TONES = ["calm", "tense", "frustrated", "neutral", "uplifted"] as const;
export const ENERGY_LEVELS = ["rested", "low_energy", "fatigued", "wired", "depleted"] as const;
export const URGENCIES = ["unhurried", "time_aware", "pressured", "critical"] as const;
export const BODY_SIGNALS = ["neutral", "discomfort", "pain", "unwell", "recovering"] as const;
export const PHYSICAL_NEEDS = [
  "bathroom",
  "hunger",
  "thirst",
  "movement",
  "rest",
  "sensory_break",
] as const;
export const CONDITIONS = [
  "illness",
  "migraine",
  "chronic_pain",
  "pregnancy",
  "flare_up",
  "insomnia",
] as const;
export const COGNITIVE_SIGNALS = [
  "overwhelmed",
  "overstimulated",
  "scattered",
  "brain_fog",
  "exec_dysfunction",
  "shutdown",
  "hyperfocused",
] as const;
export const EMOTIONAL_SIGNALS = [
  "grieving",
  "anxious",
  "frustrated",
  "stressed",
  "triggered",
  "dysregulated",
  "joyful",
  "excited",
] as const;

/** In the order of a token's `F` line. */
export const FLAGS = [
  "time_limited",
  "noise_restricted",
  "budget_limited",
  "energy_variable",
  "schedule_irregular",
  "mobility_limited",
  "health_considerations",
] as const;
export type Flag = (typeof FLAGS)[number];
