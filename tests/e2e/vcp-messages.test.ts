// Envelopes signed by Node's own Ed25519 and another RFC 8785 library, and by the binary.

import assert from "node:assert/strict";
import { createPublicKey, generateKeyPairSync, randomUUID, sign, verify } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import canonicalize from "canonicalize";
import { anvil } from "../harness/chain.ts";
import { createKey, ok } from "../harness/consent.ts";
import { API_KEY, assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder, listen } from "../harness/process.ts";

const server = await serve(following((await anvil()).url));
const owners = {
  a: (await createKey(server, "a.example")).key,
  b: (await createKey(server, "b.example")).key,
};
const SHARE = { context: "⏰🌅|👥👨👩👧", constitution_ref: "creed://creed.space/family@1.2.0" };
const SMOKE = { severity: "emergency", reason: "Smoke", context: "🌡️🔥", requires_ack: true };
const post = (message) => server.post("/.well-known/vcp/messages", message);

async function agent(owner, name, accept = []) {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const [id, token] = [`agent://${owner}.example/${name}`, owners[owner]];
  const public_key = publicKey.export({ type: "spki", format: "pem" });
  await ok(server.post("/v1/agents", { id, public_key, accept }, token));
  return {
    id,
    public_key,
    keyFile: file(privateKey.export({ type: "pkcs8", format: "pem" }), "key.pem"),
    write(recipient, type = "context_share", payload = SHARE, age = 0) {
      const message_id = randomUUID().replace(/(?<=^.{14})4/, "7");
      const timestamp = new Date(Date.now() - age * 1000).toISOString();
      const message = {
        vcp_message: "1.2",
        type,
        message_id,
        sender: id,
        recipient,
        timestamp,
        payload,
      };
      return {
        ...message,
        signature: `base64:${sign(null, Buffer.from(canonicalize(message)), privateKey).toString("base64")}`,
      };
    },
    inbox: async (more = "") =>
      (await ok(server.get(`/v1/agents/inbox?id=${id}${more}`, token))).messages,
    escalations: async () =>
      (await ok(server.get(`/v1/agents/escalations?id=${id}`, token))).escalations,
  };
}

test("a message is delivered once however often it is sent, as it was signed", async () => {
  const [from, to] = [await agent("a", "from"), await agent("a", "to")];
  const message = from.write(to.id);
  const answers = await Promise.all(Array.from({ length: 8 }, () => ok(post(message))));
  assert.deepEqual(answers.map((it) => it.status).sort(), [
    "accepted",
    ...Array(7).fill("duplicate"),
  ]);
  await ok(post(from.write(to.id)));
  assert.deepEqual(
    (await to.inbox()).map((it) => it.number),
    [1, 2],
  );
  assert.deepEqual((await to.inbox())[0].message, message);
  assert.equal((await to.inbox("&after=1")).length, 1);
  await ok(server.call("DELETE", `/v1/agents/inbox?id=${to.id}&through=2`, { token: owners.a }));
  assert.equal((await ok(post(message))).status, "duplicate");
  assert.deepEqual(await to.inbox(), []);
});

test("a forged, stale or unwanted message is refused, and an inbox is its owner's", async () => {
  const [from, closed, open] = [
    await agent("a", "x"),
    await agent("b", "closed"),
    await agent("b", "open", ["a.example"]),
  ];
  assertRefused(await post({ ...from.write(closed.id), recipient: open.id }), 401, "bad_signature");
  assertRefused(
    await post({ ...from.write(open.id), signature: undefined }),
    401,
    "bad_signature",
    /no `signature`/,
  );
  assertRefused(
    await post({ ...from.write(open.id), sender: "agent://a.example/ghost" }),
    401,
    "unknown_sender",
  );
  for (const age of [310, -40])
    assertRefused(
      await post(from.write(open.id, "context_share", SHARE, age)),
      400,
      "stale_message",
    );
  assertRefused(
    await post(from.write(open.id, "escalation", SHARE)),
    400,
    "invalid_message",
    /^payload/,
  );
  assertRefused(await post(from.write(closed.id)), 403, "sender_not_accepted");
  assertRefused(await post(from.write("agent://b.example/ghost")), 404, "agent_not_found");
  await ok(post(from.write(open.id)));
  assert.deepEqual([(await open.inbox()).length, await closed.inbox()], [1, []]);

  for (const token of [owners.a, API_KEY]) {
    assertRefused(await server.get(`/v1/agents/inbox?id=${open.id}`, token), 403, "not_your_agent");
    assertRefused(
      await server.call("DELETE", `/v1/agents?id=${open.id}`, { token }),
      403,
      "not_your_agent",
    );
    assertRefused(
      await server.post("/v1/agents", { id: open.id, public_key: from.public_key }, token),
      403,
      "not_your_agent",
    );
  }
});

