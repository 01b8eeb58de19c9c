// Fetching content, beside the limit that a gateway's delay sets.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { binary } from "../tests/harness/mcp3.ts";
import { listen, start } from "../tests/harness/process.ts";
import { floodedChain, schemaOf, uriOf } from "./events.ts";
import { backfill, flags } from "./indexing.ts";
import { figure, row, untilExit } from "./measure.ts";

const [COUNT, DELAY_MS] = [10_000, 50];

export async function fetching() {
  const chain = await floodedChain(COUNT);
  const blocks = new Map(
    Array.from({ length: COUNT }, (_, at) => [uriOf(schemaOf(at)).slice(7), schemaOf(at)]),
  );
  let [open, most] = [0, 0];
  const gateway = await listen(async (request) => {
    most = Math.max(most, ++open);
    await sleep(DELAY_MS);
    open--;
    return {
      headers: { "content-type": "application/vnd.ipld.raw" },
      body: blocks.get(request.url.match(/baf\w+/)[0]),
    };
  });
  const { dataDir } = await backfill(chain);
  const process = start(binary, [
    "index",
    "--once",
    "--json",
    ...flags(chain),
    "--data-dir",
    dataDir,
    "--ipfs-gateway",
    gateway.url,
  ]);
  const { time } = await untilExit(process);
  assert.equal(JSON.parse(process.stdout).unfetched, 0);
  const limit = (COUNT * DELAY_MS) / 1000 / most;
  row(
    "Fetch, verify and store 10,000",
    `${figure(time)} s`,
    `${most} at once: ${figure(limit)} s`,
    time / limit,
    { most: 1.5 },
  );
  await chain.process.stop();
}
