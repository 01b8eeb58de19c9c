// Safes, counterfactual Safes and EIP-7702 accounts, wherever a subject signs.

import assert from "node:assert/strict";
import { test } from "node:test";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { accounts, anvil, artifact } from "../harness/chain.ts";
import { createKey, delegate, ok, signedCall, signedGrant } from "../harness/consent.ts";
import { deploySafes } from "../harness/contracts.ts";
import { faultyNode } from "../harness/faults.ts";
import { assertRefused, following, mcp3, mcp3Json, serve } from "../harness/mcp3.ts";
import { eventually, file } from "../harness/process.ts";

const chain = await anvil();
const safe = await deploySafes(chain);
const server = await serve(following(chain.url));
const { key } = await createKey(server, "app.example");
const [, one, two, thief] = accounts;

/** An account whose code, by EIP-7702, accepts the signatures of `two`. */
async function delegated() {
  const account = privateKeyToAccount(generatePrivateKey());
  const address = await chain.deploy(artifact("KeyedWallet", "Wallets"), [two.address]);
  const authorizationList = [
    await account.signAuthorization({ address, chainId: 31337, nonce: 0 }),
  ];
  await chain.send({ to: thief.address, authorizationList, gas: 200_000n });
  assert.match(await chain.client.getCode(account), /^0xef0100/);
  return account;
}

async function finished(wallet, at = server) {
  const { typed_data, mco } = await ok(
    at.get(`/v1/context?subject=${wallet.address}&scopes=read.tokens&format=eip712`),
  );
  return {
    ...mco,
    proof: {
      ...mco.proof,
      signer: wallet.address,
      signature: await wallet.signTypedData(typed_data),
    },
  };
}

for (const [name, make] of Object.entries({
  "a Safe with one owner": async () => (await safe([one])).deploy(),
  "a Safe with two owners": async () => (await safe([one, two])).deploy(),
  "a Safe that is not deployed yet": () => safe([one, two], 1n),
  "an EIP-7702 account, by its key": delegated,
  "an EIP-7702 account, by its code": async () => ({
    ...two,
    address: (await delegated()).address,
  }),
})) {
  test(`${name} signs in, grants, delegates, and signs requests and MCOs`, async () => {
    const wallet = await make();
    const code = await chain.client.getCode(wallet);
    const token = await server.signIn(wallet);
    await ok(
      server.post(
        "/v1/grants",
        await signedGrant(server, wallet, "app.example", ["read.vcp"]),
        key,
      ),
    );
    const { delegated_signer_key } = await delegate(server, wallet, token, ["read.vcp"]);
    const request = { subject: wallet.address, scopes: ["read.vcp"], delegated_signer_key };
    const own = await finished(wallet);
    await ok(
      signedCall(server, wallet, "POST", "/v1/finish", {
        mco: own,
        signature: own.proof.signature,
      }),
    );

    for (const [mco, by] of [
      [own, "subject"],
      [(await ok(server.post("/v1/sign", request, key))).mco, "delegate"],
    ]) {
      assert.equal((await ok(server.post("/v1/verify", mco, key))).signed_by, by);
      assert.equal((await mcp3Json(["verify", file(mco), "--rpc-url", chain.url])).signed_by, by);
    }
    const altered = { ...own, context: { wallet: {} } };
    assert.equal((await ok(server.post("/v1/verify", altered, key))).code, "bad_signature");
    for (const signer of [thief, await safe([thief]), await safe([one], 9n)]) {
      const forged = await server.signedMessage({ ...signer, address: wallet.address });
      assertRefused(await server.post("/v1/auth/siwe", forged), 401, "bad_signature");
    }
    assert.equal(await chain.client.getCode(wallet), code);
  });
}

test("a precompile that echoes its input, and a wrapper that is not one, sign nothing", async () => {
  const address = "0x0000000000000000000000000000000000000004";
  for (const signature of [
    "0x",
    `0x${"6492".repeat(16)}`,
    `0x${"ff".repeat(96)}${"6492".repeat(16)}`,
  ]) {
    const signed = await server.signedMessage({ address, signMessage: () => signature });
    assertRefused(await server.post("/v1/auth/siwe", signed), 401, "bad_signature");
  }
});

test("without a node a wallet's signature is unknown, and a key's still counts", async () => {
  const wallet = await (await safe([one, two], 2n)).deploy();
  const node = await faultyNode(chain.url);
  const own = await serve(following(node.url));
  const [mco, token] = [await finished(wallet, own), await own.signIn(one)];
  const message = await own.signedMessage(wallet);
  node.faults.request = () => ({ drop: true });

  assertRefused(await own.post("/v1/auth/siwe", message), 503, "signature_unknown");
  const { valid, code } = await ok(own.post("/v1/verify", mco, token));
  assert.deepEqual([valid, code], [false, "signature_unknown"]);
  assert.equal(
    (await mcp3Json(["verify", file(mco), "--rpc-url", node.url], { code: 2 })).code,
    "signature_unknown",
  );
  const offline = await mcp3(["verify", file(mco)]);
  assert.deepEqual([offline.code, offline.stdout.startsWith("unknown:")], [1, true]);
  await own.signIn(two);

  node.faults.request = undefined;
  await eventually(() => ok(own.post("/v1/auth/siwe", message)));
});

test("the first owners of a Safe cannot speak for it from a chain where it is not deployed", async () => {
  const [home, other] = [await anvil(), await anvil(["--chain-id", 5])];
  const [real, twin] = [
    await (await deploySafes(home))([one]),
    await (await deploySafes(other))([one]),
  ];
  assert.equal(real.address, twin.address);
  await real.deploy();
  const both = await serve(following(home.url, `[[chains]]\nrpc_urls = ["${other.url}"]`));
  await both.signIn(real);
  assertRefused(
    await both.post("/v1/auth/siwe", await both.signedMessage(twin, { chainId: 5 })),
    401,
    "wrong_chain",
  );
});
