// The links between the pages of the docs.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { root } from "../harness/process.ts";

const prose = (path) => readFileSync(path, "utf8").replace(/^```.*?^```/gms, "");
const anchor = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");

test("every link in the docs leads to a file, and to a heading in it", () => {
  const docs = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
  const pages = ["README.md", "sdk/README.md", ...docs.map((name) => `docs/${name}`)];
  const links = pages.flatMap((page) =>
    [...prose(join(root, page)).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].map((link) => [
      page,
      ...link.slice(1),
    ]),
  );
  const broken = links.filter(([page, file, name]) => {
    const target = file ? join(root, dirname(page), file) : join(root, page);
    if (!existsSync(target)) return true;
    return (
      name &&
      !prose(target)
        .match(/(?<=^#+ ).*/gm)
        .map(anchor)
        .includes(name)
    );
  });
  assert.notEqual(links.length, 0);
  assert.deepEqual(broken, []);
});
