// Backfill and live indexing, beside Ponder and beside only downloading the logs.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { get, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { finished } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { toHex } from "viem";
import { binary, serve } from "../tests/harness/mcp3.ts";
import { postgres, query } from "../tests/harness/postgres.ts";
import { eventually, folder, freePort, root, start } from "../tests/harness/process.ts";
import { floodedChain, idOf } from "./events.ts";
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

async function assertSame(chain, ...gateways) {
  for (let number = 0; number < chain.count; number += 997) {
    const records = await Promise.all(
      gateways.map(async (at) => JSON.parse((await ask(`${at}/v1/schemas/${idOf(number)}`))[1])),
    );
    assert.deepEqual(
      ...records.map((record) => FIELDS.map((name) => `${record[name]}`.toLowerCase())),
    );
  }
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

export async function medianBackfill(chain, database = async () => undefined) {
  const runs = [];
  for (const _ of [1, 2, 3]) runs.push(await backfill(chain, await database()));
  return runs.toSorted((a, b) => a.time - b.time)[1];
}

export async function indexing() {
  note("making 100,000 events");
  const [chain, server] = [await floodedChain(100_000), await postgres([])];
  let databases = 0;
  const fresh = async () =>
    query(`${server.url}/postgres`, `CREATE DATABASE d${++databases}`).then(
      () => `${server.url}/d${databases}`,
    );
  const downloads = [];
  for (const _ of [1, 2, 3]) downloads.push(await seconds(() => download(chain)));

  for (const [name, database] of [
    ["PostgreSQL", fresh],
    ["embedded", async () => undefined],
  ]) {
    note(`backfilling, ${name}`);
    const [ours, theirs] = [
      await medianBackfill(chain, database),
      await ponder(chain, await database()),
    ];
    row(
      `Backfill 100,000, ${name}: speed`,
      `${figure(ours.time)} s`,
      `Ponder ${figure(theirs.time)} s`,
      theirs.time / ours.time,
      { least: 15 },
    );
    row(
      `… memory`,
      `${figure(ours.mb)} MB`,
      `Ponder ${figure(theirs.mb)} MB`,
      ours.mb / theirs.mb,
      { most: 0.1 },
    );
    row(
      `… against the download`,
      `${figure(ours.time)} s`,
      `${figure(median(downloads))} s`,
      ours.time / median(downloads),
      { most: 3 },
    );
    const gateway = await serve([...flags(chain), ...ours.database, "--no-index"], {
      dataDir: ours.dataDir,
    });
    await assertSame(chain, gateway.gateway, theirs.gateway);
    await Promise.all([gateway.process.stop(), theirs.process.stop("SIGKILL")]);
  }
  await Promise.all([server.process.stop("SIGQUIT"), chain.process.stop()]);
}

/** One after the other, on a small chain, since only ours would have a backlog of content to fetch. */
export async function following() {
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

/** Returns the million, for the rows that read it. */
export async function scaling() {
  const small = await floodedChain(100_000);
  const base = await medianBackfill(small);
  await small.process.stop();
  note("making 1,000,000 events");
  const chain = await floodedChain(1_000_000);
  const ours = await backfill(chain);
  row(
    "Backfill 1,000,000: time",
    `${figure(ours.time)} s`,
    `100,000: ${figure(base.time)} s`,
    ours.time / base.time,
    { most: 12 },
  );
  row("… memory", `${figure(ours.mb)} MB`, `100,000: ${figure(base.mb)} MB`, ours.mb / base.mb, {
    most: 1.5,
  });
  note(`its database is ${figure(statSync(join(ours.dataDir, "mcp3.db")).size / 2 ** 20)} MB`);
  return { chain, dataDir: ours.dataDir };
}
