// The TypeScript SDK from its tarball, against `mcp3 dev`.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { createPublicClient, createWalletClient, http, verifyTypedData } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { createKey, delegate, ok } from "../harness/consent.ts";
import { blocks } from "../harness/docs.ts";
import { ALL_SCOPES, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { file, listen, root, run } from "../harness/process.ts";
import { installSdk } from "../harness/sdk.ts";
import { solve } from "../harness/solver.ts";

const [stack, { project, install, load }] = await Promise.all([dev(), installSdk()]);
const sdk = await load("@mcp3/sdk-js");
const alice = privateKeyToAccount(stack.subject_key);
const [subject, trust] = [alice.address, [stack.signer]];
sdk.configure({ gateway: `${stack.gateway}/v1`, apiKey: stack.api_key });
const session = await sdk.signIn(alice);
const { key } = await createKey(stack, "app.example");
// The prover's worker threads would keep the process alive.
after(() => globalThis.curve_bn128?.terminate());

/** The SDK's verdict, which must be the binary's too. */
async function verdict(mco, now = Math.floor(Date.now() / 1000)) {
  const theirs = JSON.parse(
    (await mcp3(["verify", file(mco), "--trust", stack.signer, "--at", now, "--json"])).stdout,
  );
  const ours = await sdk.verifyContext(mco, { trust, now });
  assert.deepEqual(
    { ...ours, reason: "" },
    { ...theirs, reason: "" },
    JSON.stringify([ours, theirs]),
  );
  return ours.signed_by ?? ours.code;
}

test("getContext gives an MCO that verifies here, also with sections withheld", async () => {
  const mco = await sdk.getContext({ subject, scopes: ["read.dao", "read.tokens"] });
  assert.equal(await verdict(mco), "gateway");
  assert.ok(
    await verifyTypedData({
      ...sdk.typedData(mco),
      address: stack.signer,
      signature: mco.proof.signature,
    }),
  );
  const partial = sdk.withhold(mco, "wallet");
  assert.deepEqual(
    [await verdict(partial), Object.keys(partial.context), Object.keys(mco.context)],
    ["gateway", ["dao"], ["dao", "wallet"]],
  );
  assert.equal((await sdk.verifyContext(mco)).code, "untrusted_signer");
  assert.equal(await verdict(mco, mco.timestamp + 301), "expired");
});

test("a wallet, a sign-in message and a delegate can each sign one", async () => {
  const mco = await sdk.getContext({ subject, scopes: ["read.dao"] });
  const client = createWalletClient({ account: alice, transport: http(stack.rpc_url) });
  for (const options of [{}, { siwe: "https://app.example" }]) {
    assert.equal(await verdict(await sdk.signContext(mco, client, options)), "subject");
  }
  const { delegated_signer_key } = await delegate(stack, alice, session.connection.apiKey, [
    "read.dao",
  ]);
  const signed = await ok(
    stack.post("/v1/sign", { subject, scopes: ["read.dao"], delegated_signer_key }, key),
  );
  assert.equal(await verdict(signed.mco), "delegate");
  signed.mco.proof.delegation.scopes.push("read.vcp");
  assert.equal(await verdict(signed.mco), "bad_signature");
});

test("no change to a document's text passes, but one that keeps its meaning", async () => {
  const mco = await session.getContext({ scopes: ALL_SCOPES.split(","), nonce: "é\u{1f980}" });
  const text = JSON.stringify(mco);
  for (const [from, to, expected] of [
    ["{", "\ufeff\r\n{", "gateway"],
    ['"voting_power":1000', '"voting_power":1.0e3', "gateway"],
    ['"ens":', '"ens":"x","\\u0065ns":', "bad_json"],
    ['"voting_power":1000', '"voting_power":9007199254740993', "bad_json"],
    ['"symbol":"ETH"', '"symbol":"\\ud800"', "bad_json"],
    ['"context":{', '"context":{"__proto__":{},', "unsigned_content"],
    ['"ens":', '"toJSON":1,"ens":', "bad_signature"],
    ['"audience":""', '"audience":null', "malformed"],
    ["MCP3 Gateway", "Other", "wrong_domain"],
  ]) {
    assert.equal(await verdict(text.replace(from, to)), expected, to);
  }
  for (let at = 7; at < text.length; at += 23) {
    const changed = text.slice(0, at) + (text[at] === "7" ? "3" : "7") + text.slice(at + 1);
    assert.equal(
      (await sdk.verifyContext(changed, { trust })).valid,
      false,
      text.slice(at - 20, at + 20),
    );
  }
});

/** Picks from lists, the same way on every run. */
function seeded(seed) {
  let state = seed;
  return (list) => {
    state = (state * 48271) % 0x7fffffff;
    return list[state % list.length];
  };
}

/** Whether the document passes, on which the SDK and the gateway must agree. */
async function agreed(text, change) {
  const ours = await sdk.verifyContext(text, { trust });
  const { json: theirs } = await stack.post("/v1/verify", text, key);
  assert.equal(ours.valid, theirs.valid ?? false, `${change}: ${ours.reason ?? theirs.reason}`);
  return ours.valid;
}

test("the SDK and the gateway agree on every spelling of a number", async () => {
  const text = JSON.stringify(await sdk.getContext({ subject, scopes: ["read.dao"] }));
  const numbers = [...text.matchAll(/(?<=":)\d+(?=[,}])/g)];
  const spellings = [
    (n) => `${n}.0`,
    (n) => `${n}e0`,
    (n) => `${n}0E-1`,
    (n) => Number(n).toExponential(),
    (n) => `${n}.00000000000000000001`,
    (n) => `${n}.5`,
    (n) => `-${n}`,
    (n) => `0${n}`,
    (n) => `"${n}"`,
    (n) => `${n}e400`,
  ];
  const verdicts = new Set();
  for (const { 0: number, index } of numbers) {
    for (const spell of spellings) {
      const changed = text.slice(0, index) + spell(number) + text.slice(index + number.length);
      verdicts.add(await agreed(changed, text.slice(index - 16, index) + spell(number)));
    }
  }
  assert.equal(verdicts.size, 2);
});

test("the SDK and the gateway agree on seeded changes to a signed sign-in message", async () => {
  const unsigned = await sdk.getContext({ subject, scopes: ["read.dao"] });
  const mco = await sdk.signContext(unsigned, alice, { siwe: "https://app.example" });
  const original = mco.proof.message.replace(/Nonce: .*/, "Nonce: abcd1234");
  const pieces = [
    "",
    "",
    " ",
    "\n",
    "\r\n",
    "a",
    "0",
    "+",
    ":",
    "/",
    "%",
    "é",
    "@",
    "[",
    "#",
    ".",
    "Z",
  ];
  const pick = seeded(13);
  const verdicts = new Set();
  const messages = [original.replace("abcd1234", "a")];
  while (messages.length < 1500) {
    const at = pick([...Array(original.length + 1).keys()]);
    messages.push(original.slice(0, at) + pick(pieces) + original.slice(at + pick([0, 1, 1, 3])));
  }
  for (const message of messages) {
    const proof = { ...mco.proof, message, signature: await alice.signMessage({ message }) };
    verdicts.add(await agreed(JSON.stringify({ ...mco, proof }), JSON.stringify(message)));
  }
  assert.equal(verdicts.size, 2);
});

if (process.env.MCP3_VECTORS) {
  test("verifyContext gives the verdict of every shared vector", async () => {
    const { now, trusted_signer, cases } = JSON.parse(
      readFileSync(join(process.env.MCP3_VECTORS, "mco.json"), "utf8"),
    );
    const judge = ({ mco, expect }) =>
      sdk.verifyContext(mco, { trust: [trusted_signer], now, ...expect });
    const pairs = (all) => all.map(({ valid, digest }) => [valid, digest]);
    assert.deepEqual(pairs(await Promise.all(cases.map(judge))), pairs(cases));
  });
}

test("a grant gives a dApp just what the preview showed, until it is revoked", async () => {
  const read = () => sdk.getContext({ subject, scopes: ["read.vcp"], apiKey: key });
  await assert.rejects(read, { name: "GatewayError", status: 403, code: "scope_not_permitted" });
  await session.updateVcp({ context: "space=office" });
  const preview = await session.previewVcp("app.example", ["budget_range"]);
  const { id } = await session.grant(alice, {
    audience: "app.example",
    scopes: ["read.vcp"],
    fields: ["budget_range"],
  });
  assert.deepEqual((await read()).context.vcp, preview);
  await session.revokeGrant(id);
  await assert.rejects(read, { status: 403 });
  assert.deepEqual(
    (await session.audit()).entries.slice(0, 3).map((it) => it.event),
    ["revoked", "released", "granted"],
  );
});

test("a schema's bytes are checked here, so a gateway that lies is caught", async () => {
  const large = { title: "Large", description: "x".repeat(600_000) };
  const env = { MCP3_PRIVATE_KEY: stack.subject_key, MCP3_RPC_URL: stack.rpc_url };
  await mcp3Json(["schema", "publish", "large", file(large), "--data-dir", stack.dataDir], { env });
  await stack.schema("large");
  const client = createPublicClient({ transport: http(stack.rpc_url) });
  const { document, fixed } = await sdk.resolveSchema("large", { client });
  assert.deepEqual([document, fixed], [large, true]);

  const other = (await stack.schema("kyc-did")).uri;
  const lying = async (lie) => {
    const { url } = await listen(async (request) => {
      assert.equal(request.headers.authorization, undefined);
      return { body: lie(`${(await stack.get(request.url)).bytes}`) };
    });
    return sdk.resolveSchema("erc20-mcp@latest", { gateway: url, client });
  };
  assert.equal((await lying((text) => text)).document.title, "ERC-20 transfer");
  await assert.rejects(
    lying((text) => text.replace("transfer(", "approve(")),
    /has another hash/,
  );
  await assert.rejects(
    lying((text) => text.replace(/ipfs:\/\/\w+/, other)),
    /the registry has another URI/,
  );
  const intent = { token: stack.contracts.token, to: subject, amount: "1" };
  assert.equal((await sdk.buildTransaction("erc20-mcp", intent)).to, stack.contracts.token);
});

test("the METTLE client earns a credential for the wallet", async () => {
  const mettle = session.mettle();
  const {
    session_id: id,
    suites,
    challenges: first,
  } = await mettle.createSession({ suites: ["basic"] });
  const { challenges } = await mettle.getSession(id);
  for (const suite of suites)
    await mettle.verifySuite(id, suite, solve(challenges[suite].challenges, first.social.briefing));
  const entry = await session.attach((await mettle.getResult(id, true)).vcp_attestation);
  assert.deepEqual([entry.tier, entry.binding], ["basic", "wallet"]);
});

async function assertTypesFit(paths) {
  const types = ["--types", "node", "--typeRoots", join(root, "tests/node_modules/@types")];
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", ...types];
  const tsc = join(root, "tests/node_modules/.bin/tsc");
  assert.equal((await run(tsc, [...flags, ...paths], { cwd: project })).stdout, "");
}

test("the programs in the docs have the right types, and run", async () => {
  const env = {
    MCP3_GATEWAY: stack.gateway,
    MCP3_API_KEY: key,
    MCP3_PRIVATE_KEY: stack.subject_key,
    SUBJECT: subject,
    SIGNER: stack.signer,
    TOKEN: stack.contracts.token,
    MCP3_RPC_URL: stack.rpc_url,
  };
  const printed = blocks("docs/guide-dapps.md", "");
  const programs = ["docs/guide-dapps.md", "sdk/README.md", "docs/witnesses.md"].flatMap((page) =>
    blocks(page, "ts"),
  );
  const paths = programs.map((_, at) => join(project, `program${at}.ts`));
  assert.ok(programs.length >= 3);
  for (const [at, path] of paths.entries()) {
    writeFileSync(path, programs[at]);
    const { code, stdout, stderr } = await run(join(root, "tests/node_modules/.bin/tsx"), [path], {
      cwd: project,
      env,
    });
    assert.equal(code, 0, stderr);
    if (at < printed.length) assert.equal(stdout, printed[at]);
  }
  await assertTypesFit(paths);
});

test("each type still has all that a program for the first release reads from it", async () => {
  const released = readFileSync(join(root, "tests/upgrade/0.1.0/sdk-types.d.ts"), "utf8");
  const names = [...released.matchAll(/^export (?:type|interface) (\w+)/gm)].map((it) => it[1]);
  const program = [
    'import type * as now from "@mcp3/sdk-js";',
    'import type * as then from "./released.js";',
    ...names.map((name) => `export const ${name} = (it: now.${name}): then.${name} => it;`),
  ];
  writeFileSync(join(project, "released.d.ts"), released);
  writeFileSync(join(project, "reader.ts"), program.join("\n"));
  await assertTypesFit(["reader.ts"]);
});

test("Semaphore is needed only by its own import", async () => {
  const alone = await run(
    process.execPath,
    ["--input-type=module", "-e", 'import "@mcp3/sdk-js/semaphore"'],
    { cwd: project },
  );
  assert.match(alone.stderr, /Cannot find package '@semaphore-protocol\/core'/);
  await install("@semaphore-protocol/core@4.14.2");
  const { Identity, getGroup, proveMembership } = await load("@mcp3/sdk-js/semaphore");
  const identity = new Identity("a seed");
  await session.enrol("sample-dao", identity.commitment);
  const at = (depth, kind) =>
    join(root, `tests/node_modules/@zk-kit/semaphore-artifacts/semaphore-${depth}.${kind}`);
  const artifacts = (depth) => ({ wasm: at(depth, "wasm"), zkey: at(depth, "zkey") });
  const proof = await proveMembership(
    identity,
    await getGroup("sample-dao"),
    { audience: "app.example", nonce: "poll" },
    artifacts,
  );
  assert.equal((await sdk.verifyAtGateway(proof, { apiKey: key })).group, "sample-dao");
});
