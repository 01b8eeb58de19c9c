// ENS: the project's own registry and resolver, and a stand-in for the Universal Resolver.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  decodeFunctionData,
  encodeErrorResult,
  namehash,
  parseAbi,
  toHex,
  zeroAddress,
} from "viem";
import { packetToBytes } from "viem/ens";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { deployEns, encode } from "../harness/contracts.ts";
import { assertRefused, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { listen } from "../harness/process.ts";

const chain = await anvil();
const [, alice, bob, carol] = accounts;
const ens = await deployEns(chain);
const server = await serve([...following(chain.url), "--ens-registry", ens.registry]);
const nameOf = async (subject, on = server) => (await on.section(subject, "read.profile")).ens;
const ask = (subject, on = server) =>
  on.get(`/v1/context?subject=${encodeURIComponent(subject)}&scopes=read.profile`);

test("a primary name counts only when it resolves back and is normalised", async () => {
  await ens.point("alice", alice.address);
  await ens.claim(alice, "alice.eth");
  await ens.claim(bob, "alice.eth");
  assert.deepEqual(
    [await nameOf(alice.address), await nameOf(bob.address), await nameOf(carol.address)],
    ["alice.eth", null, null],
  );

  for (const [label, counts] of [
    ["Bob", false],
    ["b\u043eb", false],
    ["bo\u200bb", false],
    ["bob-💎", true],
  ]) {
    await ens.point(label, bob.address);
    await ens.claim(bob, `${label}.eth`);
    assert.equal(await nameOf(bob.address), counts ? `${label}.eth` : null, label);
  }
});

test("a name is a subject, and becomes a DID", async () => {
  const { json } = await ask("Alice.ETH");
  assert.deepEqual(
    [json.subject, json.context.profile.ens],
    [`did:pkh:eip155:31337:${alice.address}`, "alice.eth"],
  );
  await ens.point("empty", zeroAddress);
  for (const name of ["nobody.eth", "empty.eth"])
    assertRefused(await ask(name), 404, "subject_not_found", /has no address/);
  for (const name of ["a..eth", "a b.eth"])
    assertRefused(await ask(name), 400, "invalid_subject", /not an ENS name/);
  await mcp3Json(
    ["context", "nobody.eth", "--scopes", "read.profile", "--gateway", server.gateway],
    { code: 1 },
  );
  assertRefused(
    await ask("alice.eth", await serve(following(chain.url))),
    400,
    "invalid_subject",
    /no ENS for chain 31337/,
  );

  const vcp = "/v1/context?subject=alice.eth&scopes=read.vcp";
  assert.equal((await server.get(vcp, await server.signIn(alice))).status, 200);
  assertRefused(await server.get(vcp, await server.signIn(bob)), 403, "scope_not_permitted");
});

test("an address in any case and every DID form name the same account", async () => {
  const [address, upper] = [alice.address, `0x${alice.address.slice(2).toUpperCase()}`];
  for (const subject of [
    address.toLowerCase(),
    upper,
    `did:pkh:eth:${address}`,
    `did:pkh:eip155:31337:${address}`,
    `did:ethr:${address}`,
    `did:ethr:0x7a69:${address}`,
  ]) {
    const { json } = await ask(subject);
    assert.deepEqual([json.subject, json.context.profile.ens], [subject, "alice.eth"]);
  }
});

const abi = parseAbi([
  "function reverseWithGateways(bytes, uint256, string[])",
  "function resolveWithGateways(bytes, bytes, string[])",
  "function addr(bytes32)",
  "function addr(bytes32, uint256)",
  "error ResolverNotFound(bytes)",
  "error ReverseAddressMismatch(string, bytes)",
  "error HttpError(uint16, string)",
  "error ResolverError(bytes)",
  "error CommitTooOld(uint256, uint256, uint256)",
]);
const returns = (types, values) => ({
  body: { data: encode("bool, bytes", [false, encode(types, values)]) },
});
const reverts = (errorName, args) => ({
  body: { data: encode("bool, bytes", [true, encodeErrorResult({ abi, errorName, args })]) },
});
const staleProof = encodeErrorResult({ abi, errorName: "CommitTooOld", args: [9n, 1n, 2n] });
const primary = (name) => returns("string, address, address", [name, zeroAddress, zeroAddress]);

const offchain = { answer: undefined, calls: [] };
const gateway = await listen((request, body) => {
  if (request.url.startsWith("/down")) return { status: 503 };
  offchain.calls.push(
    decodeFunctionData({ abi, data: body ? JSON.parse(body).data : request.url.split("/").at(-1) }),
  );
  return offchain.answer;
});
const universal = (...paths) =>
  chain.deploy(artifact("OffchainUniversalResolver", "Names"), [
    paths.map((path) => gateway.url + path),
  ]);
const through = (resolver, more = "", top = 'allow_private = "127.0.0.1"') =>
  serve(following(chain.url, `ens_universal_resolver = "${resolver}"\n${more}`, top));

test("the Universal Resolver's lookups are followed, and a failed one is unknown rather than no name", async () => {
  const offchainServer = await through(await universal("/down/{data}", "/{sender}/{data}"));
  for (const [answer, ens, unavailable] of [
    [primary("offchain.eth"), "offchain.eth"],
    [primary("Offchain.eth"), null],
    [primary(""), null],
    [reverts("ResolverNotFound", ["0x"]), null],
    [reverts("ReverseAddressMismatch", ["other.eth", "0x"]), null],
    [reverts("HttpError", [500, "down"]), undefined, ["ens"]],
    [reverts("ResolverError", [staleProof]), undefined, ["ens"]],
    [{ status: 404 }, undefined, ["ens"]],
    [{ body: "<html>" }, undefined, ["ens"]],
  ]) {
    offchain.answer = answer;
    await chain.mine();
    const profile = await offchainServer.section(alice.address, "read.profile");
    assert.deepEqual([profile.ens, profile.unavailable], [ens, unavailable]);
  }
  assert.deepEqual(offchain.calls[0].args.slice(0, 2), [alice.address.toLowerCase(), 60n]);
  assertRefused(
    await ask("offchain.eth", offchainServer),
    503,
    "chain_unavailable",
    /off-chain lookup failed/,
  );
});

test("a resolver's URL does not reach a private address", async () => {
  const before = offchain.calls.length;
  const guarded = await through(await universal("/post"), "", "");
  assert.deepEqual((await guarded.section(alice.address, "read.profile")).unavailable, ["ens"]);
  assert.equal(offchain.calls.length, before);
});

test("a DID's chain picks the chain, whose names are asked for by its own coin type", async () => {
  const rollup = await anvil(["--chain-id", 777]);
  await rollup.client.setBalance({ address: alice.address, value: 42n });
  const both = await through(
    await universal("/post"),
    `[[chains]]\nrpc_urls = "${rollup.url}"\nens_chain = 31337`,
  );
  offchain.answer = primary("rollup.eth");
  const { context, proof } = await both.context(
    `did:pkh:eip155:777:${alice.address}`,
    "read.profile,read.tokens",
  );
  const { hash, number } = await chain.client.getBlock();
  assert.deepEqual(
    [proof.domain.chainId, context.wallet.native_balance.amount_raw, context.profile.ens],
    [777, "42", "rollup.eth"],
  );
  assert.deepEqual(context.profile.other_blocks, [
    { chain_id: 31337, number: Number(number), hash },
  ]);
  assert.equal(offchain.calls.at(-1).args[1], 0x80000000n + 777n);

  offchain.answer = returns("bytes, address", [encode("address", [bob.address]), zeroAddress]);
  assert.equal(
    (await both.context("Sub.Offchain.eth", "read.tokens")).context.wallet.address,
    bob.address,
  );
  const [name, data] = offchain.calls.at(-1).args;
  assert.deepEqual(
    [name, decodeFunctionData({ abi, data }).args],
    [toHex(packetToBytes("sub.offchain.eth")), [namehash("sub.offchain.eth")]],
  );
});
