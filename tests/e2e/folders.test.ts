// Publishing what people already have: folders, other tools' files, and new versions.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Ajv2020 from "ajv/dist/2020.js";
import { z } from "zod";
import { accounts, registryChain } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import {
  API_KEY,
  assertRefused,
  binary,
  following,
  mcp3,
  mcp3Json,
  serve,
} from "../harness/mcp3.ts";
import { eventually, file, folder, folderOf, listen, run } from "../harness/process.ts";

const chain = await registryChain();
const server = await serve(following(chain.url));
const env = { MCP3_PRIVATE_KEY: accounts[1].key };
const node = ["--rpc-url", chain.url];
const publishing = (...args) => [
  "schema",
  "publish",
  ...args,
  ...node,
  "--data-dir",
  server.dataDir,
];
const publish = (...args) => mcp3Json(publishing(...args), { env });
const height = () => chain.client.getBlockNumber();

async function verdicts(id, ...instances) {
  await server.schema(id);
  const ask = (it) => ok(server.post(`/v1/schemas/${id}/validate`, JSON.stringify(it), API_KEY));
  return (await Promise.all(instances.map(ask))).map((it) => it.valid);
}

async function assertRefusedEarly(args, cause) {
  const before = await height();
  assert.match((await mcp3Json(publishing(...args), { env, code: 2 })).detail, cause);
  assert.equal(await height(), before);
}

test("a folder goes in one transaction, in the order of its references, and only once", async () => {
  const utf16 = (value) =>
    Buffer.from(`\ufeff${JSON.stringify(value, null, 1).replaceAll("\n", "\r\n")}`, "utf16le");
  const schemas = folderOf({
    "bill.json": {
      properties: {
        to: { $ref: "./Party.schema.JSON" },
        sum: { $ref: "https://shop.example/money" },
      },
    },
    "bill@1.10.0.json": { $ref: "dmcp:bill" },
    "bill@1.9.0.json": { $ref: "bill.json" },
    "Party.schema.JSON": utf16({ required: ["name"] }),
    "sum.json": { $id: "https://shop.example/money", type: "number" },
    "notes.txt": "not a schema",
  });
  const before = await height();
  const { stdout } = await mcp3([...publishing(schemas), "--gateway", server.gateway], { env });
  assert.ok(
    stdout.trimEnd().endsWith(`${server.gateway}/ipfs/CID, by whoever can reach that gateway`),
    stdout,
  );
  await server.holds(["party", "sum", "bill", "bill@1.9.0", "bill@1.10.0"]);
  for (const id of ["party", "sum", "bill"]) await server.schema(id);
  assert.deepEqual(
    await verdicts("bill@1.9.0", { to: { name: 1 }, sum: 1 }, { to: {} }, { sum: "1" }),
    [true, false, false],
  );
  assert.deepEqual([(await publish(schemas)).schemas, await height()], [[], before + 1n]);

  await assertRefusedEarly([folderOf({ "new.json": {}, "sum.json": {} })], /already exists: sum/);
  await assertRefusedEarly([folderOf({ "my file.json": {} })], /my file\.json is its id; rename/);
  await assertRefusedEarly([folder()], /no \.json file/);
});

test("--bundle copies files and URLs in, so that another validator needs neither", async () => {
  const web = await listen(({ url }) => ({
    body:
      url === "/a.json"
        ? { items: { $ref: "b.json#/$defs/n" } }
        : { $defs: { n: { type: "integer" } } },
  }));
  const top = folderOf({
    "main/order.json": {
      properties: { a: { $ref: `${web.url}/a.json` }, b: { $ref: "../parts/b.json" } },
      type: "object",
    },
    "parts/b.json": { properties: { again: { $ref: "../main/order.json" } }, required: ["again"] },
    "main/lost.json": { $ref: "gone.json" },
  });
  const order = ["order", join(top, "main/order.json")];
  await assertRefusedEarly(order, /--bundle/);
  await assertRefusedEarly([...order, "--bundle"], /127\.0\.0\.1.*private|private.*127\.0\.0\.1/);
  await assertRefusedEarly(["lost", join(top, "main/lost.json")], /for a file, pass --bundle/);
  await assertRefusedEarly(
    ["lost", join(top, "main/lost.json"), "--bundle"],
    /gone\.json, which is not there/,
  );
  await publish(...order, "--bundle", "--allow-private", "127.0.0.1");
  web.close();

  const instances = [{ a: [1], b: { again: {} } }, { a: ["x"] }, { b: { again: 1 } }];
  assert.deepEqual(await verdicts("order", ...instances), [true, false, false]);
  const { document } = await server.schema("order");
  const theirs = new Ajv2020({ strict: false }).compile(document);
  assert.deepEqual(
    instances.map((it) => theirs(it)),
    [true, false, false],
  );
  assert.ok(!JSON.stringify(document).includes(top));
});

