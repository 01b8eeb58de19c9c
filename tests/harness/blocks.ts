// IPFS blocks laid out by IPFS's own importer, and a trustless gateway that serves them.

import { once } from "node:events";
import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { importer } from "ipfs-unixfs-importer";
import { listen } from "./process.ts";

const key = (cid) => cid.toV1().toString();

export function blockstore() {
  const blocks = new Map();
  const store = {
    async put(cid, block) {
      const parts = [];
      for await (const part of block instanceof Uint8Array ? [block] : block) parts.push(part);
      for (const name of [key(cid), cid.toString()]) blocks.set(name, Buffer.concat(parts));
      return cid;
    },
  };
  return {
    blocks,

    /** Adds a text, or `{path: text}` inside a folder, and returns the root's CID. */
    async add(content, options = {}) {
      const single = typeof content === "string";
      const entries = single ? [[undefined, content]] : Object.entries(content);
      const files = entries.map(([path, text]) => ({ path, content: Buffer.from(text) }));
      let root = null;
      for await (const entry of importer(files, store, { wrapWithDirectory: !single, ...options }))
        root = entry.cid;
      return root;
    },

    /** `tamper(cid, block)` may return another reply than the honest one. */
    async gateway(tamper = () => {}) {
      const asked = [];
      const server = await listen(async (request) => {
        const [, cid] = request.url.match(/^\/ipfs\/(\w+)\?format=raw$/);
        const headers = { "content-type": "application/vnd.ipld.raw" };
        if (request.headers.accept !== headers["content-type"]) return { status: 406 };
        asked.push(cid);
        const block = blocks.get(cid);
        return {
          headers,
          ...((await tamper(cid, block)) ?? (block ? { body: block } : { status: 404 })),
        };
      });
      return { ...server, asked };
    },
  };
}

/**
 * A server for replies that Node's own would not send. `reply(path)` returns every byte of one, and
 * then the connection is closed.
 */
export async function rawServer(reply, { tls } = {}) {
  function answer(socket) {
    socket.unref().on("error", () => {});
    socket.once("data", async (request) => socket.end(await reply(`${request}`.split(" ")[1])));
  }
  const server = tls ? createTlsServer(tls, answer) : createServer(answer);
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return { url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}` };
}

const reply = (headers, body) =>
  ["HTTP/1.1 200 OK", "Connection: close", ...headers, "", body].join("\r\n");
const chunk = (text) => (text ? `${Buffer.byteLength(text).toString(16)}\r\n${text}\r\n` : "");
const CHUNKED = "Transfer-Encoding: chunked";
const TRAILER = "Trailer: X-Stream-Error";

/** A whole reply, framed as Kubo's RPC frames it. */
export const kuboReply = (text) => reply([CHUNKED, TRAILER], `${chunk(text)}0\r\n\r\n`);

/** The ways in which a 200 ends after `part`, when it should have had `length` bytes. */
export const cuts = {
  "short of its Content-Length": (part, length) => reply([`Content-Length: ${length}`], part),
  "without its last chunk": (part) => reply([CHUNKED], chunk(part)),
  "by closing the connection": (part) => reply([], part),
  "with an X-Stream-Error trailer": (part) =>
    reply([CHUNKED, TRAILER], `${chunk(part)}0\r\nX-Stream-Error: context canceled\r\n\r\n`),
};

export const corrupt = (_, block) => block && { body: Buffer.concat([block, Buffer.from(" ")]) };
export const never = () => new Promise(() => {});
