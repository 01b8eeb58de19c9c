// Both verifiers of witnesses, held to one verdict.

import assert from "node:assert/strict";
import { VerificationError } from "../../sdk/src/index.ts";
import { proveContext } from "../../sdk/src/witness.ts";
import { assertSectionsFit, typedData } from "./mco.ts";
import { mcp3 } from "./mcp3.ts";
import { file } from "./process.ts";

/** `{mco, witness}` from a gateway. */
export async function witnessed(server, subject, scopes, token = undefined) {
  const path = `/v1/context?subject=${subject}&scopes=${scopes}&format=witness`;
  const { status, json } = await server.get(path, token);
  assert.equal(status, 200, JSON.stringify(json));
  assertSectionsFit(json.mco);
  return json;
}

/** The pair after `lie`, with a good signature of `gateway`. */
export async function forged(pair, gateway, lie) {
  const { context, proof } = structuredClone(pair.mco);
  lie(context, proof.claims);
  proof.signature = await gateway.signTypedData(typedData({ context, proof }));
  return { mco: { context, proof }, witness: pair.witness };
}

/** The blocks that the sections state, by the node's word on their hashes. */
export async function canonicalBlocks(chain, { context }) {
  const stated = Object.values(context).flatMap((it) => [it.block ?? [], it.blocks ?? []].flat());
  const numbers = [...new Set(stated.map(({ number }) => BigInt(number)))];
  const blocks = await Promise.all(numbers.map((at) => chain.client.getBlock({ blockNumber: at })));
  const chainId = await chain.client.getChainId();
  return blocks.map(({ hash }) => ({ chainId, hash }));
}

const sorted = (list = []) => list.toSorted();

function summary({ code, proven, unproven, differences = [], incomplete }, mayOmit) {
  if (code === undefined)
    return { proven: sorted(proven), unproven: sorted(unproven), mayOmit: sorted(mayOmit) };
  const differs = sorted(differences.map(({ path }) => path));
  return { code, differs, incomplete: differs.length > 0 ? [] : sorted(incomplete) };
}

/** What `mcp3 verify --prove` and `proveContext` say alike, with no node at hand. */
export async function verdictOn(pair, { signer, account, blocks, eas, ensRegistry, now }) {
  const given = (entries) => Object.entries(entries).filter(([, value]) => value);
  const flags = given({ "--eas": eas, "--ens-registry": ensRegistry, "--at": now }).flat();
  const hashes = blocks.flatMap(({ chainId, hash }) => ["--block-hash", `${chainId}:${hash}`]);
  const command = ["verify", file(pair), "--trust", signer, "--prove", "--json"];
  const running = mcp3([...command, ...hashes, ...flags]);

  const contracts = { [blocks[0].chainId]: Object.fromEntries(given({ eas, ensRegistry })) };
  const required = { signers: [signer], account, blocks, contracts, ...(now && { now }) };
  const inTypeScript = await proveContext(pair, required).then(
    ({ proof }) => summary(proof, proof.mayOmit),
    (error) => (error instanceof VerificationError ? summary(error) : Promise.reject(error)),
  );
  const { code, stdout, stderr } = await running;
  assert.equal(code, inTypeScript.code ? 1 : 0, stdout + stderr + JSON.stringify(inTypeScript));
  const verdict = JSON.parse(stdout);
  assert.equal(verdict.valid, code === 0);
  assert.deepEqual(inTypeScript, summary(verdict, verdict.may_omit));
  return inTypeScript;
}

/** For every piece of a witness, a copy without it and a copy in which one of its bits is changed. */
export function* damaged(witness) {
  for (const [partAt, part] of witness.parts.entries()) {
    for (const list of ["headers", "nodes", "codes", "attestations"]) {
      for (const [at, piece] of (part[list] ?? []).entries()) {
        const altered = piece.slice(0, -1) + (Number.parseInt(piece.at(-1), 16) ^ 1).toString(16);
        for (const pieces of [part[list].toSpliced(at, 1), part[list].with(at, altered)])
          yield { ...witness, parts: witness.parts.with(partAt, { ...part, [list]: pieces }) };
      }
    }
  }
}
