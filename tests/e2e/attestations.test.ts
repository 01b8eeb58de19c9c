// Attestations, against the Ethereum Attestation Service's own contracts.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, anvil } from "../harness/chain.ts";
import { deployEas, encode } from "../harness/contracts.ts";
import { following, serve } from "../harness/mcp3.ts";
import { eventually } from "../harness/process.ts";

const chain = await anvil();
const [issuer, alice, bob, carol, spammer] = accounts;
const eas = await deployEas(chain);
const flag = await eas.register("bool over18");
const YES = encode("bool", [true]);
const server = await serve([...following(chain.url), "--eas", eas.address]);
const uids = async (who, on = server) =>
  (await on.section(who.address, "read.attestations")).eas.map((entry) => entry.uid);

test("an attestation is decoded by its schema, or says that it cannot be", async () => {
  const fields = "string note, uint256 score, (address who, bytes4 tag)[] refs";
  const schema = await eas.register(fields);
  const uid = await eas.attest(
    schema,
    alice.address,
    encode(fields, ["Good\u202e\nwork", 2n ** 200n, [{ who: bob.address, tag: "0x01020304" }]]),
  );
  await eas.attest(schema, alice.address, "0x1234");

  const [garbled, decoded] = (await server.section(alice.address, "read.attestations")).eas;
  assert.deepEqual(
    [decoded.uid, decoded.attester, decoded.schema, decoded.expires_at],
    [uid, issuer.address, fields, null],
  );
  assert.deepEqual(decoded.data, {
    note: "Good work",
    score: `${2n ** 200n}`,
    refs: [{ who: bob.address, tag: "0x01020304" }],
  });
  assert.equal(garbled.data, null);
  assert.deepEqual(await uids(carol), []);
});

test("a revoked or expired one is gone, even while no block is mined", async () => {
  const [kept, revoked] = [
    await eas.attest(flag, bob.address, YES),
    await eas.attest(flag, bob.address, YES),
  ];
  assert.deepEqual(await uids(bob), [revoked, kept]);
  await eas.revoke(flag, revoked);
  const brief = await eas.attest(flag, bob.address, YES, {
    expires: Math.floor(Date.now() / 1000) + 6,
  });
  assert.deepEqual(await uids(bob), [brief, kept]);
  await eventually(async () => assert.deepEqual(await uids(bob), [kept]));
});

test("spam is capped and says so, and cannot crowd out a chosen attester", async () => {
  const genuine = await eas.attest(flag, carol.address, YES);
  const spam = Array(70).fill([carol.address, 0, true, `0x${"0".repeat(64)}`, YES, 0n]);
  for (const _ of [1, 2, 3]) {
    await chain.write(
      eas.address,
      "multiAttest((bytes32, (address, uint64, bool, bytes32, bytes, uint256)[])[])",
      [[[await eas.register(`bool spam${_}`), spam]]],
      spammer,
    );
  }
  const flooded = await server.section(carol.address, "read.attestations");
  assert.deepEqual([flooded.eas.length, flooded.truncated], [50, ["eas"]]);
  const choosy = await serve([
    ...following(chain.url),
    "--eas",
    eas.address,
    "--attester",
    issuer.address,
  ]);
  assert.deepEqual(await uids(carol, choosy), [genuine]);
});

test("one that is too large to read costs only its own entry", async () => {
  const large = await eas.attest(flag, spammer.address, `0x${"01".repeat(9000)}`);
  const small = await eas.attest(flag, spammer.address, YES);
  const { eas: entries, unavailable } = await server.section(spammer.address, "read.attestations");
  assert.deepEqual([entries.map((entry) => entry.uid), unavailable], [[small], [`eas:${large}`]]);
});
