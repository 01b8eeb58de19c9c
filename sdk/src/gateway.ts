// Requests to a gateway, each with a deadline and a size cap.

import { concatBytes } from "viem";

const MAX_BYTES = 8 << 20;

/** Which gateway to ask, and as whom. */
export interface Connection {
  /** By default `MCP3_GATEWAY` under Node, and otherwise http://127.0.0.1:8787. */
  gateway?: string | undefined;
  /** An API key or a session's token. By default `MCP3_API_KEY`, for the gateway in `MCP3_GATEWAY`. */
  apiKey?: string | undefined;
  /** 40,000 by default. */
  timeoutMs?: number | undefined;
}

export interface Call {
  method?: "GET" | "POST" | "PUT" | "DELETE";
  query?: Record<string, string | number | boolean | readonly string[] | undefined>;
  /** Text is sent as it is, and anything else as JSON. */
  body?: unknown;
}

/** A refusal, whose `code` is stable. With `status` 0 the gateway did not answer, or answered falsely. */
export class GatewayError extends Error {
  override name = "GatewayError";
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, detail: string, options?: ErrorOptions) {
    super(detail, options);
    this.status = status;
    this.code = code;
  }
}

let configured: Connection | undefined;

/** Sets the connection for calls that name no gateway. */
export function configure(connection: Connection): void {
  configured = connection;
}

export function webUrl(name: string, text: string): URL {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  throw new TypeError(`${name} must be a URL that starts with http:// or https://`);
}

/** `connection` with its defaults. A default key never goes to another gateway than its own. */
export function settle(connection: Connection): Connection & { gateway: string } {
  const env = (globalThis as { process?: { env?: Record<string, string> } }).process?.env;
  const defaults = configured ?? { gateway: env?.MCP3_GATEWAY, apiKey: env?.MCP3_API_KEY };
  const base = (url?: string): string =>
    (url || "http://127.0.0.1:8787").replace(/(\/v1)?\/*$/, "");
  const gateway = base(connection.gateway ?? defaults.gateway);
  webUrl("gateway", gateway);
  const apiKey =
    connection.apiKey ?? (gateway === base(defaults.gateway) ? defaults.apiKey : undefined);
  return { gateway, apiKey, timeoutMs: connection.timeoutMs ?? defaults.timeoutMs };
}

/** A path, with each value in it escaped. */
export const route = (parts: TemplateStringsArray, ...values: (string | number)[]): string =>
  String.raw(parts, ...values.map(encodeURIComponent));

async function read(response: Response): Promise<Uint8Array> {
  const [chunks, reader] = [[] as Uint8Array[], response.body?.getReader()];
  for (let size = 0; reader; ) {
    const { value } = await reader.read();
    if (!value) break;
    size += value.length;
    if (size > MAX_BYTES) {
      await reader.cancel();
      throw new Error("its answer is larger than 8 MiB");
    }
    chunks.push(value);
  }
  return concatBytes(chunks);
}

function parse(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
}

export async function requestBytes(
  connection: Connection,
  path: string,
  { method, query = {}, body }: Call = {},
): Promise<Uint8Array> {
  const { gateway, apiKey, timeoutMs = 40_000 } = settle(connection);
  const url = new URL(gateway + path);
  for (const [name, value] of Object.entries(query)) {
    for (const item of value === undefined ? [] : [value].flat())
      url.searchParams.append(name, `${item}`);
  }
  const headers = new Headers(apiKey ? { authorization: `Bearer ${apiKey}` } : {});
  if (body !== undefined) headers.set("content-type", "application/json");
  const [status, bytes] = await fetch(url, {
    method: method ?? (body === undefined ? "GET" : "POST"),
    headers,
    body: body === undefined ? null : typeof body === "string" ? body : JSON.stringify(body),
    redirect: "error",
    signal: AbortSignal.timeout(timeoutMs),
  })
    .then(async (response) => [response.status, await read(response)] as const)
    .catch((cause: Error) => {
      throw new GatewayError(
        0,
        "unreachable",
        `cannot reach the gateway at ${url.origin}: ${cause.message}`,
        { cause },
      );
    });
  if (status < 300) return bytes;
  const { code, detail } = (parse(bytes) ?? {}) as { code?: string; detail?: string };
  throw new GatewayError(
    status,
    code ?? "not_a_gateway",
    detail ?? `${url.origin} answered HTTP ${status}`,
  );
}

/** Any route. The answer's type is the caller's word. */
export async function request<T>(connection: Connection, path: string, call?: Call): Promise<T> {
  const answer = parse(await requestBytes(connection, path, call));
  if (answer === undefined)
    throw new GatewayError(0, "not_a_gateway", `the answer to ${path} is not JSON`);
  return answer as T;
}
