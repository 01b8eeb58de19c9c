// Taking a METTLE session with the solver.

import assert from "node:assert/strict";
import { join } from "node:path";
import { ok } from "./consent.ts";
import { root } from "./process.ts";
import { solve } from "./solver.ts";

/** What follows a command's flags to give it the solver as its agent. */
export const AGENT = [
  "--",
  join(root, "tests/node_modules/.bin/tsx"),
  join(root, "tests/harness/agent.ts"),
];

export async function open(server, token, request = {}) {
  const { status, json, bytes } = await server.post("/api/mettle/sessions", request, token);
  assert.equal(status, 201, `${bytes}`);
  return { ...json, path: `/api/mettle/sessions/${json.session_id}` };
}

/** Solves a whole session but for the suites in `fail`, and returns its result. */
export async function sit(server, token, request, fail = []) {
  const { path, suites, challenges: first } = await open(server, token, request);
  const { challenges } = await ok(server.get(path, token));
  for (const suite of suites.filter((name) => name !== "novel-reasoning")) {
    const answers = fail.includes(suite)
      ? {}
      : solve(challenges[suite].challenges, first.social?.briefing);
    await ok(server.post(`${path}/verify`, { suite, answers }, token));
  }
  for (let sheet = challenges["novel-reasoning"]; sheet; ) {
    const body = { answers: solve(sheet.challenges) };
    sheet = (await ok(server.post(`${path}/rounds/${sheet.round}/answer`, body, token)))
      .next_round_data;
  }
  return ok(server.get(`${path}/result?include_vcp=true`, token));
}

export const attach = (server, token, credential) =>
  server.post("/v1/me/attestations", { credential }, token);

export const attached = async (server, account) =>
  (await server.context(account.address, "read.attestations")).context.attestations;
