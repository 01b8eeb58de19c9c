// Mixed load at saturation, while the node, the IPFS daemon and PostgreSQL are each stopped and started
// again. Then a disk fills up, and a crowd sends the most costly bodies. It fails on a broken promise.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { verifyContext } from "../sdk/src/verify.ts";
import { quietAnvil } from "../tests/harness/chain.ts";
import { createKey, ok } from "../tests/harness/consent.ts";
import { ipfsDaemon } from "../tests/harness/ipfs.ts";
import { API_KEY, dev, mcp3Json } from "../tests/harness/mcp3.ts";
import { postgres, query } from "../tests/harness/postgres.ts";
import { eventually, file, folder, freePort, run } from "../tests/harness/process.ts";
import { figure, median, note, peakMb, quantile, residentMb, seconds } from "./measure.ts";

const MS = 60_000 * Number(process.argv[2]);
const [port, state] = [await freePort(), ["--state", join(folder(), "chain.json")]];
let chain = await quietAnvil(state, port);
const [daemon, database] = [await ipfsDaemon(await freePort()), await postgres([])];
const url = `${database.url}/postgres`;
const stack = await dev(["--rpc-url", chain.url, "--ipfs-api", daemon.url, "--database-url", url]);
const context = `/v1/context?subject=${stack.subject}&scopes=read.tokens,read.dao,read.profile&nonce=`;

const [statuses, refusalMs, memory, spends, published] = [{}, [], [], [], []];
const mixed = { checks: 0, discoveries: 0, witnesses: 0, mandates: 0 };
let [verified, slowestMs, isRunning] = [0, 0, true];
const repeat = async (pause, work) => {
  for (; isRunning; await sleep(pause)) await work();
};

async function ask(method, path, body, token) {
  const start = performance.now();
  const reply = await stack.call(method, path, { body, token });
  slowestMs = Math.max(slowestMs, performance.now() - start);
  const outcome = reply.json.code ?? reply.status;
  statuses[outcome] = (statuses[outcome] ?? 0) + 1;
  assert.ok([200, 503].includes(reply.status), `${path}: ${reply.bytes}`);
  if (outcome === "overloaded") refusalMs.push(performance.now() - start);
  return reply.status === 200 && reply.json;
}

async function read() {
  const nonce = randomUUID();
  const mco = await ask("GET", context + nonce);
  if (!mco) return;
  assert.equal((await verifyContext(mco, { trust: [stack.signer], nonce })).valid, true);
  const { token_balances, unavailable } = mco.context.wallet;
  assert.ok(
    token_balances?.[0].amount === "1000" || (!token_balances && unavailable),
    JSON.stringify(mco),
  );
  verified++;
}

async function check() {
  const rule = { token: stack.contracts.token, min: "1000" };
  const checked = await ask("POST", "/v1/check", { subject: stack.subject, rule });
  if (!checked) return;
  assert.notEqual(checked.answer, "no");
  assert.equal((await verifyContext(checked.mco, { trust: [stack.signer] })).valid, true);
  mixed.checks++;
}

async function discover() {
  const mco = await ask("GET", `${context}1&discover=true`);
  if (!mco) return;
  assert.equal((await verifyContext(mco, { trust: [stack.signer] })).valid, true);
  mixed.discoveries++;
}

async function prove() {
  const pair = await ask(
    "GET",
    `/v1/context?subject=${stack.subject}&scopes=read.tokens&format=witness`,
  );
  const block = pair.mco?.context.wallet.block;
  if (!block) return;
  const trusted = ["--trust", stack.signer, "--chain-id", 31337, "--block-hash", block.hash];
  await mcp3Json(["verify", "-", "--prove", ...trusted], { input: JSON.stringify(pair) });
  mixed.witnesses++;
}

