// Requests, beside a Node server on viem and beside anvil. wrk makes the load.

import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { encodeFunctionData, parseAbi } from "viem";
import { verifyContext } from "../sdk/src/verify.ts";
import { quietAnvil, REGISTRY } from "../tests/harness/chain.ts";
import { binary, dev, mcp3Json, serve } from "../tests/harness/mcp3.ts";
import { file, root, run, start } from "../tests/harness/process.ts";
import { idOf, schemaOf, uriOf } from "./events.ts";
import { flags } from "./indexing.ts";
import { cpuSeconds, figure, median, note, peakMb, row } from "./measure.ts";

const SECONDS = Number(process.env.BENCH_SECONDS ?? 4);

/** The median of three runs, after one to warm up. `request` is a Lua expression of a counter `n`. */
async function load(url, pid, request) {
  const script = file(
    `n = 0\nfunction request()\n  n = n + 1\n  return ${request}\nend`,
    "load.lua",
  );
  const runs = [];
  for (const time of [2, SECONDS, SECONDS, SECONDS]) {
    const before = cpuSeconds(pid);
    const { stdout } = await run("wrk", [
      "-t1",
      "-c64",
      `-d${time}s`,
      "--timeout",
      "10s",
      "-s",
      script,
      url,
    ]);
    assert.doesNotMatch(stdout, /Non-2xx|Socket errors/);
    const [count, rate] = [/(\d+) requests in/, /Requests\/sec:\s+([\d.]+)/].map((pattern) =>
      Number(stdout.match(pattern)[1]),
    );
    runs.push({ rate, micros: (1e6 * (cpuSeconds(pid) - before)) / count });
  }
  return {
    rate: median(runs.slice(1).map((it) => it.rate)),
    micros: median(runs.slice(1).map((it) => it.micros)),
  };
}

const post = (path, body, key = "") =>
  `wrk.format("POST", "${path}", { ["content-type"] = "application/json", authorization = "Bearer ${key}" }, ${body})`;
const cost = ({ micros, rate }) => `${figure(micros)} µs (${figure(rate)}/s)`;

export async function signing() {
  const chain = await quietAnvil();
  const stack = await dev(["--rpc-url", chain.url]);
  const scopes = "read.tokens,read.nft,read.dao,read.profile";
  const path = `/v1/context?subject=${stack.subject}&scopes=${scopes}&nonce=`;
  const mco = await stack.context(stack.subject, scopes);
  // As plain JavaScript: under a TypeScript loader, viem's dynamic imports cost more than a signature.
  const program = join(root, "benches/node_modules/.cache/viem-server.mjs");
  await run(join(root, "sdk/node_modules/.bin/esbuild"), [
    join(root, "benches/viem-server.ts"),
    `--outfile=${program}`,
  ]);
  const peer = start("node", [program], {
    env: { MCO: JSON.stringify(mco), NODE_ENV: "production" },
  });
  const [peerUrl] = await peer.says(/http:\S+/);

  const theirs = await (await fetch(`${peerUrl}${path}1`)).json();
  assert.deepEqual(theirs.context, mco.context);
  assert.equal(
    (await verifyContext(theirs, { trust: [theirs.proof.signer], nonce: "1" })).valid,
    true,
  );
  const both = async (request) => [
    await load(stack.gateway, stack.process.pid, request),
    await load(peerUrl, peer.pid, request),
  ];
  const bare = JSON.parse((await run(join(dirname(binary), "examples/signature_time"), [])).stdout);
  note(
    `one signature takes ${figure(bare.libsecp256k1)} µs in libsecp256k1, and ${figure(bare.k256)} µs in k256`,
  );

  const issued = await both(`wrk.format("GET", "${path}" .. n)`);
  row(
    "`GET /v1/context`, CPU time",
    cost(issued[0]),
    `Node ${cost(issued[1])}`,
    issued[1].micros / issued[0].micros,
    { least: 10 },
  );
  row(
    "… in bare signatures",
    `${figure(issued[0].micros)} µs`,
    `${figure(bare.libsecp256k1)} µs`,
    issued[0].micros / bare.libsecp256k1,
    { most: 4 },
  );

  const good = JSON.stringify(mco);
  const verified = await both(post("/v1/verify", `[==[${good}]==]`, stack.api_key));
  for (const url of [stack.gateway, peerUrl]) {
    const judge = async (body) =>
      (
        await (
          await fetch(`${url}/v1/verify`, {
            method: "POST",
            body,
            headers: { authorization: `Bearer ${stack.api_key}` },
          })
        ).json()
      ).valid;
    assert.deepEqual(
      [await judge(good), await judge(good.replace("SAMPLE", "USDC"))],
      [true, false],
    );
  }
  row(
    "`POST /v1/verify`, CPU time",
    cost(verified[0]),
    `Node ${cost(verified[1])}`,
    verified[1].micros / verified[0].micros,
    { least: 15 },
  );
  note(`the gateway's memory peaked at ${figure(peakMb(stack.process.pid))} MB`);
  await Promise.all([stack.process, peer, chain.process].map((process) => process.stop()));
}

/** Both are asked for the first thousand ids. They are all that anvil holds, and ours have their documents. */
export async function resolving({ chain: flooded, dataDir }) {
  for (let number = 0; number < 1000; number++)
    await mcp3Json(["schema", "add", "-", "--data-dir", dataDir], { input: schemaOf(number) });
  const drain = ["index", "--once", ...flags(flooded), "--data-dir", dataDir];
  await mcp3Json(drain, { timeout: 600_000 });
  const gateway = await serve([...flags(flooded), "--no-index"], { dataDir });
  await flooded.process.stop();
  const chain = await quietAnvil();
  await chain.deployRegistry();
  for (let first = 0; first < 1000; first += 100) {
    const numbers = Array.from({ length: 100 }, (_, at) => first + at);
    await chain.write(REGISTRY, "publishSchemas(string[], string[])", [
      numbers.map(idOf),
      numbers.map((it) => uriOf(schemaOf(it))),
    ]);
  }
  const lookUp = "schemas(string) view returns (string, string, address, uint256, bool)";
  const { id, uri, publisher } = await gateway.schema(idOf(777));
  assert.deepEqual((await chain.read(REGISTRY, lookUp, [id])).slice(0, 3), [id, uri, publisher]);

  const data = encodeFunctionData({
    abi: parseAbi([`function ${lookUp}`]),
    args: [idOf(999)],
  }).replace("393939", "3%d3%d3%d");
  const call = JSON.stringify({
    jsonrpc: "2.0",
    id: 1,
    method: "eth_call",
    params: [{ to: REGISTRY, data }, "latest"],
  });
  const digits = "math.random(0, 9), math.random(0, 9), math.random(0, 9)";
  const theirs = await load(
    chain.url,
    chain.process.pid,
    post("/", `string.format([[${call}]], ${digits})`),
  );
  const get = (path) => load(gateway.gateway, gateway.process.pid, `wrk.format("GET", ${path})`);
  const among = (count) =>
    get(`string.format("/v1/schemas/schema-%07d", math.random(0, ${count - 1}))`);
  const ours = await among(1000);
  row(
    "`GET /v1/schemas/{id}`, 1,000,000 indexed",
    cost(ours),
    `anvil ${cost(theirs)}`,
    ours.rate / theirs.rate,
    { least: 5 },
  );
  note(`any of the million, each read from the database: ${cost(await among(1_000_000))}`);
  note(`/healthz, which does no work: ${cost(await get('"/healthz"'))}`);
  await Promise.all([gateway.process.stop(), chain.process.stop()]);
}
