// The official MCP client, over both transports.

import assert from "node:assert/strict";
import { after } from "node:test";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { binary } from "./mcp3.ts";
import { folder } from "./process.ts";

export function mcpClients(stack) {
  const clients = [];
  after(() => Promise.all(clients.map((client) => client.close())));

  const http = (token, query = "", Transport = StreamableHTTPClientTransport) =>
    new Transport(new URL(`${stack.gateway}/mcp${query}`), {
      requestInit: { headers: token ? { authorization: `Bearer ${token}` } : {} },
    });
  const stdio = (env, args = [], Transport = StdioClientTransport) =>
    new Transport({
      command: binary,
      args: ["mcp", "--gateway", stack.gateway, ...args],
      env,
      cwd: folder(),
      stderr: "ignore",
    });

  async function connect(transport, Kind = Client, options = {}) {
    const client = new Kind({ name: "test", version: "1" }, options);
    clients.push(client);
    await client.connect(transport);
    // Having listed the tools, the client holds each result to its output schema.
    const { tools } = await client.listTools();
    const call = async (name, args) => {
      const { isError, content, structuredContent } = await client.callTool({
        name,
        arguments: args,
      });
      if (!isError) assert.deepEqual(JSON.parse(content[0].text), structuredContent);
      return isError ? { refused: JSON.parse(content[0].text) } : structuredContent;
    };
    return { client, tools, call };
  }
  return { http, stdio, connect };
}