const owner = await stack.signIn(privateKeyToAccount(stack.subject_key));
const agent = await createKey(stack, "agent.example", "--database-url", url);
const limits = { agent: "agent.example", mandate: { budget_limit: 1e9 } };
const mandate_id = (await ok(stack.post("/v1/mandates", limits, owner))).id;

async function spendUnderTheMandate() {
  const economic_action = {
    action_type: "purchase",
    amount: 1,
    currency: "USD",
    category: "compute",
  };
  const judged = await ask(
    "POST",
    "/economic/evaluate",
    { mandate_id, economic_action },
    agent.key,
  );
  if (judged.decision === "allow") mixed.mandates++;
}

async function spend() {
  const action = {
    action_id: randomUUID(),
    action_type: "purchase",
    amount: 1,
    currency: "USD",
    category: "compute",
  };
  const body = {
    economic_action: { ...action, vendor: action.action_id },
    fiduciary_mandate: { budget_limit: 1e9 },
    counterparty_profile: { trust_score: 1, standing: "TRUSTED" },
  };
  if ((await ask("POST", "/economic/evaluate", body, API_KEY)).decision === "allow")
    spends.push(action.action_id);
}

/** Each write has a higher number, so the stored one must be no lower than the last that was acknowledged. */
async function writer() {
  const own = {
    token: await stack.signIn(privateKeyToAccount(generatePrivateKey())),
    sent: 0,
    acknowledged: 0,
  };
  own.write = async () => {
    if (await ask("PUT", "/v1/me/vcp", { context: `x-n=n${++own.sent}` }, own.token))
      own.acknowledged = own.sent;
  };
  return own;
}

async function publish() {
  const id = `strain-${randomUUID()}`;
  // Either peer may be down.
  const cid = await daemon
    .add({ [id]: JSON.stringify({ title: id }) }, { pin: true })
    .catch(() => undefined);
  if (cid && isNodeUp) await chain.publish(id, `ipfs://${cid}`).then(() => published.push(id));
}

let [isNodeUp, publishing] = [true, Promise.resolve()];
const OUTAGES = {
  async node() {
    isNodeUp = false;
    await publishing;
    await chain.process.stop();
    await sleep(MS / 15);
    chain = await quietAnvil(state, port);
    isNodeUp = true;
  },
  async IPFS() {
    await daemon.process.stop();
    await sleep(MS / 15);
    daemon.process = await daemon.launch();
  },
  async PostgreSQL() {
    // An immediate shutdown, which is a crash to its data.
    await database.process.stop("SIGQUIT");
    await sleep(MS / 15);
    await database.start();
  },
};

async function faults() {
  for (const [name, outage] of Object.entries(OUTAGES)) {
    await sleep(MS / 6);
    await outage();
    const back = await seconds(() =>
      eventually(
        async () => (await stack.get(`${context}1`)).json.context.wallet.token_balances.length > 0,
        120,
      ),
    );
    console.log(`${name} was restarted, and whole contexts came ${figure(back)} s later`);
  }
}

const writers = await Promise.all([1, 2, 3].map(writer));
const script = file(
  `n = 0
  function request()
    n = n + 1
    if n % 4 == 0 then return wrk.format("GET", "/v1/schemas/erc20-mcp") end
    return wrk.format("GET", "${context}" .. n)
  end`,
  "load.lua",
);
const flood = run(
  "wrk",
  ["-t1", "-c600", `-d${MS / 1000}s`, "--timeout", "40s", "-s", script, stack.gateway],
  { timeout: 2 * MS },
);
await Promise.all([
  flood.finally(() => {
    isRunning = false;
  }),
  faults(),
  ...[read, read, spend, ...writers.map((it) => it.write)].map((work) => repeat(10, work)),
  ...[check, discover, spendUnderTheMandate].map((work) => repeat(50, work)),
  repeat(500, prove),
  repeat(2000, () => {
    publishing = publish();
    return publishing;
  }),
  repeat(1000, () => memory.push(residentMb(stack.process.pid))),
]);

