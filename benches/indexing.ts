// Backfill and live indexing, beside Subsquid, Ponder, and only downloading the logs.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { get, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { finished } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { toEventSelector, toHex } from "viem";
import { binary, serve } from "../tests/harness/mcp3.ts";
import { postgres, query } from "../tests/harness/postgres.ts";
import { eventually, folder, freePort, root, start } from "../tests/harness/process.ts";
import { floodedChain, idOf } from "./events.ts";
import { compiled } from "./load.ts";
import { figure, median, note, peakMb, row, seconds, untilExit } from "./measure.ts";

const FIELDS = ["id", "uri", "publisher", "timestamp", "block_number", "tx_hash"];

const ask = (url) =>
  new Promise((done, fail) =>
    get(url, async (reply) => done([reply.statusCode, await text(reply)])).on("error", fail),
  );
export const flags = (chain) => ["--rpc-url", chain.url, "--registry", chain.registry];

/** In ranges of 10,000 logs, one after another, without parsing them. */
async function download(chain) {
  for (let from = 0; from <= chain.head; from += 100) {
    const params = [
      {
        address: chain.registry,
        fromBlock: toHex(from),
        toBlock: toHex(Math.min(from + 99, chain.head)),
      },
    ];
    const reply = await new Promise((done) =>
      request(
        chain.url,
        { method: "POST", headers: { "content-type": "application/json" } },
        done,
      ).end(JSON.stringify({ jsonrpc: "2.0", id: 1, method: "eth_getLogs", params })),
    );
    await finished(reply.resume());
  }
}

export async function backfill(chain, url) {
  const [dataDir, database] = [folder(), url ? ["--database-url", url] : []];
  const process = start(binary, [
    "index",
    "--once",
    "--no-fetch",
    "--json",
    ...flags(chain),
    "--data-dir",
    dataDir,
    ...database,
  ]);
  const used = await untilExit(process);
  assert.equal(JSON.parse(process.stdout).streams[0].schemas, chain.count);
  return { ...used, dataDir, database };
}

/** Timed from its first block of work, so that building its project is not held against it. */
async function ponder(chain, url) {
  const port = await freePort();
  const env = {
    PONDER_TELEMETRY_DISABLED: "1",
    RPC_URL: chain.url,
    REGISTRY: chain.registry,
    PGLITE: folder(),
    DATABASE_URL: url,
  };
  const args = [
    join(root, "benches/node_modules/.bin/ponder"),
    "start",
    "--schema",
    "bench",
    "--hostname",
    "127.0.0.1",
    "--port",
    port,
  ];
  const process = start("node", args, { cwd: join(root, "benches/ponder"), env });
  await process.says(/Started backfill indexing/, 300);
  const gateway = `http://127.0.0.1:${port}`;
  const time = await seconds(() =>
    process
      .says(/Completed backfill indexing across/, 1800)
      .then(() =>
        eventually(async () => (await ask(`${gateway}/count`))[1] === `${chain.count}`, 600),
      ),
  );
  return { time, mb: peakMb(process.pid), gateway, process };
}

/** Timed from its first query of the database, so that loading its code is not held against it. */
async function subsquid(chain, url) {
  const env = {
    RPC_URL: chain.url,
    REGISTRY: chain.registry,
    TOPIC: toEventSelector("SchemaPublished(string,string,address,uint256)"),
    HEAD: chain.head,
    DATABASE_URL: url,
  };
  const process = start("node", [await compiled("subsquid")], { env });
  const { mb } = await untilExit(process);
  return { time: (Date.now() - Number(process.stdout.match(/began at (\d+)/)[1])) / 1000, mb, url };
}

/** Holds a sample of a gateway's records against `theirs(id)`. */
async function assertSame(chain, { dataDir, database }, theirs) {
  const ours = await serve([...flags(chain), ...database, "--no-index"], { dataDir });
  for (let number = 0; number < chain.count; number += 997) {
    const records = [
      (await ours.get(`/v1/schemas/${idOf(number)}`)).json,
      await theirs(idOf(number)),
    ];
    assert.deepEqual(
      ...records.map((record) => FIELDS.map((name) => `${record[name]}`.toLowerCase())),
    );
  }
  await ours.process.stop();
}

/** The median milliseconds from sending a transaction to its record being served. */
async function live(chain, gateway, first) {
  const times = [];
  for (let number = first; number < first + 21; number++) {
    await sleep(600 + 37 * (number % 11));
    times.push(
      await seconds(async () => {
        await chain.emit(number, 1);
        while ((await ask(`${gateway}/v1/schemas/${idOf(number)}`))[0] !== 200) await sleep(2);
      }),
    );
  }
  return 1000 * median(times);
}

