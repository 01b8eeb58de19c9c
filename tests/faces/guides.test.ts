// The commands in the guides, and the Rust examples.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createSiweMessage } from "viem/siwe";
import { accounts, connect } from "../harness/chain.ts";
import { deploySafes } from "../harness/contracts.ts";
import { assertShown, blocks } from "../harness/docs.ts";
import { binary, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { folder, freePort, root, run, start } from "../harness/process.ts";

const stack = await dev();
const shell = (script, env) =>
  run("bash", ["-euo", "pipefail", "-c", `source ${stack.dataDir}/dev.env\n${script}`], {
    cwd: folder(),
    env,
  });
const example = (name) => join(dirname(binary), "examples", name);

test("every command in the guide for dapps works", async () => {
  const script = blocks("docs/guide-dapps.md", "sh").join("\n");
  const { code, stdout, stderr } = await shell(
    `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${script}`,
  );
  assert.equal(code, 0, stdout + stderr);
  assert.match(stdout, /mcp3k_[\s\S]*Sample DAO/);
});

test("the publishers' guide goes from an ABI to an agent's transaction, in an empty folder", async () => {
  const script = blocks("docs/guide-publishers.md", "sh")
    .join("\n")
    .replaceAll("8545", await freePort())
    .replaceAll("8787", await freePort());
  const env = {
    PATH: [dirname(binary), join(root, ".tools/bin"), process.env.PATH].join(":"),
    FOUNDRY_SOLC: join(root, "scripts/solc.cjs"),
  };
  const whole = `trap 'kill $(jobs -p)' EXIT\nexec 2>&1\n${script}`;
  const { code, stdout } = await run("bash", ["-euo", "pipefail", "-c", whole], {
    cwd: folder(),
    env,
  });
  assert.equal(code, 0, stdout);
  assertShown("docs/guide-publishers.md", stdout);
});

test("the page about writing schemas shows what its lint prints", async () => {
  const { code, stdout } = await shell(blocks("docs/writing-schemas.md", "sh")[0]);
  assert.equal(code, 1);
  assertShown("docs/writing-schemas.md", stdout);
});

test("the page about intents shows what its command prints", async () => {
  assertShown("docs/intents.md", (await shell(blocks("docs/intents.md", "sh").join("\n"))).stdout);
});

test("every command on the page about checks works", async () => {
  const { code, stdout, stderr } = await shell(blocks("docs/checks.md", "sh").join("\n"));
  assert.equal(code, 0, stdout + stderr);
  assert.match(stdout, /^yes: [\s\S]*0 contradicted/);
});

test("every command on the page about witnesses works", async () => {
  const { code, stdout, stderr } = await shell(blocks("docs/witnesses.md", "sh").join("\n"));
  assert.equal(code, 0, stdout + stderr);
  assert.ok(stdout.includes(blocks("docs/witnesses.md", "")[0].replace(/^.*\n/, "")), stdout);
  assert.match(stdout, /proven +\/context\/check\/answer/);
});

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
    env: { SIGNER: stack.signer, MCP3_GATEWAY: stack.gateway },
  });
  let [url] = await club.says(/http:\S+/);
  const signed = async (account, changes = {}) => {
    const challenge = await (await fetch(`${url}/challenge`)).json();
    const fields = { ...challenge, uri: url, version: "1", chainId: 31337, ...changes };
    const message = createSiweMessage({ address: account.address, ...fields });
    return { message, signature: await account.signMessage({ message }) };
  };
  const enter = async (body) => {
    const headers = { "content-type": "application/json" };
    const reply = await fetch(`${url}/enter`, {
      method: "POST",
      headers,
      body: JSON.stringify(body),
    });
    return `${reply.status} ${await reply.text()}`;
  };
  const [, member, , outsider] = accounts;
  const first = await signed(member);
  assert.equal(await enter(first), `200 welcome, ${member.address}`);
  assert.match(await enter(first), /^403 the challenge is used/);
  assert.match(await enter(await signed(outsider)), /^403 .* does not meet the rule/);
  assert.match(
    await enter(await signed(outsider, { address: member.address })),
    /^403 .* not signed by/,
  );
  assert.match(
    await enter(await signed(member, { domain: "evil.example" })),
    /^403 .* another site/,
  );
  assert.match(
    await enter(await signed(member, { expirationTime: new Date(0) })),
    /^403 .* expired/,
  );

  const chain = connect(stack.rpc_url);
  const safe = await (await deploySafes(chain))([outsider]);
  await chain.write(
    stack.contracts.token,
    "transfer(address, uint256)",
    [safe.address, 1n],
    member,
  );
  assert.equal(await enter(await signed(safe)), `200 welcome, ${safe.address}`);

  const misled = start(example("members_only"), [stack.contracts.governor], {
    env: { SIGNER: outsider.address, MCP3_GATEWAY: stack.gateway },
  });
  [url] = await misled.says(/http:\S+/);
  assert.match(await enter(await signed(member)), /^503 .* answer is refused/);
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
