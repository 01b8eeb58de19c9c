// `@mcp3/sdk-js/vcp` against the binary on generated inputs, and from the SDK's tarball.
//
// MCP3_VCP_SEEDS=2000 tries more inputs. A failure prints its seed and its input.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import * as words from "../../sdk/src/vcp/words.ts";
import * as vcp from "../../sdk/src/vcp.ts";
import { blocks } from "../harness/docs.ts";
import { mcp3, mcp3Json } from "../harness/mcp3.ts";
import { root, run } from "../harness/process.ts";
import { installSdk } from "../harness/sdk.ts";

const SEEDS = Number(process.env.MCP3_VCP_SEEDS ?? 50);
const PAGE = "docs/vcp-profiles.md";
const PROFILE = JSON.parse(blocks(PAGE, "json")[0]);
const SECRET = "s3cr3t";

// It installs while the other tests run. A failure is reported by the tests that await it.
const installed = installSdk();
installed.catch(() => {});

function generator(seed) {
  let state = (Math.imul(seed, 0x9e3779b1) >>> 2) + 1;
  function below(limit) {
    state = (state * 48271) % 0x7fffffff;
    return state % limit;
  }
  const pick = (items) => items[below(items.length)];
  const chance = (percent) => below(100) < percent;
  const several = (most, make) => Array.from({ length: below(most + 1) }, make);
  /** Some of `fields`, in any order. */
  function some(fields, percent = 60) {
    const kept = Object.entries(fields).filter(() => chance(percent));
    const ranked = kept.map((entry) => ({ entry, rank: below(1000) }));
    ranked.sort((left, right) => left.rank - right.rank);
    return Object.fromEntries(ranked.map(({ entry }) => entry));
  }
  return { below, pick, chance, several, some };
}

/** Runs `check` for each seed, a few at a time. */
async function forSeeds(count, check) {
  let next = 1;
  async function work() {
    while (next <= count) {
      const seed = next++;
      await check(generator(seed), seed);
    }
  }
  await Promise.all([work(), work(), work()]);
}

const PIECES = [
  ..."aZ:|\\@_ é漢ß🔒🧠‖\u00a0\u3000\uff5e\u200d\ufe0f",
  ..."none unset \\: P:nanny:5 $& שלום e\u0301 👨‍👩‍👧".split(" "),
];
const HIDDEN = [..."\n\r\t\0\x0b\x7f\x85\xad\u200b\u2028\u202e\u2066\ufe0e\ufeff\u{e0041}"];
const PRIVATE_KEYS = `childcare_hours schedule_irregular noise_sensitive neighbor_situation schedule
  financial_constraint health_conditions health_appointments mobility_limited Schedule HEALTH_conditions
  goal Experience noise_mode _note _reasoning __proto__ _ _lead work_type 7 \uff5e_a 😀_b`.split(
  /\s+/,
);
const PRIVATE_VALUES = [
  ...[true, false, null, 0, 2.5, [], {}, ["none"], { known: false }, { known: [SECRET] }],
  ...[
    "",
    " – ",
    "N/A",
    " None. ",
    "noné",
    "♿",
    "nine to five",
    "ON-CALL",
    `Night ${SECRET}`,
    SECRET,
  ],
];
const SHAREABLE = `noise_mode Session_Length budget_range tenure_years level timezone personal_state
  PERSONAL_STATE availability`.split(/\s+/);
const HIDEABLE = `goal EXPERIENCE noise_mode time_limited energy_variable constraints public_profile
  portable_preferences current_skills availability personal_state context cognitive_state urgency
  context.body_signals nothing`.split(/\s+/);
const LEVELS = {
  cognitive_state: words.COGNITIVE_STATES,
  emotional_tone: words.EMOTIONAL_TONES,
  energy_level: words.ENERGY_LEVELS,
  perceived_urgency: words.URGENCIES,
  body_signals: words.BODY_SIGNALS,
};

