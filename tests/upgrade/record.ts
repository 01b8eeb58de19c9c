// Saves a populated database of each kind, and what the gateway said of it, for later versions to open.
// Run it once for each release: tsx tests/upgrade/record.ts. The keys that it saves guard nothing.

import { generateKeyPairSync } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { generatePrivateKey } from "viem/accounts";
import { accounts } from "../harness/chain.ts";
import { createKey, delegate, ok, signedGrant } from "../harness/consent.ts";
import { ALL_SCOPES, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { attach, sit } from "../harness/mettle.ts";
import { database, query } from "../harness/postgres.ts";
import { folder, root } from "../harness/process.ts";

const YEAR_2100 = 4_102_444_800;
const version = (await mcp3(["--version"])).stdout.trim().split(" ")[1];
const home = join(root, "tests/upgrade", version);
mkdirSync(home);
const save = (name, content) =>
  writeFileSync(join(home, `${name}.gz`), gzipSync(content, { level: 9 }));

/** The tables as their migrations made them, and every row. */
async function dump(url) {
  const migrations = join(root, "crates/store/migrations");
  const sql = readdirSync(migrations).map((name) => readFileSync(join(migrations, name), "utf8"));
  sql.push(`CREATE TABLE _sqlx_migrations (version BIGINT PRIMARY KEY, description TEXT NOT NULL, installed_on TIMESTAMPTZ NOT NULL DEFAULT now(),
    success BOOLEAN NOT NULL, checksum BYTEA NOT NULL, execution_time BIGINT NOT NULL);`);
  for (const { tablename: table } of await query(
    url,
    "SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
  )) {
    const [{ rows }] = await query(
      url,
      `SELECT COALESCE(json_agg(t), '[]')::text AS rows FROM ${table} t`,
    );
    sql.push(
      `INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $rows$${rows}$rows$);`,
    );
  }
  return sql.join("\n");
}

for (const kind of ["sqlite", "postgres"]) {
  const flags = kind === "postgres" ? ["--database-url", await database()] : [];
  const [stack, alice] = [await dev(flags), accounts[1]];
  const [token, { key }] = [
    await stack.signIn(alice),
    await createKey(stack, "app.example", ...flags),
  ];
  const terms = { expires: YEAR_2100 };
  await ok(
    stack.post(
      "/v1/me/grants",
      await signedGrant(stack, alice, "app.example", ["read.vcp", "vcp:budget_range"], terms),
      token,
    ),
  );
  await ok(stack.call("PUT", "/v1/me/vcp", { body: { context: "space=office" }, token }));
  await ok(stack.call("PUT", "/v1/me/scopes", { body: { closed: ["read.nft"] }, token }));
  await ok(stack.call("PUT", "/v1/me/groups/sample-dao", { body: { commitment: "5" }, token }));
  const { delegated_signer_key } = await delegate(stack, alice, token, ["read.dao"], terms);
  const { credential_jwt, session_id } = await sit(stack, token, { suites: ["basic"] });
  await ok(attach(stack, token, credential_jwt));
  const public_key = generateKeyPairSync("ed25519").publicKey.export({
    type: "spki",
    format: "pem",
  });
  await ok(stack.post("/v1/agents", { id: "agent://app.example/a", public_key }, key));
  const spend = {
    economic_action: {
      action_id: "order-1",
      action_type: "purchase",
      amount: 14,
      currency: "USD",
      category: "compute",
    },
    fiduciary_mandate: { budget_limit: 500 },
  };
  const decision = await ok(stack.post("/economic/evaluate", spend, key));
  const mco = await stack.context(alice.address, `${ALL_SCOPES}&discover=true`, token);
  const check = (await stack.check(alice.address, { token: stack.contracts.token, min: "1" })).mco;
  const witnessed = await ok(
    stack.get(`/v1/context?subject=${alice.address}&scopes=read.tokens&format=witness`),
  );
  const limits = {
    agent: "app.example",
    mandate: { budget_limit: 20, cumulative_lifetime_limit: 20 },
  };
  const mandate_id = (await ok(stack.post("/v1/mandates", limits, token))).id;
  const { economic_action } = spend;
  await ok(stack.post("/economic/evaluate", { mandate_id, economic_action }, key));
  writeFileSync(join(stack.dataDir, "data-next.key"), generatePrivateKey(), { mode: 0o600 });
  await mcp3Json(["data-key", "rotate", "--data-dir", stack.dataDir, ...flags]);

  const answers = [];
  const own = [
    "grants",
    "scopes",
    "delegates",
    "audit",
    "vcp",
    "vcp/history",
    "vcp/preview?audience=app.example",
  ].map((it) => `/v1/me/${it}`);
  for (const path of [...own, "/v1/schemas/erc20-mcp", "/.well-known/vcp-keys", "/v1/agents"]) {
    answers.push([path, await ok(stack.get(path, path === "/v1/agents" ? key : token))]);
  }
  const keys = ["data.key", "signer.key", "mettle.key"].map((name) => [
    name,
    readFileSync(join(stack.dataDir, name), "utf8"),
  ]);
  save(
    `${kind}.json`,
    JSON.stringify({
      keys,
      key,
      signer: stack.signer,
      mco,
      credential_jwt,
      session_id,
      spend,
      decision,
      answers,
      later: { delegated_signer_key, check, witnessed, mandate_id },
    }),
  );
  if (kind === "postgres") {
    save("postgres.sql", await dump(flags[1]));
  } else {
    const { folder: copy } = await mcp3Json([
      "backup",
      join(folder(), "copy"),
      "--data-dir",
      stack.dataDir,
    ]);
    save("mcp3.db", readFileSync(join(copy, "mcp3.db")));
  }
  await stack.process.stop();
}