const done = [verified, spends.length, published.length, refusalMs.length, ...Object.values(mixed)];
assert.ok(Math.min(...done, ...writers.map((it) => it.acknowledged)) > 0, `too little: ${done}`);
const stored = new Set((await query(url, "SELECT vendor FROM spends")).map((it) => it.vendor));
assert.deepEqual(
  spends.filter((id) => !stored.has(id)),
  [],
);
assert.ok(
  Number((await ok(stack.get(`/v1/mandates/${mandate_id}`, owner))).spent.in_all) >= mixed.mandates,
);
for (const { token, acknowledged } of writers) {
  assert.ok(
    Number((await stack.get("/v1/me/vcp", token)).json.context.match(/\d+/)[0]) >= acknowledged,
  );
}
await eventually(async () => {
  const ids = new Set(await stack.ids("status=verified&limit=500"));
  assert.deepEqual(
    published.filter((id) => !ids.has(id)),
    [],
  );
  assert.equal(await stack.metric("missing_pins"), 0);
}, 300);
const fifth = (at) =>
  figure(median(memory.slice((at * memory.length) / 5, ((at + 1) * memory.length) / 5)));
console.log((await flood).stdout);
console.log("the checking clients got", statuses, mixed);
console.log(`their slowest answer took ${figure(slowestMs / 1000)} s`);
console.log(
  `${verified} MCOs verified; none lost of ${spends.length} spends and ${published.length} schemas, nor any subject's last write`,
);
console.log(
  `overload was refused in ${figure(median(refusalMs))} ms (median), ${figure(quantile(refusalMs, 0.99))} ms (99th percentile)`,
);
console.log(
  `memory by fifths of the run: ${[0, 1, 2, 3, 4].map(fifth).join(", ")} MB; peak ${figure(peakMb(stack.process.pid))} MB`,
);

assert.ok(slowestMs < 10_000, "an answer took over 10 s");
assert.ok(Number(fifth(4)) < 1.25 * Number(fifth(0)), "memory grew");

note("sending bodies of 1 MiB that hold half a million values, 64 at a time");
const costly = `[${"0,".repeat(500_000)}0]`;
const sender = async (_, at) => {
  const path = at % 2 ? "/v1/verify" : "/v1/schemas/erc20-mcp/validate";
  // A refusal can close the connection before the body has been sent.
  for (const end = Date.now() + 8000; Date.now() < end; )
    await stack.post(path, costly, API_KEY).catch(() => {});
};
await Promise.all(Array.from({ length: 64 }, sender));
console.log(
  `with the most costly bodies, memory peaked at ${figure(peakMb(stack.process.pid))} MB`,
);
await Promise.all([stack.process, daemon.process, chain.process].map((process) => process.stop()));

const small = process.env.SMALL_DISK;
if (small) {
  const [dataDir, ballast] = [join(small, "data"), join(small, "ballast")];
  const first = await dev([], { dataDir });
  const token = await first.signIn(privateKeyToAccount(first.subject_key));
  const put = (gateway, context) => gateway.call("PUT", "/v1/me/vcp", { body: { context }, token });
  await put(first, "space=office");
  assert.throws(() => writeFileSync(ballast, Buffer.alloc(64 << 20)), /ENOSPC/);
  const refused = await put(first, "space=home");
  assert.deepEqual([refused.status, refused.json.code], [503, "store_full"]);
  await first.context(first.subject, "read.tokens");
  await first.process.stop();
  rmSync(ballast);
  const second = await dev([], { dataDir });
  assert.equal((await second.get("/v1/me/vcp", token)).json.context, "📍🏢");
  assert.equal((await put(second, "space=home")).status, 200);
  console.log(
    `on a full disk: "${refused.json.detail}"; reads went on, and the store opened whole`,
  );
  await second.process.stop();
} else {
  note("SMALL_DISK names no empty file system of 16 to 60 MB, so a full disk is not tried");
}