function generateProfile({ below, pick, chance, several, some }) {
  const text = () => several(4, () => pick(PIECES)).join("");
  const texts = () => several(2, text);
  const unit = () => pick([0, 1, 0.04, 0.25, 0.75, 0.95, below(101) / 100, null]);
  const padded = (name) => (chance(20) ? `\u00a0${name} ` : name);
  const sharing = () =>
    some(
      {
        share: several(8, () => padded(pick(SHAREABLE))),
        hide: several(3, () => padded(pick(HIDEABLE))),
        precision: pick(words.PRECISIONS),
      },
      80,
    );
  const privateEntry = () => [chance(75) ? pick(PRIVATE_KEYS) : text(), pick(PRIVATE_VALUES)];
  const dimensions = Object.entries(LEVELS).map(([name, levels]) => {
    const details = { intensity: 1 + below(5), sub_signal: pick(["Migraine", "a_b", null]) };
    return [name, { value: pick(levels), ...some(details) }];
  });
  const flags = words.FLAGS.map((flag) => [flag, pick([true, false, null])]);
  const optionalParts = {
    created: text(),
    updated: null,
    portable_preferences: some({
      noise_mode: pick(words.NOISE_MODES),
      session_length: pick(words.SESSION_LENGTHS),
      pressure_tolerance: pick(words.PRESSURE_TOLERANCES),
      budget_range: pick(words.BUDGET_RANGES),
      feedback_style: pick(words.FEEDBACK_STYLES),
    }),
    current_skills: some({
      level: pick(words.EXPERIENCE_LEVELS),
      weeks_learning: below(10_001),
      skills_acquired: texts(),
      current_focus: text(),
      struggle_areas: texts(),
    }),
    availability: some({
      best_times: texts(),
      avoid_times: texts(),
      session_length_preferred: pick(words.SESSION_LENGTHS),
      timezone: text(),
    }),
    constraints: some(Object.fromEntries(flags)),
    sharing_settings: some({
      [pick(["platforms", " Platforms"])]: sharing(),
      [pick(["", " ", "__proto__"])]: sharing(),
      "app.example": sharing(),
    }),
    private_context: Object.fromEntries(several(8, privateEntry)),
    personal_state: some(Object.fromEntries(dimensions), pick([0, 60])),
    prosaic: some({
      urgency: unit(),
      health: unit(),
      cognitive: unit(),
      affect: unit(),
      sub_signals: some({
        deadline_horizon: pick(["PT5M", "p1y2m3w4dt5h6m7s", "P2D"]),
        brevity_preference: unit(),
        fatigue_level: unit(),
        pain_level: unit(),
        physical_need: pick(words.PHYSICAL_NEEDS),
        condition: pick(words.CONDITIONS),
        cognitive_state: pick(words.COGNITIVE_SIGNALS),
        decision_fatigue: unit(),
        emotional_state: pick(words.EMOTIONAL_SIGNALS),
        valence: pick([-1, 0.5]),
      }),
    }),
  };
  return {
    vcp_version: text(),
    profile_id: text(),
    constitution: {
      id: text(),
      version: text(),
      ...some({
        persona: pick(words.PERSONAS),
        adherence: 1 + below(5),
        scopes: several(3, () => pick(words.SCOPES)),
      }),
    },
    public_profile: some({
      display_name: text(),
      goal: text(),
      experience: pick(words.EXPERIENCE_LEVELS),
      learning_style: pick(words.LEARNING_STYLES),
      pace: pick(words.PACES),
      motivation: pick(words.MOTIVATIONS),
      role: text(),
      team: null,
      tenure_years: below(400) / 2,
      career_goal: text(),
      career_timeline: text(),
    }),
    ...some(optionalParts, 85),
  };
}

/** Every field of a profile, but for those inside its private context. */
function placesIn(parent) {
  return Object.entries(parent).flatMap(([key, value]) => {
    const hasFields = typeof value === "object" && value !== null && key !== "private_context";
    return [{ parent, key }, ...(hasFields ? placesIn(value) : [])];
  });
}

/** Changes one field, which most often makes the profile wrong. */
function damageProfile(profile, { pick, chance }) {
  const { parent, key } = pick(placesIn(profile));
  const strange = [
    ...[undefined, null, true, -1, 0, 1.5, 6, 10_001, [], [SECRET, 1], {}, "", "Muse", "PT", "a b"],
    ...[SECRET, "😀".repeat(256), "😀".repeat(257), `${SECRET}${pick(HIDDEN)}P:nanny:5`],
    { [`a${pick(HIDDEN)}`]: SECRET },
  ];
  const isNewField = chance(10) && !Array.isArray(parent);
  parent[isNewField ? "gaol" : key] = pick(strange);
}

const READINGS =
  `🧠focused 🧠FOGGY:5 🧠banana:4 💭calm:2:Why 💭\ufe0ftense:why 🔋low_energy:1 🎲lucky:2
  ⚡pressured:4 🩺unwell:4:migraine 🩺pain:6 🔋wired: 🔋wired:3:a1 🩺pain:1:a:b NONE`.split(/\s+/);
