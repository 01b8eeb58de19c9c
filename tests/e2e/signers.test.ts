// Who signs an MCO: the gateway, the subject, a delegate or a sign-in message; and what holders do next.

import assert from "node:assert/strict";
import { test } from "node:test";
import { hashTypedData } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { createSiweMessage } from "viem/siwe";
import { accounts, anvil } from "../harness/chain.ts";
import { createKey, delegate, now, ok, signDelegation } from "../harness/consent.ts";
import { signedBy, typedData } from "../harness/mco.ts";
import { API_KEY, assertRefused, dev, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file, folder } from "../harness/process.ts";

const stack = await dev();
const alice = privateKeyToAccount(stack.subject_key);
const token = await stack.signIn(alice);
const env = { MCP3_GATEWAY: stack.gateway, MCP3_PRIVATE_KEY: stack.subject_key };
const fetchMco = (scopes, ...flags) => ["context", alice.address, "--scopes", scopes, ...flags];
const unsigned = (scopes = "read.tokens") =>
  ok(stack.get(`/v1/context?subject=${alice.address}&scopes=${scopes}&format=eip712`));

/** The verdict of `mcp3 verify`, which must be that of the route too. */
async function verdict(mco, ...flags) {
  const offline = JSON.parse((await mcp3(["verify", file(mco), "--json", ...flags])).stdout);
  assert.deepEqual(offline, await ok(stack.post("/v1/verify", mco, API_KEY)));
  return offline;
}

test("the subject's wallet finishes an MCO, and nobody else's does", async () => {
  const { typed_data, mco } = await unsigned();
  const finish = async (account) =>
    stack.post("/v1/finish", { mco, signature: await account.signTypedData(typed_data) }, API_KEY);
  assertRefused(await finish(accounts[3]), 400, "bad_signature");
  for (const own of [
    (await ok(finish(alice))).mco,
    await mcp3Json(fetchMco("read.dao", "--signer", "subject"), { env }),
  ]) {
    assert.ok(await signedBy(alice.address, own));
    assert.equal((await verdict(own)).signed_by, "subject");
  }
});

test("a sign-in message vouches for the MCO that it lists, and opens no session", async () => {
  const { typed_data, mco, resource } = await unsigned();
  assert.equal(resource, `urn:mcp3:mco:${hashTypedData(typed_data)}`);
  async function proved(overrides, account = alice) {
    const message = createSiweMessage({
      domain: "dapp.example",
      uri: "https://dapp.example",
      version: "1",
      chainId: 31337,
      nonce: "12345678",
      address: account.address,
      resources: ["https://dapp.example/terms", resource],
      ...overrides,
    });
    const signature = await account.signMessage({ message });
    return {
      ...mco,
      proof: { ...mco.proof, type: "SIWE", signer: account.address, message, signature },
    };
  }
  const good = await proved();
  const { message, signature } = good.proof;
  assert.deepEqual(
    (await ok(stack.post("/v1/finish", { mco, message, signature }, API_KEY))).mco,
    good,
  );
  for (const own of [good, await mcp3Json(fetchMco("read.dao", "--signer", "siwe"), { env })]) {
    const { method, signed_by } = await verdict(own);
    assert.deepEqual([method, signed_by], ["SIWE", "subject"]);
  }
  for (const bad of [
    await proved({ resources: [(await unsigned()).resource] }),
    await proved({ chainId: 1 }),
    await proved({ expirationTime: new Date(Date.now() - 5000) }),
    await proved({ notBefore: new Date(Date.now() + 600_000) }),
    await proved({ address: accounts[3].address }),
    await proved({}, accounts[3]),
    { ...good, context: { wallet: {} } },
  ]) {
    assert.equal((await verdict(bad)).code, "bad_message");
  }
  const listing = await stack.signedMessage(alice, { resources: [resource] });
  assertRefused(
    await stack.post("/v1/auth/siwe", listing),
    400,
    "invalid_message",
    /opens no session/,
  );
});

