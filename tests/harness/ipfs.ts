// A real IPFS daemon (js-ipfs, which speaks Kubo's RPC), cut off from every other peer.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { file, folder, root, run, start } from "./process.ts";

const CLI = join(root, "tests/node_modules/ipfs/src/cli.js");
const NODE_20_POLYFILL = `Promise.withResolvers ??= function () {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
};`;

export async function ipfsDaemon(apiPort = 0) {
  const repo = join(folder(), "repo");
  const env = { IPFS_PATH: repo, NODE_ENV: "test", NO_UPDATE_NOTIFIER: "1" };
  const cli = ["--require", file(NODE_20_POLYFILL, "polyfill.cjs"), CLI];
  const init = await run("node", [...cli, "init", "--profile", "test", "--empty-repo"], { env });
  assert.equal(init.code, 0, init.stderr);

  const config = JSON.parse(readFileSync(join(repo, "config")));
  const anyPort = "/ip4/127.0.0.1/tcp/0";
  config.Addresses = {
    Swarm: [],
    Delegates: [],
    API: `/ip4/127.0.0.1/tcp/${apiPort}`,
    Gateway: anyPort,
    RPC: anyPort,
  };
  config.Bootstrap = [];
  writeFileSync(join(repo, "config"), JSON.stringify(config));

  async function launch() {
    const daemon = start("node", [...cli, "daemon", "--offline", "--enable-preload=false"], {
      env,
    });
    await daemon.says(/Daemon is ready/, 120);
    return daemon;
  }
  const process = await launch();
  const [, port] = await process.says(/HTTP API listening on \/ip4\/127.0.0.1\/tcp\/(\d+)/);
  const url = `http://127.0.0.1:${port}`;

  async function command(name, options = {}, body = undefined) {
    const query = new URLSearchParams({ ...options, timeout: "20s" });
    const response = await fetch(`${url}/api/v0/${name}?${query}`, { method: "POST", body });
    const text = await response.text();
    assert.equal(response.status, 200, text);
    return text;
  }

  return {
    url,
    process,
    launch,
    command,

    /** How `cid` is pinned: "recursive", "direct", or undefined. */
    async pin(cid) {
      const response = await fetch(`${url}/api/v0/pin/ls?arg=${cid}`, { method: "POST" });
      const { Keys, Message } = await response.json();
      if (!Keys) assert.match(Message, /not pinned/);
      return Object.values(Keys ?? {})[0]?.Type;
    },

    /** Adds `{path: content}` and returns the CID of the last entry, which is the root. */
    async add(files, options = {}) {
      const form = new FormData();
      for (const [path, content] of Object.entries(files)) {
        form.append("file", new Blob([content]), encodeURIComponent(path));
      }
      const lines = await command("add", { pin: false, ...options }, form);
      return JSON.parse(lines.trim().split("\n").at(-1)).Hash;
    },
  };
}