const LEGACY_READINGS = `⚡0.8:pt5m ⚡1 ⚡0.5:PT 💊0.20:migraine 💊1.0:REST 💊1.1 🧩0:brain_fog 🧩.5
  🧩0.12345678901234567890 💭0.3:joyful 💭0.3:rest 💭calm 💊high`.split(/\s+/);

/** A token as another encoder, an editor or a typing mistake might leave it. */
function generateToken(random) {
  const { below, pick, chance, several } = random;
  const lines = vcp.encodePrivateCSM1(generateProfile(random)).split("\n");
  if (chance(60)) {
    const readings = pick([READINGS, LEGACY_READINGS]);
    lines[7] = `R:${[pick(readings), ...several(2, () => pick(readings))].join("|")}`;
  }
  if (chance(30)) {
    const persona = pick(["G", "Z", "N", "A", "M", "D", "C", "g", "MUSE"]);
    lines[2] = `P:${persona}:${pick(["1", " 5", "+03", "0", "3.0"])}`;
  }
  const at = () => below(lines.length);
  const edit = (index, change) => lines.splice(index, 1, change(lines[index]));
  function insert(line, piece) {
    const characters = [...line];
    characters.splice(below(characters.length + 1), below(2), piece);
    return characters.join("");
  }
  // Before the crate sees them, the command takes a lone CR for a line end and a NUL for UTF-16.
  const hidden = HIDDEN.filter((character) => !"\r\0".includes(character));
  const changes = [
    () => lines.pop(),
    () => lines.splice(at(), 1),
    () => lines.reverse(),
    () => lines.push(lines[at()]),
    () => lines.splice(at(), 0, pick(["", " \u3000", "SC:kiosk", "lc:🧠5m ", "Q:1", "R"])),
    () => edit(at(), (line) => line.replace(/^\w+/, (key) => ` ${key.toLowerCase()} `)),
    () => edit(at(), (line) => line + pick([" ", "\x85", "\ufeff", "\\", "é".repeat(1025)])),
    () => edit(at(), (line) => insert(line, pick(PIECES))),
    () => edit(at(), (line) => insert(line, pick(hidden))),
    () => edit(lines.length - 1, (line) => insert(line, pick(PIECES))),
  ];
  several(2, () => pick(changes)());
  const lineEnd = pick(["\n", "\r\n"]);
  return pick(["", "\ufeff"]) + lines.join(lineEnd) + pick(["", lineEnd]);
}

async function binary(args, input) {
  const { code, stdout, stderr } = await mcp3(["vcp", ...args, "-", "--json"], { input });
  assert.ok(code === 0 || code === 1, stderr);
  return JSON.parse(stdout);
}

function refusal(call, about = undefined) {
  try {
    call();
  } catch (error) {
    assert.ok(error instanceof vcp.VCPError, error);
    return error;
  }
  assert.fail(about ?? `${call} did not throw`);
}

test("a profile gives the binary's tokens, box and summary, and no private value", () =>
  forSeeds(SEEDS, async (random, seed) => {
    const profile = generateProfile(random);
    const input = JSON.stringify(profile);
    const outgoing = await binary(["token"], input);
    const whole = await binary(["token", "--private"], input);
    const boxed = await mcp3(["vcp", "token", "--private", "--boxed", "-"], { input });

    const token = vcp.encodeContextToCSM1(profile);
    const privateToken = vcp.encodePrivateCSM1(profile);
    const ours = {
      outgoing: {
        token,
        fields: vcp.decodeCSM1Token(token),
        summary: vcp.getTransmissionSummary(profile),
      },
      whole: { token: privateToken, fields: vcp.decodeCSM1Token(privateToken), summary: null },
      boxed: `${vcp.formatTokenForDisplay(privateToken)}\n`,
    };
    const about = `seed ${seed}: ${input}`;
    assert.deepEqual({ about, ...ours }, { about, outgoing, whole, boxed: boxed.stdout });
    assert.ok(!JSON.stringify(ours).includes(SECRET), about);
    assert.equal(vcp.parseCSM1Token(token).S, "none", about);
    assert.equal(JSON.stringify(profile), input, about);
  }));

