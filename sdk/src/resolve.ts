// A schema, with its content checked here and not taken on the gateway's word.

import { CID } from "multiformats/cid";
import { bytesToHex, concatBytes, type PublicClient, parseAbi, sha256 } from "viem";
import { type Connection, GatewayError, request, requestBytes, route } from "./gateway.ts";
import { type SchemaPin, takePin } from "./pin.ts";
import type { Json, SchemaRecord } from "./types.ts";

const [IDENTITY, SHA_256, RAW] = [0x00, 0x12, 0x55];
const [MAX_BYTES, MAX_BLOCKS] = [1 << 20, 4096];
const IPFS_PATH =
  /^(?:ipfs:\/\/(?:ipfs\/)?|(?:dweb:|https?:\/\/[^/]+)?\/ipfs\/|)(\w{46,}|baf\w+)(\/[^?#]*)?(?:[?#]|$)/i;
const IPFS_HOST = /^https?:\/\/(\w+)\.ipfs\.[^/?#]+(\/[^?#]*)?/i;
const REGISTRY = "function schemas(string) view returns (string, string, address, uint256, bool)";

export interface CheckedSchema extends SchemaRecord {
  /** Parsed from the bytes that were checked. */
  document: Json;
  /** Whether the URI holds a CID or a digest. If not, the content is the gateway's word. */
  fixed: boolean;
}

function must(holds: unknown, fault: string): asserts holds {
  if (!holds) throw new GatewayError(0, "integrity", `the gateway's answer is false: ${fault}`);
}

async function readIpfs(connection: Connection, root: CID, path: string): Promise<Uint8Array> {
  let blocks = 0;
  async function block(cid: CID): Promise<Uint8Array> {
    must(++blocks <= MAX_BLOCKS, "the file has too many blocks");
    if (cid.multihash.code === IDENTITY) return cid.multihash.digest;
    const bytes = await requestBytes(connection, `/ipfs/${cid}`, { query: { format: "raw" } });
    must(
      cid.multihash.code === SHA_256 && sha256(bytes) === bytesToHex(cid.multihash.digest),
      `block ${cid} has another hash`,
    );
    return bytes;
  }
  if (root.code === RAW) return block(root);

  const { exporter } = await import("ipfs-unixfs-exporter");
  const store = {
    async *get(cid: CID) {
      yield await block(cid);
    },
  };
  const file = await exporter(
    `${root}${decodeURIComponent(path)}`,
    store as Parameters<typeof exporter>[1],
  );
  must(
    file.type === "file" || file.type === "raw" || file.type === "identity",
    "the URI names no file",
  );
  must(file.size <= MAX_BYTES, "the file is larger than 1 MiB");
  const chunks: Uint8Array[] = [];
  for await (const chunk of file.content()) chunks.push(chunk);
  return concatBytes(chunks);
}

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding =
    first === 0xff || second === 0
      ? "utf-16le"
      : first === 0xfe || first === 0
        ? "utf-16be"
        : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

/**
 * The schema `id`, from bytes that match the hash in its URI. With a `client`, that URI and the publisher
 * are checked at the registry too, whose address is then the one thing to compare with what you expect.
 * With `publisher` or `sha256`, any other schema is refused; the digest is checked here too.
 */
export async function resolveSchema(
  id: string,
  options: Connection & SchemaPin & { client?: Pick<PublicClient, "readContract"> } = {},
): Promise<CheckedSchema> {
  const [query, { client, ...connection }] = takePin(options);
  const record = await request<SchemaRecord>(connection, route`/v1/schemas/${id}`, { query });
  const family = id.replace(/@(latest|stable|[\^~<>][^@]*)$/, "");
  must(
    (query.publisher ?? record.publisher).toLowerCase() === record.publisher.toLowerCase(),
    "it is another publisher's record",
  );
  must(
    record.id === family || (family !== id && record.id.startsWith(`${family}@`)),
    "it is another schema's record",
  );
  if (record.status !== "verified") {
    throw new GatewayError(
      409,
      "schema_not_verified",
      `the schema is ${record.status}: ${record.detail ?? "try again"}`,
    );
  }
  if (client) {
    const [, uri, publisher] = await client.readContract({
      address: record.registry,
      abi: parseAbi([REGISTRY]),
      functionName: "schemas",
      args: [record.id],
    });
    must(
      uri === record.uri && publisher === record.publisher,
      "the registry has another URI or publisher",
    );
  }

  const uri = record.uri.trim();
  const [, cid, path = ""] = IPFS_HOST.exec(uri) ?? IPFS_PATH.exec(uri) ?? [];
  const [, digest] = /#sha256=(?:0x)?(.*)/i.exec(uri) ?? [];
  must(cid || /^https?:/i.test(uri), "its URI cannot be followed");
  const bytes = cid
    ? await readIpfs(connection, CID.parse(cid.startsWith("B") ? cid.toLowerCase() : cid), path)
    : await requestBytes(connection, route`/v1/schemas/${record.id}/raw`);
  for (const wanted of [digest, query.sha256?.replace(/^0x/i, "")]) {
    must(
      wanted === undefined || sha256(bytes) === `0x${wanted.toLowerCase()}`,
      "the content has another SHA-256",
    );
  }
  return {
    ...record,
    document: JSON.parse(decode(bytes)),
    fixed: cid !== undefined || digest !== undefined,
  };
}
