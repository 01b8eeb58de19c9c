// Searching schemas, and having a gateway apply one.

import { type Connection, request, route } from "./gateway.ts";
import type { SchemaRecord, UnsignedTransaction, Validation } from "./types.ts";

export interface Search extends Connection {
  /** Words that are each in the id, title, description or tags. */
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
  connection: Connection = {},
): Promise<Validation> {
  return request(connection, route`/v1/schemas/${id}/validate`, { body: JSON.stringify(instance) });
}

/** It needs an API key. The transaction does what the schema's publisher wrote, so check it before signing. */
export function buildTransaction(
  id: string,
  intent: object,
  connection: Connection = {},
): Promise<UnsignedTransaction> {
  return request(connection, route`/v1/schemas/${id}/transaction`, { body: intent });
}
