// Strangers' URLs. Every server here is our own, on loopback.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import selfsigned from "selfsigned";
import { blockstore } from "../harness/blocks.ts";
import { registryChain } from "../harness/chain.ts";
import { following, serve } from "../harness/mcp3.ts";
import { eventually, file, listen } from "../harness/process.ts";

const altNames = [
  { type: 2, value: "localhost" },
  { type: 7, ip: "127.0.0.1" },
];
const pems = await selfsigned.generate([{ name: "commonName", value: "localhost" }], {
  keyType: "ec",
  algorithm: "sha256",
  extensions: [{ name: "subjectAltName", altNames }],
});
const tls = { key: pems.private, cert: pems.cert };
const env = { SSL_CERT_FILE: file(pems.cert, "ca.pem") };

const [pages, visits] = [new Map(), []];
const page = (request) => visits.push(request.url) && (pages.get(request.url) ?? { status: 404 });
const [site, plain] = [await listen(page, { tls }), await listen(page)];

const chain = await registryChain();
const config = file(
  `recheck_interval = 1\nrpc_url = "${chain.url}"\n[[chains]]\npoll_interval_ms = 40`,
  "mcp3.toml",
);
const server = await serve(["--config", config, "--allow-private", "127.0.0.1"], { env });
const sha256 = (text) => createHash("sha256").update(text).digest("hex");

async function publish(id, uri, status) {
  await chain.publish(id, uri);
  return server.schema(id, status);
}

test("a digest in the URI fixes the content", async () => {
  const body = '\ufeff{"title": "fixed"}';
  pages.set("/fixed", { body });
  const record = await publish("fixed", `${site.url}/fixed#sha256=${sha256(body).toUpperCase()}`);
  assert.deepEqual([record.integrity, record.document], ["sha256", { title: "fixed" }]);
  assert.equal(`${(await server.get(`/ipfs/${record.ipfs.slice(7)}`)).bytes}`, body);

  const wrong = await publish("wrong", `${site.url}/fixed#sha256=${sha256("other")}`, "mismatch");
  assert.deepEqual([wrong.document, wrong.detail.includes(sha256(body))], [undefined, true]);
});

test("without one, the first fetch stands and a change is reported", async () => {
  pages.set("/moving", { body: '{"title": "first"}' });
  assert.equal((await publish("moving", `${site.url}/moving`)).integrity, "first-fetch");
  pages.set("/moving", { body: '{"title": "second"}' });
  const record = await eventually(async () =>
    (({ json }) => Boolean(json.detail) && json)(await server.get("/v1/schemas/moving")),
  );
  assert.match(
    record.detail,
    new RegExp(`changed since the first fetch, to SHA-256 ${sha256('{"title": "second"}')}`),
  );
  assert.deepEqual([record.status, record.document.title], ["verified", "first"]);
  assert.equal((await publish("moving@2", `${site.url}/moving`)).title, "second");
});

test("plain HTTP needs a digest, and a redirect cannot lead to it", async () => {
  pages
    .set("/plain", { body: "{}" })
    .set("/down", { status: 302, headers: { location: `${plain.url}/plain` } });
  assert.match((await publish("plain", `${plain.url}/plain`, "invalid")).detail, /plain HTTP/);
  assert.match(
    (await publish("down", `${site.url}/down`, "unavailable")).detail,
    /away from HTTPS/,
  );
  assert.equal(visits.includes("/plain"), false);
  await publish("plain-fixed", `${plain.url}/plain#sha256=${sha256("{}")}`);
});

test("redirects are followed a few times, and a large reply is cut off", async () => {
  const redirect = (location) => ({ status: 307, headers: { location } });
  pages
    .set("/hop", redirect("/target"))
    .set("/target", { body: "{}" })
    .set("/loop", redirect("/loop"));
  pages.set("/large", { body: " ".repeat(3 << 20) });
  await publish("hop", `${site.url}/hop`);
  assert.match(
    (await publish("loop", `${site.url}/loop`, "unavailable")).detail,
    /more than 5 redirects/,
  );
  assert.match(
    (await publish("large", `${site.url}/large`, "invalid")).detail,
    /larger than 1048576/,
  );
});

test("a redirect does not reach a private address outside the exception", async () => {
  const inner = await listen(page, { tls, host: "127.0.0.2" });
  pages.set("/inward", { status: 302, headers: { location: `${inner.url}/inner` } });
  assert.match(
    (await publish("inward", `${site.url}/inward`, "unavailable")).detail,
    /127\.0\.0\.2 is not a public address/,
  );
  assert.equal(visits.includes("/inner"), false);
});

test("by default no spelling of a private address is dialled, and no certificate is taken on trust", async () => {
  const [own, store] = [await registryChain(), blockstore()];
  const [cid, gateway] = [await store.add("{}"), await store.gateway()];
  const hosts = ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"];
  const uris = [
    ...hosts.map((host) => `https://${host}:${site.port}/guarded`),
    `${gateway.url}/ipfs/${cid}`,
  ];
  for (const [index, uri] of uris.entries()) await own.publish(`s${index}`, uri);

  const guarded = await serve(following(own.url), { env });
  for (const index of uris.keys()) {
    assert.match(
      (await guarded.schema(`s${index}`, "unavailable")).detail,
      /not a public address/,
      uris[index],
    );
  }
  assert.deepEqual([visits.includes("/guarded"), gateway.asked], [false, []]);

  const allowed = await serve([...following(own.url), "--allow-private", "127.0.0.0/8"]);
  await allowed.schema("s5");
  assert.match((await allowed.schema("s0", "unavailable")).detail, /certificate/);
});
