// The real binary against a real anvil, with faults drawn from a seed: reorgs, range errors, rate
// limits, lagging, stale, pruned and eccentric nodes, corrupt blocks and kill -9. The store must end
// equal to the chain.
//
// MCP3_SEEDS=1..200 chooses the seeds. A seed fixes the chain's history and each stream of faults;
// which request meets which fault still depends on timing.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fixedSize } from "ipfs-unixfs-importer/chunker";
import { parseAbiItem, toHex } from "viem";
import { blockstore, corrupt } from "../harness/blocks.ts";
import { accounts, REGISTRY, registryChain } from "../harness/chain.ts";
import { faultyNode, RANGE_ERRORS } from "../harness/faults.ts";
import { binary, following, serve } from "../harness/mcp3.ts";
import { database } from "../harness/postgres.ts";
import { eventually, folder, start } from "../harness/process.ts";

const STEPS = 24;
const event = parseAbiItem(
  "event SchemaPublished(string id, string uri, address publisher, uint256 timestamp)",
);

const refusal = (code, message) => ({ error: { code, message } });

/** mulberry32 */
function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return { below, chance: (odds) => next() < odds, pick: (items) => items[below(items.length)] };
}

/** Each node of a seed has its own habits. Only one that has a whole node beside it is pruned. */
function nodeFaults(random, met, chain, mayBePruned) {
  const fault = (name, odds, effect) => () => {
    if (!random.chance(odds)) return undefined;
    met[name]++;
    return effect();
  };
  const rangeError = random.pick(Object.values(RANGE_ERRORS));
  const callsPerSecond = random.pick([50, 200, Infinity]);
  const keeps = mayBePruned && random.chance(0.5) ? 130 : Infinity;
  const noLogs = random.pick([[], null]);
  const numbersByTransaction = random.chance(0.3);
  const timesOut = fault("timeouts", 0.05, () => refusal(-32005, "query timeout exceeded"));
  let admitted = [];

  async function call({ method, params }) {
    admitted = admitted.filter((time) => time > Date.now() - 1000);
    if (admitted.length >= callsPerSecond && ++met.paceRefusals) {
      return refusal(-32007, `${callsPerSecond}/second request limit reached`);
    }
    admitted.push(Date.now());
    if (method !== "eth_getLogs" || params[0].blockHash) return undefined;
    const age = Number(await chain.rpc("eth_blockNumber")) - Number(params[0].fromBlock);
    if (age > keeps && ++met.pruned) return refusal(4444, "pruned history unavailable");
    return timesOut();
  }

  function respell({ method }, reply) {
    if (method !== "eth_getLogs" || reply.error) return reply;
    if (reply.result.length === 0) return { result: noLogs };
    if (!numbersByTransaction) return reply;
    const place = (log) => reply.result.filter((it) => it.transactionHash === log.transactionHash);
    const renumber = (log) => ({ ...log, logIndex: toHex(place(log).indexOf(log)) });
    return { result: reply.result.map(renumber) };
  }

  return {
    call,
    answer: respell,
    maxRange: random.pick([4, 15, 60]),
    maxBatch: random.pick([10, 20, 100]),
    rangeError: (...range) => ++met.rangeErrors && rangeError(...range),
    request: fault("refusals", 0.03, () =>
      random.pick([
        { status: 429 },
        { status: 429 },
        { status: 502, body: "<html>" },
        { drop: true },
      ]),
    ),
    lag: fault("lags", 0.06, () => 1 + random.below(300)),
    // A balancer that splits a batch can hide a lag only within the audited depth.
    callLag: (call) =>
      call.method === "eth_getLogs" ? fault("lags", 0.15, () => 1 + random.below(100))() : 0,
  };
}

