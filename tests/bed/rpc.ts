// The shapes of JSON-RPC calls and answers, as the bed passes them around.

// biome-ignore lint/suspicious/noExplicitAny: each method has its own parameters and result.
export type Json = any;

export interface Call {
  method: string;
  params: Json[];
}

/** The limit that a refused call ran into. */
export type Reason =
  "batch" | "pace" | "quota" | "method" | "range" | "results" | "address" | "history" | "state";

/** An error as a node words it, with the HTTP reply that carries it when the call came alone. */
export interface Refusal {
  error: { code: number; message: string; [more: string]: unknown };
  status?: number;
  headers?: Record<string, string>;
  /** The error is sent by itself, with no `jsonrpc`, `id` or `error` around it. */
  bare?: boolean;
}

export interface Reply extends Partial<Refusal> {
  result?: Json;
  refused?: Reason;
}

export interface HttpReply {
  status?: number;
  headers?: Record<string, string>;
  body?: unknown;
  /** Closes the connection without an answer. */
  drop?: boolean;
}

export const refusal = (code: number, message: string, status = 200): Refusal => ({
  error: { code, message },
  status,
});

export const refuse = (refused: Reason, words: Refusal): Reply => ({ ...words, refused });

/** Sends one call. Unlike viem, it keeps an error as the node worded it. */
export async function send(url: string, method: string, params: Json[] = []): Promise<Reply> {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
  });
  const { result, error }: Json = await response.json();
  return error ? { error } : { result };
}