test("Zod's schemas give Zod's verdicts, in each draft that it writes", async () => {
  const user = z.strictObject({
    email: z.email(),
    password: z.string().regex(/^(?=.*\d)(?=.*[a-z]).{8,}$/),
    pair: z.tuple([z.number().positive(), z.string().nullable()]),
  });
  const good = { email: "a@b.example", password: "password1", pair: [1, null] };
  const all = [
    good,
    { ...good, email: "a..b@c.example" },
    { ...good, password: "password" },
    { ...good, pair: [0, ""] },
  ];
  for (const target of ["draft-4", "draft-7", "draft-2020-12"]) {
    await publish(`zod-${target}`, file(z.toJSONSchema(user, { target })));
    assert.deepEqual(
      await verdicts(`zod-${target}`, ...all),
      all.map((it) => user.safeParse(it).success),
    );
  }
});

test("a component of OpenAPI 3.0 keeps its meaning, and takes only what it needs", async () => {
  const schemas = {
    Pet: {
      type: "object",
      properties: {
        tag: { $ref: "#/components/schemas/Tag" },
        age: { type: "number", minimum: 0, exclusiveMinimum: true },
      },
    },
    Tag: { type: "string", nullable: true },
  };
  const top = folderOf({
    "api.json": {
      openapi: "3.0.3",
      paths: {},
      components: { schemas: { ...schemas, Secret: {} } },
    },
    "pet.json": { $ref: "api.json#/components/schemas/Pet" },
  });
  await assertRefusedEarly(["pet", join(top, "api.json")], /OpenAPI description.*--bundle/);
  await publish("pet", join(top, "pet.json"), "--bundle");
  assert.deepEqual(await verdicts("pet", { tag: null, age: 1 }, { age: 0 }, { tag: 1 }), [
    true,
    false,
    false,
  ]);
  assert.doesNotMatch(JSON.stringify((await server.schema("pet")).document), /Secret/);
});

