// The emoji of a token, and what they mean.

/** Marks a category of private context. */
export const PRIVATE_MARKER = "🔒";
/** Marks what is shared. */
export const SHARED_MARKER = "✓";

/** An emoji for each flag, for display. A token's `X` line has spellings of its own. */
export const CONSTRAINT_EMOJI = Object.freeze({
  noise_restricted: "🔇",
  budget_limited: "💰",
  energy_variable: "⚡",
  time_limited: "⏰",
  schedule_irregular: "📅",
  mobility_limited: "🚶",
  health_considerations: "💊",
});

/** The symbols of the legacy numbers, in the order of an `R` line. */
export const PROSAIC_EMOJI = Object.freeze({
  urgency: "⚡",
  health: "💊",
  cognitive: "🧩",
  affect: "💭",
});

/** The symbols of personal state, in the order of an `R` line. */
export const PERSONAL_STATE_EMOJI = Object.freeze({
  cognitive_state: "🧠",
  emotional_tone: "💭",
  energy_level: "🔋",
  perceived_urgency: "⚡",
  body_signals: "🩺",
});

export interface LegendEntry {
  emoji: string;
  meaning: string;
}

/** What each emoji of a token means, as `mcp3 vcp legend` prints it. */
export function getEmojiLegend(): LegendEntry[] {
  return [
    { emoji: "🔇", meaning: "quiet mode" },
    { emoji: "🔕", meaning: "silent required" },
    { emoji: "💰", meaning: "budget tier" },
    { emoji: "🆓", meaning: "free only" },
    { emoji: "⏰", meaning: "time limited" },
    { emoji: "⏱️", meaning: "session length" },
    { emoji: "📅", meaning: "irregular schedule" },
    { emoji: PRIVATE_MARKER, meaning: "private" },
    { emoji: SHARED_MARKER, meaning: "shared" },
    { emoji: "💊", meaning: "health" },
    { emoji: "🧩", meaning: "cognitive load" },
    { emoji: "🧠", meaning: "cognitive state" },
    { emoji: "⚡", meaning: "urgency, or variable energy" },
    { emoji: "💭", meaning: "emotional tone" },
    { emoji: "🔋", meaning: "energy level" },
    { emoji: "🩺", meaning: "body signals" },
  ];
}
