// The Python SDK as a user gets it: a wheel in a clean venv, against `mcp3 dev`.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { fixedSize } from "ipfs-unixfs-importer/chunker";
import { balanced, trickle } from "ipfs-unixfs-importer/layout";
import { blockstore } from "../harness/blocks.ts";
import { connect } from "../harness/chain.ts";
import { assertShown, blocks } from "../harness/docs.ts";
import { binary, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { file, folder, listen, root, run } from "../harness/process.ts";
import { tool } from "../harness/python.ts";

const project = join(root, "sdk-python");
const venv = folder();
const python = join(venv, "bin/python");

async function output(program, args, options = {}) {
  const { code, stdout, stderr } = await run(program, args, { timeout: 600_000, ...options });
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

function install(...packages) {
  const pins = ["--constraint", join(root, "tests/python/requirements.txt")];
  const flags = ["--quiet", "--disable-pip-version-check", "--no-compile", ...pins];
  return output(tool("pip"), ["--python", python, "install", ...flags, ...packages]);
}

async function installWheel() {
  const dist = folder();
  // The wheel is built from the source archive, so that each is known to be whole.
  await output(tool("python"), ["-m", "build", "--no-isolation", "--outdir", dist, project]);
  await output(tool("python"), ["-m", "venv", "--without-pip", venv]);
  const wheel = readdirSync(dist).find((name) => /^mcp3_python-.*-py3-none-any\.whl$/.test(name));
  await install(join(dist, wheel));
}

const document = { title: "Genuine", description: "é, ".repeat(60), type: "object" };

/** A gateway on which `document` is published under every kind of URI, and an agent has a key. */
async function startGateway() {
  const text = JSON.stringify(document);
  const store = blockstore();
  const chunker = fixedSize({ chunkSize: 40 });
  const v0 = { cidVersion: 0, rawLeaves: false };
  const crowd = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`${at}.json`, "{}"]));
  const sharded = { shardSplitThresholdBytes: 1 };
  const web = await listen(() => ({ body: text }));
  const uris = {
    raw: `ipfs://${await store.add(text)}`,
    "chunked-v0": `${await store.add(text, { ...v0, chunker })}`,
    deep: `/ipfs/${await store.add(text, { chunker, layout: balanced({ maxChildrenPerNode: 2 }) })}`,
    trickle: `ipfs://${await store.add(text, { chunker, layout: trickle({ maxChildrenPerNode: 2 }) })}`,
    folder: `ipfs://${await store.add({ "a/é b.json": text, "a/c.json": "{}" })}/a/%C3%A9%20b.json`,
    shard: `ipfs://${await store.add({ ...crowd, "s.json": text }, sharded)}/s.json`,
    "deep-shard": `ipfs://${await store.add({ ...crowd, "s.json": text }, { ...sharded, shardFanoutBits: 3 })}/s.json`,
    digest: `${web.url}/s.json#sha256=${createHash("sha256").update(text).digest("hex")}`,
  };
  const ipfs = await store.gateway();
  const stack = await dev(["--ipfs-gateway", ipfs.url, "--allow-private", "127.0.0.1/32"]);
  const chain = connect(stack.rpc_url);
  for (const [id, uri] of Object.entries(uris)) await chain.publish(id, uri);
  for (const id of Object.keys(uris)) await stack.schema(id);
  const create = ["key", "create", "--audience", "agent.example", "--data-dir", stack.dataDir];
  const { key } = await mcp3Json(create);
  return { stack, agentKey: key, layouts: Object.keys(uris) };
}

const [{ stack, agentKey, layouts }] = await Promise.all([startGateway(), installWheel()]);

test("the README's examples print what it shows, with only the wheel installed", async () => {
  const limits = file({ budget_limit: 8, budget_period: "daily", currency: "SAMPLE" });
  const mandate = await mcp3Json(["mandate", "add", "agent.example", limits], {
    env: { MCP3_GATEWAY: stack.gateway, MCP3_PRIVATE_KEY: stack.subject_key },
  });
  const env = {
    MCP3_GATEWAY: stack.gateway,
    SUBJECT: stack.subject,
    SIGNER: stack.signer,
    TOKEN: stack.contracts.token,
    MANDATE: mandate.id,
  };
  const examples = blocks("sdk-python/README.md", "python");
  const printed = [];
  for (const [at, key] of [stack.api_key, agentKey].entries())
    printed.push(
      await output(python, ["-c", examples[at]], { env: { ...env, MCP3_API_KEY: key } }),
    );
  assert.equal(examples.length, printed.length);
  assert.deepEqual(printed, blocks("sdk-python/README.md", "text"));
});

test("the agent guide prints what it shows, over MCP and from Python", async () => {
  const page = "docs/guide-agents.md";
  const program = file(blocks(page, "python")[0], "send.py");
  const { dataDir } = await dev();
  const steps = [`source ${dataDir}/dev.env`, ...blocks(page, "sh"), `${python} ${program}`];
  const script = steps.join("\n");
  assertShown(page, await output("bash", ["-euo", "pipefail", "-c", script], { cwd: folder() }));
});

test("a user's type checker knows the sections and the verdict", async () => {
  const program = `import mcp3
context = mcp3.require_context("", signers=[], account="", audience="", nonce="")
assert context.wallet
context.wallet["token_balances"][0]["amount"] + 1
verdict = mcp3.verify_context("")
verdict.signer
print(verdict.signer if verdict else verdict.code)
`;
  const args = ["--strict", "--python-executable", python, "--cache-dir", folder()];
  const { stdout } = await run(tool("mypy"), [...args, file(program, "user.py")]);
  const errors = [...stdout.matchAll(/:(\d+): error: .*\[(.*)\]$/gm)];
  const found = errors.map(([, line, code]) => `${line} ${code}`);
  assert.deepEqual(found, ["4 operator", "6 union-attr"], stdout);
});

test("the types of the answers are those of the OpenAPI document", async () => {
  const { stdout: input } = await mcp3(["openapi"]);
  const types = await output(python, [join(project, "tools/write_answers.py")], { input });
  assert.equal(
    readFileSync(join(project, "src/mcp3/answers.py"), "utf8").replaceAll("\r\n", "\n"),
    await output(tool("ruff"), ["format", "--no-cache", "-"], { input: types, cwd: project }),
    "answers.py is out of date; run scripts/types",
  );
});

let installingPytest = null;

async function pytest(t, args, env = {}) {
  installingPytest ??= install("pytest", "hypothesis");
  await installingPytest;
  const { gateway, signer, subject, subject_key, chain_id, contracts } = stack;
  const given = { gateway, signer, subject, subject_key, chain_id, contracts };
  const STACK = JSON.stringify({ ...given, agent_key: agentKey, binary, layouts, document });
  const flags = ["--quiet", "--tb=short", "-p", "no:cacheprovider"];
  const printed = await output(python, ["-m", "pytest", ...flags, ...args], {
    env: { STACK, ...env },
  });
  t.diagnostic(printed.trim().split("\n").at(-1));
}

const vectorTests = join(project, "tests/test_vectors.py");

test("the SDK's own tests pass", (t) =>
  pytest(t, [join(project, "tests"), "--ignore", vectorTests]));

const vectors = process.env.MCP3_VECTORS;

test("every MCO vector has its verdict", { skip: !vectors && "MCP3_VECTORS is not set" }, (t) =>
  pytest(t, [vectorTests], { MCP3_VECTORS: resolve(vectors) }),
);
