// Load from wrk. A server gets the first core to itself, and everything else the second.

import assert from "node:assert/strict";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { file, root, run } from "../tests/harness/process.ts";
import { cpuSeconds, figure, median } from "./measure.ts";

const SECONDS = Number(process.env.BENCH_SECONDS ?? 4);

export interface Cost {
  rate: number;
  /** The server's CPU time for each request. */
  micros: number;
  requests: number;
}

/** A program that runs `program` on the first core. */
export function onFirstCore(program: string): string {
  const path = file(`#!/bin/sh\nexec taskset --cpu-list 0 "${program}" "$@"\n`, "pinned");
  chmodSync(path, 0o755);
  return path;
}

export async function moveToCores(cores: string, ...pids: number[]): Promise<void> {
  for (const pid of pids) await run("taskset", ["--all-tasks", "--pid", "--cpu-list", cores, pid]);
}

/** A peer as plain JavaScript: under a TypeScript loader, viem's imports cost more than a signature. */
export async function compiled(name: string): Promise<string> {
  const program = join(root, `benches/node_modules/.cache/${name}.mjs`);
  const source = join(root, `benches/peers/${name}.ts`);
  await run(join(root, "sdk/node_modules/.bin/esbuild"), [source, `--outfile=${program}`]);
  return program;
}

let runs = 0;

/** One run with 64 clients. `request` is a Lua expression of `n`, a number that no other request has had. */
export async function once(
  url: string,
  pid: number,
  request: string,
  time = SECONDS,
): Promise<Cost> {
  const lua = `n = ${++runs * 1e7}\nfunction request()\n  n = n + 1\n  return ${request}\nend`;
  const before = cpuSeconds(pid);
  const args = ["-t1", "-c64", `-d${time}s`, "--timeout", "10s", "-s", file(lua, "load.lua"), url];
  const { stdout } = await run("wrk", args);
  assert.doesNotMatch(stdout, /Non-2xx|Socket errors/);
  const requests = Number(stdout.match(/(\d+) requests in/)[1]);
  const rate = Number(stdout.match(/Requests\/sec:\s+([\d.]+)/)[1]);
  return { rate, micros: (1e6 * (cpuSeconds(pid) - before)) / requests, requests };
}

/** Each server's middle run of three. They take turns, after one run each to warm up. */
export async function inTurn<T extends Cost>(servers: (() => Promise<T>)[]): Promise<T[]> {
  const costs: T[][] = servers.map(() => []);
  for (const round of [0, 1, 2, 3]) {
    for (const [at, measure] of servers.entries()) {
      const cost = await measure();
      if (round > 0) costs[at].push(cost);
    }
  }
  return costs.map(
    (all) => all.find((it) => it.micros === median(all.map(({ micros }) => micros))) as T,
  );
}

export const post = (path: string, body: string, key = ""): string =>
  `wrk.format("POST", "${path}", { ["content-type"] = "application/json", authorization = "Bearer ${key}" }, ${body})`;
export const shown = ({ micros, rate }: Cost): string => `${figure(micros)} µs (${figure(rate)}/s)`;
