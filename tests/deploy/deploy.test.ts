// The operators' guide and the files in deploy/, with a real nginx, Prometheus and PgBouncer.

import assert from "node:assert/strict";
import { chmodSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { accounts, registryChain } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { assertShown, blocks } from "../harness/docs.ts";
import { binary, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { database } from "../harness/postgres.ts";
import { file, folderOf, freePort, root, run, start } from "../harness/process.ts";

const chain = await registryChain();
const deployed = (name) => readFileSync(join(root, "deploy", name), "utf8");

test("the guide goes from the archive's files to two gateways behind nginx, and an alert", async () => {
  const ports = new Map();
  for (const port of [8443, 8545, 8787, 8788, 9000, 9090, 9787, 9788])
    ports.set(`${port}`, await freePort());
  const moved = (text) => text.replace(/\b\d{4}\b/g, (port) => ports.get(port) ?? port);
  const names = readdirSync(join(root, "deploy"));
  const cwd = folderOf(
    Object.fromEntries(names.map((name) => [`deploy/${name}`, moved(deployed(name))])),
  );
  symlinkSync(binary, join(cwd, "mcp3"));
  const script = moved(blocks("docs/guide-operators.md", "sh").join("\n"));
  const env = {
    PATH: `${join(root, ".tools/bin")}:${process.env.PATH}`,
    MCP3_DATABASE_URL: await database(),
  };
  const whole = `trap 'kill $(jobs -p) 2> /dev/null || true' EXIT\nexec 2>&1\n${script}`;
  const { code, stdout } = await run("bash", ["-euo", "pipefail", "-c", whole], {
    cwd,
    env,
    timeout: 240_000,
  });
  assert.equal(code, 0, stdout);
  assertShown("docs/guide-operators.md", stdout);
  assert.doesNotMatch(stdout + readFileSync(join(cwd, "nginx.log")), /subject=/);
});

test("promtool accepts the metrics and the rules, which name only series that a gateway has", async () => {
  const server = await serve([
    ...following(chain.url),
    "--signer-url",
    chain.url,
    "--signer-address",
    accounts[0].address,
  ]);
  await server.context(accounts[1].address, "read.tokens");
  const input = `${(await server.get("/metrics")).bytes}`;
  for (const args of [
    ["check", "metrics"],
    ["check", "config", "deploy/prometheus.yml"],
    ["test", "rules", "tests/deploy/alerts.yml"],
  ]) {
    const { code, stdout, stderr } = await run("promtool", args, { cwd: root, input });
    assert.equal(code, 0, stdout + stderr);
  }
  const named = deployed("alerts.yml")
    .match(/expr:.*/g)
    .flatMap((it) => it.match(/mcp3_\w+/g) ?? []);
  assert.deepEqual(
    named.filter((name) => !input.includes(`\n${name}`)),
    [],
  );
});

/** PgBouncer with only the settings that it cannot do without. Returns the URL of an empty database behind it. */
async function pooled(mode, more = "") {
  const url = new URL(await database());
  const port = await freePort();
  const users = file('"mcp3" ""\n', "users.txt");
  const settings = file(
    `[databases]\n* = host=127.0.0.1 port=${url.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = trust\nauth_file = ${users}\npool_mode = ${mode}\n${more}`,
    "pgbouncer.ini",
  );
  for (const path of [users, settings]) chmodSync(dirname(path), 0o755);
  // It refuses to run as root.
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  await start("pgbouncer", [settings], user).says(/process up/);
  return `${Object.assign(url, { port })}`;
}

test("PgBouncer works in session mode, and transaction mode is refused by name", async () => {
  await chain.publish("pooled", "ipfs://bafkqaat3pu");
  const server = await serve([...following(chain.url), "--database-url", await pooled("session")]);
  await server.holds(["pooled"]);
  const token = await server.signIn(accounts[1]);
  await ok(server.call("PUT", "/v1/me/vcp", { body: { context: "space=office" }, token }));
  await Promise.all(
    Array.from({ length: 40 }, () => server.context(accounts[1].address, "read.vcp", token)),
  );

  for (const more of ["", "server_round_robin = 1\nmin_pool_size = 3"]) {
    const list = ["key", "list", "--database-url", await pooled("transaction", more)];
    for (const _ of [1, 2])
      assert.match(
        (await mcp3Json(list, { code: 2 })).detail,
        /transaction mode.*pool_mode = session/,
      );
  }
});
