// Other projects' own contracts, from their npm packages.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  concat,
  encodeAbiParameters,
  encodeFunctionData,
  getAddress,
  hashMessage,
  hashTypedData,
  keccak256,
  labelhash,
  namehash,
  parseAbiParameters,
  serializeErc6492Signature,
  toFunctionSelector,
  toHex,
  zeroAddress,
  zeroHash,
} from "viem";
import { accounts, artifact } from "./chain.ts";
import { root } from "./process.ts";

const packaged = (path) => JSON.parse(readFileSync(join(root, "tests/node_modules", path)));

export const encode = (types, values) => encodeAbiParameters(parseAbiParameters(types), values);

/** ENS's registry, reverse registrar and public resolver. */
export async function deployEns(chain) {
  const owner = accounts[0].address;
  const registry = await chain.deploy(packaged("@ensdomains/ens/build/contracts/ENSRegistry.json"));
  const resolver = await chain.deploy(
    packaged("@ensdomains/resolver/build/contracts/PublicResolver.json"),
    [registry],
  );
  const grant = (parent, label, to = owner) =>
    chain.write(registry, "setSubnodeOwner(bytes32, bytes32, address)", [
      namehash(parent),
      labelhash(label),
      to,
    ]);
  await grant("", "eth");
  await grant("", "reverse");
  const reverse = await chain.deploy(
    packaged("@ensdomains/ens/build/contracts/ReverseRegistrar.json"),
    [registry, resolver],
  );
  await grant("reverse", "addr", reverse);
  return {
    registry,
    /** Points `label.eth`, exactly as it is spelt, at `address`. */
    async point(label, address) {
      const node = namehash(`${label}.eth`);
      await grant("eth", label);
      await chain.write(registry, "setResolver(bytes32, address)", [node, resolver]);
      await chain.write(resolver, "setAddr(bytes32, address)", [node, address]);
    },
    claim: (account, name) => chain.write(reverse, "setName(string)", [name], account),
  };
}

/** The Ethereum Attestation Service and its schema registry. */
export async function deployEas(chain) {
  const built = (name) =>
    packaged(
      `@ethereum-attestation-service/eas-contracts/artifacts/contracts/${name}.sol/${name}.json`,
    );
  const schemas = await chain.deploy(built("SchemaRegistry"));
  const address = await chain.deploy(built("EAS"), [schemas]);
  return {
    address,
    register: async (schema) =>
      (await chain.write(schemas, "register(string, address, bool)", [schema, zeroAddress, true]))
        .logs[0].topics[1],
    async attest(schema, recipient, data, { expires = 0, by = accounts[0] } = {}) {
      const request = [schema, [recipient, expires, true, zeroHash, data, 0n]];
      return (
        await chain.write(
          address,
          "attest((bytes32, (address, uint64, bool, bytes32, bytes, uint256)))",
          [request],
          by,
        )
      ).logs[0].data;
    },
    revoke: (schema, uid) =>
      chain.write(address, "revoke((bytes32, (bytes32, uint256)))", [[schema, [uid, 0n]]]),
  };
}

/** OpenZeppelin's Governor over a voting token, all of which `holder` holds. */
export async function deployGovernor(chain, holder, token = artifact("SampleToken")) {
  const votes = await chain.deploy(token, [holder.address]);
  const address = await chain.deploy(artifact("SampleGovernor"), [votes]);
  return {
    address,
    token: votes,
    async propose(description) {
      const actions = [[address], [0n], ["0x"]];
      await chain.write(address, "propose(address[], uint256[], bytes[], string)", [
        ...actions,
        description,
      ]);
      await chain.rpc("evm_increaseTime", 2);
      await chain.mine();
      return BigInt(
        keccak256(
          encode("address[], uint256[], bytes[], bytes32", [
            ...actions,
            keccak256(toHex(description)),
          ]),
        ),
      );
    },
  };
}

/** A contract that answers each function, given by its signature, with fixed bytes. */
export const deployScripted = (chain, answers) =>
  chain.deploy(artifact("ScriptedToken", "Tokens"), [
    Object.keys(answers).map((signature) => toFunctionSelector(signature)),
    Object.values(answers),
  ]);

