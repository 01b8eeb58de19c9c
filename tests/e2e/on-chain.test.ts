// McoVerifier and its example, on MCOs that the binary has signed.

import assert from "node:assert/strict";
import { test } from "node:test";
import { concat, hashTypedData, slice, toHex, zeroAddress, zeroHash } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { forContract } from "../../sdk/src/contract.ts";
import { accounts, anvil, artifact, connect } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { deploySafes } from "../harness/contracts.ts";
import { typedData } from "../harness/mco.ts";
import { dev, mcp3Json } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const SECTIONS = ["attestations", "dao", "profile", "wallet"];
const stack = await dev();
const [chain, alice] = [connect(stack.rpc_url), privateKeyToAccount(stack.subject_key)];
const [check, book] = [artifact("McoCheck"), artifact("Guestbook")];
check.address = await chain.deploy(check);
book.address = await chain.deploy(book, [stack.signer]);
const audience = book.address.toLowerCase();
await chain.rpc("evm_setTime", Math.floor(Date.now() / 1000));
await chain.mine();

const fetchMco = (subject) =>
  ok(
    stack.get(
      `/v1/context?subject=${subject}&scopes=read.tokens,read.dao,read.profile,read.attestations&audience=${audience}&nonce=ünï`,
    ),
  );
const showing = async (mco, name) =>
  forContract(await mcp3Json(["withhold", file(mco), ...SECTIONS.filter((s) => s !== name)]));
const whole = await fetchMco(`did:pkh:eip155:31337:${alice.address}`);
const profile = await showing(whole, "profile");

function verify(mco, { signer = stack.signer, account = alice.address, on = chain, ...rest } = {}) {
  const args = [mco, signer, account, rest.audience ?? audience];
  return on.client.readContract({ ...check, functionName: "verify", args, ...rest });
}
const refused = (call, name) =>
  assert.rejects(call, (error) => {
    assert.equal(error.cause.data?.errorName, name, error.message);
    return true;
  });
const sign = (mco, { address }) =>
  chain.client.simulateContract({ ...book, functionName: "sign", args: [mco], account: address });

test("each section passes with the others as hashes, and the digest is viem's", async () => {
  for (const name of SECTIONS) {
    const [digest] = await verify(await showing(whole, name));
    assert.equal(digest, hashTypedData(typedData(whole)));
    assert.equal((await verify(forContract(whole, name)))[0], digest);
  }
  assert.throws(() => forContract(whole), /shows attestations, dao, profile, wallet; name the one/);
  assert.throws(() => forContract(whole, "vcp"), /not "vcp"/);
});

test("a change to any signed value is refused", async () => {
  const { section, earlier, later } = profile;
  for (const change of [
    { subject: alice.address },
    { timestamp: profile.timestamp - 1n },
    { expires: profile.expires + 1n },
    { nonce: "" },
    { permissions: profile.permissions.slice(1) },
    { earlier: earlier.toReversed() },
    { earlier: [...earlier, ...later], later: [] },
    { later: [] },
    { section: { ...section, name: "wallet" } },
    { section: { ...section, schema: "other" } },
    { section: { ...section, salt: zeroHash } },
    { section: { ...section, body: section.body.replace("sample", "simple") } },
  ]) {
    await refused(verify({ ...profile, ...change }), "NotSignedBy");
  }
  const account = accounts[3].address;
  await refused(verify({ ...profile, account }, { account }), "NotSignedBy");
  await refused(verify({ ...profile, audience: "x" }, { audience: "x" }), "NotSignedBy");
});

test("the signer, account, audience and chain must be the expected ones", async () => {
  await refused(verify(profile, { signer: alice.address }), "NotSignedBy");
  await refused(verify(profile, { account: accounts[3].address }), "WrongAccount");
  await refused(verify(profile, { audience: "other.example" }), "WrongAudience");
  const on = await anvil(["--chain-id", 1234]);
  await refused(verify(profile, { on, address: await on.deploy(check) }), "NotSignedBy");
});

test("it holds from 60 s before its timestamp to its last second", async () => {
  const at = (time) => verify(profile, { blockOverrides: { time: BigInt(time) } });
  await refused(at(profile.timestamp - 61n), "NotYetValid");
  await at(profile.timestamp - 60n);
  await at(profile.expires);
  await refused(at(profile.expires + 1n), "Expired");
});

test("a signature is read as the Rust verifier reads it", async () => {
  const [r, s] = [slice(profile.signature, 0, 32), slice(profile.signature, 32, 64)];
  const v = Number(slice(profile.signature, 64));
  const signed = (...parts) => ({ ...profile, signature: concat(parts) });
  await verify(signed(r, s, toHex(v - 27, { size: 1 })));
  const mirrored = signed(r, toHex(ORDER - BigInt(s), { size: 32 }), toHex(55 - v));
  await refused(verify(mirrored), "NotSignedBy");
  await refused(verify(signed(r, s)), "NotSignedBy");
  await refused(verify(signed(zeroHash, s, "0x1b"), { signer: zeroAddress }), "NotSignedBy");
});

test("a Safe can be the signer", async () => {
  const safe = await deploySafes(chain);
  const wallet = await (await safe([accounts[2], accounts[3]])).deploy();
  const mco = await fetchMco(wallet.address);
  const signature = await wallet.signTypedData(typedData(mco));
  const [own, shown] = [
    { signer: wallet.address, account: wallet.address },
    await showing(mco, "dao"),
  ];
  await verify({ ...shown, signature }, own);
  await refused(verify(shown, own), "NotSignedBy");
});

test("the example records the caller's own name, and no other", async (t) => {
  await refused(sign(profile, accounts[3]), "WrongAccount");
  await refused(sign(await showing(whole, "dao"), alice), "NotAProfile");
  const nameless = await showing(await fetchMco(accounts[3].address), "profile");
  await refused(sign(nameless, accounts[3]), "NoName");

  const hash = await chain.client.writeContract({
    ...(await sign(profile, alice)).request,
    chain: null,
  });
  const { gasUsed } = await chain.client.waitForTransactionReceipt({ hash, pollingInterval: 50 });
  const name = chain.read(book.address, "nameOf(address) view returns (string)", [alice.address]);
  assert.equal(await name, "sample.eth");
  t.diagnostic(`gas: verify ${(await verify(profile))[1]}, Guestbook.sign ${gasUsed}`);
});