test("a delegate signs within its scopes and time, verifiably offline, until it is revoked", async () => {
  const sign = (delegated_signer_key, scopes = ["read.dao"], subject = alice.address) =>
    stack.post("/v1/sign", { subject, scopes, delegated_signer_key }, API_KEY);
  const expires = now() + 100;
  const made = await delegate(stack, alice, token, ["read.dao"], { expires });
  const { mco } = await ok(sign(made.delegated_signer_key));
  assert.ok(await signedBy(made.delegate, mco));
  const result = await verdict(mco);
  assert.deepEqual(
    [result.signed_by, result.signer, result.expires],
    ["delegate", made.delegate, expires],
  );

  assertRefused(await sign(made.delegated_signer_key, ["read.tokens"]), 403, "beyond_delegation");
  assertRefused(
    await sign(made.delegated_signer_key, ["read.dao"], accounts[3].address),
    403,
    "unknown_delegate",
  );
  const later = await delegate(stack, alice, token, ["read.dao"], { not_before: now() + 600 });
  assertRefused(await sign(later.delegated_signer_key), 403, "beyond_delegation");
  const pending = await ok(
    stack.post("/v1/me/delegates", { scopes: ["read.dao"], expires }, token),
  );
  assertRefused(await sign(pending.delegated_signer_key), 403, "unknown_delegate");
  await mcp3Json(["delegate", "revoke", made.delegate], { env });
  assertRefused(await sign(made.delegated_signer_key), 403, "unknown_delegate");

  const added = await mcp3Json(["delegate", "add", "--scopes", "read.tokens,read.dao"], { env });
  const agent = {
    MCP3_GATEWAY: stack.gateway,
    MCP3_API_KEY: API_KEY,
    MCP3_DELEGATED_SIGNER_KEY: added.delegated_signer_key,
  };
  assert.equal(
    (await verdict(await mcp3Json(fetchMco("read.tokens", "--signer", "delegate"), { env: agent })))
      .signer,
    added.delegate,
  );
});

test("a delegate that holds its own key cannot go beyond what the subject signed", async () => {
  const [agent, { mco }] = [accounts[3], await unsigned("read.tokens,read.nft")];
  const both = ["read.nft", "read.tokens"];
  async function code(
    terms,
    { by = alice, stated, permissions = both, context = mco.context } = {},
  ) {
    const allowed = { scopes: both, not_before: now() - 100, expires: now() + 900, ...terms };
    const delegation = {
      ...allowed,
      signature: await signDelegation(by, { delegate: agent.address, ...allowed }),
      ...stated,
    };
    const draft = {
      context,
      proof: { ...mco.proof, claims: { ...mco.proof.claims, permissions } },
    };
    const signature = await agent.signTypedData(typedData(draft));
    return (
      await verdict({
        ...draft,
        proof: { ...draft.proof, signer: agent.address, signature, delegation },
      })
    ).code;
  }
  assert.equal(await code({}), undefined);
  assert.equal(await code({}, { by: agent }), "bad_signature");
  assert.equal(await code({ scopes: [] }, { stated: { scopes: both } }), "bad_signature");
  assert.equal(await code({ scopes: ["read.nft"] }), "beyond_delegation");
  assert.equal(
    await code({ scopes: ["read.nft"] }, { permissions: ["read.nft"] }),
    "beyond_delegation",
  );
  assert.equal(await code({ scopes: ["read.dao"] }, { permissions: [] }), "beyond_delegation");
  const onFurtherChain = (wallet) => ({
    permissions: ["read.nft"],
    context: { wallet: { other_chains: [wallet] } },
  });
  assert.equal(await code({ scopes: ["read.nft"] }, onFurtherChain({ nfts: [] })), undefined);
  assert.equal(
    await code({ scopes: ["read.nft"] }, onFurtherChain({ token_balances: [] })),
    "beyond_delegation",
  );
  assert.equal(await code({ expires: now() + 10 }), "beyond_delegation");
  assert.equal(await code({ not_before: now() + 100 }), "beyond_delegation");
});

