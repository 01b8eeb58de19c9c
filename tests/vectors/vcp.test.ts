// Creed Space's conformance vectors, through the binary.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { mcp3Json } from "../harness/mcp3.ts";

const vectors = (name) =>
  JSON.parse(readFileSync(join(process.env.MCP3_VECTORS, `vcp/${name}.json`))).vectors;

const CAUSES = {
  persona: /position 1: expected a persona/,
  empty: /position 1: expected a persona/,
  adherence: /expected an adherence/,
  scope: /expected a scope/,
  namespace: /expected a namespace/,
};

for (const { id, input, expected } of vectors("csm1_parsing")) {
  test(id, async () => {
    const { valid, error, note: _, scopes, ...parts } = expected;
    const got = await mcp3Json(["vcp", "code", input], { code: valid ? 0 : 1 });
    if (!valid)
      return assert.match(
        got.detail,
        CAUSES[Object.keys(CAUSES).find((word) => error.includes(word))],
      );
    assert.deepEqual({ ...got, ...parts }, got);
    if (scopes) assert.deepEqual(got.scopes, scopes.toSorted());
  });
}

const NAMES = {
  cognitive: "cognitive_state",
  emotional: "emotional_tone",
  urgency: "perceived_urgency",
};
// These use words that are in no vocabulary, which docs/vcp.md lists as refused.
const STALE = { "ctx-006": /company: this word/, "ctx-007": /culture: this word/ };

for (const { id, input, wire_input, expected } of vectors("context_encoding")) {
  test(id, async () => {
    const names =
      wire_input ??
      [
        ...Object.entries(input.situational).map(([name, values]) => `${name}=${values}`),
        ...Object.entries(input.personal).map(
          ([name, it]) => `${NAMES[name]}=${it.value}:${it.level}`,
        ),
      ].join(" ");
    if (STALE[id])
      return assert.match((await mcp3Json(["vcp", "parse", names], { code: 1 })).detail, STALE[id]);
    const wire = (await mcp3Json(["vcp", "parse", names])).canonical;
    const {
      situation,
      personal_state: personal,
      emergency,
    } = await mcp3Json(["vcp", "parse", wire]);
    const facts = {
      wire,
      wire_contains: wire.includes(expected.wire_contains) && expected.wire_contains,
      wire_does_not_contain:
        !wire.includes(expected.wire_does_not_contain) && expected.wire_does_not_contain,
      // ctx-003 is older than the double bar.
      wire_starts_with: wire[0] === "‖" && "|",
      has_any: wire !== "",
      has_situational: Object.keys(situation).length > 0,
      has_personal: personal !== undefined,
      has_emergency: emergency,
      has_children: situation.company?.includes("children"),
      roundtrip_preserves_time: `${situation.time}` === "morning",
      roundtrip_preserves_space: `${situation.space}` === "home",
      personal_cognitive_value: personal?.cognitive_state?.value,
      roundtrip_cognitive_value: personal?.cognitive_state?.value,
      roundtrip_emotional_value: personal?.emotional_tone?.value,
      note: expected.note,
    };
    assert.deepEqual({ ...facts, ...expected }, facts);
  });
}
