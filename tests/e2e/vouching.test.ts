// Who stands behind a publisher: its domain, its ENS name, and a Safe's own contract.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { encodeFunctionData, parseAbi } from "viem";
import { accounts, connect } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { deploySafes } from "../harness/contracts.ts";
import { assertRefused, dev, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, listen } from "../harness/process.ts";
import { trustingTls as env, tls } from "../harness/tls.ts";

const QUICKLY = 'recheck_interval = 1\nallow_private = ["127.0.0.1"]';
const stack = await dev(["--config", file(QUICKLY, "mcp3.toml")], { env });
const chain = connect(stack.rpc_url);
const local = [
  "--rpc-url",
  stack.rpc_url,
  "--data-dir",
  stack.dataDir,
  "--allow-private",
  "127.0.0.1",
];
const [, named, owner, other] = accounts;

async function site(reply) {
  const state = { reply, asked: 0 };
  const handle = ({ url }) => {
    state.asked += 1;
    return url === "/.well-known/dmcp.json" ? state.reply : { status: 404 };
  };
  return Object.assign(state, { domain: new URL((await listen(handle, { tls })).url).host });
}
const naming = ({ address }) => ({ body: { publishers: [address.toLowerCase()] } });
const publish = (id, { key }, ...more) =>
  mcp3(["schema", "publish", id, file({ type: "object", title: id }), ...local, ...more], {
    env: { ...env, MCP3_PRIVATE_KEY: key },
  });
const domainOf = (id, status) =>
  eventually(async () => {
    const { domain } = (await stack.schema(id)).trust;
    assert.equal(domain.status, status);
    return domain;
  });

test("a domain counts while it names the publisher, and is unknown while it cannot be reached", async () => {
  const home = await site({ status: 404 });
  const { stderr } = await publish("home", owner, "--domain", home.domain);
  assert.match(stderr, new RegExp(`does not confirm you yet; serve .*${owner.address}`));
  assert.equal((await domainOf("home", "unconfirmed")).name, undefined);

  home.reply = { body: `\ufeff${JSON.stringify(naming(owner).body)}\r\n` };
  const confirmed = await domainOf("home", "confirmed");
  assert.equal(confirmed.name, home.domain);
  assert.ok(Math.abs(confirmed.checked_at - Date.now() / 1000) < 30);
  const printed = await mcp3(["schema", "resolve", "home", ...local], { env });
  assert.match(printed.stdout, /domain +127\.0\.0\.1:\d+, confirmed at 20/);

  await publish("pretender", other, "--domain", home.domain);
  await domainOf("pretender", "unconfirmed");
  assert.ok(!("claimed_domain" in (await stack.schema("pretender"))));
  for (const [reply, status] of [
    [{ status: 503 }, "unknown"],
    [{ body: "<html>" }, "unconfirmed"],
    [{ drop: true }, "unknown"],
    [naming(other), "unconfirmed"],
  ]) {
    home.reply = reply;
    assert.equal((await domainOf("home", status)).name, undefined);
  }
});

test("a claim on a private address is not fetched, and any other is fetched once in the interval", async () => {
  const home = await site(naming(owner));
  await publish("busy", owner, "--domain", home.domain);
  await stack.schema("busy");
  const copy = [...following(stack.rpc_url), "--ipfs-gateway", stack.gateway];
  const [guarded, open] = [
    await serve(copy, { env }),
    await serve([...copy, "--allow-private", "127.0.0.1"], { env }),
  ];
  home.asked = 0;
  assert.equal((await guarded.schema("busy")).trust.domain.status, "unknown");
  assert.equal(home.asked, 0);
  await open.schema("busy");
  await Promise.all(Array.from({ length: 20 }, () => open.list("q=busy")));
  assert.equal(home.asked, 1);
});

test("a publisher's primary name counts too", async () => {
  await publish("by-name", named);
  const { status, name } = (await stack.schema("by-name")).trust.ens;
  assert.deepEqual([status, name], ["confirmed", "sample.eth"]);
  assert.equal((await stack.schema("erc20-mcp")).trust.ens.status, "unconfirmed");
});

test("an allowlist can name a domain or an ENS name, and follows what they say", async () => {
  const home = await site(naming(other));
  await publish("later", owner);
  await publish("named", named);
  const [, ens] = readFileSync(join(stack.dataDir, "dev.env"), "utf8").match(/ENS_REGISTRY=(\w+)/);
  const allowlist = `allowed_publishers = ["${home.domain}", "Sample.ETH"]\nallowlist_only = true`;
  const flags = following(stack.rpc_url, `ens_registry = "${ens}"`, `${QUICKLY}\n${allowlist}`);
  const strict = await serve([...flags, "--ipfs-gateway", stack.gateway], { env });
  const refused = (status, code) =>
    eventually(async () => assertRefused(await strict.get("/v1/schemas/later"), status, code));

  assert.equal((await strict.schema("named")).trust.allowlisted, true);
  await refused(403, "publisher_not_allowed");
  home.reply = naming(owner);
  assert.equal((await strict.schema("later")).trust.allowlisted, true);
  home.reply = { status: 500 };
  await refused(503, "status_unknown");
  assert.match((await ok(strict.get("/v1/schemas"))).behind.join(), /cannot be asked/);
  home.reply = { status: 404 };
  await refused(403, "publisher_not_allowed");
  assert.match(
    (await mcp3(["doctor", ...flags], { env })).stdout,
    /allowlist 127.*names no publisher/,
  );
});

test("a Safe publishes by the printed transaction, and its signature is valid while it says so", async () => {
  const safe = await (await (await deploySafes(chain))([owner, other])).deploy();
  const args = [
    "schema",
    "publish",
    "treasury",
    file({ type: "object" }),
    ...local,
    "--from",
    safe.address,
  ];
  assert.match((await mcp3Json([...args, "--sign"], { code: 2 })).detail, /--typed-data/);
  const typed = await mcp3Json([...args, "--typed-data"]);
  const alone = await owner.signTypedData(typed);
  assert.match(
    (await mcp3Json([...args, "--signature", alone], { code: 2 })).detail,
    /signature is not/,
  );

  const before = await chain.client.getBlockNumber();
  const printed = await mcp3Json([...args, "--signature", await safe.signTypedData(typed)]);
  assert.deepEqual([printed.signed, await chain.client.getBlockNumber()], [true, before]);
  await safe.execute(printed.transaction);
  const { publisher, trust } = await stack.schema("treasury");
  assert.deepEqual([publisher, trust.signed, trust.signature], [safe.address, true, "valid"]);
  assert.equal((await stack.list("q=treasury"))[0].trust.signature, "valid");

  const offline = await mcp3Json(["schema", "resolve", "treasury", "--data-dir", stack.dataDir]);
  assert.deepEqual([offline.trust.signed, offline.trust.signature], [false, null]);

  const owners = await chain.read(safe.address, "getOwners() returns (address[])");
  const abi = parseAbi(["function swapOwner(address, address, address)"]);
  const data = encodeFunctionData({ abi, args: [...owners, named.address] });
  await safe.execute({ to: safe.address, data });
  await eventually(async () => (await stack.schema("treasury")).trust.signature === "invalid");
});
