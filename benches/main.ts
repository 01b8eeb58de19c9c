// Runs the named groups of rows, or all of them.

import { cpus, totalmem } from "node:os";
import { fetching } from "./fetching.ts";
import { besidePonder, indexing, scaling } from "./indexing.ts";
import { note } from "./measure.ts";
import { signing, wallets } from "./serving.ts";

const GROUPS = { wallets, signing, indexing, ponder: besidePonder, million: scaling, fetching };
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
if (names.some((name) => !Object.hasOwn(GROUPS, name)))
  throw new Error(`the groups are ${Object.keys(GROUPS).join(", ")}`);

note(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`,
);
console.log("| Work | mcp3 | Beside | Ratio | Target |\n|---|---|---|---|---|");
for (const name of names) await GROUPS[name]();
