// Lens and Farcaster, through mocks built from their documented replies.

import assert from "node:assert/strict";
import { test } from "node:test";
import { getAddress, toHex } from "viem";
import { never } from "../harness/blocks.ts";
import { accounts, anvil } from "../harness/chain.ts";
import { deployScripted, encode } from "../harness/contracts.ts";
import { lensApi } from "../harness/hosted.ts";
import { following, serve } from "../harness/mcp3.ts";
import { listen } from "../harness/process.ts";

const chain = await anvil();
const [, alice, bob, carol, stranger] = accounts;
const QUICK = "service_cache = 0\nsource_timeout_ms = 1500";
const FAULTS = [
  never,
  () => ({ status: 500 }),
  () => ({ status: 404, body: "<html>" }),
  () => ({ status: 429 }),
];

const account = (index, owner, value, manager) => ({
  address: getAddress(toHex(index + 1, { size: 20 })),
  owner: owner.address,
  manager: manager?.address,
  username: value && { value },
});
const lens = await lensApi([
  ...Array.from({ length: 60 }, (_, index) => account(index, carol, `lens/managed${index}`, alice)),
  account(100, alice, null),
  account(101, alice, "orb/elsewhere"),
  account(102, alice, "lens/alice"),
  account(103, bob, "lens/ali\u200bce"),
]);

test("Lens gives the handle of an account that is owned, not of one that is only managed", async () => {
  const server = await serve(following(chain.url, "", `lens_api = "${lens.url}"\n${QUICK}`));
  const profile = (who) => server.section(who.address, "read.profile");
  const owner = await profile(alice);
  assert.deepEqual(
    [owner.lens, owner.lens_accounts.map((one) => one.username)],
    ["@alice.lens", [null, "orb/elsewhere", "lens/alice"]],
  );
  assert.deepEqual([(await profile(bob)).lens, (await profile(stranger)).lens], [null, null]);
  assert.deepEqual((await profile(carol)).truncated, ["lens_accounts"]);

  for (lens.fault of FAULTS) {
    const { lens: handle, lens_accounts, unavailable } = await profile(alice);
    assert.deepEqual([handle, lens_accounts, unavailable], [undefined, undefined, ["lens"]]);
  }
  lens.fault = undefined;
});

test("a hosted service's answer is reused for a while, and a scope that is not asked for costs it nothing", async () => {
  const server = await serve(following(chain.url, "", `lens_api = "${lens.url}"`));
  const before = lens.requests.length;
  await server.context(bob.address, "read.tokens,read.dao,read.attestations");
  assert.equal(lens.requests.length, before);
  for (const _ of [1, 2, 3]) await server.context(bob.address, "read.profile");
  assert.equal(lens.requests.length, before + 1);
});

const lower = (who) => who.address.toLowerCase();
const user = (fid, custody, verified) => ({
  object: "user",
  fid,
  custody_address: lower(custody),
  verified_addresses: { eth_addresses: verified.map(lower) },
});
const farcaster = { fault: undefined };
const providers = await listen((request) => {
  if (farcaster.fault) return farcaster.fault();
  const { pathname, searchParams } = new URL(request.url, "http://provider");
  const address = searchParams.get("address") ?? searchParams.get("addresses");
  if (pathname === "/v2/farcaster/user/bulk-by-address") {
    if (request.headers["x-api-key"] !== "neynar-key")
      return { status: 401, body: { message: "Incorrect or missing API key" } };
    const users = [user(900, carol, [bob]), user(77, alice, [bob])].filter((one) =>
      JSON.stringify(one).includes(address),
    );
    return users.length
      ? { body: { [address]: users } }
      : { status: 404, body: { code: "NotFound", message: "No users found" } };
  }
  // Bob registered the id, and has since passed it to Alice.
  if (pathname === "/v1/fidAddressType")
    return { body: { is_custody: address === lower(alice), is_auth: false, is_verified: false } };
  if ([alice, bob].map(lower).includes(address))
    return { body: { fid: 77, idRegisterEventBody: { to: address } } };
  return {
    status: 400,
    body: {
      error: "Failed to get id registry event",
      error_detail: 'status: NotFound, message: "no id-registry event for address"',
    },
  };
});
const fid = async (server, who) => {
  const { farcaster, farcaster_link, farcaster_checked, unavailable } = await server.section(
    who.address,
    "read.profile",
  );
  return unavailable ?? [farcaster, farcaster_link, `${farcaster_checked}`];
};

test("Farcaster custody is read from the IdRegistry, on whichever chain has it", async () => {
  const op = await anvil(["--chain-id", 778]);
  const [some, none] = [
    await deployScripted(op, { "idOf(address)": encode("uint256", [12345n]) }),
    await deployScripted(op, { "idOf(address)": encode("uint256", [0n]) }),
  ];
  const on = (registry, top, env) =>
    serve(
      following(
        chain.url,
        `[[chains]]\nrpc_urls = "${op.url}"\nfarcaster_id_registry = "${registry}"`,
        top,
      ),
      { env },
    );
  const server = await on(some);
  assert.deepEqual(await fid(server, alice), ["fid:12345", "custody", "custody"]);
  assert.equal((await server.section(alice.address, "read.profile")).other_blocks[0].chain_id, 778);
  assert.deepEqual(await fid(await on(none), bob), [null, undefined, "custody"]);
  const withKey = await on(none, `neynar_api = "${providers.url}"`, {
    MCP3_NEYNAR_KEY: "neynar-key",
  });
  assert.deepEqual(await fid(withKey, bob), ["fid:77", "verified", "custody,verified"]);
});

test("a Snapchain node is not made to search for an address that the IdRegistry does not know", async () => {
  const registry = await deployScripted(chain, { "idOf(address)": encode("uint256", [0n]) });
  const server = await serve(
    following(
      chain.url,
      `farcaster_id_registry = "${registry}"`,
      `farcaster_hub = "${providers.url}"`,
    ),
  );
  farcaster.fault = () => ({ status: 500 });
  assert.deepEqual(await fid(server, stranger), [null, undefined, "custody"]);
  farcaster.fault = undefined;
});

test("a Snapchain node gives custody, but not a past owner's", async () => {
  const server = await serve(
    following(chain.url, "", `farcaster_hub = "${providers.url}"\n${QUICK}`),
  );
  assert.deepEqual(await fid(server, alice), ["fid:77", "custody", "custody"]);
  for (const who of [bob, stranger])
    assert.deepEqual(await fid(server, who), [null, undefined, "custody"]);
  for (farcaster.fault of FAULTS) assert.deepEqual(await fid(server, alice), ["farcaster"]);
  farcaster.fault = undefined;
});

test("Neynar gives verified addresses, and its failures are unknown", async () => {
  const withKey = (key) =>
    serve(following(chain.url, "", `neynar_api = "${providers.url}"\n${QUICK}`), {
      env: { MCP3_NEYNAR_KEY: key },
    });
  const server = await withKey("neynar-key");
  assert.deepEqual(await fid(server, carol), ["fid:900", "custody", "custody,verified"]);
  assert.deepEqual(await fid(server, stranger), [null, undefined, "custody,verified"]);
  const refused = await withKey("stale-secret");
  assert.deepEqual(await fid(refused, bob), ["farcaster"]);
  assert.doesNotMatch(refused.process.stderr, /stale-secret/);
  for (farcaster.fault of FAULTS) assert.deepEqual(await fid(server, bob), ["farcaster"]);
});
