// The account inside a subject.

import { type Address, getAddress } from "viem";
import { need, quote } from "./invalid.ts";

const NETWORKS: Record<string, number> = {
  mainnet: 1,
  sepolia: 11155111,
  base: 8453,
  optimism: 10,
  arbitrum: 42161,
};
const SUBJECT =
  /^(?:did:pkh:eth:|did:pkh:eip155:(0|[1-9]\d*):|did:ethr:(?:(mainnet|sepolia|base|optimism|arbitrum|0x[\da-fA-F]{1,16}):)?)?(0x[\da-fA-F]{40})$/;

/** The checksummed form of an address that is in one letter case, or has the right checksum. */
export function readAddress(text: unknown): Address | undefined {
  if (typeof text !== "string" || !/^0x[\da-fA-F]{40}$/.test(text)) return undefined;
  const [address, digits] = [getAddress(text.toLowerCase()), text.slice(2)];
  return [digits.toLowerCase(), digits.toUpperCase(), address.slice(2)].includes(digits)
    ? address
    : undefined;
}

export function readSubject(subject: string): { account: Address; chainId: number | undefined } {
  const [, decimal, network, address] = SUBJECT.exec(subject) ?? [];
  const [account, chain] = [readAddress(address), decimal ?? network];
  need(account, "bad_subject", `${quote(subject)} is not an address, a did:pkh or a did:ethr`);
  return { account, chainId: chain === undefined ? undefined : (NETWORKS[chain] ?? Number(chain)) };
}