test("what would get another verdict than in its own tool is refused, with the fix", async () => {
  for (const [schema, fix] of [
    [{ type: "string", nullable: true }, /add "null" to the type/],
    [{ minimum: 0, exclusiveMinimum: true }, /draft-04/],
    [{ items: [{}] }, /prefixItems/],
    [{ properties: { a: { const: { $data: "1/b" } } } }, /only Ajv/],
    [{ maximum: { $data: "1/b" } }, /Ajv's own/],
    [{ type: "string", formatMinimum: "2020-01-01" }, /only Ajv/],
    [{ $schema: "https://spec.openapis.org/oas/3.1/dialect/base" }, /name one, such as/],
    [{ pattern: "(" }, /as JavaScript would/],
  ])
    await assertRefusedEarly(["odd", file(schema)], fix);
  await assertRefusedEarly(["odd", file("type: object", "odd.YAML")], /convert it to JSON/);
  await publish("odd", file({ type: "string", nullable: true }), "--no-lint");
});

test("the lint names slips, failing examples and bare fields, and publishing runs it", async () => {
  const path = file({
    type: "object",
    requierd: ["a"],
    "x-mine": 1,
    properties: {
      a: { type: "integer", description: "A.", examples: [1, "two"] },
      "b c": { min_length: 1, enum: ["x"], examples: ["y"] },
      requierd: { description: "Only a name." },
    },
  });
  const { findings } = await mcp3Json(["schema", "lint", path], { code: 1 });
  assert.deepEqual(
    findings.map((it) => `${it.level} ${it.pointer}`),
    [
      "warning /requierd",
      "warning /properties/b c/min_length",
      "warning /properties/a/examples/1",
      "warning /properties/b c/examples/0",
      "note /properties/b c",
    ],
  );
  assert.match(
    (await mcp3(publishing("slip", path, "--dry-run"), { env })).stderr,
    /did you mean `required`\?/,
  );
  const older = file({ $schema: "http://json-schema.org/draft-07/schema#", prefixItems: [] });
  assert.match((await mcp3(["schema", "lint", older])).stdout, /not in this draft/);
  for (const [idle, said] of [
    [{ format: "emial" }, /did you mean `email`/],
    [{ format: "uuid4" }, /"uuid4" is not checked/],
    [{ $schema: "http://json-schema.org/draft-07/schema#", format: "uuid" }, /a later draft/],
    [{ nullable: true, allOf: [{ type: "string" }] }, /no effect without a `type`/],
  ])
    assert.match((await mcp3(["schema", "lint", file(idle)])).stdout, said);
  assert.equal((await mcp3(["schema", "lint", file({ type: "string" })])).code, 0);
});

test("a new version says what it refuses, and a range leaves pre-releases out", async () => {
  const version = (more, kind) =>
    file({
      type: "object",
      properties: { kind: { enum: kind }, n: { type: "number", ...more.n } },
      required: more.required,
    });
  await publish("v", version({}, ["a", "b", "c"]));
  await publish("v@1.1.0", version({}, ["a", "b"]));
  await publish("v@2.0.0-alpha.1", version({}, ["z"]));
  const next = publishing(
    "v@1.2.0",
    version({ required: ["n"], n: { type: "integer" } }, ["a", "d"]),
  );
  const { stderr } = await mcp3(next, { env });
  for (const said of [
    /v@1\.2\.0 refuses some of what v@1\.1\.0 accepts/,
    /"n" is now required/,
    /\/kind: it may no longer be "b"\n/,
    /\/n: .* type number/,
  ])
    assert.match(stderr, said);

  await server.schema("v@1.2.0");
  const resolve = (id) => server.get(`/v1/schemas/${encodeURIComponent(id)}`);
  for (const [asked, found] of [
    ["latest", "v@2.0.0-alpha.1"],
    ["stable", "v@1.2.0"],
    ["^1", "v@1.2.0"],
    ["~1.1", "v@1.1.0"],
    ["<1.1", "v"],
  ])
    await eventually(async () => assert.equal((await resolve(`v@${asked}`)).json.id, found));
  assertRefused(await resolve("v@^2"), 404, "schema_not_found", /no version that fits/);
  await chain.publish("v@stable", "ipfs://x", { account: accounts[4] });
  await server.schema("v@1.2.0");
  assert.equal((await resolve("v@stable")).json.id, "v@1.2.0");
  await assertRefusedEarly(["v@stable", file({})], /highest version/);
});

test("content that nobody can fetch is warned of, and on a terminal a person is asked", async () => {
  const unused = join(folder(), "data");
  const lonely = (id) => [
    "schema",
    "publish",
    id,
    file({ type: "object" }),
    ...node,
    "--data-dir",
    unused,
  ];
  // The program `script` gives a command a terminal. Its flags differ on macOS.
  const onTerminal = (args, input) => {
    const command =
      process.platform === "darwin"
        ? ["/dev/null", binary, ...args]
        : ["-ec", [binary, ...args].join(" "), "/dev/null"];
    return run("script", ["-q", ...command], { env, input });
  };
  const before = await height();
  for (const args of [lonely("lonely"), publishing("orphan@1.1.0", file({ type: "object" }))]) {
    const declined = await onTerminal(args, "\n");
    assert.match(
      declined.stdout,
      /(NOBODY WILL BE ABLE|orphan itself is not published)[\s\S]*Publish anyway\?/,
    );
    assert.deepEqual([declined.code, await height(), existsSync(unused)], [2, before, false]);
  }
  assert.equal((await onTerminal(lonely("lonely"), "y\n")).code, 0);
  const scripted = await mcp3(lonely("scripted"), { env });
  assert.deepEqual([scripted.code, await height()], [0, before + 2n]);
  assert.match(scripted.stderr, /WARNING: nobody can fetch the content yet[^\n]*\n$/);
});
