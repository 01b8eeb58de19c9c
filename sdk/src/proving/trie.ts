// Looking a key up in a Merkle Patricia trie, among nodes that are found by their hashes.

import { fromRlp, type Hex, keccak256 } from "viem";
import { decoded, incomplete } from "./stop.ts";

export const EMPTY_ROOT: Hex = keccak256("0x80");

export type Rlp = Hex | readonly Rlp[];

export const readRlp = (rlp: Hex | undefined): Rlp | undefined =>
  rlp && decoded(() => fromRlp(rlp));

/**
 * The value under `key`, or undefined if the nodes show that there is none. Each step takes at least one
 * of the hashed key's 64 digits, which bounds the depth.
 */
export function lookUp(pieces: ReadonlyMap<Hex, Hex>, root: Hex, key: Hex): Hex | undefined {
  let rest = keccak256(key).slice(2);
  let next: Rlp | undefined = root === EMPTY_ROOT ? "0x" : root;
  while (next !== "0x") {
    // A node of under 32 bytes stands in its parent, in place of its hash.
    const node: Rlp | undefined = typeof next === "string" ? readRlp(pieces.get(next)) : next;
    if (typeof node !== "object") throw incomplete("a node of a trie");
    if (node.length === 17 && rest) {
      next = node[Number.parseInt(rest.charAt(0), 16)];
      rest = rest.slice(1);
      continue;
    }
    const [packed, child] = node;
    const [, flags, path] = /^0x([02]0|[13])(.*)$/.exec(String(packed)) ?? [];
    if (node.length !== 2 || !flags || path === undefined) throw incomplete("a node that is whole");
    if (!rest.startsWith(path)) return undefined;
    const isLeaf = flags >= "2";
    if (isLeaf && rest === path && typeof child === "string") return child;
    if (isLeaf || !path) throw incomplete("a node that is whole");
    next = child;
    rest = rest.slice(path.length);
  }
  return undefined;
}
