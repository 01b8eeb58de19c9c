// The whole product once, with no mocks.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { parseEther } from "viem";
import { accounts, connect, forgeScript } from "../harness/chain.ts";
import { issuer } from "../harness/credential.ts";
import { ipfsDaemon } from "../harness/ipfs.ts";
import { bundledSchema, signedBy, validator } from "../harness/mco.ts";
import { ALL_SCOPES, binary, dev, mcp3, mcp3Json } from "../harness/mcp3.ts";
import { eventually, file, folder, root, run } from "../harness/process.ts";

test("a schema is published, pinned and resolved, and a new balance arrives in an MCO that viem accepts", async () => {
  const mettle = await issuer();
  const ipfs = await ipfsDaemon();
  const stack = await dev(["--mettle-issuer-key", mettle.keyFile, "--ipfs-api", ipfs.url]);
  const [publisher, subject, friend] = accounts;

  const schema = { title: "Greeting", type: "object", required: ["text"] };
  const added = await mcp3(["schema", "add", file(schema), "--data-dir", stack.dataDir]);
  const uri = added.stdout.trim();
  const forge = await forgeScript("Publish", stack.rpc_url, {
    SCHEMA_ID: "hello",
    SCHEMA_URI: uri,
  });
  assert.equal(forge.code, 0, forge.stdout + forge.stderr);

  const record = await stack.schema("hello");
  assert.deepEqual(
    [record.id, record.uri, record.publisher, record.integrity, record.document],
    ["hello", uri, publisher.address, "cid", schema],
  );
  assert.deepEqual(
    await mcp3Json(["schema", "resolve", "hello", "--gateway", stack.gateway]),
    record,
  );
  // With no node, there is no ENS to ask.
  const { ens: _, ...trust } = record.trust;
  assert.deepEqual(await mcp3Json(["schema", "resolve", "hello", "--data-dir", stack.dataDir]), {
    ...record,
    trust,
  });
  await eventually(async () =>
    assert.equal(await ipfs.pin(uri.slice("ipfs://".length)), "recursive"),
  );

  const token = await stack.signIn(subject);
  const credential = await mettle.issue(`did:pkh:eip155:31337:${subject.address}`);
  await stack.call("PUT", "/v1/me/vcp", { token, body: { context: "👥👶|📍🏡" } });
  await stack.post("/v1/me/attestations", { credential }, token);
  const before = await stack.context(subject.address, "read.tokens");
  assert.equal(before.context.wallet.token_balances[0].amount, "1000");

  const chain = connect(stack.rpc_url);
  const sent = [friend.address, parseEther("0.25")];
  const receipt = await chain.write(
    stack.contracts.token,
    "transfer(address, uint256)",
    sent,
    subject,
  );
  const mco = await stack.context(subject.address, ALL_SCOPES, token);

  const { wallet, dao, profile, attestations, vcp } = mco.context;
  assert.equal(wallet.token_balances[0].amount, "999.75");
  assert.deepEqual(wallet.block, { number: Number(receipt.blockNumber), hash: receipt.blockHash });
  assert.deepEqual(
    wallet.nfts.map((nft) => [nft.contract, nft.token_id]),
    [[stack.contracts.nft, "1"]],
  );
  assert.equal(dao.memberships[0].voting_power_raw, `${parseEther("999.75")}`);
  assert.equal(dao.recent_votes[0].vote, "yes");
  assert.equal(profile.ens, "sample.eth");
  assert.equal(
    attestations.mettle.find((entry) => entry.credential === credential).tier,
    "autonomous",
  );
  assert.deepEqual([vcp.context, vcp.risk], ["📍🏡|👥👶", "elevated"]);

  assert.equal(await signedBy(stack.signer, mco), true);
  assert.equal((await mcp3Json(["verify", file(mco), "--trust", stack.signer])).valid, true);
  wallet.token_balances[0].amount = "1000";
  assert.equal(await signedBy(stack.signer, mco), false);
  await mcp3Json(["verify", file(mco), "--trust", stack.signer], { code: 1 });
});

test("every bundled schema resolves, accepts its own examples and refuses a wrong one", async () => {
  const stack = await dev();
  const wrong = {
    "attestations-mcp": { mettle: [{ tier: "safe" }] },
    "attestations-mcp@1.1.0": { discovery: { finders: [] } },
    "check-mcp": { ...bundledSchema("check-mcp").examples[0], rule: { any: [] } },
    "dao-voting": { ...bundledSchema("dao-voting").examples[0], vote: "maybe" },
    "dao-voting@1.1.0": { chain_id: 1, unlisted_memberships: [{ dao_name: null, roles: [] }] },
    "erc20-mcp": { ...bundledSchema("erc20-mcp").examples[0], amount: 5 },
    "kyc-did": { ...bundledSchema("kyc-did").examples[0], passport_number: "1" },
    "profile-mcp": { farcaster: "12345" },
    "vcp-context": { risk: "mild" },
    "wallet-mcp": { address: "0x12", chain_id: 1 },
    "wallet-mcp@1.1.0": { ...bundledSchema("wallet-mcp").examples[0], unlisted_nfts: [{}] },
  };
  const ids = readdirSync(join(root, "schemas")).map((name) => name.replace(".json", ""));
  assert.deepEqual(ids, Object.keys(wrong));
  for (const id of ids) {
    const { document } = (await stack.get(`/v1/schemas/${id}`)).json;
    assert.deepEqual(document, bundledSchema(id));
    const fits = validator(document);
    for (const example of document.examples) assert.ok(fits(example), JSON.stringify(fits.errors));
    assert.equal(fits(wrong[id]), false, id);
  }
});

test("the README's tour works as it is written", async () => {
  const stack = await dev();
  const readme = readFileSync(join(root, "README.md"), "utf8");
  const [, tour] = readme.match(/```sh\n(source \.mcp3\/dev\.env.*?)```/s);
  const shell = (script) =>
    run("bash", ["-euo", "pipefail", "-c", script.replaceAll(".mcp3", stack.dataDir)], {
      cwd: root,
      env: { FOUNDRY_BROADCAST: folder(), PATH: `${root}/.tools/bin:${process.env.PATH}` },
    });
  const result = await shell(tour);
  assert.equal(result.code, 0, result.stdout + result.stderr);
  for (const said of [
    /status +verified/,
    /"amount": "995"/,
    /valid: signed by a trusted/,
    /viem: true/,
  ]) {
    assert.match(result.stdout, said);
  }

  const [, commands, printed] = readme.match(/## Catch a lie.*?```sh\n(.*?)```.*?```\n(.*?)```/s);
  const lying = commands
    .replace("cargo run -qp mcp3 --example ", `${dirname(binary)}/examples/`)
    .replaceAll("lie.json", file(""));
  const caught = await shell(`source .mcp3/dev.env\n${lying}`);
  assert.deepEqual([caught.code, caught.stdout], [1, printed], caught.stderr);
});
