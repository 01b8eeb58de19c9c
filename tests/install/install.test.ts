// An installed mcp3 needs no checkout. Both builds use the dev profile, to share its dependencies.

import assert from "node:assert/strict";
import { mkdirSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { dev } from "../harness/mcp3.ts";
import { eventually, folder, root, run } from "../harness/process.ts";

const target = process.env.CARGO_TARGET_DIR ?? join(root, "target");

async function build(program, args, env = {}) {
  const result = await run(program, args, { cwd: root, env, timeout: 1_800_000 });
  assert.equal(result.code, 0, result.stderr);
  return result.stdout.trim();
}

/** A PATH with these programs and no other. */
function pathOf(programs) {
  const bin = join(folder(), "bin");
  mkdirSync(bin);
  for (const [name, path] of Object.entries(programs)) symlinkSync(path, join(bin, name));
  return bin;
}

async function assertDevWorks(program, PATH) {
  const stack = await dev([], { program, cwd: folder(), env: { PATH } });
  assert.equal((await stack.get("/v1/schemas/wallet-mcp")).json.status, "verified");
  assert.equal(
    (await stack.context(stack.subject, "read.profile")).context.profile.ens,
    "sample.eth",
  );
  await stack.process.stop();
  await eventually(() => assert.rejects(fetch(stack.rpc_url)));
}

test("cargo install --git gives a binary that finds anvil through npx", async () => {
  const prefix = folder();
  const from = ["--git", `file://${root}`, "--locked", "--debug", "--target-dir", target];
  await build("cargo", ["install", ...from, "--root", prefix]);
  const node = process.execPath;
  await assertDevWorks(
    join(prefix, "bin/mcp3"),
    pathOf({ node, npx: join(dirname(node), "npx"), sh: "/bin/sh" }),
  );
});

test("the archive holds a binary that finds anvil on PATH, and says so when there is none", async () => {
  const archive = await build("scripts/package", [], { MCP3_PROFILE: "dev" });
  const unpacked = folder();
  await build("tar", ["-xzf", archive, "-C", unpacked]);
  for (const built of [archive, `${archive}.sha256`]) rmSync(built);
  const home = join(unpacked, readdirSync(unpacked)[0]);
  assert.deepEqual(readdirSync(home), ["LICENSE", "README.md", "deploy", "docs", "mcp3"]);

  await assertDevWorks(join(home, "mcp3"), pathOf({ anvil: join(root, ".tools/bin/anvil") }));
  const bare = await run(join(home, "mcp3"), ["dev", "--listen", "127.0.0.1:0"], {
    env: { PATH: pathOf({}) },
  });
  assert.equal(bare.code, 2);
  assert.match(bare.stderr, /neither anvil nor npx is on PATH/);
});
