// Searching schemas, and having a gateway apply one.

import { type Connection, request, route } from "./gateway.ts";
import { type SchemaPin, takePin } from "./pin.ts";
import type { BuiltTransaction, SchemaRecord, Validation } from "./types.ts";

export interface Search extends Connection {
  /** Words to find in the id, title, description or tags. */
  q?: string;
  tag?: string[];
  publisher?: string;
  status?: SchemaRecord["status"];
  limit?: number;
  cursor?: string;
}

export function searchSchemas({
  gateway,
  apiKey,
  timeoutMs,
  ...query
}: Search = {}): Promise<{ schemas: SchemaRecord[]; next: string | null }> {
  return request({ gateway, apiKey, timeoutMs }, "/v1/schemas", { query });
}

/** It needs an API key. */
export function validate(
  id: string,
  instance: unknown,
  options: Connection & SchemaPin = {},
): Promise<Validation> {
  const [query, connection] = takePin(options);
  const call = { query, body: JSON.stringify(instance) };
  return request(connection, route`/v1/schemas/${id}/validate`, call);
}

/**
 * It needs an API key. The transaction does what the schema's publisher wrote, so show its `summary` and
 * `warnings` before signing. With `from` it is simulated, and with `publisher` nobody else's schema is used.
 */
export function buildTransaction(
  id: string,
  intent: object,
  options: Connection & SchemaPin & { from?: string } = {},
): Promise<BuiltTransaction> {
  const [pin, { from, ...connection }] = takePin(options);
  const call = { query: { from, ...pin }, body: intent };
  return request(connection, route`/v1/schemas/${id}/transaction`, call);
}
