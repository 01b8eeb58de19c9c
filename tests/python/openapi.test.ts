// /openapi.json against the gateway that it describes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { privateKeyToAccount } from "viem/accounts";
import { dev } from "../harness/mcp3.ts";
import { folder, run } from "../harness/process.ts";
import { tool } from "../harness/python.ts";

const stack = await dev();

test("schemathesis finds no failure, and no answer that the description lacks", async () => {
  const checks = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
    "ignored_auth",
    "unsupported_method",
  ];
  // These would end the session that the others need, or never end.
  const apart = ["signOut", "erase", "followTransitions"].flatMap((id) => [
    "--exclude-operation-id",
    id,
  ]);
  const token = await stack.signIn(privateKeyToAccount(stack.subject_key));
  const flags = [
    "--checks",
    checks,
    "--max-examples",
    12,
    "--seed",
    1,
    "--phases",
    "coverage,fuzzing",
    "--no-color",
    "--suppress-health-check",
    "all",
  ];
  const args = [
    "run",
    `${stack.gateway}/openapi.json`,
    "--header",
    `Authorization: Bearer ${token}`,
    ...apart,
    ...flags,
  ];
  const { code, stdout, stderr } = await run(tool("schemathesis"), args, {
    cwd: folder(),
    timeout: 900_000,
  });
  assert.equal(code, 0, stdout + stderr);
  assert.match(stdout, /Tested: [6-9]\d/);
});