const middle = (runs) => runs.toSorted((a, b) => a.time - b.time)[Math.floor(runs.length / 2)];

/** The system's PostgreSQL with its defaults, and a way to make an empty database. The tests' own build is not optimised. */
async function databases() {
  const programs = process.env.POSTGRES_BIN;
  assert.ok(
    programs,
    "set POSTGRES_BIN to the folder of PostgreSQL's programs: pg_config --bindir",
  );
  const server = await postgres([], programs);
  // What is left to do for the last run, its vacuum and its checkpoint, must not fall into the next.
  const fresh = async (name) => {
    for (const statement of [
      "DROP DATABASE IF EXISTS % (FORCE)",
      "CREATE DATABASE %",
      "CHECKPOINT",
    ])
      await query(`${server.url}/postgres`, statement.replace("%", name));
    return `${server.url}/${name}`;
  };
  return { server, fresh };
}

export async function indexing() {
  note("making 100,000 events");
  const [chain, { server, fresh }] = [await floodedChain(100_000), await databases()];
  const runs = [[], [], []];
  for (const _ of [1, 2, 3, 4, 5]) {
    runs[0].push(await backfill(chain, await fresh("ours")));
    await query(`${server.url}/ours`, "VACUUM ANALYZE");
    runs[1].push(await subsquid(chain, await fresh("theirs")));
    await query(`${server.url}/theirs`, "VACUUM ANALYZE");
    runs[2].push({ time: await seconds(() => download(chain)) });
  }
  const [ours, theirs, bare] = runs.map(middle);
  note(
    `each run, in seconds: ${runs.map((all) => all.map(({ time }) => figure(time))).join("; ")}`,
  );
  await assertSame(
    chain,
    ours,
    async (id) => (await query(theirs.url, `SELECT * FROM schemas WHERE id = '${id}'`))[0],
  );
  const time = `${figure(ours.time)} s`;
  row(
    "Backfill 100,000 into PostgreSQL",
    time,
    `Subsquid ${figure(theirs.time)} s`,
    theirs.time / ours.time,
    { least: 3 },
  );
  row(
    "… memory",
    `${figure(ours.mb)} MB`,
    `Subsquid ${figure(theirs.mb)} MB`,
    ours.mb / theirs.mb,
    { most: 0.25 },
  );
  row("… against only the download", time, `${figure(bare.time)} s`, ours.time / bare.time, {
    most: 1.5,
  });
  await Promise.all([server.process.stop("SIGQUIT"), chain.process.stop()]);
}

/** One after the other, on a small chain, since only ours would have a backlog of content to fetch. */
export async function besidePonder() {
  const chain = await floodedChain(100);
  const theirs = await ponder(chain);
  const slow = await live(chain, theirs.gateway, 1000);
  await theirs.process.stop("SIGKILL");
  const ours = await serve(flags(chain));
  const fast = await live(chain, ours.gateway, 2000);
  row(
    "From a transaction to its record",
    `${figure(fast)} ms`,
    `Ponder ${figure(slow)} ms`,
    fast / slow,
    { most: 1 },
  );
  for (let first = 10_000; first < 110_000; first += 100) await chain.emit(first, 100);
  await eventually(async () => (await ours.get(`/v1/schemas/${idOf(109_999)}`)).status === 200);
  note(
    `with 100,000 dead URIs to retry, ours takes ${figure(await live(chain, ours.gateway, 3000))} ms`,
  );
  await Promise.all([ours.process.stop(), chain.process.stop()]);
}

export async function scaling() {
  const small = await floodedChain(100_000);
  const base = middle([await backfill(small), await backfill(small), await backfill(small)]);
  await small.process.stop();
  note("making 1,000,000 events");
  const chain = await floodedChain(1_000_000);
  const ours = await backfill(chain);
  row(
    "Backfill 1,000,000, embedded",
    `${figure(ours.time)} s`,
    `100,000: ${figure(base.time)} s`,
    ours.time / base.time,
    { most: 12 },
  );
  row("… memory", `${figure(ours.mb)} MB`, `100,000: ${figure(base.mb)} MB`, ours.mb / base.mb, {
    most: 1.5,
  });
  note(`its database is ${figure(statSync(join(ours.dataDir, "mcp3.db")).size / 2 ** 20)} MB`);
  await chain.process.stop();
}
