// Calling view functions, and reading their answers as strictly as the gateway does.

import {
  type Address,
  decodeAbiParameters,
  encodeFunctionData,
  getAddress,
  type Hex,
  numberToHex,
  parseAbiItem,
  size,
  slice,
} from "viem";
import type { Output } from "../evm.ts";
import type { State } from "../state.ts";
import { decoded } from "../stop.ts";
import { clean, utf8 } from "../text.ts";

const MAX_LABEL = 64;

export const calldata = (signature: string, args: unknown[]): Hex =>
  encodeFunctionData({ abi: [parseAbiItem(`function ${signature}` as string)], args } as never);

export const returned = (output: Output): Hex | undefined =>
  "returned" in output ? output.returned : undefined;

/** The first word, if there is one and it fits `bits`. */
export function asNumber(data: Hex | undefined, bits = 256n): bigint | undefined {
  const word = data && size(data) >= 32 ? BigInt(slice(data, 0, 32)) : undefined;
  return word !== undefined && word >> bits === 0n ? word : undefined;
}

export function asAddress(data: Hex | undefined): Address | undefined {
  const word = asNumber(data, 160n);
  return word === undefined ? undefined : getAddress(numberToHex(word, { size: 20 }));
}

export const asBytes = (data: Hex | undefined): Hex | undefined =>
  data && decoded(() => decodeAbiParameters([{ type: "bytes" }], data)[0]);

export function asString(data: Hex | undefined): string | undefined {
  const bytes = asBytes(data);
  return bytes && decoded(() => utf8(bytes, { fatal: true }));
}

/** A contract in a state. Each answer is undefined if the call has failed, or has returned something else. */
export class Contract {
  readonly state: State;
  readonly at: Address;

  constructor(state: State, at: Address) {
    this.state = state;
    this.at = at;
  }

  async data(signature: string, ...args: unknown[]): Promise<Hex | undefined> {
    return returned(await this.state.call({ to: this.at, data: calldata(signature, args) }));
  }

  async number(signature: string, ...args: unknown[]): Promise<bigint | undefined> {
    return asNumber(await this.data(signature, ...args));
  }

  async address(signature: string, ...args: unknown[]): Promise<Address | undefined> {
    return asAddress(await this.data(signature, ...args));
  }

  async decimals(): Promise<number | undefined> {
    const decimals = asNumber(await this.data("decimals()"), 8n);
    return decimals === undefined ? undefined : Number(decimals);
  }

  async supports(id: Hex): Promise<boolean> {
    return (await this.number("supportsInterface(bytes4)", id)) === 1n;
  }

  /** As it is signed. The answer is a string or, in early tokens, a `bytes32`. */
  async label(signature: "name()" | "symbol()"): Promise<string | null> {
    const data = await this.data(signature);
    const bytes = data && size(data) === 32 ? data : asBytes(data);
    return (bytes && clean(utf8(bytes, { fatal: false }), MAX_LABEL)) || null;
  }
}
