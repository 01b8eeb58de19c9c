// The binary under test, and its HTTP routes.

import assert from "node:assert/strict";
import { join } from "node:path";
import { createSiweMessage } from "viem/siwe";
import { assertSectionsFit } from "./mco.ts";
import { eventually, folder, root, run, start } from "./process.ts";

export const binary = join(process.env.CARGO_TARGET_DIR ?? join(root, "target"), "debug/mcp3");
export const API_KEY = "test-key-0123456789";
export const ALL_SCOPES = "read.tokens,read.nft,read.dao,read.profile,read.attestations,read.vcp";

export const mcp3 = (args, options) => run(binary, args, options);

/** Runs a command with --json, checks its exit code and returns what it printed. */
export async function mcp3Json(args, { code = 0, ...options } = {}) {
  const result = await mcp3([...args, "--json"], options);
  assert.equal(result.code, code, result.stdout + result.stderr);
  return JSON.parse(result.stdout);
}

export const dev = (args = [], options = {}) => server("dev", args, options);
export const serve = (args = [], options = {}) => server("serve", args, options);

async function server(command, args, { dataDir = folder(), program = binary, env, ...options }) {
  const process = start(
    program,
    [command, "--json", "--listen", "127.0.0.1:0", "--data-dir", dataDir, ...args],
    { env: { MCP3_API_KEYS: API_KEY, ...env }, ...options },
  );
  const summary = JSON.parse((await process.says(/^\{"gateway".*\n/m, 300))[0]);

  async function call(method, path, { body, token, headers } = {}) {
    const response = await fetch(summary.gateway + path, {
      method,
      body: typeof body === "object" && !(body instanceof Uint8Array) ? JSON.stringify(body) : body,
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson = /^application\/json/.test(response.headers.get("content-type"));
    const { status } = response;
    return { status, headers: response.headers, bytes, json: isJson && JSON.parse(`${bytes}`) };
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

    /** The record of `id`, once it has `status`. */
    schema: (id, status = "verified") =>
      eventually(async () => {
        const { json } = await api.get(`/v1/schemas/${encodeURIComponent(id)}`);
        assert.equal(json.status, status, JSON.stringify(json));
        return json;
      }),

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

    async signIn(account) {
      const { status, json } = await api.post("/v1/auth/siwe", await api.signedMessage(account));
      assert.equal(status, 200, JSON.stringify(json));
      return json.token;
    },
  };
  return api;
}

export function assertRefused(response, status, code, detail = /./) {
  assert.deepEqual([response.status, response.json.code], [status, code], `${response.bytes}`);
  assert.match(response.json.detail, detail);
}
