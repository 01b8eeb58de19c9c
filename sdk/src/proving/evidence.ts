// A witness's pieces, each found by its hash. So nothing in it has to be believed.

import { type Hex, keccak256 } from "viem";
import { need } from "../invalid.ts";
import type { Witness } from "../types.ts";

const MAX_BYTES = 3 << 20;
const MAX_PIECES = 50_000;
const MAX_ATTESTATIONS = 32;

export interface Evidence {
  /** Headers, trie nodes and code, in lower case. */
  pieces: ReadonlyMap<Hex, Hex>;
  /** Attestations that may meet a rule's leaves. Each counts only if the state bears it out. */
  attestations: readonly Hex[];
}

function usable(holds: unknown, problem: string): asserts holds {
  need(holds, "bad_witness", `its witness cannot be used: ${problem}`);
}

function listed(parts: unknown[], name: string): Hex[] {
  return parts.flatMap((part) => {
    const { [name]: list = [] }: Record<string, unknown> = Object(part);
    const isBytes = (it: unknown): boolean =>
      typeof it === "string" && it.length % 2 === 0 && /^0x[\da-f]*$/i.test(it);
    usable(Array.isArray(list) && list.every(isBytes), `\`${name}\` must be a list of hex`);
    return list.map((it: string) => it.toLowerCase() as Hex);
  });
}

export function readEvidence(witness: Witness): Evidence {
  const { version, parts }: Record<string, unknown> = Object(witness);
  usable(version === 1, "this library reads version 1");
  usable(Array.isArray(parts), "`parts` must be a list");
  const pieces = ["headers", "nodes", "codes"].flatMap((name) => listed(parts, name));
  const bytes = pieces.reduce((sum, piece) => sum + piece.length / 2 - 1, 0);
  usable(
    bytes <= MAX_BYTES && pieces.length <= MAX_PIECES,
    `it has over 3 MiB, or over ${MAX_PIECES} pieces`,
  );
  const attestations = listed(parts, "attestations");
  usable(
    attestations.length <= MAX_ATTESTATIONS && attestations.every((uid) => uid.length === 66),
    `it may name ${MAX_ATTESTATIONS} attestations, by 32 bytes each`,
  );
  return { pieces: new Map(pieces.map((piece) => [keccak256(piece), piece])), attestations };
}
