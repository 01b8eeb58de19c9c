// Hiding sections. The signature still holds.

import { hashSection } from "./eip712.ts";
import { need, quote } from "./invalid.ts";
import type { Mco, Witness, Witnessed } from "./types.ts";

type Part = Witness["parts"][number];

function mcoWithout(mco: Mco, names: string[]): Mco {
  const copy = structuredClone(mco);
  for (const name of new Set(names)) {
    const at = mco.proof.sections.findIndex(
      (listing) => "name" in listing && listing.name === name,
    );
    const listing = mco.proof.sections[at];
    need(listing, "no_such_section", `the MCO shows no section ${quote(name)}`);
    copy.proof.sections[at] = { hash: hashSection(mco, listing) };
    delete copy.context[name];
  }
  return copy;
}

/** One part for each set of sections, in an order that says nothing of any that was withheld. */
function witnessWithout({ version, parts }: Witness, names: string[]): Witness {
  const joined = new Map<string, Part>();
  for (const part of parts) {
    const sections = part.sections.filter((name) => !names.includes(name));
    if (sections.length === 0) continue;
    const whole = joined.get(sections.join(" ")) ?? { sections };
    joined.set(sections.join(" "), whole);
    for (const list of ["headers", "nodes", "codes", "attestations"] as const) {
      const pieces = [...(whole[list] ?? []), ...(part[list] ?? [])];
      if (pieces.length > 0) whole[list] = list === "attestations" ? pieces : pieces.sort();
    }
  }
  return { version, parts: [...joined.keys()].sort().flatMap((key) => joined.get(key) ?? []) };
}

/** A copy with these sections replaced by their hashes. A witness loses what only they need. */
export function withhold(pair: Witnessed, ...names: string[]): Witnessed;
export function withhold(mco: Mco, ...names: string[]): Mco;
export function withhold(document: Mco | Witnessed, ...names: string[]): Mco | Witnessed {
  if (!("witness" in document)) return mcoWithout(document, names);
  return { mco: mcoWithout(document.mco, names), witness: witnessWithout(document.witness, names) };
}
