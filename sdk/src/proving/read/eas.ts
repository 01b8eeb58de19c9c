// Attestations in the Ethereum Attestation Service.

import {
  type Address,
  type DecodeAbiParametersReturnType,
  decodeAbiParameters,
  type Hex,
  parseAbiParameters,
  zeroHash,
} from "viem";
import type { EasAttestation } from "../../types.ts";
import { decoded } from "../stop.ts";
import { clean, utf8 } from "../text.ts";
import { decodeData } from "./eas-data.ts";
import { Contract } from "./views.ts";

const ATTESTATION = parseAbiParameters(
  "(bytes32 uid, bytes32 schema, uint64 time, uint64 expiry, uint64 revoked, bytes32 ref, address recipient, address attester, bool revocable, bytes data)",
);
const SCHEMA = parseAbiParameters("(bytes32 uid, address resolver, bool revocable, bytes text)");

/** Which attestation is meant. Its ids are in lower case. */
export interface Wanted {
  uid: Hex;
  schema: Hex;
  account: Address;
  /** It must not have expired by then, nor by the block's time. */
  now: number;
}

type Attestation = DecodeAbiParametersReturnType<typeof ATTESTATION>[0];

/** A time that JSON cannot hold exactly is hundreds of millions of years away. */
const expiryOf = ({ expiry }: Attestation): number | null =>
  expiry > 0n && expiry < 2n ** 53n ? Number(expiry) : null;

/** Undefined unless it is the one that is wanted, and is neither revoked nor expired. */
export async function standing(eas: Contract, wanted: Wanted): Promise<Attestation | undefined> {
  const { uid, schema, account } = wanted;
  const data = await eas.data("getAttestation(bytes32)", uid);
  const found = data && decoded(() => decodeAbiParameters(ATTESTATION, data)[0]);
  if (found?.uid !== uid || found.schema !== schema || found.recipient !== account) return;
  const now = Math.max(wanted.now, Number(eas.state.header().timestamp));
  const isCurrent = (expiryOf(found) ?? Number.POSITIVE_INFINITY) > now;
  return isCurrent && found.revoked === 0n ? found : undefined;
}

async function schemaText(eas: Contract, uid: Hex): Promise<string | undefined> {
  const registry = await eas.address("getSchemaRegistry()");
  const data =
    registry && (await new Contract(eas.state, registry).data("getSchema(bytes32)", uid));
  return data && decoded(() => utf8(decodeAbiParameters(SCHEMA, data)[0].text, { fatal: true }));
}

/** Its entry. Null unless it stands. */
export async function attestation(eas: Contract, wanted: Wanted): Promise<EasAttestation | null> {
  const found = await standing(eas, wanted);
  if (!found) return null;
  const text = await schemaText(eas, found.schema);
  return {
    uid: found.uid,
    contract: eas.at,
    attester: found.attester,
    schema_uid: found.schema,
    schema: text === undefined ? null : clean(text, 512),
    data: text === undefined ? null : decodeData(text, found.data),
    ref_uid: found.ref === zeroHash ? null : found.ref,
    revocable: found.revocable,
    issued_at: Number(found.time),
    expires_at: expiryOf(found),
  };
}
