// What each release stored opens whole in this one, and so does a backup.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { verifyContext } from "../../sdk/src/verify.ts";
import { accounts, registryChain } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { dev, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { database, query } from "../harness/postgres.ts";
import { file, folder, root } from "../harness/process.ts";

const home = join(root, "tests/upgrade");
const releases = readdirSync(home).filter((name) => /^\d/.test(name));
assert.notEqual(releases.length, 0);
const chain = await registryChain();

/** `now` without what a later version has added to it, and without what depends on the day, the port or the chain. */
function asBefore(now, before) {
  if (Array.isArray(before)) return now?.map((item, at) => asBefore(item, before[at]));
  if (before === null || typeof before !== "object") return now;
  const member = ([key, value]) => [
    key,
    ["age_days", "issuer", "ens"].includes(key) ? value : asBefore(now?.[key], value),
  ];
  return Object.fromEntries(Object.entries(before).map(member));
}

/** What the first release did not have. These stores' data keys have been rotated once. */
async function assertLaterPartsHold(server, later, { token, key, spend }) {
  const { delegated_signer_key, check, witnessed, mandate_id } = later;
  const asked = { subject: accounts[1].address, scopes: ["read.dao"], delegated_signer_key };
  assert.notEqual(
    (await ok(server.post("/v1/sign", asked, token))).mco.proof.signer,
    server.signer,
  );

  assert.equal((await ok(server.get(`/v1/mandates/${mandate_id}`, token))).spent.in_all, "14");
  const economic_action = { ...spend.economic_action, action_id: "order-2" };
  const again = await ok(server.post("/economic/evaluate", { mandate_id, economic_action }, key));
  assert.equal(again.decision, "block");

  const trusted = ["--trust", server.signer, "--chain-id", 31337];
  await mcp3Json(["verify", file(check), ...trusted, "--at", check.timestamp]);
  const { timestamp, context } = witnessed.mco;
  const proving = ["--at", timestamp, "--prove", "--block-hash", context.wallet.block.hash];
  const { proven } = await mcp3Json(["verify", file(witnessed), ...trusted, ...proving]);
  assert.notEqual(proven.length, 0);
}

for (const [release, kind] of releases.flatMap((it) => [
  [it, "sqlite"],
  [it, "postgres"],
])) {
  test(`what ${release} kept in ${kind} is all there, and what it signed verifies`, async () => {
    const saved = (name) => gunzipSync(readFileSync(join(home, release, `${name}.gz`)));
    const { keys, key, signer, mco, credential_jwt, session_id, spend, decision, answers, later } =
      JSON.parse(saved(`${kind}.json`));
    const [dataDir, flags] = [
      folder(),
      kind === "postgres" ? ["--database-url", await database()] : [],
    ];
    for (const [name, text] of keys) writeFileSync(join(dataDir, name), text, { mode: 0o600 });
    if (kind === "postgres") await query(flags[1], `${saved("postgres.sql")}`);
    else writeFileSync(join(dataDir, "mcp3.db"), saved("mcp3.db"));

    const server = await serve([...following(chain.url), "--no-index", ...flags], { dataDir });
    const token = await server.signIn(accounts[1]);
    assert.equal(server.signer, signer);
    for (const [path, before] of answers) {
      assert.deepEqual(
        asBefore(await ok(server.get(path, path === "/v1/agents" ? key : token)), before),
        before,
        path,
      );
    }
    assert.equal(
      (await ok(server.get(`/api/mettle/sessions/${session_id}/result`, token))).tier,
      "basic",
    );
    assert.deepEqual(await ok(server.post("/economic/evaluate", spend, key)), {
      ...decision,
      limits_from: "caller",
    });

    const at = mco.timestamp;
    await mcp3Json(["verify", file(mco), "--trust", signer, "--at", at]);
    assert.equal((await verifyContext(mco, { trust: [signer], now: at })).valid, true);
    await mcp3Json([
      "mettle",
      "check",
      file(credential_jwt),
      "--key",
      file(await ok(server.get("/.well-known/vcp-keys"))),
      "--at",
      at,
    ]);

    if (release !== "0.1.0") await assertLaterPartsHold(server, later, { token, key, spend });

    writeFileSync(join(dataDir, "data-next.key"), "7".repeat(64), { mode: 0o600 });
    await mcp3Json(["data-key", "rotate", "--data-dir", dataDir, ...flags]);
    const [path, before] = answers.find(([path]) => path === "/v1/me/vcp");
    assert.deepEqual(asBefore(await ok(server.get(path, token)), before), before);
  });
}

test("a backup of a running gateway serves as that gateway", async () => {
  const stack = await dev();
  const token = await stack.signIn(accounts[1]);
  await ok(stack.call("PUT", "/v1/me/vcp", { body: { context: "space=office" }, token }));
  const backup = ["backup", join(folder(), "backups/monday"), "--data-dir", stack.dataDir];
  const { folder: dataDir, files } = await mcp3Json(backup);
  assert.deepEqual(files, ["data.key", "mcp3.db", "mettle.key", "signer.key"]);
  assert.match((await mcp3Json(backup, { code: 2 })).detail, /exists/);
  const restored = await serve(following(stack.rpc_url), { dataDir });
  assert.deepEqual(
    [restored.signer, (await ok(restored.get("/v1/me/vcp", token))).context],
    [stack.signer, "📍🏢"],
  );
});

test("a backup warns of keys beside the database, and can put them elsewhere", async () => {
  const { dataDir } = await serve(following(chain.url));
  const backup = (...args) => mcp3(["backup", ...args, "--data-dir", dataDir]);
  assert.match((await backup(join(folder(), "all"))).stderr, /keys lie beside.*--keys-to/);
  const [data, keys] = [join(folder(), "data"), join(folder(), "keys")];
  assert.match((await backup(data, "--keys-to", join(data, "keys"))).stderr, /a folder apart/);
  assert.equal((await backup(data, "--keys-to", keys)).stderr, "");
  assert.deepEqual(
    [readdirSync(data), readdirSync(keys)],
    [["mcp3.db"], ["data.key", "mettle.key", "signer.key"]],
  );
});

test("a backup migrates nothing, and a database from a newer version is refused as such", async () => {
  const [empty, url] = [folder(), await database()];
  writeFileSync(join(empty, "mcp3.db"), "");
  await mcp3Json(["backup", join(folder(), "copy"), "--data-dir", empty]);
  assert.equal(readFileSync(join(empty, "mcp3.db")).length, 0);

  const list = ["key", "list", "--database-url", url];
  await mcp3Json(list);
  await query(url, "UPDATE _sqlx_migrations SET version = 9999 WHERE version = 1");
  assert.match((await mcp3Json(list, { code: 2 })).detail, /a newer version of mcp3/);
});

test("a lost data key is not replaced by one that cannot fit", async () => {
  const dataDir = folder();
  writeFileSync(
    join(dataDir, "mcp3.db"),
    gunzipSync(readFileSync(join(home, releases[0], "mcp3.db.gz"))),
  );
  const start = [
    "serve",
    ...following(chain.url),
    "--listen",
    "127.0.0.1:0",
    "--data-dir",
    dataDir,
  ];
  assert.match((await mcp3Json(start, { code: 2 })).detail, /another data key/);
  assert.equal(readdirSync(dataDir).includes("data.key"), false);
});