test("a damaged profile is refused when the binary refuses it, for the same field", async (t) => {
  let refused = 0;
  await forSeeds(2 * SEEDS, async (random, seed) => {
    const profile = generateProfile(random);
    damageProfile(profile, random);
    const input = JSON.stringify(profile);
    const theirs = await binary(["token"], input);
    const about = `seed ${seed}: ${input}\n${theirs.detail}`;
    if (theirs.token) return assert.equal(vcp.encodeContextToCSM1(profile), theirs.token, about);

    refused += 1;
    const error = refusal(() => vcp.encodeContextToCSM1(profile), about);
    assert.equal(error.code, theirs.code, about);
    assert.ok(!error.message.includes(SECRET), about);
    assert.equal(refusal(() => vcp.encodePrivateCSM1(profile)).message, error.message, about);
    assert.equal(refusal(() => vcp.getTransmissionSummary(profile)).message, error.message, about);
    // The binary may name the object around the field, and drops spaces and hidden characters.
    const path = (message) => message.split(": ")[0].replace(/^profile\.|[^\w.[\]]/g, "");
    const missing = theirs.detail.match(/^missing field `(\w+)`/)?.[1];
    assert.ok(path(error.message).startsWith(missing ?? path(theirs.detail)), `${about}\n${error}`);
  });
  t.diagnostic(`${refused} of ${2 * SEEDS} refused`);
  assert.ok(refused > SEEDS && refused < 2 * SEEDS);
});

test("a token is read as the binary reads it, or refused for the same line", async (t) => {
  let refused = 0;
  await forSeeds(3 * SEEDS, async (random, seed) => {
    const token = generateToken(random);
    const theirs = await binary(["decode"], token);
    const about = `seed ${seed}: ${JSON.stringify(token)}\n${theirs.detail}`;
    if (!theirs.code) return assert.deepEqual(vcp.decodeCSM1Token(token), theirs, about);

    refused += 1;
    const error = refusal(() => vcp.decodeCSM1Token(token), about);
    assert.equal(error.code, theirs.code, about);
    // Only of an R line does the binary say more, as it gives a position.
    const cause = (message) => message.replace(/^(line R):.*/, "$1");
    assert.equal(cause(error.message), cause(theirs.detail), about);
    if (/^line \d/.test(theirs.detail)) {
      assert.equal(refusal(() => vcp.parseCSM1Token(token), about).message, theirs.detail, about);
    }
  });
  t.diagnostic(`${refused} of ${3 * SEEDS} refused`);
  assert.ok(refused > SEEDS / 2 && refused < 2.5 * SEEDS);
});

test("the limits and the sub-signals' rules are the binary's", async () => {
  const withPrivate = (private_context) => ({ ...PROFILE, private_context });
  const room = 65536 - JSON.stringify(withPrivate({ a: "" })).length;
  const withSubSignal = (sub_signal) => ({
    ...PROFILE,
    personal_state: { body_signals: { value: "pain", sub_signal } },
  });
  const withDeadline = (urgency, deadline_horizon) => ({
    ...PROFILE,
    prosaic: { urgency, sub_signals: { deadline_horizon } },
  });
  const good = [
    { ...withPrivate({ a: "x".repeat(room) }), created: null, availability: {} },
    withPrivate({ ["😀".repeat(128)]: 1 }),
    withSubSignal("a".repeat(32)),
    withDeadline(0, "soon"),
    withDeadline(0.25, "p1w"),
  ];
  const bad = [
    withPrivate({ a: "x".repeat(room + 1) }),
    withPrivate({ ["😀".repeat(129)]: 1 }),
    ...["", "a1", "a|🧠foggy", "a".repeat(33)].map(withSubSignal),
    ...["P", "P1DT", "PT1S1H", "P1.5D"].map((deadline) => withDeadline(1, deadline)),
  ];
  for (const profile of good) {
    const theirs = await binary(["token", "--private"], JSON.stringify(profile));
    assert.equal(vcp.encodePrivateCSM1(profile), theirs.token);
  }
  for (const profile of bad) {
    const theirs = await binary(["token"], JSON.stringify(profile));
    assert.equal(refusal(() => vcp.encodeContextToCSM1(profile)).code, theirs.code);
  }
  const long = vcp.encodeContextToCSM1(PROFILE) + " ".repeat(65536);
  const { detail } = await binary(["decode"], long);
  assert.equal(refusal(() => vcp.parseCSM1Token(long)).message, detail);
});

test("no text can forge a line or a field", () => {
  const withGoal = (goal) => ({ ...PROFILE, public_profile: { goal } });
  for (const character of [...HIDDEN, "\ud83d"]) {
    const text = `a${character}P:nanny:5`;
    const profiles = {
      profile_id: { ...PROFILE, profile_id: text },
      "constitution.id": { ...PROFILE, constitution: { id: text, version: "1" } },
      "public_profile.goal": withGoal(text),
      private_context: { ...PROFILE, private_context: { [text]: 1 } },
    };
    for (const [path, profile] of Object.entries(profiles)) {
      const { message } = refusal(() => vcp.encodePrivateCSM1(profile));
      assert.ok(message.startsWith(`${path}: expected`), message);
    }
    const token = vcp.encodeContextToCSM1(PROFILE).replace("user_001", text);
    refusal(() => vcp.decodeCSM1Token(token));
    refusal(() => vcp.formatTokenForDisplay(token));
  }
  const goal = "a\\:expert:visual|b\\";
  const decoded = vcp.decodeCSM1Token(vcp.encodeContextToCSM1(withGoal(goal)));
  assert.equal(decoded.goal, goal);
  assert.equal(decoded.experience, "beginner");
});

