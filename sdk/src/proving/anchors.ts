// The contracts whose addresses a verifier must know for itself, since anyone can deploy a copy.

import type { Address } from "viem";

/** Where one chain's attestations and names are. A claim that needs an unknown one is unproven. */
export interface Anchors {
  /** The Ethereum Attestation Service. */
  eas?: Address;
  /** It is used where there is no Universal Resolver. */
  ensRegistry?: Address;
  ensUniversalResolver?: Address;
  /** For a chain without ENS, the chain whose Universal Resolver holds its names. */
  ensChain?: number;
}

const ensUniversalResolver = "0xeEeEEEeE14D718C2B47D9923Deab1335E144EeEe";
const OP_STACK: Anchors = { eas: "0x4200000000000000000000000000000000000021", ensChain: 1 };

const KNOWN: Readonly<Record<number, Anchors>> = {
  1: { eas: "0xA1207F3BBa224E2c9c3c6D5aF63D0eb1582Ce587", ensUniversalResolver },
  10: OP_STACK,
  8453: OP_STACK,
  42161: { eas: "0xbD75f629A22Dc1ceD33dDA0b68c546A1c035c458", ensChain: 1 },
  11155111: { eas: "0xC2679fBD37d54388Ce493F1DB75320D236e1815e", ensUniversalResolver },
};

/** The known ones, but for those that are `given`. A registry that is given is asked directly. */
export function anchorsOf(chainId: number, given: Anchors = {}): Anchors {
  const { ensUniversalResolver: _, ...withoutResolver } = KNOWN[chainId] ?? {};
  return { ...(given.ensRegistry ? withoutResolver : KNOWN[chainId]), ...given };
}
