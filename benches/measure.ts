// Reading what a process has used, from Linux's /proc, and putting figures beside their targets.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const status = (pid, name) =>
  Number(readFileSync(`/proc/${pid}/status`, "utf8").match(`${name}:\\s+(\\d+)`)[1]) / 1024;
export const peakMb = (pid) => status(pid, "VmHWM");
export const residentMb = (pid) => status(pid, "VmRSS");

/** User and system time, of all its threads. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** The time and the peak memory of a process that has just been started, until it ends. */
export async function untilExit(process) {
  let [mb, ended] = [0, false];
  const sampling = (async () => {
    for (; !ended; await sleep(20)) {
      try {
        mb = peakMb(process.pid);
      } catch {}
    }
  })();
  const time = await seconds(async () => {
    const { code, stderr } = await process.wait();
    if (code !== 0) throw new Error(stderr);
  });
  ended = true;
  await sampling;
  return { time, mb };
}

export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];
export const median = (values) => quantile(values, 0.5);
export const figure = (value) => Number(value.toPrecision(3)).toLocaleString("en");

/** Prints a row of a Markdown table. A target is `{ least }` or `{ most }`. */
export function row(what, ours, theirs, ratio, { least, most }) {
  const target = least ? `at least ${least}` : `at most ${most}`;
  const isMet = least ? ratio >= least : ratio <= most;
  console.log(
    `| ${what} | ${ours} | ${theirs} | ${figure(ratio)} | ${target}: ${isMet ? "met" : "**missed**"} |`,
  );
}

export const note = (text) => console.error(`# ${text}`);
