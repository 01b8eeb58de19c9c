// Rotating the data key while gateways serve.

import assert from "node:assert/strict";
import { chownSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { accounts, anvil } from "../harness/chain.ts";
import { delegate, ok } from "../harness/consent.ts";
import { assertRefused, binary, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { database, query } from "../harness/postgres.ts";
import { eventually, folder, start } from "../harness/process.ts";

const chain = await anvil();
const put = (server, token, context) =>
  server.call("PUT", "/v1/me/vcp", { body: { context }, token });
const read = async (server, token) => (await ok(server.get("/v1/me/vcp", token))).context;

test("one command rotates a data folder's key under a running gateway, and delegates still sign", async () => {
  const server = await serve(following(chain.url));
  const token = await server.signIn(accounts[1]);
  await ok(put(server, token, "space=office"));
  const made = await delegate(server, accounts[1], token, ["read.tokens"]);
  const path = join(server.dataDir, "data.key");
  const old = readFileSync(path, "utf8");
  const rotate = (code) => mcp3Json(["data-key", "rotate", "--data-dir", server.dataDir], { code });
  if (process.env.MCP3_TEST_DATABASE) {
    assert.match((await rotate(2)).detail, /every gateway needs the new key first/);
    const saved = `\ufeff${"AB".repeat(32)}\r\n`;
    writeFileSync(join(server.dataDir, "data-next.key"), saved, {
      mode: 0o600,
      encoding: "utf16le",
    });
  }
  assert.ok((await rotate(0)).records >= 2);
  assert.notEqual(readFileSync(path, "utf8"), old);
  assert.equal(await read(server, token), "📍🏢");
  await ok(put(server, token, "space=home"));

  const restarted = await serve(following(chain.url), { dataDir: server.dataDir });
  assert.equal(await read(restarted, token), "📍🏡");
  const body = {
    subject: accounts[1].address,
    scopes: ["read.tokens"],
    delegated_signer_key: made.delegated_signer_key,
  };
  assert.equal((await ok(restarted.post("/v1/sign", body, token))).mco.proof.signer, made.delegate);
  const withOld = [
    "serve",
    ...following(chain.url),
    "--listen",
    "127.0.0.1:0",
    "--data-dir",
    server.dataDir,
  ];
  assert.match(
    (await mcp3Json(withOld, { env: { MCP3_DATA_KEY: old }, code: 2 })).detail,
    /another data key/,
  );
});

const skip = process.getuid() !== 0 && "only root can write another user's files";
test("keys that root replaces stay those of the gateway's user", { skip }, async () => {
  const { dataDir, process } = await serve(following(chain.url));
  await process.stop();
  const keys = ["data.key", "signer.key"].map((name) => join(dataDir, name));
  for (const key of keys) chownSync(key, 65534, 65534);
  writeFileSync(join(dataDir, "data-next.key"), generatePrivateKey(), { mode: 0o600 });
  for (const kind of ["data-key", "signer"])
    await mcp3Json([kind, "rotate", "--data-dir", dataDir]);
  assert.deepEqual(
    keys.map((key) => statSync(key).uid),
    [65534, 65534],
  );
});

test("on PostgreSQL, kills in the middle of a rotation lose nothing that was written meanwhile", async () => {
  const url = await database();
  const [MCP3_DATA_KEY, MCP3_NEXT_DATA_KEY] = [generatePrivateKey(), generatePrivateKey()];
  const both = { MCP3_DATA_KEY, MCP3_NEXT_DATA_KEY };
  const gateway = (env) => serve([...following(chain.url), "--database-url", url], { env });
  const [one, forgotten] = [await gateway(both), await gateway({ MCP3_DATA_KEY })];
  const subjects = [];
  for (let at = 0; at < 40; at++) {
    subjects.push({
      token: await one.signIn(privateKeyToAccount(generatePrivateKey())),
      context: "x-n=n0",
    });
    await ok(put(one, subjects[at].token, subjects[at].context));
  }
  const sealed = async () =>
    (await query(url, "SELECT encode(record, 'hex') AS it FROM vcp_records")).map((row) => row.it);
  let isWriting = true;
  const writing = (async () => {
    for (let count = 1; isWriting; count++) {
      const subject = subjects[count % 5];
      subject.context = `x-n=n${count}`;
      await ok(put(one, subject.token, subject.context));
    }
  })();

  const rotation = () =>
    start(binary, ["data-key", "rotate", "--database-url", url, "--data-dir", folder()], {
      env: both,
    });
  for (const _ of [1, 2]) {
    const before = await sealed();
    const running = rotation();
    let hasEnded = false;
    running.wait().then(() => {
      hasEnded = true;
    });
    await eventually(
      async () => hasEnded || (await sealed()).filter((it) => !before.includes(it)).length > 6,
    );
    await running.stop("SIGKILL");
    assert.equal(await read(one, subjects[39].token), await read(one, subjects[38].token));
  }
  assert.equal((await rotation().wait()).code, 0);
  isWriting = false;
  await writing;

  const renewed = await gateway({ MCP3_DATA_KEY: MCP3_NEXT_DATA_KEY });
  for (const { token, context } of subjects) {
    assert.ok((await read(renewed, token)).includes(context.slice(4)));
    await ok(renewed.get("/v1/me/vcp/history", token));
    assertRefused(
      await forgotten.get("/v1/me/vcp", token),
      503,
      "store_unavailable",
      /after a rotation/,
    );
  }
  const fits = async (server) =>
    `${(await server.get("/metrics")).bytes}`.match(/^mcp3_data_key_fits (\d)$/m)[1];
  assert.deepEqual([await fits(one), await fits(forgotten)], ["1", "0"]);
  assertRefused(await put(forgotten, subjects[0].token, "space=home"), 503, "store_unavailable");
});
