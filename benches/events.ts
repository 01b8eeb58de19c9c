// A chain with many SchemaPublished events.

import { createHash } from "node:crypto";
import { encodeFunctionData, toHex } from "viem";
import { accounts, artifact, quietAnvil } from "../tests/harness/chain.ts";

const PER_BLOCK = 100;
const BASE32 = "abcdefghijklmnopqrstuvwxyz234567";

export const idOf = (number) => `schema-${`${number}`.padStart(7, "0")}`;
export const schemaOf = (number) =>
  JSON.stringify({
    title: `Schema ${number}`,
    type: "object",
    required: ["to", "amount"],
    properties: {
      to: { type: "string", pattern: "^0x[0-9a-fA-F]{40}$" },
      amount: { type: "integer", maximum: number },
    },
  });

/** The URI of one raw block. */
export function uriOf(content) {
  const cid = BigInt(`0x01551220${createHash("sha256").update(content).digest("hex")}`) << 2n;
  return `ipfs://b${cid
    .toString(32)
    .padStart(58, "0")
    .replace(/./g, (digit) => BASE32[Number.parseInt(digit, 32)])}`;
}

/** `count` events, 100 to a block, each with an id and a URI of its own. */
export async function floodedChain(count) {
  const chain = await quietAnvil(["--prune-history"]);
  const { abi, bytecode } = artifact("Flood");
  const registry = await chain.deploy({ abi, bytecode });
  const emit = (first, length) => {
    const entries = Array.from(
      { length },
      (_, at) => idOf(first + at) + uriOf(schemaOf(first + at)),
    );
    const data = encodeFunctionData({
      abi,
      functionName: "flood",
      args: [toHex(entries.join(""))],
    });
    return chain.rpc("eth_sendTransactionSync", {
      from: accounts[0].address,
      to: registry,
      data,
      gas: "0x1000000",
    });
  };
  for (let first = 0; first < count; first += PER_BLOCK) await emit(first, PER_BLOCK);
  // Ponder's backfill leaves out the newest 30 blocks.
  await chain.rpc("anvil_mine", toHex(32));
  return { ...chain, registry, emit, count, head: Number(await chain.rpc("eth_blockNumber")) };
}