async function simulate(seed, t) {
  const [history, network] = [generator(seed), generator(-seed)];
  const met = {
    reorgs: 0,
    kills: 0,
    rangeErrors: 0,
    refusals: 0,
    lags: 0,
    corruptBlocks: 0,
    paceRefusals: 0,
    timeouts: 0,
    pruned: 0,
  };
  const [chain, store] = [await registryChain(), blockstore()];
  const nodes = [
    await faultyNode(chain.url, nodeFaults(network, met, chain, false)),
    await faultyNode(chain.url, nodeFaults(network, met, chain, true)),
  ];
  const liar = await store.gateway((cid, block) =>
    network.chance(0.5) && ++met.corruptBlocks ? corrupt(cid, block) : undefined,
  );
  const flaky = await store.gateway(() => (network.chance(0.05) ? { status: 502 } : undefined));

  const dataDir = folder();
  const flags = [
    ...following(
      nodes
        .slice(0, 1 + history.below(2))
        .map((node) => node.url)
        .reverse(),
    ),
    "--ipfs-gateway",
    liar.url,
    "--ipfs-gateway",
    flaky.url,
  ];
  if (seed % 2 === 0) flags.push("--database-url", await database());
  const launch = () => start(binary, ["index", "--data-dir", dataDir, ...flags]);
  let indexer = launch();

  const [forks, texts] = [[], new Map()];
  let highest = 0;
  for (let step = 0; step < STEPS; step++) {
    const action = history.pick(["publish", "publish", "publish", "mine", "reorg", "kill"]);
    if (action === "kill") {
      met.kills++;
      await indexer.stop("SIGKILL");
      indexer = launch();
    } else if (action === "reorg" && forks.length > 0) {
      met.reorgs++;
      // Most reorgs wait a little for the indexer, so that they take away what it has stored.
      const head = Number(await chain.client.getBlockNumber());
      const atHead = (node) =>
        node
          .calls("eth_getLogs")
          .slice(-20)
          .some(({ params }) => Number(params[0].toBlock) === head) &&
        node.requests.at(-1)[0].params[0] === "latest";
      if (history.chance(0.7)) await eventually(() => nodes.some(atHead), 2).catch(() => {});
      await chain.client.revert({ id: forks.splice(history.below(forks.length))[0] });
    } else if (action === "mine") {
      await chain.mine(history.pick([1, 3, 20, 140]));
    } else {
      forks.push(await chain.client.snapshot());
      // Few ids, so that forks publish the same one with other content and publishers.
      const taken = (await chain.client.getLogs({ event, fromBlock: 0n })).map(
        (log) => log.args.id,
      );
      const ids = [...new Set([1, 2, 3].map(() => `s${history.below(40)}`))].filter(
        (id) => !taken.includes(id),
      );
      const uris = [];
      for (const id of ids) {
        const text = JSON.stringify({ title: `${id} of step ${step}` });
        uris.push(
          `ipfs://${await store.add(text, { chunker: fixedSize({ chunkSize: history.pick([12, 999]) }) })}`,
        );
        texts.set(uris.at(-1), text);
      }
      await chain.write(
        REGISTRY,
        "publishSchemas(string[], string[])",
        [ids, uris],
        history.pick(accounts),
      );
    }
    highest = Math.max(highest, Number(await chain.client.getBlockNumber()));
    await sleep(history.below(200));
  }

  // A chain that has only lost blocks looks like a lagging node, until it has new ones.
  await chain.mine(highest + 1 - Number(await chain.client.getBlockNumber()));
  const logs = await chain.client.getLogs({ event, fromBlock: 0n });
  const truth = logs.map(({ args, blockNumber, blockHash, transactionHash }) => ({
    ...args,
    timestamp: Number(args.timestamp),
    block_number: Number(blockNumber),
    block_hash: blockHash,
    tx_hash: transactionHash,
    status: "verified",
    publisher_schemas: logs.filter((other) => other.args.publisher === args.publisher).length,
  }));
  const comparable = (record) =>
    Object.fromEntries(
      Object.keys(truth[0] ?? {}).map((name) => [name, record[name] ?? record.trust[name]]),
    );

  // The faults go on. A start can fail on them, as it would for an operator, and is then repeated.
  await indexer.stop("SIGKILL");
  const server = await eventually(() => serve(flags, { dataDir }));
  t.after(() => Promise.all([server, chain].map(({ process }) => process.stop("SIGKILL"))));
  t.after(() => [...nodes, liar, flaky].map((mock) => mock.close()));
  await eventually(async () => {
    assert.equal(await server.metric("indexed_block"), highest + 1);
    assert.deepEqual((await server.list()).map(comparable), truth);
  }, 180);
  for (const { id, uri } of truth) {
    assert.equal(`${(await server.get(`/v1/schemas/${id}/raw`)).bytes}`, texts.get(uri));
  }
  t.diagnostic(
    JSON.stringify({
      ...met,
      rollbacks: await server.metric("rollbacks_total"),
      schemas: truth.length,
    }),
  );
}

const [first, last = first] = (process.env.MCP3_SEEDS ?? "1..6").split("..").map(Number);
assert.ok(first <= last, "MCP3_SEEDS is a seed, or a range such as 1..200");
describe("the store ends equal to the chain", { concurrency: 3 }, () => {
  for (let seed = first; seed <= last; seed++) test(`seed ${seed}`, (t) => simulate(seed, t));
});
