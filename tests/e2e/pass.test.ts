// Holdings on one chain open a contract on another, in a fresh Foundry project.

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { verifyTypedData } from "viem";
import { getCheck, ruleHash } from "../../sdk/src/index.ts";
import { accounts, anvil, artifact, cast } from "../harness/chain.ts";
import { blocks } from "../harness/docs.ts";
import { fields } from "../harness/mco.ts";
import { dev, mcp3 } from "../harness/mcp3.ts";
import { file, folder, root, run } from "../harness/process.ts";

const [stack, chain] = await Promise.all([dev(), anvil(["--chain-id", 10])]);
const [, holder, stranger] = accounts;
const rule = { token: stack.contracts.token, min: "100" };
const hash = ruleHash(rule, 31337);
const drop = artifact("ClaimOnce");
drop.address = await chain.deploy(drop, [stack.signer, hash]);
const passFor = async (who, contract = drop.address, asked = rule) =>
  (
    await getCheck({
      gateway: stack.gateway,
      subject: who.address,
      rule: asked,
      pass: { chainId: 10, contract },
    })
  ).pass;
async function claim(pass, { address }) {
  const call = { ...drop, functionName: "claim", args: [pass], account: address, chain: null };
  return chain.client.writeContract((await chain.client.simulateContract(call)).request);
}

test("only a yes gives a pass, which is the typed data of the docs", async () => {
  assert.equal(await passFor(stranger), undefined);
  assert.equal(await passFor(holder, drop.address, { nft: stranger.address }), undefined);
  const { signature, ...message } = await passFor(holder);
  const domain = {
    name: "MCP3 Gateway",
    version: "1.0",
    chainId: 10,
    verifyingContract: drop.address,
  };
  const types = { Pass: fields("address account,bytes32 rule,uint64 expires") };
  assert.ok(
    await verifyTypedData({
      address: stack.signer,
      domain,
      types,
      primaryType: "Pass",
      message,
      signature,
    }),
  );
});

test("a holder claims once, and no pass serves another account, rule or contract", async () => {
  const pass = await passFor(holder);
  await assert.rejects(claim(pass, stranger), /WrongAccount/);
  await assert.rejects(
    claim(await passFor(stranger, drop.address, { ...rule, min: "0" }), stranger),
    /WrongRule/,
  );
  await assert.rejects(claim(await passFor(holder, stack.registry), holder), /NotSignedBy/);
  await chain.client.waitForTransactionReceipt({
    hash: await claim(pass, holder),
    pollingInterval: 50,
  });
  await assert.rejects(claim(await passFor(holder), holder), /AlreadyClaimed/);
});

test("checking one takes at most 8,000 gas", async (t) => {
  const check = artifact("PassCheck");
  const address = await chain.deploy(check);
  const args = [await passFor(holder, address), stack.signer, holder.address, hash];
  const gas = await chain.client.readContract({ ...check, address, functionName: "verify", args });
  assert.ok(gas <= 8000n, `${gas}`);
  t.diagnostic(`gas: PassVerifier.verify ${gas}`);
});

test("the docs' steps work in a fresh Foundry project, with the pass that the binary prints", async () => {
  const project = folder();
  mkdirSync(join(project, "src"));
  // The compiler is the project's own, so that nothing is downloaded.
  writeFileSync(
    join(project, "foundry.toml"),
    `[profile.default]\nsolc = "${root}/scripts/solc.cjs"\noffline = true\n`,
  );
  writeFileSync(join(project, "src/Club.sol"), blocks("docs/on-chain.md", "solidity")[0]);
  const env = { MCP3: root, PATH: `${root}/.tools/bin:${process.env.PATH}` };
  const built = await run("bash", ["-euc", blocks("docs/on-chain.md", "sh")[0]], {
    cwd: project,
    env,
  });
  assert.equal(built.code, 0, built.stdout + built.stderr);

  const { abi, bytecode } = JSON.parse(readFileSync(join(project, "out/Club.sol/Club.json")));
  const club = await chain.deploy({ abi, bytecode: bytecode.object }, [stack.signer, hash]);
  const flags = ["--gateway", stack.gateway, "--pass-chain-id", 10, "--pass-contract", club];
  const [tuple] = (await mcp3(["check", "sample.eth", file(rule), ...flags])).stdout.match(
    /\(0x.*\)/,
  );
  const from = ["--rpc-url", chain.url, "--unlocked", "--from", holder.address];
  const sent = await cast(["send", club, "join((address,bytes32,uint64,bytes))", tuple, ...from]);
  assert.equal(sent.code, 0, sent.stderr);
  assert.equal(
    await chain.read(club, "isMember(address) view returns (bool)", [holder.address]),
    true,
  );
});
