// IPFS blocks laid out by IPFS's own importer, and a trustless gateway that serves them.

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

export const corrupt = (_, block) => block && { body: Buffer.concat([block, Buffer.from(" ")]) };
export const never = () => new Promise(() => {});
