// A members' page for the holders of a token. The gate itself is in gate.ts.

import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { GateError, type SignedMessage } from "@mcp3/sdk-js";
import { buildSync } from "esbuild";
import { gate } from "./gate.ts";

const MAX_BODY_BYTES = 64 << 10;

const file = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const page = readFileSync(file("index.html"), "utf8");
const bundle = buildSync({ entryPoints: [file("page.ts")], bundle: true, write: false });

type Reply = [status: number, type: string, body: string];

async function enter(request: IncomingMessage): Promise<Reply> {
  if (!(Number(request.headers["content-length"]) <= MAX_BODY_BYTES))
    return [413, "text/plain", "Send a Content-Length of at most 64 KiB."];
  try {
    const account = await gate.admit((await json(request)) as SignedMessage);
    // A real site would open its own session here.
    return [200, "text/plain", `Welcome, ${account}.`];
  } catch (error) {
    if (!(error instanceof GateError)) return [400, "text/plain", "The body is not JSON."];
    return [error.status, "text/plain", `Not admitted (${error.code}): ${error.message}.`];
  }
}

async function route(request: IncomingMessage): Promise<Reply> {
  switch (`${request.method} ${request.url}`) {
    case "GET /":
      return [200, "text/html", page];
    case "GET /page.js":
      return [200, "text/javascript", bundle.outputFiles[0]?.text ?? ""];
    case "POST /challenge":
      return [200, "application/json", JSON.stringify(await gate.challenge())];
    case "POST /enter":
      return enter(request);
    default:
      return [404, "text/plain", "There is no such page."];
  }
}

const site = new URL(`http://${process.env.SITE ?? "localhost:3000"}`);
createServer(async (request, response) => {
  const [status, type, body] = await route(request);
  response.writeHead(status, { "content-type": `${type}; charset=utf-8` }).end(body);
}).listen(Number(site.port), "127.0.0.1", () => console.log(`Open ${site}`));
