// The binary under test, and its HTTP routes.

import assert from "node:assert/strict";
import { join } from "node:path";
import { createSiweMessage } from "viem/siwe";
import { assertSectionsFit } from "./mco.ts";
import { answerCheck } from "./openapi.ts";
import { database } from "./postgres.ts";
import { eventually, file, folder, root, run, start } from "./process.ts";

export const binary = join(
  process.env.CARGO_TARGET_DIR ?? join(root, "target"),
  process.env.MCP3_TEST_PROFILE ?? "debug",
  "mcp3",
);
export const API_KEY = "test-key-0123456789";
export const ALL_SCOPES = "read.tokens,read.nft,read.dao,read.profile,read.attestations,read.vcp";

/**
 * With MCP3_TEST_DATABASE=postgres, each data folder is given a PostgreSQL database of its own, so
 * that a test runs against both databases.
 */
async function withDatabase(args) {
  const named = args.includes("--data-dir") && !args.includes("--database-url");
  if (process.env.MCP3_TEST_DATABASE !== "postgres" || !named) return args;
  return [...args, "--database-url", await database(args[args.indexOf("--data-dir") + 1])];
}

export const mcp3 = async (args, options) => run(binary, await withDatabase(args), options);

/** Runs a command with --json, checks its exit code and returns what it printed. */
export async function mcp3Json(args, { code = 0, ...options } = {}) {
  const result = await mcp3([...args, "--json"], options);
  assert.equal(result.code, code, result.stdout + result.stderr);
  return JSON.parse(result.stdout);
}

let described = null;

export const dev = (args = [], options = {}) => server("dev", args, options);
export const serve = (args = [], options = {}) => server("serve", args, options);

async function server(command, args, { dataDir = folder(), program = binary, env, ...options }) {
  described ??= run(program, ["openapi"]).then(({ stdout }) => answerCheck(JSON.parse(stdout)));
  const assertDescribed = await described;
  const process = start(
    program,
    await withDatabase([
      command,
      "--json",
      "--listen",
      "127.0.0.1:0",
      "--data-dir",
      dataDir,
      ...args,
    ]),
    { env: { MCP3_API_KEYS: API_KEY, MCP3_RATE_LIMIT: "0", ...env }, ...options },
  );
  const summary = JSON.parse((await process.says(/^\{"gateway".*\n/m, 300))[0]);

  async function call(method, path, { body, token, headers } = {}) {
    const response = await fetch(summary.gateway + path, {
      method,
      body: typeof body === "object" && !(body instanceof Uint8Array) ? JSON.stringify(body) : body,
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson =
      bytes.length > 0 && /^application\/json/.test(response.headers.get("content-type"));
    const { status } = response;
    const json = isJson && JSON.parse(new TextDecoder().decode(bytes));
    if (isJson) assertDescribed(method, path, status, json);
    return { status, headers: response.headers, bytes, json };
  }

  const api = {
    ...summary,
    process,
    dataDir,
    call,
    get: (path, token) => call("GET", path, { token }),
    post: (path, body, token) => call("POST", path, { body, token }),

    /** An MCO. Every section that any test sees is held to the schema that it names. */
    async context(subject, scopes, token) {
      const { status, json } = await api.get(
        `/v1/context?subject=${subject}&scopes=${scopes}`,
        token,
      );
      assert.equal(status, 200, JSON.stringify(json));
      assertSectionsFit(json);
      return json;
    },

    /** The sections that discovery gives. */
    discover: async (subject, scopes, token) =>
      (await api.context(subject, `${scopes}&discover=true`, token)).context,

    /** The reply to a check, whose section is held to its schema. */
    async check(subject, rule, more = {}, token = undefined) {
      const { status, json } = await api.post("/v1/check", { subject, rule, ...more }, token);
      assert.equal(status, 200, JSON.stringify(json));
      assertSectionsFit(json.mco);
      assert.equal(json.answer, json.mco.context.check.answer);
      return json;
    },

    /** One section, once no index that it draws on lags. */
    section: (subject, scopes) =>
      eventually(async () => {
        const [section] = Object.values((await api.context(subject, scopes)).context);
        assert.equal(section.lagging, undefined);
        return section;
      }),

    /** The record of `id`, once it has `status`. */
    schema: (id, status = "verified") =>
      eventually(async () => {
        const { json } = await api.get(`/v1/schemas/${encodeURIComponent(id)}`);
        assert.equal(json.status, status, JSON.stringify(json));
        return json;
      }),

    /** The verified record of `id`, once it comes from its log and no longer from the contract. */
    indexed: (id) =>
      eventually(async () => {
        const record = await api.schema(id);
        return typeof record.block_number === "number" && record;
      }),

    /** Every record that a search finds, through all of its pages. */
    async list(query = "") {
      const records = [];
      for (let cursor = ""; cursor !== null; ) {
        const { status, json } = await api.get(
          `/v1/schemas?${query}${cursor && `&cursor=${cursor}`}`,
        );
        assert.equal(status, 200, JSON.stringify(json));
        records.push(...json.schemas);
        cursor = json.next;
      }
      return records;
    },

    ids: async (query) => (await api.list(query)).map((record) => record.id),

    /** Waits until the index holds exactly these ids, in this order. */
    holds: (ids) => eventually(async () => assert.deepEqual(await api.ids(), ids)),

    async metric(name) {
      const text = `${(await api.get("/metrics")).bytes}`;
      return Number(text.match(new RegExp(`^mcp3_indexer_${name}\\S* (\\d+)$`, "m"))[1]);
    },

    async signedMessage(account, overrides = {}) {
      const message = createSiweMessage({
        domain: new URL(summary.gateway).host,
        uri: summary.gateway,
        address: account.address,
        chainId: (await api.get("/v1/metadata")).json.chains[0],
        nonce: (await api.get("/v1/auth/nonce")).json.nonce,
        version: "1",
        ...overrides,
      });
      return { message, signature: await account.signMessage({ message }) };
    },

    async signIn(account, overrides) {
      const { status, json } = await api.post(
        "/v1/auth/siwe",
        await api.signedMessage(account, overrides),
      );
      assert.equal(status, 200, JSON.stringify(json));
      return json.token;
    },
  };
  return api;
}

/** The flags for a file that polls `urls` quickly. `more` follows the chain's table, and `top` precedes it. */
export function following(urls, more = "", top = "") {
  const toml = `${top}\n[[chains]]\nrpc_urls = ${JSON.stringify([urls].flat())}\npoll_interval_ms = 40\n${more}`;
  return ["--config", file(toml, "mcp3.toml")];
}

export function assertRefused(response, status, code, detail = /./) {
  assert.deepEqual([response.status, response.json.code], [status, code], `${response.bytes}`);
  assert.match(response.json.detail, detail);
}

/** What `--recheck` makes of an MCO that `server` has signed. */
export function recheck(mco, server, urls, { code = 0, flags = [] } = {}) {
  const nodes = ["--rpc-url", [urls].flat().join(",")];
  const verify = ["verify", file(mco), "--trust", server.signer, "--recheck", ...nodes, ...flags];
  return mcp3Json(verify, { code }).then((verdict) => verdict.recheck);
}