test("a consumed nonce is a replay for its verifier, and nobody else can use it up", async () => {
  const fetched = (nonce) => mcp3Json(fetchMco("read.dao", "--nonce", nonce), { env });
  const [mco, { key }] = [await fetched("n1"), await createKey(stack, "app.example")];
  const code = async (document, by = key, query = "?consume=true") =>
    (await ok(stack.post(`/v1/verify${query}`, document, by))).code;
  assert.equal(await code(mco, API_KEY), undefined);
  assert.equal(await code(mco, key, "?consume=true&audience=other"), "wrong_audience");
  assert.deepEqual(
    [await code(mco), await code(mco), await code(await fetched("n1"))],
    [undefined, "replayed", "replayed"],
  );
  assert.deepEqual(
    [await code(mco, key, ""), await code(await fetched(""))],
    [undefined, "malformed"],
  );
});

test("withholding hides sections under any signature", async () => {
  for (const signer of ["gateway", "siwe"]) {
    const whole = await mcp3Json(
      fetchMco("read.dao,read.vcp,read.tokens", "--sign-in", "--signer", signer),
      { env },
    );
    const saved = file(Buffer.from(`\ufeff${JSON.stringify(whole)}`, "utf16le"));
    const hidden = await mcp3Json(["withhold", saved, "vcp", "wallet"]);
    assert.deepEqual(Object.keys(hidden.context), ["dao"]);
    const [before, after] = [
      await verdict(whole, "--trust", stack.signer),
      await verdict(hidden, "--trust", stack.signer),
    ];
    assert.deepEqual(after, { ...before, valid: true, withheld: 2 });
    assert.match(
      (await mcp3Json(["withhold", saved, "walet"], { code: 2 })).detail,
      /it shows: dao, vcp, wallet/,
    );
  }
});

test("a pinned MCO is read back by its URI, and holds nothing that is private or closed", async () => {
  const pin = (scopes, options) =>
    mcp3Json(fetchMco(scopes, "--pin", "--sign-in", "--data-dir", stack.dataDir), {
      env,
      ...options,
    });
  const { uri } = await pin("read.dao");
  const verify = ["verify", uri, "--trust", stack.signer, "--data-dir", folder()];
  assert.match((await mcp3Json(verify, { code: 2 })).detail, /--ipfs-gateway/);
  assert.equal((await mcp3Json([...verify, "--ipfs-gateway", stack.gateway])).valid, true);
  assert.match((await pin("read.dao,read.vcp", { code: 2 })).detail, /read.vcp is private/);
  await mcp3Json(["me", "close", "read.profile"], { env });
  assert.match((await pin("read.profile", { code: 2 })).detail, /has closed/);
});

test("a rotated key is listed as retired, and its MCOs count until it is called compromised", async () => {
  const flags = following((await anvil()).url);
  const old = await serve(flags);
  const at = ["--data-dir", old.dataDir];
  const path = `/v1/context?subject=${alice.address}&scopes=read.vcp`;
  const session = await old.signIn(alice);
  await ok(old.call("PUT", "/v1/me/vcp", { body: { context: "📍🏢" }, token: session }));
  const mco = await ok(old.get(path, session));
  await mcp3Json(["signer", "rotate", ...at]);
  await eventually(async () => assertRefused(await old.get(path, session), 503, "signer_retired"));

  const next = await serve(flags, { dataDir: old.dataDir });
  const { signers, retired_signers } = await ok(next.get("/v1/metadata"));
  assert.deepEqual(
    [signers, retired_signers.map((signer) => signer.address)],
    [[next.signer], [old.signer]],
  );
  assert.equal((await ok(next.get(path, session))).context.vcp.context, "📍🏢");
  assert.equal((await ok(next.post("/v1/verify", mco, API_KEY))).valid, true);
  await mcp3Json(["signer", "retire", old.signer, "--compromised", ...at]);
  await eventually(
    async () => (await ok(next.post("/v1/verify", mco, API_KEY))).code === "untrusted_signer",
  );
});
