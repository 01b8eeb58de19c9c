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
      async deploy() {
        await chain.send({ to: factory, data });
        deployed = true;
        return safe;
      },
    };
    return safe;
  };
}
