// The JSON Schema Test Suite's required cases, by way of `schema publish`, the indexer and the gateway.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { accounts, registryChain } from "../harness/chain.ts";
import { API_KEY, following, mcp3, serve } from "../harness/mcp3.ts";
import { file, folderOf, listen, root } from "../harness/process.ts";

const suite = join(process.env.MCP3_VECTORS, "json-schema");
const DRAFTS = {
  draft4: "http://json-schema.org/draft-04/schema#",
  draft6: "http://json-schema.org/draft-06/schema#",
  draft7: "http://json-schema.org/draft-07/schema#",
  "draft2019-09": "https://json-schema.org/draft/2019-09/schema",
  "draft2020-12": "https://json-schema.org/draft/2020-12/schema",
};

const remotes = await listen(({ url }) => {
  const path = join(suite, "remotes", url);
  return existsSync(path) ? { body: read(path) } : { status: 404 };
});
const read = (path) => readFileSync(path, "utf8").replaceAll("http://localhost:1234", remotes.url);

/** Numbers keep their digits, which JavaScript would change. */
const TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
const parse = (text) => JSON.parse(text.replace(TOKEN, (it) => (it[0] === '"' ? it : `"≈${it}"`)));
const write = (value) => JSON.stringify(value).replace(/"≈([^"]*)"/g, "$1");

const chain = await registryChain(["--gas-limit", "100000000"]);
const server = await serve(following(chain.url));
const flags = [
  "--rpc-url",
  chain.url,
  "--data-dir",
  server.dataDir,
  "--allow-private",
  "127.0.0.1",
];
const publish = (...args) =>
  mcp3(["schema", "publish", ...args, ...flags], { env: { MCP3_PRIVATE_KEY: accounts[1].key } });

function groupsOf(draft) {
  const groups = readdirSync(join(suite, draft)).flatMap((name) =>
    parse(read(join(suite, draft, name))).map((group) => ({ ...group, name })),
  );
  return groups.map(({ schema, ...group }, at) => {
    const text = write(typeof schema === "object" ? { $schema: DRAFTS[draft], ...schema } : schema);
    return { ...group, text, id: `${draft}-${at}` };
  });
}

for (const draft of Object.keys(DRAFTS)) {
  test(`${draft} gives the suite's verdicts, but for the kinds that the docs leave out`, async () => {
    const groups = groupsOf(draft);
    // Some take the `$id` of a remote file, which in one folder would stand for it.
    const isAlone = ({ text }) => text.includes(remotes.url);
    const together = groups.filter((it) => !isAlone(it)).map((it) => [`${it.id}.json`, it.text]);
    const batch = await publish(folderOf(Object.fromEntries(together)));
    assert.equal(batch.code, 0, batch.stderr.slice(-2000));

    const counts = { cases: 0, same: 0, format: 0, dialect: 0 };
    const wrong = [];
    for (const group of groups) {
      counts.cases += group.tests.length;
      const { code, stderr } = isAlone(group)
        ? await publish(group.id, file(group.text), "--bundle")
        : batch;
      if (code !== 0) {
        if (/the dialect is not one of/.test(stderr)) counts.dialect += group.tests.length;
        else wrong.push(`${group.name}: ${group.description}: ${stderr}`);
        continue;
      }
      await server.schema(group.id);
      for (const { data, valid, description } of group.tests) {
        const { json } = await server.post(
          `/v1/schemas/${group.id}/validate`,
          write(data),
          API_KEY,
        );
        if (json.valid === valid) counts.same += 1;
        else if (/only an annotation/.test(description) && json.errors?.[0].keyword === "format")
          counts.format += 1;
        else
          wrong.push(
            `${group.name}: ${group.description}: ${description}: ${JSON.stringify(json)}`,
          );
      }
    }
    assert.deepEqual(wrong, []);
    const figures = Object.values(counts).map((count) => count.toLocaleString("en"));
    const row = `| ${[draft.slice(5), ...figures].join(" | ")} |`;
    assert.ok(readFileSync(join(root, "docs/writing-schemas.md"), "utf8").includes(row), row);
  });
}
