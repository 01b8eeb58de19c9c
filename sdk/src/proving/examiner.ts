// What is found while an MCO's claims are held against its witness.

import canonicalize from "canonicalize";
import type { Address, Hex } from "viem";
import { readAddress } from "../subject.ts";
import type { Anchors } from "./anchors.ts";
import { type Block, isRecord, pointer } from "./claims.ts";
import type { Evidence } from "./evidence.ts";
import { Budget, State } from "./state.ts";
import { decoded, type Stop } from "./stop.ts";

/** What the gateway adds to an entry, which is no claim about the account. */
const REMARKS = ["found_by", "lookalike"];

/** Whom an MCO is about, where and when. */
export interface Statement {
  account: Address;
  chainId: number;
  timestamp: number;
  /** The time for which its facts must hold: the timestamp, unless that is too far back to be believed. */
  asOf: number;
  anchors(chainId: number): Anchors;
}

/** A claim that the chain contradicts. */
export interface Difference {
  /** Its JSON pointer in the MCO. */
  path: string;
  claimed: unknown;
  /** Null when the chain has no such thing. */
  actual: unknown;
}

/** A block that claims were read at. */
export interface ReliedOn {
  chainId: number;
  number: number;
  hash: Hex;
  /** Its Unix time, if the witness has its header. */
  timestamp: number | undefined;
  /** Whether it stands for the present, and not for a past block that a rule names. */
  isHead: boolean;
}

/** Equal, but for the letter case of an address. */
function same(claimed: unknown, actual: unknown): boolean {
  const address = readAddress(actual);
  if (address && typeof claimed === "string")
    return claimed.toLowerCase() === address.toLowerCase();
  return canonicalize(claimed) === canonicalize(actual);
}

export class Examiner {
  readonly statement: Statement;
  readonly evidence: Evidence;
  readonly proven: string[] = [];
  readonly unproven: string[] = [];
  readonly mayOmit: string[] = [];
  readonly differences: Difference[] = [];
  /** The claims that could be proven, with more evidence. */
  readonly incomplete: string[] = [];
  isTooCostly = false;
  readonly #budget = new Budget();
  readonly #states = new Map<string, { block: ReliedOn; state: State }>();

  constructor(statement: Statement, evidence: Evidence) {
    this.statement = statement;
    this.evidence = evidence;
  }

  get blocks(): ReliedOn[] {
    return [...this.#states.values()].map(({ block }) => block);
  }

  /** The state at a stated block, which the outcome relies on from now on. */
  state(chainId: number, stated: Block, isHead: boolean): State {
    const key = `${chainId}/${stated.number}/${stated.hash}`;
    const known = this.#states.get(key);
    if (known) {
      known.block.isHead ||= isHead;
      return known.state;
    }
    const state = new State(this.evidence.pieces, chainId, stated.hash, this.#budget);
    const header = decoded(() => state.header());
    if (header && header.number !== BigInt(stated.number))
      this.differs("/context", stated, { ...stated, number: Number(header.number) });
    const timestamp = header && Number(header.timestamp);
    this.#states.set(key, { block: { chainId, ...stated, timestamp, isHead }, state });
    return state;
  }

  differs(path: string, claimed: unknown, actual: unknown): void {
    this.differences.push({ path, claimed, actual });
  }

  /** Notes why the claim at `path` has no verdict. */
  stopped(path: string, { kind }: Stop): void {
    if (kind === "too_costly") this.isTooCostly = true;
    else (kind === "incomplete" ? this.incomplete : this.unproven).push(path);
  }

  /** Whether a claim agrees with a fact. Of an entry, each member is compared by itself. */
  agrees(path: string, claimed: unknown, actual: unknown, offChain: string[] = []): boolean {
    if (!isRecord(claimed) || !isRecord(actual)) {
      if (same(claimed, actual)) return true;
      this.differs(path, claimed, actual);
      return false;
    }
    const before = this.differences.length;
    for (const [name, member] of Object.entries(claimed)) {
      if (REMARKS.includes(name)) continue;
      if (offChain.includes(name) || !Object.hasOwn(actual, name))
        this.unproven.push(pointer(path, name));
      else if (!same(member, actual[name])) this.differs(pointer(path, name), member, actual[name]);
    }
    return this.differences.length === before;
  }
}
