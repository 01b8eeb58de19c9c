// The commands in the guides, and the Rust examples.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { blocks } from "../harness/docs.ts";
import { binary, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { folder, freePort, run, start } from "../harness/process.ts";

const stack = await dev();
const shell = (script, env) =>
  run("bash", ["-euo", "pipefail", "-c", `source ${stack.dataDir}/dev.env\n${script}`], {
    cwd: folder(),
    env,
  });
const example = (name) => join(dirname(binary), "examples", name);

for (const [guide, says] of [
  ["publishers", /greeting@1\.1\.0[\s\S]*greeting@1\.1\.0/],
  ["agents", /transfer\(address[\s\S]*Sample DAO/],
  ["dapps", /mcp3k_[\s\S]*Sample DAO/],
  ["operators", /"ready":true[\s\S]*mcp3k_/],
]) {
  test(`every command in the guide for ${guide} works`, async () => {
    const script = blocks(`docs/guide-${guide}.md`, "sh")
      .join("\n")
      .replaceAll("8788", await freePort());
    const { code, stdout, stderr } = await shell(
      `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${script}`,
    );
    assert.equal(code, 0, stdout + stderr);
    assert.match(stdout, says);
  });
}

test("the example agent turns words into a transfer that the chain accepts", async () => {
  const { stdout, stderr } = await shell(`${example("send_tokens")} "send 5 SAMPLE to $SIGNER"`);
  assert.match(stderr, /ERC-20 transfer/);
  const { to, data } = JSON.parse(stdout);
  await shell(`cast send ${to} ${data} --rpc-url $MCP3_RPC_URL --unlocked --from $SUBJECT`);
  assert.equal(
    (await stack.context(stack.signer, "read.tokens")).context.wallet.token_balances[0].amount,
    "5",
  );
});

test("the example back end admits a member, once for each challenge", async () => {
  const club = start(example("members_only"), [stack.contracts.governor], {
    env: { SIGNER: stack.signer },
  });
  const [url] = await club.says(/http:\S+/);
  const mco = async (subject) => {
    const nonce = await (await fetch(`${url}/challenge`)).text();
    return stack.context(subject, `read.dao&audience=club.example&nonce=${nonce}`);
  };
  const enter = async (document) =>
    (await fetch(`${url}/enter`, { method: "POST", body: JSON.stringify(document) })).text();
  const member = await mco(stack.subject);
  assert.equal(await enter(member), `welcome, ${stack.subject}`);
  assert.match(await enter(member), /nonce is used/);
  assert.match(await enter(await mco(stack.registry)), /no membership/);
});

test("`mcp3 init` overwrites nothing, and each of its settings is a real one", async () => {
  const cwd = folder();
  await mcp3Json(["init"], { cwd });
  const path = join(cwd, "mcp3.toml");
  writeFileSync(path, readFileSync(path, "utf8").replace(/^# /gm, ""));
  // This command reads the whole file, and then needs no service.
  assert.match(
    (await mcp3Json(["mettle", "verify", "--basic"], { cwd, code: 2 })).detail,
    /^no agent to test/,
  );
  assert.match((await mcp3Json(["init"], { cwd, code: 2 })).detail, /exists, and is left/);
});

test("bash completes a subcommand", async () => {
  const { stdout } = await mcp3(["completions", "bash"]);
  const script = `eval "$(cat)"; COMP_WORDS=(mcp3 schema res); COMP_CWORD=2; _mcp3 mcp3 res schema; echo "$COMPREPLY"`;
  assert.equal((await run("bash", ["-c", script], { input: stdout })).stdout, "resolve\n");
});
