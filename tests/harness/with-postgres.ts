// Runs a command with MCP3_TEST_POSTGRES_URL naming an empty database, for the Rust tests that need one.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { database } from "./postgres.ts";

const [program, ...args] = process.argv.slice(2);
const env = { ...process.env, MCP3_TEST_POSTGRES_URL: await database() };
const [code] = await once(spawn(program, args, { env, stdio: "inherit" }), "exit");
process.exit(code ?? 1);