/**
 * Safe's contracts, and a way to make Safes with them. A Safe signs like an account of viem's: every
 * owner signs, and until it is deployed the signature is wrapped as ERC-6492 says.
 */
export async function deploySafes(chain) {
  const built = (path) =>
    packaged(
      `@safe-global/safe-contracts/build/artifacts/contracts/${path}.sol/${path.split("/").pop()}.json`,
    );
  const parts = ["Safe", "proxies/SafeProxyFactory", "handler/CompatibilityFallbackHandler"].map(
    built,
  );
  const [singleton, factory, handler] = [
    await chain.deploy(parts[0]),
    await chain.deploy(parts[1]),
    await chain.deploy(parts[2]),
  ];
  const chainId = await chain.client.getChainId();

  return async (owners, salt = 0n) => {
    const sorted = owners.toSorted((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
    const addresses = sorted.map((owner) => owner.address);
    const setup = encodeFunctionData({
      abi: parts[0].abi,
      functionName: "setup",
      args: [addresses, owners.length, zeroAddress, "0x", handler, zeroAddress, 0, zeroAddress],
    });
    const data = encodeFunctionData({
      abi: parts[1].abi,
      functionName: "createProxyWithNonce",
      args: [singleton, setup, salt],
    });
    const address = getAddress(
      `0x${(await chain.client.call({ to: factory, data })).data.slice(-40)}`,
    );
    let deployed = false;

    async function sign(message) {
      const typed = {
        domain: { chainId, verifyingContract: address },
        types: { SafeMessage: [{ name: "message", type: "bytes" }] },
        primaryType: "SafeMessage",
        message: { message },
      };
      const signature = concat(
        await Promise.all(sorted.map((owner) => owner.signTypedData(typed))),
      );
      return deployed
        ? signature
        : serializeErc6492Signature({ address: factory, data, signature });
    }
    const safe = {
      address,
      signMessage: ({ message }) => sign(hashMessage(message)),
      signTypedData: (typed) => sign(hashTypedData(typed)),
      /** Has the owners approve a call, and an account that is none of them send it. */
      async execute({ to, data }) {
        const nonce = await chain.read(address, "nonce() returns (uint256)");
        const terms = [to, 0n, data, 0, 0n, 0n, 0n, zeroAddress, zeroAddress];
        const at = { address, abi: parts[0].abi };
        const asked = { ...at, functionName: "getTransactionHash", args: [...terms, nonce] };
        const hash = await chain.client.readContract(asked);
        const signatures = concat(await Promise.all(sorted.map((owner) => owner.sign({ hash }))));
        const call = { ...at, functionName: "execTransaction", args: [...terms, signatures] };
        return chain.send({ to: address, data: encodeFunctionData(call) });
      },
      async deploy() {
        await chain.send({ to: factory, data });
        deployed = true;
        return safe;
      },
    };
    return safe;
  };
}

/** Puts a copy of the contract at `model` at `count` addresses from `first` on. */
export async function copies(chain, model, first, count) {
  const bytecode = await chain.client.getCode({ address: model });
  const addresses = Array.from({ length: count }, (_, at) => toHex(first + at, { size: 20 }));
  for (const address of addresses) await chain.client.setCode({ address, bytecode });
  return addresses.map((address) => getAddress(address));
}

/** A stand-in for delegate.xyz's registry, at its address. */
export async function deployDelegations(chain) {
  const address = "0x00000000000000447e69651d841bD8D104Bed493";
  const model = await chain.deploy(artifact("Delegations", "Discovery"));
  await chain.client.setCode({ address, bytecode: await chain.client.getCode({ address: model }) });
  const kinds = [null, "all", "contract", "erc721", "erc20", "erc1155"];
  const tuple = (to, { from, covers = "all", contract = zeroAddress, ...rest }) => {
    const { id = 0n, amount = 0n, rights = zeroHash } = rest;
    return [kinds.indexOf(covers), to, from, rights, contract, id, amount];
  };
  return {
    /** Makes these all of the delegations to `to`. */
    async set(to, delegations) {
      await chain.write(address, "revokeAll(address)", [to]);
      const add = "add((uint8, address, address, bytes32, address, uint256, uint256)[])";
      await chain.write(address, add, [delegations.map((it) => tuple(to, it))]);
    },
  };
}
