// A block's header, accounts and storage, as far as the evidence shows them.

import { type Address, type Hex, keccak256, numberToHex, slice } from "viem";
import { incomplete } from "./stop.ts";
import { EMPTY_ROOT, lookUp, type Rlp, readRlp } from "./trie.ts";

export const EMPTY_CODE: Hex = keccak256("0x");
/** Every Arbitrum chain has this gas limit, and a difficulty of 1. */
const ARBITRUM_GAS_LIMIT = 2n ** 50n;

export interface Header {
  stateRoot: Hex;
  number: bigint;
  /** What contracts see as `block.number`. On Arbitrum it is Ethereum's. */
  evmNumber: bigint;
  timestamp: bigint;
}

export interface Account {
  nonce: bigint;
  balance: bigint;
  storageRoot: Hex;
  codeHash: Hex;
}

const isWord = (item: Rlp | undefined): item is Hex =>
  typeof item === "string" && item.length === 66;

function integer(item: Rlp | undefined): bigint {
  if (typeof item !== "string" || item.length > 66) throw incomplete("a number that is whole");
  return item === "0x" ? 0n : BigInt(item);
}

/** Reads the fields by their place, and allows any that later forks add. */
function readHeader(rlp: Hex | undefined): Header {
  const fields = readRlp(rlp) ?? [];
  const { 3: stateRoot, 13: mixHash } = fields;
  if (!isWord(stateRoot as Rlp) || !isWord(mixHash as Rlp)) throw incomplete("the block's header");
  const field = (place: number): bigint => integer(fields[place] as Rlp);
  const isArbitrum = field(7) === 1n && field(9) === ARBITRUM_GAS_LIMIT;
  return {
    stateRoot: stateRoot as Hex,
    number: field(8),
    evmNumber: isArbitrum ? BigInt(slice(mixHash as Hex, 8, 16)) : field(8),
    timestamp: field(11),
  };
}

function readAccount(leaf: Hex): Account {
  const fields = readRlp(leaf);
  const [nonce, balance, storageRoot, codeHash] = typeof fields === "object" ? fields : [];
  if (!isWord(storageRoot) || !isWord(codeHash)) throw incomplete("an account that is whole");
  return { nonce: integer(nonce), balance: integer(balance), storageRoot, codeHash };
}

/** The value for `key`, which is made only once. */
export function remembered<Key, Value>(kept: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!kept.has(key)) kept.set(key, make());
  return kept.get(key) as Value;
}

/** What the evidence does not show throws a `Stop`, and is never zero. */
export class Accounts {
  readonly #pieces: ReadonlyMap<Hex, Hex>;
  readonly #blockHash: Hex;
  readonly #accounts = new Map<string, Account | undefined>();
  readonly #slots = new Map<string, bigint>();
  #header: Header | undefined;

  constructor(pieces: ReadonlyMap<Hex, Hex>, blockHash: Hex) {
    this.#pieces = pieces;
    this.#blockHash = blockHash.toLowerCase() as Hex;
  }

  header(): Header {
    this.#header ??= readHeader(this.#pieces.get(this.#blockHash));
    return this.#header;
  }

  /** Undefined if it is shown not to exist. */
  account(address: Address): Account | undefined {
    return remembered(this.#accounts, address, () => {
      const leaf = lookUp(this.#pieces, this.header().stateRoot, address);
      return leaf && readAccount(leaf);
    });
  }

  balance(address: Address): bigint {
    return this.account(address)?.balance ?? 0n;
  }

  storage(address: Address, slot: bigint): bigint {
    return remembered(this.#slots, `${address}/${slot}`, () => {
      const root = this.account(address)?.storageRoot ?? EMPTY_ROOT;
      const leaf = lookUp(this.#pieces, root, numberToHex(slot, { size: 32 }));
      return leaf ? integer(readRlp(leaf)) : 0n;
    });
  }

  code(address: Address): Hex {
    const hash = this.account(address)?.codeHash ?? EMPTY_CODE;
    const code = hash === EMPTY_CODE ? "0x" : this.#pieces.get(hash);
    if (!code) throw incomplete(`the code of ${address}`);
    return code;
  }
}