test("a broadcast escalation waits for each recipient's acknowledgement", async () => {
  const [child, parent] = [await agent("b", "child"), await agent("b", "parent")];
  const alarm = child.write("broadcast", "escalation", SMOKE);
  await ok(post(alarm));
  const outsider = await agent("a", "outsider");
  const ack = { ...SMOKE, reason: `ACK:${alarm.message_id}`, requires_ack: false };
  assertRefused(
    await post(outsider.write(child.id, "escalation", ack)),
    404,
    "escalation_not_found",
  );

  const received = file((await parent.inbox())[0].message);
  await mcp3Json([
    "vcp",
    "message",
    "ack",
    received,
    "--from",
    parent.id,
    "--key",
    parent.keyFile,
    "--gateway",
    server.gateway,
  ]);
  const [
    {
      message: { signature, ...answer },
    },
  ] = await child.inbox();
  assert.ok(
    verify(
      null,
      Buffer.from(canonicalize(answer)),
      parent.public_key,
      Buffer.from(signature.slice(7), "base64"),
    ),
  );
  await eventually(async () => {
    const states = (await child.escalations()).map(
      (it) => `${it.recipient.split("/").pop()} ${it.status}`,
    );
    assert.deepEqual(states, ["closed overdue", "open overdue", "parent acknowledged"]);
  });
});

test("the commands register, send with retries, read and check", async () => {
  const [id, key] = ["agent://home.local/one", join(folder(), "one.pem")];
  const cli = (args, gateway = server.gateway) =>
    mcp3Json(["vcp", ...args, "--gateway", gateway], { env: { MCP3_API_KEY: API_KEY } });
  await cli(["agent", "register", id, "--key", key]);
  let failures = 1;
  const flaky = await listen(async (_, body) =>
    failures-- > 0 ? post(body).then(() => ({ drop: true })) : { body: (await post(body)).json },
  );
  const sent = await cli(
    ["message", "send", "context_share", file(SHARE), "--from", id, "--to", id, "--key", key],
    flaky.url,
  );
  assert.equal(sent.status, "duplicate");
  const [{ message }, ...more] = (await cli(["agent", "inbox", id, "--clear"])).messages;
  assert.deepEqual([more, (await cli(["agent", "inbox", id])).messages], [[], []]);

  const pem = file(createPublicKey(readFileSync(key)).export({ type: "spki", format: "pem" }));
  await mcp3Json(["vcp", "message", "check", file(message), "--key", pem]);
  assert.match(
    (
      await mcp3Json(["vcp", "message", "check", file(message), "--key", pem, "--at", 1], {
        code: 1,
      })
    ).reason,
    /5 minutes/,
  );

  const old =
    "[VCP-CTX:1.0]\n[ID:1]\n[TIME:2026-01-11T09:30:00Z]\n[FROM:a]\n[TO:*]\n[CTX:📍🏡]\n[CONST:]\n[TYPE:query]\n[PAYLOAD:{}]\n";
  assert.equal(
    (
      await mcp3([
        "vcp",
        "message",
        "convert",
        file(await mcp3Json(["vcp", "message", "convert", file(old)])),
      ])
    ).stdout,
    old,
  );
});
