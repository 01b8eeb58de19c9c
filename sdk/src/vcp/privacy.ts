// What a platform with no consent may see of a profile.

import { type Reading, readingsOf } from "./encode-state.ts";
import { causesOf, isRaised, privateKeys } from "./private.ts";
import { readProfile } from "./profile.ts";
import { asciiLowerCase, trim } from "./text.ts";
import type {
  PortablePreferences,
  PublicProfile,
  Sharing,
  TransmissionSummary,
  VCPContext,
} from "./types.ts";
import { FLAGS, type Flag } from "./words.ts";

/** The sharing setting that applies to every audience. */
const EVERYONE = "platforms";
const PERSONAL_STATE = "personal_state";
const NOT_PUBLIC = ["tenure_years", "career_timeline"];

type Group = "public_profile" | "portable_preferences" | "current_skills" | "availability";

/** The parts of a token that depend on who reads it. */
export interface View {
  publicProfile: PublicProfile;
  preferences: PortablePreferences;
  /** Those that are true. */
  flags: Flag[];
  readings: Reading[];
}

/** Decides field by field, and notes each decision, so the summary cannot differ from the view. */
class Filter {
  readonly summary: TransmissionSummary = {
    transmitted: [],
    withheld: [],
    influencing: [],
    private_fields_influenced: 0,
  };
  readonly #profile: VCPContext;
  readonly #settings: Sharing[];
  readonly #hidden: Set<string>;
  readonly #private: Set<string>;

  constructor(profile: VCPContext) {
    this.#profile = profile;
    this.#settings = Object.entries(profile.sharing_settings ?? {})
      .filter(([name]) => asciiLowerCase(trim(name)) === EVERYONE)
      .map(([, sharing]) => sharing);
    const hidden = this.#settings.flatMap((sharing) => sharing.hide ?? []);
    this.#hidden = new Set(hidden.map((name) => asciiLowerCase(trim(name))));
    this.#private = new Set(privateKeys(profile).map(asciiLowerCase));
  }

  #shares(field: string): boolean {
    const shared = this.#settings.flatMap((sharing) => sharing.share ?? []);
    return shared.some((name) => asciiLowerCase(name) === field);
  }

  #hides(...names: string[]): boolean {
    return names.some((name) => this.#hidden.has(name));
  }

  #note(field: string, passes: boolean): boolean {
    const list = passes ? this.summary.transmitted : this.summary.withheld;
    list.push(field);
    return passes;
  }

  #passes(group: Group, field: string): boolean {
    if (this.#hides(group, field) || this.#private.has(field)) return false;
    if (group === "public_profile" && !NOT_PUBLIC.includes(field)) return true;
    return this.#shares(field);
  }

  fields<Name extends Group>(group: Name): NonNullable<VCPContext[Name]> {
    const all = Object.entries(this.#profile[group] ?? {});
    const shown = all.filter(([field]) => this.#note(field, this.#passes(group, field)));
    return Object.fromEntries(shown) as NonNullable<VCPContext[Name]>;
  }

  /** Personal state is never given to all platforms at once. */
  withholdPersonalState(): void {
    for (const { dimension } of readingsOf(this.#profile)) {
      this.#note(`${PERSONAL_STATE}.${dimension}`, false);
    }
  }

  flags(): Flag[] {
    const shown = FLAGS.filter((flag) => this.#note(flag, !this.#hides("constraints", flag)));
    const raised = shown.filter((flag) => isRaised(this.#profile, flag));
    const causes = new Set(shown.flatMap((flag) => causesOf(this.#profile, flag)));
    this.summary.influencing = raised;
    this.summary.private_fields_influenced = causes.size;
    return raised;
  }
}

/** The view of a checked profile that needs no consent, and its summary. */
export function release(profile: VCPContext): { view: View; summary: TransmissionSummary } {
  const filter = new Filter(profile);
  filter.withholdPersonalState();
  const publicProfile = filter.fields("public_profile");
  const preferences = filter.fields("portable_preferences");
  // A token has no place for these two, but the summary lists them.
  filter.fields("current_skills");
  filter.fields("availability");
  const flags = filter.flags();
  return { view: { publicProfile, preferences, flags, readings: [] }, summary: filter.summary };
}

/**
 * Which fields a platform with no consent gets, as in `mcp3 vcp token --json`. That is more than a
 * token has room for: `display_name` is released, for one. It names no private key.
 *
 * @throws {VCPError} If `ctx` is not a valid profile.
 */
export function getTransmissionSummary(ctx: VCPContext): TransmissionSummary {
  return release(readProfile(ctx)).summary;
}
