// Intent schemas from ABIs, whose calldata must be viem's.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { encodeFunctionData, getAddress, parseEther, toHex } from "viem";
import { accounts, REGISTRY, registryChain } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { API_KEY, assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { file, folderOf, root } from "../harness/process.ts";

const chain = await registryChain();
const server = await serve(following(chain.url));
const publish = (schemas) =>
  mcp3Json(
    ["schema", "publish", folderOf(schemas), "--rpc-url", chain.url, "--data-dir", server.dataDir],
    {
      env: { MCP3_PRIVATE_KEY: accounts[1].key },
    },
  );
const fromAbi = (path, ...more) => mcp3Json(["schema", "from-abi", path, ...more]);
const build = (id, intent) => server.post(`/v1/schemas/${id}/transaction`, intent, API_KEY);

let draws = 0;
const bytes = (length) =>
  createHash("shake256", { outputLength: length }).update(`${draws++}`).digest();
const below = (limit) => bytes(4).readUInt32BE() % limit;
const pick = (list) => list[below(list.length)];
const several = (count, make) => Array.from({ length: count }, (_, at) => make(at));

function parameter(name, depth) {
  const bits = 8 * (1 + below(32));
  const plain = [
    "bool",
    "string",
    "address",
    "bytes",
    `bytes${bits / 8}`,
    `uint${bits}`,
    `int${bits}`,
  ];
  const arrays = several(pick([0, 0, 1, 2]), () => pick(["[]", "[1]", "[2]"])).join("");
  if (depth === 0 || below(3) > 0) return { name, type: pick(plain) + arrays };
  return {
    name,
    type: `tuple${arrays}`,
    internalType: `struct S${depth}${arrays}`,
    components: several(1 + below(3), (at) => parameter(`m${at}`, depth - 1)),
  };
}

/** One value, as an intent has it and as viem takes it. */
function value({ type, components }) {
  const [, inner, length] = type.match(/^(.*)\[(\d*)\]$/) ?? [];
  if (inner) {
    const items = several(length ? Number(length) : below(3), () =>
      value({ type: inner, components }),
    );
    return [0, 1].map((side) => items.map((it) => it[side]));
  }
  if (components) {
    const members = components.map((it) => [it.name, value(it)]);
    return [0, 1].map((side) => Object.fromEntries(members.map(([name, it]) => [name, it[side]])));
  }
  const [, kind, size] = type.match(/^(\D+)(\d*)$/);
  if (kind.endsWith("int")) {
    const bits = Number(size);
    const raw = pick([0n, -1n, 1n << BigInt(bits - 1), BigInt(toHex(bytes(32)))]);
    const number = kind === "int" ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw);
    return [bits <= 48 ? Number(number) : `${number}`, number];
  }
  const same = {
    bool: below(2) === 0,
    string: pick(["", "é😀\u0000", "a".repeat(33)]),
    address: getAddress(toHex(bytes(20))),
    bytes: toHex(bytes(Number(size) || below(70))),
  }[kind];
  return [same, same];
}

test("the calldata is viem's for seeded functions, with tuples and arrays", async () => {
  const abi = several(40, (at) => ({
    type: "function",
    name: `f${at}`,
    stateMutability: "nonpayable",
    inputs: several(below(5), (place) => parameter(`p${place}`, 2)),
    outputs: [],
  }));
  assert.ok(abi.some((it) => /tuple\[.*"tuple/.test(JSON.stringify(it))));
  const path = file(abi);
  const schemas = {};
  for (const { name } of abi)
    schemas[`${name}.json`] = await fromAbi(path, name, "--address", REGISTRY);
  await publish(schemas);
  for (const { name, inputs } of abi) {
    await server.schema(name);
    for (let round = 0; round < 5; round++) {
      const [intent, named] = value({ type: "tuple", components: inputs });
      const expected = encodeFunctionData({ abi, functionName: name, args: Object.values(named) });
      assert.equal(
        (await ok(build(name, intent))).data,
        expected,
        JSON.stringify([inputs, intent]),
      );
    }
  }
});

test("a forge artifact gives its NatSpec as the descriptions, and passes the lint", async () => {
  const schema = await fromAbi(
    join(root, "contracts/out/DMCPRegistry.sol/DMCPRegistry.json"),
    "publishSchema",
  );
  assert.equal(schema.title, "DMCPRegistry.publishSchema");
  assert.doesNotMatch(schema.description, /^An intent to call/);
  assert.match(schema.properties.uri.description, /.{20,} A text\.$/);
  assert.deepEqual((await mcp3Json(["schema", "lint", file(schema)])).findings, []);
});

test("a payable function takes a value, whatever its parameters are called", async () => {
  const abi = file([
    "function pay(uint256 value, address contract, bool) payable",
    "function pay()",
  ]);
  const overloaded = await mcp3Json(["schema", "from-abi", abi, "pay"], { code: 2 });
  assert.match(overloaded.detail, /overloaded; give one of .*pay\(uint256,address,bool\)/);
  await publish({ "pay.json": await fromAbi(abi, "pay(uint, address, bool)") });
  await server.schema("pay");
  const intent = { value: "7", contract: accounts[2].address, arg2: true, tx_contract: REGISTRY };
  assertRefused(await build("pay", intent), 400, "invalid_intent", /tx_value/);
  const built = await ok(build("pay", { ...intent, tx_value: "0.25" }));
  assert.deepEqual(
    [built.to, BigInt(built.value), built.arguments[0]],
    [REGISTRY, parseEther("0.25"), "7"],
  );
});

test("a file that is no ABI, or a function that is not in it, is named", async () => {
  const said = async (...args) => (await mcp3(["schema", "from-abi", ...args])).stderr;
  assert.match(await said(file({ type: "object" }), "f"), /expected an ABI.*missing field `abi`/);
  assert.match(
    await said(file(["function go()"]), "Go"),
    /no function "Go"; these change state: go\(\)/,
  );
});

test("solc's own structs, its metadata and an explorer's answers are read", async () => {
  const path = join(
    root,
    "node_modules/@openzeppelin/contracts/build/contracts/ERC2771Forwarder.json",
  );
  const { abi } = JSON.parse(readFileSync(path));
  const { properties } = await fromAbi(path, "execute");
  assert.equal(properties.request.properties.deadline.type, "integer");
  const text = JSON.stringify(abi);
  for (const other of [{ output: { abi } }, { result: text }, { result: [{ ABI: text }] }])
    assert.deepEqual((await fromAbi(file(other), "execute")).properties, properties);
  const unverified = file({ status: "0", result: "Contract source code not verified" });
  assert.match((await mcp3(["schema", "from-abi", unverified, "f"])).stderr, /not verified/);
  assert.match((await mcp3(["schema", "lint", file({ abi })])).stdout, /^error: .*from-abi/);
});

test("publishing warns of a contract that is not there, and its price is within its most", async () => {
  const schema = await fromAbi(file(["function go()"]), "go", "--address", accounts[2].address);
  await chain.mine(30);
  const args = [
    "schema",
    "publish",
    "go",
    file(schema),
    "--rpc-url",
    chain.url,
    "--dry-run",
    "--json",
  ];
  const { stdout, stderr } = await mcp3(args, { env: { MCP3_PRIVATE_KEY: accounts[1].key } });
  assert.match(stderr, /go calls 0x\w+, which is no contract on chain 31337/);
  const { estimated_cost_wei, max_cost_wei } = JSON.parse(stdout);
  assert.ok(BigInt(estimated_cost_wei) <= BigInt(max_cost_wei));
});
