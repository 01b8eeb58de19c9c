// A stream of server-sent events, read in the background.

import assert from "node:assert/strict";
import { eventually } from "./process.ts";

export async function follow(server, path, token, headers = {}) {
  const abort = new AbortController();
  const response = await fetch(server.gateway + path, {
    headers: { authorization: `Bearer ${token}`, ...headers },
    signal: abort.signal,
  });
  assert.equal(response.headers.get("content-type"), "text/event-stream");
  let text = "";
  const ended = (async () => {
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) text += chunk;
  })().catch(() => {});

  const field = (block, name) => block.match(new RegExp(`^${name}: ?(.*)$`, "m"))?.[1];
  const events = () =>
    text
      .split("\n\n")
      .slice(0, -1)
      .filter((block) => field(block, "event"))
      .map((block) => ({
        event: field(block, "event"),
        id: field(block, "id"),
        ...JSON.parse(field(block, "data")),
      }));
  return {
    ended,
    events,
    first: (count) => eventually(() => events().length >= count && events()),
    close: () => abort.abort(),
  };
}
