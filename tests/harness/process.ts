// Child processes and temporary folders, all of which end with the test file.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

const scratch = mkdtempSync(join(tmpdir(), "mcp3-test-"));
const running = new Set();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});

export const folder = () => mkdtempSync(join(scratch, "d"));

export function file(content, name = "file.json") {
  const path = join(folder(), name);
  const isData = typeof content === "string" || content instanceof Uint8Array;
  writeFileSync(path, isData ? content : JSON.stringify(content));
  return path;
}

/** Starts a program, without the MCP3_ settings of whoever runs the tests. */
export function start(program, args, { env = {}, input = "", ...options } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("MCP3_"));
  const child = spawn(program, args.map(String), {
    cwd: scratch,
    env: { ...Object.fromEntries(inherited), ...env },
    ...options,
  });
  running.add(child);
  // A server that a test leaves running must not keep the test file alive.
  const handles = [child, child.stdout, child.stderr];
  for (const handle of handles) handle.unref();
  const ended = once(child, "close").finally(() => running.delete(child));
  const started = {
    pid: child.pid,
    stdout: "",
    stderr: "",
    async wait() {
      for (const handle of handles) handle.ref();
      const [code] = await ended;
      return { code, stdout: started.stdout, stderr: started.stderr };
    },
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return started.wait();
    },
    /** The first match of `pattern` in its output. */
    async says(pattern, seconds = 60) {
      const output = () => started.stdout + started.stderr;
      const over = () => pattern.test(output()) || !running.has(child);
      await eventually(over, seconds).catch(() => {});
      const match = output().match(pattern);
      if (!match) throw new Error(`${program} never said ${pattern}:\n${output()}`);
      return match;
    },
  };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      started[stream] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  return started;
}

export const run = (program, args, options) =>
  start(program, args, { timeout: 120_000, ...options }).wait();

/** Repeats `check` until it neither throws nor returns false, and returns its result. */
export async function eventually(check, seconds = 30) {
  const deadline = Date.now() + seconds * 1000;
  for (;;) {
    try {
      const result = await check();
      if (result === false) throw new Error(`still false: ${check}`);
      return result;
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(40);
  }
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}
