// Grants, delegations and signed requests, made with viem as the docs describe them.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { keccak256, toHex } from "viem";
import { fields } from "./mco.ts";
import { mcp3Json } from "./mcp3.ts";

export const now = () => Math.floor(Date.now() / 1000);

const typed = (primaryType, members, message, chainId = 31337) => ({
  domain: { name: "MCP3 Gateway", version: "1.0", chainId },
  types: { [primaryType]: fields(members) },
  primaryType,
  message,
});

/** The body of a reply that must be a success. */
export async function ok(reply) {
  const { status, json, bytes } = await reply;
  assert.equal(status, 200, `${bytes}`);
  return json;
}

export const createKey = (server, audience, ...flags) =>
  mcp3Json(["key", "create", "--audience", audience, "--data-dir", server.dataDir, ...flags]);

export async function signedGrant(server, subject, audience, scopes, overrides = {}) {
  const grant = {
    account: subject.address,
    gateway: (await server.get("/v1/metadata")).json.domains[0],
    audience,
    scopes,
    issued_at: now(),
    expires: now() + 3600,
    ...overrides,
  };
  const members =
    "address account,string gateway,string audience,string[] scopes,uint64 issued_at,uint64 expires";
  return {
    grant,
    chain_id: 31337,
    signature: await subject.signTypedData(typed("Grant", members, grant)),
  };
}

export const signDelegation = (subject, delegation) =>
  subject.signTypedData(
    typed(
      "Delegation",
      "address account,address delegate,string[] scopes,uint64 not_before,uint64 expires",
      {
        account: subject.address,
        ...delegation,
      },
    ),
  );

/** Makes and authorises a delegate. */
export async function delegate(server, subject, token, scopes, terms = {}) {
  const proposal = await ok(
    server.post("/v1/me/delegates", { scopes, expires: now() + 3600, ...terms }, token),
  );
  const body = { signature: await subject.signTypedData(proposal.typed_data) };
  await ok(server.call("PUT", `/v1/me/delegates/${proposal.delegate}`, { body, token }));
  return proposal;
}

/** The headers that sign one request. `body` is its text. */
export async function signedHeaders(server, account, method, target, body = "", overrides = {}) {
  const request = {
    gateway: new URL(server.gateway).host,
    method,
    target,
    body_hash: keccak256(toHex(body)),
    time: now(),
    nonce: randomUUID(),
    ...overrides,
  };
  const members =
    "string gateway,string method,string target,bytes32 body_hash,uint64 time,string nonce";
  const signature = await account.signTypedData(typed("Request", members, request));
  const { gateway, time, nonce } = request;
  return {
    authorization: `MCP3 account=${account.address}, chain=31337, gateway=${gateway}, time=${time}, nonce=${nonce}, signature=${signature}`,
  };
}

export async function signedCall(server, account, method, target, json) {
  const body = json && JSON.stringify(json);
  return server.call(method, target, {
    body,
    headers: await signedHeaders(server, account, method, target, body),
  });
}
