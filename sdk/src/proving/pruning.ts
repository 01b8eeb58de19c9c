// Leaving out whatever is not proven, so that a program cannot read it by mistake.

import type { Context } from "../types.ts";
import { isRecord, pointer } from "./claims.ts";

/** These members are null where they are unknown. */
const NULLABLE = ["symbol", "data"];

function without(value: unknown, path: string, unproven: ReadonlySet<string>): unknown {
  if (Array.isArray(value)) {
    const kept = [...value.entries()].filter(([at]) => !unproven.has(`${path}/${at}`));
    return kept.map(([at, entry]) => without(entry, `${path}/${at}`, unproven));
  }
  if (!isRecord(value)) return value;
  const members = Object.entries(value).flatMap(([name, member]) => {
    const place = pointer(path, name);
    if (!unproven.has(place)) return [[name, without(member, place, unproven)]];
    return NULLABLE.includes(name) ? [[name, null]] : [];
  });
  const whole: Record<string, unknown> = Object.fromEntries(members);
  // An empty list would mean "none".
  for (const [name, member] of Object.entries(whole))
    if (Object(member).length === 0 && Object(value[name]).length > 0) delete whole[name];
  return whole;
}

/** The sections without the claims, and the members of claims, at the pointers in `unproven`. */
export function onlyProven(sections: Context, unproven: readonly string[]): Context {
  const left = new Set(unproven);
  if (left.has("/context/check/answer")) left.add("/context/check");
  return without(sections, "/context", left) as Context;
}
