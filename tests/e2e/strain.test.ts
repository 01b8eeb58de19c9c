// Clients that stall, more requests than there is room for, a stop, and caches.

import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { accounts, REGISTRY, registryChain } from "../harness/chain.ts";
import { API_KEY, assertRefused, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, listen } from "../harness/process.ts";

const chain = await registryChain();
const server = await serve(following(chain.url, "confirmations = 2"));
const CONTEXT = (account) => `/v1/context?subject=${account.address}&scopes=read.tokens`;

/** What comes back for these bytes, until the gateway closes the connection. */
function raw(bytes, at = server) {
  const socket = connect(new URL(at.gateway).port, "127.0.0.1");
  socket.write(bytes);
  return text(socket).catch(() => "");
}
const post = (length, more = "") =>
  `POST /v1/verify HTTP/1.1\r\nhost: x\r\nauthorization: Bearer ${API_KEY}\r\ncontent-length: ${length}\r\n${more}\r\n`;

/** A gateway whose node answers no `eth_call` until it is released. */
async function stalled(top) {
  const gate = new EventTarget();
  const [released, held] = [once(gate, "open"), []];
  const node = await listen(async (_, body) => {
    if (body.includes("eth_call") && held.armed) {
      held.push(body);
      await released;
    }
    return {
      body: await (
        await fetch(chain.url, {
          method: "POST",
          body,
          headers: { "content-type": "application/json" },
        })
      ).text(),
    };
  });
  const gateway = await serve(following(node.url, "", top));
  held.armed = true;
  return { gateway, held, release: () => gate.dispatchEvent(new Event("open")) };
}

test("a client that stalls is cut off, and large ones that do cannot keep small ones out", async () => {
  const stalls = [raw(""), raw("GET /healthz HTTP/1.1\r\nhost"), raw(`${post(100)}{`)];
  // There is room for eight, so whichever comes ninth is refused at once.
  const large = Array.from({ length: 9 }, () => raw(post(1 << 20, "connection: close\r\n")));
  assert.match(await Promise.race(large), /503.*overloaded/s);
  assert.equal((await server.post("/v1/verify", {}, API_KEY)).json.code, "malformed");
  const [silent, head, body] = await Promise.all(stalls);
  assert.deepEqual([silent, head.includes("200 OK")], ["", false]);
  assert.match(body, /408.*body_too_slow/s);
  assert.equal((await Promise.all(large)).filter((it) => /408.*body_too_slow/s.test(it)).length, 8);
  assert.equal((await server.post("/v1/verify", `{}${" ".repeat(20_000)}`, API_KEY)).status, 200);
});

test("a head, body or nesting past its limit is refused", async () => {
  assert.doesNotMatch(
    await raw(`GET /healthz HTTP/1.1\r\nhost: x\r\nx: ${"a".repeat(200_000)}\r\n\r\n`),
    /200 OK/,
  );
  assertRefused(
    await server.post("/v1/sign", " ".repeat((1 << 20) + 1), API_KEY),
    413,
    "body_too_large",
  );
  assert.match(await raw(post(20 << 20, "connection: close\r\n")), /413.*body_too_large/s);
  assertRefused(
    await server.post("/v1/sign", "[".repeat(500_000), API_KEY),
    400,
    "invalid_body",
    /nested/,
  );
});

test("a request that finds no room is refused while the others wait, and a probe is not", async () => {
  const { gateway, held, release } = await stalled("max_requests = 2");
  const waiting = accounts.slice(0, 2).map((account) => gateway.get(CONTEXT(account)));
  await eventually(() => held.length === 2);
  const refused = await gateway.get("/v1/metadata");
  assertRefused(refused, 503, "overloaded");
  assert.deepEqual(
    [refused.headers.get("retry-after"), (await gateway.get("/healthz")).status],
    ["1", 200],
  );
  release();
  assert.deepEqual(
    (await Promise.all(waiting)).map((it) => it.status),
    [200, 200],
  );
});

test("SIGTERM closes the port, and the request under way is still answered", async () => {
  const { gateway, held, release } = await stalled("");
  const waiting = gateway.get(CONTEXT(accounts[0]));
  await eventually(() => held.length === 1);
  const ended = gateway.process.stop();
  await eventually(() => assert.rejects(fetch(`${gateway.gateway}/healthz`)));
  release();
  assert.deepEqual([(await waiting).status, (await ended).code], [200, 0]);
});

test("a schema has an ETag, and may be kept once it is verified and final", async () => {
  const { uri } = await mcp3Json([
    "schema",
    "add",
    file({ title: "Kept" }),
    "--data-dir",
    server.dataDir,
  ]);
  await chain.publish("kept", uri);
  await server.schema("kept");
  const early = await server.get("/v1/schemas/kept");
  assert.equal(early.headers.get("cache-control"), "public, no-cache");
  await chain.mine(3);
  await eventually(async () => (await server.get("/v1/schemas/kept")).json.final);

  const again = (path, tag) =>
    server.call("GET", path, { headers: { "if-none-match": `"other", W/${tag}` } });
  assert.equal((await again("/v1/schemas/kept", early.headers.get("etag"))).status, 200);
  for (const path of ["/v1/schemas/kept", "/v1/schemas/kept/raw"]) {
    const { status, headers, bytes } = await again(
      path,
      (await server.get(path)).headers.get("etag"),
    );
    assert.deepEqual(
      [status, headers.get("cache-control"), bytes.length],
      [304, "public, max-age=300", 0],
    );
  }
  assert.equal(
    (await server.get("/v1/schemas/kept@latest")).headers.get("cache-control"),
    "public, no-cache",
  );
});

test("a settled record catches up with its publisher's count", async () => {
  const count = async () => (await server.get("/v1/schemas/kept")).json.trust.publisher_schemas;
  const before = await count();
  await chain.publish("another", "bad:uri");
  await eventually(async () => assert.equal(await count(), before + 1));
});

test("lookups that arrive together each get their own answer", async () => {
  const ids = Array.from({ length: 90 }, (_, at) => `many-${at}`);
  const published = ids.filter((_, at) => at % 3 > 0);
  await chain.write(REGISTRY, "publishSchemas(string[], string[])", [
    published,
    published.map((id) => `bad:${id}`),
  ]);
  await server.schema(published.at(-1), "invalid");
  const replies = await Promise.all(ids.map((id) => server.get(`/v1/schemas/${id}`)));
  assert.deepEqual(
    replies.map((it) => it.json.uri),
    ids.map((id) => (published.includes(id) ? `bad:${id}` : undefined)),
  );
});

test("a schema that the node announces is read without waiting for the next poll", async () => {
  const toml = `[[chains]]\nrpc_urls = "${chain.url}"\npoll_interval_ms = 60000`;
  const follower = await serve(["--config", file(toml, "mcp3.toml")]);
  await follower.schema("kept", "unavailable");
  // Asking for the schema would itself make the gateway look.
  const before = await follower.metric("head_block");
  let count = 0;
  await eventually(async () => {
    await chain.publish(`announced-${count++}`, "bad:uri");
    return (await follower.metric("head_block")) > before;
  }, 20);
});
