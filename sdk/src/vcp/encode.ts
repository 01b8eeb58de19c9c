// Writing a token.

import { PRIVATE_MARKER } from "./emoji.ts";
import { readingsOf } from "./encode-state.ts";
import { release, type View } from "./privacy.ts";
import { isRaised, privateCategories } from "./private.ts";
import { readProfile } from "./profile.ts";
import { trimEnd } from "./text.ts";
import type { VCPContext } from "./types.ts";
import { FLAGS } from "./words.ts";

const escaped = (text: string): string => text.replace(/[\\:|]/g, "\\$&");

/** For text that can end a line, where a reader would drop its last spaces. */
const ending = (text: string): string => escaped(trimEnd(text));

function joined(items: string[], separator: string): string {
  return items.length > 0 ? items.join(separator) : "none";
}

function constraintMarks({ flags, preferences }: View): string[] {
  const marks: string[] = [];
  if (flags.includes("noise_restricted")) marks.push("🔇");
  if (flags.includes("time_limited")) marks.push("⏰lim");
  if (flags.includes("energy_variable")) marks.push("⚡ene");
  if (preferences.noise_mode === "quiet_preferred") marks.push("🔇quiet");
  if (preferences.noise_mode === "silent_required") marks.push("🔕silent");
  if (preferences.budget_range === "low") marks.push("💰low");
  if (preferences.budget_range === "free_only") marks.push("🆓");
  if (preferences.session_length) marks.push(`⏱️${preferences.session_length.replace("_", "")}`);
  return marks;
}

function write(profile: VCPContext, view: View, categories: string[]): string {
  const { id, version, persona = "muse", adherence = 3 } = profile.constitution;
  const { goal = "unset", experience = "beginner", learning_style = "mixed" } = view.publicProfile;
  const markers = categories.map((category) => PRIVATE_MARKER + ending(category));
  const readings = view.readings.map((reading) => reading.text);
  return [
    `VCP:1.0:${ending(profile.profile_id)}`,
    `C:${ending(`${id}@${version}`)}`,
    `P:${persona}:${adherence}`,
    `G:${escaped(goal)}:${experience}:${learning_style}`,
    `X:${joined(constraintMarks(view), ":")}`,
    `F:${joined(view.flags, "|")}`,
    `S:${joined(markers, "|")}`,
    `R:${joined(readings, "|")}`,
  ].join("\n");
}

/**
 * The token to pass on: what a platform with no consent gets, as `mcp3 vcp token` prints it. Private
 * context shows only as the flags that it raises. It does not apply a named audience's settings.
 *
 * @throws {VCPError} If `ctx` is not a valid profile, as when a text holds a line end.
 */
export function encodeContextToCSM1(ctx: VCPContext): string {
  const profile = readProfile(ctx);
  return write(profile, release(profile).view, []);
}

/**
 * The token for the person's own eyes, as `mcp3 vcp token --private` prints it. It ignores `hide`, and
 * has personal state and the first word of each private key, though no private value.
 *
 * @throws {VCPError} If `ctx` is not a valid profile.
 */
export function encodePrivateCSM1(ctx: VCPContext): string {
  const profile = readProfile(ctx);
  const everything: View = {
    publicProfile: profile.public_profile,
    preferences: profile.portable_preferences ?? {},
    flags: FLAGS.filter((flag) => isRaised(profile, flag)),
    readings: readingsOf(profile),
  };
  return write(profile, everything, privateCategories(profile));
}
