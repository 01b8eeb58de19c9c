import { createGate } from "@mcp3/sdk-js";

const { MCP3_GATEWAY = "", SIGNER = "", TOKEN = "", SITE = "localhost:3000" } = process.env;

export const gate = createGate({
  gateway: MCP3_GATEWAY,
  signers: [SIGNER],
  audience: SITE,
  rule: { token: TOKEN, min: "100" },
});
