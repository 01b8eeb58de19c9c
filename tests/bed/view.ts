// The chain as one HTTP request sees it: a fixed head, and what the profile keeps below it.

import type { BedChain } from "./chains.ts";
import type { Profile, Retention } from "./profiles.ts";
import { type Json, type Refusal, type Reply, send } from "./rpc.ts";

export class View {
  readonly chain: BedChain;
  readonly profile: Profile;
  readonly head: number;

  constructor(chain: BedChain, profile: Profile, head: number) {
    this.chain = chain;
    this.profile = profile;
    this.head = head;
  }

  static async atHead(chain: BedChain, profile: Profile): Promise<View> {
    const { result } = await send(chain.url, "eth_blockNumber");
    return new View(chain, profile, Number(result));
  }

  forward(method: string, params: Json[]): Promise<Reply> {
    return send(this.chain.url, method, params);
  }

  /** The number that a tag, number, hash or EIP-1898 object names. An unknown hash has none. */
  async numberOf(block: Json): Promise<number | undefined> {
    const name = block?.blockHash ?? block?.blockNumber ?? block ?? "latest";
    const { finality } = this.chain.spec;
    if (name === "latest" || name === "pending") return this.head;
    if (name === "safe") return this.head - Math.floor(finality / 2);
    if (name === "finalized") return this.head - finality;
    if (name === "earliest") return this.oldest(this.profile.blocks);
    if (/^0x[0-9a-f]{1,16}$/i.test(name)) return Number(name);
    if (!/^0x[0-9a-f]{64}$/i.test(name)) throw new InvalidParams(`invalid block: ${name}`);

    const past = this.chain.past.numberOf(name);
    if (past !== undefined) return past;
    const { result } = await this.forward("eth_getBlockByHash", [name, false]);
    return result ? Number(result.number) : undefined;
  }

  oldest(retention: Retention | undefined): number {
    if (!retention) return 0;
    const { id, mergeBlock } = this.chain.spec;
    const depth = retention.depthOn?.[id] ?? retention.depth;
    return depth === "merge" ? mergeBlock : Math.max(0, this.head - depth);
  }

  /** What the node says of a block that is too old, unless it has it or keeps silent. */
  tooOld(retention: Retention | undefined, number: number): Refusal | undefined {
    const oldest = this.oldest(retention);
    return number < oldest ? retention?.refusal?.(number, oldest) : undefined;
  }
}

export class InvalidParams extends Error {}
