// The solver as a program that speaks JSON lines.

import { createInterface } from "node:readline";
import { reply } from "./solver.ts";

const messages = [];
for await (const line of createInterface({ input: process.stdin })) {
  messages.push(JSON.parse(line));
  console.log(JSON.stringify(reply(messages)));
}
