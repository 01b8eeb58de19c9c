// The blocks below anvil's first, made up on demand and the same every time.

import { createHash } from "node:crypto";
import { type Address, type Hex, hexToBytes, keccak256, toHex, zeroHash } from "viem";
import type { ChainSpec } from "./chains.ts";
import type { Json } from "./rpc.ts";

export interface LogContent {
  address: Address;
  topics: Hex[];
  data: Hex;
}

export interface PlantedLog extends Omit<LogContent, "data"> {
  blockNumber: number | bigint;
  data?: Hex;
}

export interface LogFilter {
  address?: Address | Address[] | null;
  topics?: (Hex | (Hex | null)[] | null)[] | null;
}

/** The log that every past block has, so that a node with history never looks empty. */
export const FILLER: LogContent = {
  address: "0x00000000000000000000000000000000f111e400",
  topics: [keccak256(toHex("Filler()"))],
  data: "0x",
};

const SENDER = "0x00000000000000000000000000000000f111e401";
const GAS_USED = 30_000;
const GAS_PRICE = toHex(1_000_000_000);

/** Each log has a transaction to itself, and the filler's is the first of its block. */
export class Past {
  readonly #spec: ChainSpec;
  readonly #first: Json;
  readonly #planted = new Map<number, LogContent[]>();

  /** `first` is anvil's first block. */
  constructor(spec: ChainSpec, first: Json) {
    this.#spec = spec;
    this.#first = first;
  }

  has(number: number): boolean {
    return number >= 0 && number < this.#spec.height;
  }

  /** Adds an old log. It changes no state, so a contract will not confirm it. */
  plant({ blockNumber, address, topics, data = "0x" }: PlantedLog): void {
    const number = Number(blockNumber);
    if (!this.has(number)) {
      throw new Error(`block ${number} is not in the past; plant below ${this.#spec.height}`);
    }
    const planted = this.#planted.get(number) ?? [];
    planted.push({ address: lower(address), topics: topics.map(lower), data });
    this.#planted.set(number, planted);
  }

  blockHash(number: number): Hex {
    return this.#hash("block", number);
  }

  /** The number of the past block that has this hash. */
  numberOf(hash: Hex): number | undefined {
    const number = numberIn(hash);
    return this.has(number) && this.blockHash(number) === lower(hash) ? number : undefined;
  }

  timestamp(number: number): number {
    const secondsAgo = ((this.#spec.height - number) * this.#spec.blockTime) / 1000;
    return Math.floor(Number(this.#first.timestamp) - secondsAgo);
  }

  block(number: number, withTransactions: boolean): Json {
    const logs = this.#logsOf(number);
    return {
      ...this.#first,
      number: toHex(number),
      l1BlockNumber: this.#first.l1BlockNumber && number,
      hash: this.blockHash(number),
      parentHash: number === 0 ? zeroHash : this.blockHash(number - 1),
      timestamp: toHex(this.timestamp(number)),
      transactionsRoot: this.#hash("transactions", number),
      receiptsRoot: this.#hash("receipts", number),
      logsBloom: bloom(logs),
      gasUsed: toHex(GAS_USED * logs.length),
      transactions: logs.map((log) => (withTransactions ? transaction(log) : log.transactionHash)),
    };
  }

  receipts(number: number): Json[] {
    return this.#logsOf(number).map(receipt);
  }

  /** The receipt of a past transaction. */
  receipt(hash: Hex): Json | undefined {
    const number = numberIn(hash);
    if (!this.has(number)) return undefined;
    return this.receipts(number).find((one) => one.transactionHash === lower(hash));
  }

  /** The matching logs in order, one at a time, so that the caller can stop at its limit. */
  *logs(filter: LogFilter, from: number, to: number): Generator<Json> {
    const last = Math.min(to, this.#spec.height - 1);
    const numbers = matches(filter, FILLER) ? count(from, last) : this.#plantedIn(from, last);
    for (const number of numbers) {
      yield* this.#logsOf(number).filter((log) => matches(filter, log));
    }
  }

  #plantedIn(from: number, to: number): number[] {
    const numbers = [...this.#planted.keys()].filter((number) => number >= from && number <= to);
    return numbers.sort((a, b) => a - b);
  }

  #logsOf(number: number): Json[] {
    const contents = [FILLER, ...(this.#planted.get(number) ?? [])];
    return contents.map((content, index) => ({
      ...content,
      blockNumber: toHex(number),
      blockHash: this.blockHash(number),
      blockTimestamp: toHex(this.timestamp(number)),
      transactionHash: this.#hash(`transaction ${index}`, number),
      transactionIndex: toHex(index),
      logIndex: toHex(index),
      removed: false,
    }));
  }

  /** It ends with the block's number, so that nothing need be kept to look it up. */
  #hash(kind: string, number: number): Hex {
    const digest = createHash("sha256").update(`${this.#spec.id} ${kind} ${number}`).digest("hex");
    return `0x${digest.slice(0, 48)}${number.toString(16).padStart(16, "0")}`;
  }
}

const lower = (hex: Hex) => hex.toLowerCase() as Hex;
const numberIn = (hash: Hex) => Number.parseInt(hash.slice(-16), 16);

function* count(from: number, to: number): Generator<number> {
  for (let number = from; number <= to; number++) yield number;
}

function matches(filter: LogFilter, log: LogContent): boolean {
  if (!allows(filter.address, log.address)) return false;
  const topics = filter.topics ?? [];
  // As in Geth, even a wildcard needs a topic in its place.
  if (topics.length > log.topics.length) return false;
  return topics.every((wanted, index) => allows(wanted, log.topics[index]));
}

function allows(wanted: Hex | (Hex | null)[] | null | undefined, value: Hex): boolean {
  const choices = [wanted ?? []].flat();
  return choices.length === 0 || choices.some((one) => one === null || lower(one) === value);
}

function bloom(logs: LogContent[]): Hex {
  let bits = 0n;
  for (const item of logs.flatMap((log) => [log.address, ...log.topics])) {
    const digest = hexToBytes(keccak256(item));
    for (const at of [0, 2, 4]) {
      const position = (digest[at] * 256 + digest[at + 1]) % 2048;
      bits |= 1n << BigInt(position);
    }
  }
  return toHex(bits, { size: 256 });
}

function placeOf(log: Json): Json {
  return {
    blockHash: log.blockHash,
    blockNumber: log.blockNumber,
    transactionIndex: log.transactionIndex,
    from: SENDER,
    to: log.address,
    type: "0x0",
  };
}

function transaction(log: Json): Json {
  return {
    ...placeOf(log),
    hash: log.transactionHash,
    nonce: log.blockNumber,
    gas: toHex(GAS_USED),
    gasPrice: GAS_PRICE,
    value: "0x0",
    input: "0x",
    v: "0x1b",
    r: "0x1",
    s: "0x1",
  };
}

function receipt(log: Json, index: number): Json {
  return {
    ...placeOf(log),
    transactionHash: log.transactionHash,
    status: "0x1",
    contractAddress: null,
    gasUsed: toHex(GAS_USED),
    cumulativeGasUsed: toHex(GAS_USED * (index + 1)),
    effectiveGasPrice: GAS_PRICE,
    logs: [log],
    logsBloom: bloom([log]),
  };
}
