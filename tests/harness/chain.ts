// A real anvil, driven by viem.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  concat,
  createTestClient,
  getAddress,
  http,
  keccak256,
  parseAbi,
  publicActions,
  toHex,
  walletActions,
} from "viem";
import { mnemonicToAccount } from "viem/accounts";
import { eventually, folder, freePort, root, run, start } from "./process.ts";

export const REGISTRY = "0x5E07110De8B1DE00ea27FEE2CD5a7DA0FbFB2910";
const MNEMONIC = "test test test test test test test test test test test junk";

export const accounts = [0, 1, 2, 3, 4].map((addressIndex) => {
  const account = mnemonicToAccount(MNEMONIC, { addressIndex });
  return Object.assign(account, { key: toHex(account.getHdKey().privateKey) });
});

const tool = (name) => join(root, ".tools/bin", name);
export const cast = (args, options) => run(tool("cast"), args, options);

/** Runs one of the project's forge scripts as `sender`. */
export function forgeScript(name, url, env = {}, sender = accounts[0].address) {
  const args = ["script", `scripts/${name}.s.sol`, "--rpc-url", url, "--broadcast"];
  return run(tool("forge"), [...args, "--unlocked", "--sender", sender], {
    cwd: root,
    env: { FOUNDRY_BROADCAST: folder(), ...env },
  });
}

/** The ABI and bytecode that `forge build` made of one of the project's contracts. */
export function artifact(name, source = name) {
  const built = JSON.parse(readFileSync(join(root, `contracts/out/${source}.sol/${name}.json`)));
  return { abi: built.abi, bytecode: built.bytecode.object };
}

export async function anvil(args = []) {
  const process = start(tool("anvil"), ["--port", 0, ...args]);
  const [, address] = await process.says(/Listening on (\S+)\n/);
  return Object.assign(connect(`http://${address}`), { process });
}

/** An anvil that logs nothing, which under load would cost as much as its work. */
export async function quietAnvil(args = [], port = undefined) {
  const url = `http://127.0.0.1:${port ?? (await freePort())}`;
  const [process, chain] = [
    start(tool("anvil"), ["--port", new URL(url).port, "--quiet", ...args]),
    connect(url),
  ];
  await eventually(() => chain.rpc("eth_chainId"), 120);
  return Object.assign(chain, { process });
}

/** A chain with the registry on it. */
export async function registryChain(args = []) {
  const chain = await anvil(args);
  await chain.deployRegistry();
  return chain;
}

export function connect(url) {
  const client = createTestClient({ mode: "anvil", transport: http(url), cacheTime: 0 })
    .extend(publicActions)
    .extend(walletActions);

  async function mined(sent) {
    const hash = await sent;
    let receipt = null;
    while (!receipt) receipt = await client.getTransactionReceipt({ hash }).catch(() => null);
    assert.equal(receipt.status, "success");
    return receipt;
  }
  const from = (account) => ({ account: account.address, chain: null });

  const chain = {
    url,
    client,
    rpc: (method, ...params) => client.request({ method, params }),
    send: (request, account = accounts[0]) =>
      mined(client.sendTransaction({ ...request, ...from(account) })),

    /** `write(token, "transfer(address, uint256)", [to, 1n])` */
    write(address, signature, args = [], account = accounts[0]) {
      const abi = parseAbi([`function ${signature}`]);
      // An estimate is too low when the clock ticks before the call, and a checkpoint is added.
      return mined(
        client.writeContract({ address, abi, args, gas: 25_000_000n, ...from(account) }),
      );
    },

    read: (address, signature, args = []) =>
      client.readContract({ address, abi: parseAbi([`function ${signature}`]), args }),

    async deploy({ abi, bytecode }, args = [], account = accounts[0]) {
      const receipt = await mined(client.deployContract({ abi, bytecode, args, ...from(account) }));
      return getAddress(receipt.contractAddress);
    },

    deployRegistry: () =>
      chain.send({
        to: "0x4e59b44847b379578588920cA78FbF26c0B4956C",
        data: concat([keccak256(toHex("DMCPRegistry")), artifact("DMCPRegistry").bytecode]),
      }),

    mine: (blocks = 1) => client.mine({ blocks }),

    publish: (id, uri, { registry = REGISTRY, account } = {}) =>
      chain.write(registry, "publishSchema(string, string)", [id, uri], account),
  };
  return chain;
}