test("what JSON cannot hold is refused, and the error names no private key", () => {
  const cycle = {};
  cycle[SECRET] = cycle;
  const hidden = new Map([["platforms", { hide: ["goal"] }]]);
  for (const [profile, cause] of [
    [undefined, /^profile: expected an object/],
    [{ ...PROFILE, sharing_settings: hidden }, /^sharing_settings: expected an object/],
    [{ ...PROFILE, prosaic: { urgency: Number.NaN } }, /^prosaic.urgency: expected a number/],
    [{ ...PROFILE, private_context: cycle }, /^private_context: expected JSON/],
    [{ ...PROFILE, private_context: { [SECRET]: 1n } }, /^private_context: expected JSON/],
  ]) {
    const error = refusal(() => vcp.encodeContextToCSM1(profile));
    assert.match(error.message, cause);
    assert.ok(!error.stack.includes(SECRET));
  }
  assert.match(refusal(() => vcp.parseCSM1Token(null)).message, /as a string/);
  assert.match(refusal(() => vcp.formatTokenForDisplay("")).message, /missing/);
});

test("parseCSM1Token gives each line by its key, still escaped", () => {
  assert.deepEqual(vcp.parseCSM1Token("\ufeffVCP:1.0:a\\:b \r\n\r\n p :muse:3\r\nSC:kiosk\r\n"), {
    VCP: "1.0:a\\:b",
    P: "muse:3",
    SC: "kiosk",
  });
});

test("the legend and the words of personal state are the binary's", async () => {
  assert.deepEqual(vcp.getEmojiLegend(), await mcp3Json(["vcp", "legend"]));
  const { personal } = await mcp3Json(["vcp", "values"]);
  for (const [name, levels] of Object.entries(LEVELS)) {
    const { values } = personal.find((dimension) => dimension.name === name);
    assert.deepEqual(
      levels,
      values.map((value) => value.name),
    );
  }
});

const FUNCTIONS_AND_CONSTANTS =
  `encodeContextToCSM1 formatTokenForDisplay parseCSM1Token getEmojiLegend
  getTransmissionSummary CONSTRAINT_EMOJI PROSAIC_EMOJI PERSONAL_STATE_EMOJI PRIVATE_MARKER SHARED_MARKER
  decodeCSM1Token encodePrivateCSM1 VCPError`.split(/\s+/);
const TYPES = `VCPContext ConstitutionReference PublicProfile PortablePreferences CurrentSkills
  ConstraintFlags Availability SharingSettings PrivateContext ProsaicDimensions ProsaicSubSignals
  PersonalState PersonalDimension CognitiveState EmotionalTone EnergyLevel PerceivedUrgency BodySignals
  Hook SituationalContext CSM1Token PersonaType ExperienceLevel LearningStyle Pace Motivation NoiseMode
  SessionLength PressureTolerance BudgetRange FeedbackStyle ScopeType AuditEntry AuditEventType
  PlatformManifest FilteredContext`.split(/\s+/);

test("the packed package exports the entry", async () => {
  const { load } = await installed;
  const packed = await load("@mcp3/sdk-js/vcp");
  assert.deepEqual(Object.keys(packed).sort(), FUNCTIONS_AND_CONSTANTS.toSorted());
});

test("the docs' example and the reference's types compile, and it prints what the page shows", async () => {
  const { project } = await installed;
  writeFileSync(join(project, "example.ts"), blocks(PAGE, "ts")[0]);
  writeFileSync(join(project, "types.ts"), `export type { ${TYPES} } from "@mcp3/sdk-js/vcp";`);
  const compiled = await run(
    join(root, "sdk/node_modules/.bin/tsc"),
    ["--strict", "--module", "nodenext", "example.ts", "types.ts"],
    { cwd: project },
  );
  assert.equal(compiled.code, 0, compiled.stdout);
  const { stdout, stderr } = await run(process.execPath, ["example.js"], { cwd: project });
  assert.ok(blocks(PAGE, "").includes(stdout), stdout + stderr);
});
