// Signing through a remote signer: anvil, and in front of it a mock of Web3Signer's method and of faults.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import {
  keccak256,
  parseSignature,
  recoverTypedDataAddress,
  serializeSignature,
  toHex,
} from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { verifyContext } from "../../sdk/src/verify.ts";
import { accounts, anvil, REGISTRY } from "../harness/chain.ts";
import { createKey, ok, signedGrant } from "../harness/consent.ts";
import { faultyNode } from "../harness/faults.ts";
import { fields } from "../harness/mco.ts";
import { assertRefused, following, mcp3, serve } from "../harness/mcp3.ts";
import { eventually, folder, freePort, listen } from "../harness/process.ts";

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const chain = await anvil();
const [, holder, , signer, stranger] = accounts;
const remote = (url, { address } = signer) => [
  ...following(chain.url),
  "--signer-url",
  url,
  "--signer-address",
  address,
];
const PATH = `/v1/context?subject=${holder.address}&scopes=read.tokens`;

async function assertSigns(server) {
  const verdict = await verifyContext(await ok(server.get(PATH)), { trust: [signer.address] });
  assert.equal(verdict.valid, true, JSON.stringify(verdict));
}

test("anvil signs MCOs and passes, and the gateway keeps no signing key", async () => {
  const server = await serve(remote(chain.url));
  await assertSigns(server);
  const target = { chain_id: 10, contract: REGISTRY };
  const { pass } = await server.check(
    holder.address,
    { token: "native", min: "1" },
    { pass: target },
  );
  const recovered = await recoverTypedDataAddress({
    domain: { name: "MCP3 Gateway", version: "1.0", chainId: 10, verifyingContract: REGISTRY },
    types: { Pass: fields("address account,bytes32 rule,uint64 expires") },
    primaryType: "Pass",
    message: pass,
    signature: pass.signature,
  });
  assert.equal(recovered, signer.address);
  assert.deepEqual((await ok(server.get("/v1/metadata"))).signers, [signer.address]);
  assertRefused(await server.get(`${PATH}&format=vc`), 400, "unsupported_format");
  assert.ok(!readdirSync(server.dataDir).includes("signer.key"));
});

test("a signature is used only if it recovers, and a signer that fails gives a 503 until it is back", async () => {
  const web3signer =
    (sign) =>
    async ({ method, params }) =>
      method === "eth_signTypedData"
        ? { result: await sign(params[1]) }
        : { error: { code: -32601, message: "Method not found" } };
  const withHighS = async (data) => {
    const { r, s, yParity } = parseSignature(await signer.signTypedData(data));
    return serializeSignature({ r, s: toHex(ORDER - BigInt(s)), yParity: 1 - yParity });
  };
  const mock = await faultyNode(chain.url, { call: web3signer(withHighS) });
  const server = await serve(remote(mock.url));
  await assertSigns(server);
  for (const call of [
    web3signer(stranger.signTypedData),
    web3signer((data) =>
      signer.signTypedData({ ...data, message: { ...data.message, nonce: "x" } }),
    ),
    web3signer(() => "0x12"),
    ({ params }) => ({ error: { code: -32000, message: params[1].message.sections[0].body } }),
    () => new Promise(() => {}),
  ]) {
    mock.faults.call = call;
    assertRefused(await server.get(PATH), 503, "signer_unavailable");
  }
  assert.match(`${(await server.get("/metrics")).bytes}`, /^mcp3_signer_up 0$/m);
  assert.ok(!server.process.stderr.includes(holder.address));
  mock.faults.call = web3signer(signer.signTypedData);
  await eventually(async () => /^mcp3_signer_up 1$/m.test((await server.get("/metrics")).bytes));
  await assertSigns(server);
});

test("a Web3Signer that cannot hash the typed data signs its preimage, or stops the start", async () => {
  const { publicKey, sign } = privateKeyToAccount(signer.key);
  const identifier = `0x${publicKey.slice(4)}`;
  let keys = [];
  const mock = await listen(async ({ url }, body) => {
    if (url === "/api/v1/eth1/publicKeys") return { body: keys };
    if (url === `/api/v1/eth1/sign/${identifier}`)
      return { body: await sign({ hash: keccak256(JSON.parse(body).data) }) };
    // Some versions of its library hash a list of strings wrongly, unless the list is empty.
    const [, data] = JSON.parse(body).params;
    const message = { ...data.message, permissions: [] };
    return { body: { id: 1, result: await signer.signTypedData({ ...data, message }) } };
  });
  const start = ["serve", "--listen", "127.0.0.1:0", "--data-dir", folder(), ...remote(mock.url)];
  assert.match((await mcp3(start)).stderr, /gave a signature that is not/);

  keys = [`0x${"1".repeat(128)}`, identifier];
  const server = await serve(remote(mock.url));
  await assertSigns(server);
  const pass = { chain_id: 10, contract: REGISTRY };
  const checked = await server.check(holder.address, { token: "native", min: "1" }, { pass });
  assert.equal(checked.pass.account, holder.address);
});

test("consent that is taken back while the signer is slow releases nothing", async () => {
  const mock = await faultyNode(chain.url);
  const server = await serve(remote(mock.url));
  const { key } = await createKey(server, "app.example");
  const token = await server.signIn(holder);
  const call = (method, path, body) => ok(server.call(method, path, { body, token }));
  async function assertRefusedDuring(request, withdraw) {
    await ok(request());
    let resume = null;
    mock.faults.call = () =>
      new Promise((resolve) => {
        resume = resolve;
      });
    const answer = request();
    await eventually(() => resume !== null);
    await withdraw();
    mock.faults.call = undefined;
    resume();
    assertRefused(await answer, 403, "scope_not_permitted");
  }

  const signed = await signedGrant(server, holder, "app.example", ["read.vcp"]);
  const grant = await call("POST", "/v1/me/grants", signed);
  await assertRefusedDuring(
    () => server.get(`${PATH},read.vcp`, key),
    () => call("DELETE", `/v1/me/grants/${grant.id}`),
  );
  await assertRefusedDuring(
    () =>
      server.post("/v1/check", { subject: holder.address, rule: { token: "native", min: "1" } }),
    () => call("PUT", "/v1/me/scopes", { closed: ["read.tokens"] }),
  );
});

test("a wrong address or half a setting stops the start, and a signer that is down does not", async () => {
  const start = async (flags, env) =>
    (await mcp3(["serve", "--listen", "127.0.0.1:0", "--data-dir", folder(), ...flags], { env }))
      .stderr;
  assert.match(await start(remote(chain.url, { address: REGISTRY })), /refuses to sign for 0x5E07/);
  assert.match(await start(remote(chain.url).slice(0, -2)), /needs both/);
  assert.match(await start(remote(chain.url), { MCP3_SIGNER_KEY: signer.key }), /give only one/);

  const server = await serve(remote(`http://user:hunter2@127.0.0.1:${await freePort()}/secret`));
  assertRefused(await server.get(PATH), 503, "signer_unavailable");
  assert.doesNotMatch(server.process.stderr, /hunter2|secret/);
});
