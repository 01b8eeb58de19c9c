// Child processes and temporary folders, all of which end with the test file.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

const scratch = mkdtempSync(join(tmpdir(), "mcp3-test-"));
// PostgreSQL runs as another user when the tests run as root, and must reach its folder.
chmodSync(scratch, 0o711);
const running = new Map();
process.on("exit", () => {
  for (const [child, signal] of running) child.kill(signal);
  rmSync(scratch, { recursive: true, force: true, maxRetries: 10 });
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
  running.set(child, options.killSignal ?? "SIGKILL");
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
    signal: (signal) => child.kill(signal),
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

/** An HTTP server on loopback. `handle` gets the request and its body, and returns the reply. */
export async function listen(handle, { tls, host = "127.0.0.1" } = {}) {
  async function serve(request, response) {
    const reply = await text(request)
      .then((body) => handle(request, body))
      .catch(() => ({ drop: true }));
    const { status = 200, headers = {}, body = "", drop } = reply;
    if (drop) return response.destroy();
    const isData = typeof body === "string" || body instanceof Uint8Array;
    response.writeHead(status, headers).end(isData ? body : JSON.stringify(body));
  }
  const server = (tls ? createTlsServer(tls, serve) : createServer(serve)).listen(0, host);
  await once(server, "listening");
  server.unref().on("connection", (socket) => socket.unref());
  const { port } = server.address();
  return {
    port,
    url: `${tls ? "https" : "http"}://${host}:${port}`,
    close: () => server.close().closeAllConnections(),
  };
}

/** A folder with these files, by their paths in it. */
export function folderOf(files) {
  const top = folder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(top, name)), { recursive: true });
    const isData = typeof content === "string" || content instanceof Uint8Array;
    writeFileSync(join(top, name), isData ? content : JSON.stringify(content));
  }
  return top;
}
