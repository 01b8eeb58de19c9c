// A real IPFS daemon, cut off from every other peer. It is Kubo, from PATH or from .tools, or else
// js-ipfs, which speaks Kubo's RPC. MCP3_TEST_IPFS=js-ipfs chooses the fallback.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { file, folder, root, run, start } from "./process.ts";

const ANY_PORT = "/ip4/127.0.0.1/tcp/0";
const NODE_20_POLYFILL = `Promise.withResolvers ??= function () {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
};`;

function findKubo() {
  if (process.env.MCP3_TEST_IPFS === "js-ipfs") return undefined;
  return ["ipfs", join(root, ".tools/kubo/bin/ipfs")].find((program) => {
    const { stdout } = spawnSync(program, ["version"], { encoding: "utf8", timeout: 30_000 });
    return stdout?.startsWith("ipfs version ");
  });
}

const kuboProgram = findKubo();

/** The options of a test that only Kubo can pass. */
export const needsKubo = {
  skip: !kuboProgram && "it needs Kubo, and the daemon is js-ipfs; scripts/test installs Kubo",
};

const kubo = () => ({
  program: kuboProgram,
  args: [],
  env: { IPFS_TELEMETRY: "off" },
  daemonFlags: [],
  // The defaults dial public hosts. `ipfs config` would refuse a key that an older Kubo lacks.
  configure(config) {
    config.AutoConf = { ...config.AutoConf, Enabled: false };
    config.Plugins = { Plugins: { telemetry: { Config: { Mode: "off" } } } };
    config.Routing.Type = "none";
    config.Gateway.NoDNSLink = true;
  },
});

const jsIpfs = () => ({
  program: "node",
  args: [
    "--require",
    file(NODE_20_POLYFILL, "polyfill.cjs"),
    join(root, "tests/node_modules/ipfs/src/cli.js"),
  ],
  env: { NODE_ENV: "test", NO_UPDATE_NOTIFIER: "1" },
  daemonFlags: ["--enable-preload=false"],
  configure(config) {
    config.Addresses.Delegates = [];
    config.Addresses.RPC = ANY_PORT;
  },
});

function implementation() {
  if (kuboProgram) return kubo();
  assert.ok(!process.env.MCP3_REQUIRE_ALL, "MCP3_REQUIRE_ALL is set, so the daemon must be Kubo");
  console.error("The IPFS daemon is js-ipfs and not Kubo, so the tests that need Kubo are skipped");
  return jsIpfs();
}

/** The URL of the server that `daemon` announces under `name`. */
async function announced(daemon, name) {
  const line = new RegExp(`${name}.* listening on /ip4/127.0.0.1/tcp/(\\d+)`);
  const [, port] = await daemon.says(line);
  return `http://127.0.0.1:${port}`;
}

/** `url` is its RPC and `gateway` its HTTP gateway. Only a given `apiPort` outlasts a `launch`. */
export async function ipfsDaemon(apiPort = 0) {
  const { program, args, env: settings, daemonFlags, configure } = implementation();
  const repo = join(folder(), "repo");
  const env = { ...settings, IPFS_PATH: repo };
  const init = await run(program, [...args, "init", "--profile", "test", "--empty-repo"], { env });
  assert.equal(init.code, 0, init.stderr);

  const config = JSON.parse(readFileSync(join(repo, "config")));
  config.Bootstrap = [];
  config.Addresses.Swarm = [];
  config.Addresses.API = `/ip4/127.0.0.1/tcp/${apiPort}`;
  config.Addresses.Gateway = ANY_PORT;
  configure(config);
  writeFileSync(join(repo, "config"), JSON.stringify(config));

  async function launch() {
    const daemon = start(program, [...args, "daemon", "--offline", ...daemonFlags], { env });
    await daemon.says(/Daemon is ready/, 120);
    return daemon;
  }
  const process = await launch();
  const url = await announced(process, "API");
  const gateway = await announced(process, "Gateway");

  async function command(name, options = {}, body = undefined) {
    const query = new URLSearchParams({ ...options, timeout: "20s" });
    const response = await fetch(`${url}/api/v0/${name}?${query}`, { method: "POST", body });
    const text = await response.text();
    assert.equal(response.status, 200, text);
    return text;
  }

  return {
    url,
    gateway,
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
