// Zero-knowledge membership. Importing this needs @semaphore-protocol/core.

import { Group, generateProof, type Identity } from "@semaphore-protocol/core";
import { hashTypedData } from "viem";
import { typed } from "./eip712.ts";
import { type Connection, request, route } from "./gateway.ts";

export { Identity } from "@semaphore-protocol/core";

export interface Members {
  name: string;
  members: string[];
}

export interface Challenge {
  audience: string;
  nonce: string;
  /** In seconds. 300 by default. */
  lifetime?: number;
}

/** A group's members. It is asked for with no credentials, which would tell the gateway who is proving. */
export function getGroup(name: string, connection: Connection = {}): Promise<Members> {
  return request({ ...connection, apiKey: "" }, route`/v1/groups/${name}`);
}

/**
 * An MCO that says "I am in this group", and holds no address. `artifacts` gives the files of
 * @zk-kit/semaphore-artifacts; without it, the library downloads its own.
 */
export async function proveMembership(
  identity: Identity,
  { name, members }: Members,
  { audience, nonce, lifetime = 300 }: Challenge,
  artifacts?: (depth: number) => { wasm: string; zkey: string },
): Promise<object> {
  const timestamp = Math.floor(Date.now() / 1000);
  const claims = { version: "0.1", timestamp, expires: timestamp + lifetime, audience, nonce };
  const hash = (struct: "Membership" | "Challenge"): bigint =>
    BigInt(hashTypedData(typed(struct, { ...claims, group: name })));
  // The whole tree's depth: that of the member's own path could single it out.
  const group = new Group(members);
  const depth = Math.max(group.depth, 1);
  const semaphore = await generateProof(
    identity,
    group,
    hash("Membership"),
    hash("Challenge"),
    depth,
    artifacts?.(depth),
  );
  return {
    context: { membership: { group: name } },
    proof: { type: "zkProof", claims, semaphore },
  };
}
