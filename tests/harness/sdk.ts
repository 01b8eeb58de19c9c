// The SDK, packed and installed in an empty project.

import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folder, root, run } from "./process.ts";

async function npm(cwd, ...args) {
  const flags = ["--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error"];
  const { code, stdout, stderr } = await run("npm", [...args, ...flags], { cwd, timeout: 600_000 });
  assert.equal(code, 0, stdout + stderr);
  return stdout.trim();
}

export async function installSdk() {
  const project = folder();
  // Several test files build it at once, so each has a copy.
  const built = folder();
  copyFileSync(join(root, "sdk/package.json"), join(built, "package.json"));
  await run("npm", ["run", "build", "--", "--outDir", join(built, "dist")], {
    cwd: join(root, "sdk"),
  }).then(({ code, stdout }) => assert.equal(code, 0, stdout));
  const tarball = await npm(built, "pack", "--pack-destination", project);
  writeFileSync(join(project, "package.json"), '{"type": "module"}');
  const install = (name) => npm(project, "install", "--ignore-scripts", name);
  await install(`./${tarball}`);
  /** Imports a package as that project would. */
  const load = (name) => {
    const path = join(project, `${name.replace(/\W/g, "-")}.js`);
    writeFileSync(path, `export * from "${name}";`);
    return import(path);
  };
  return { project, install, load };
}
