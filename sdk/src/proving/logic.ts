// A rule's answer, from those of its leaves.

import type { Leaf, Rule } from "../rule.ts";

export type Answer = "no" | "unknown" | "yes";

/** In this order, `all` is the least of its parts and `any` the greatest. */
export const ANSWERS: readonly Answer[] = ["no", "unknown", "yes"];

export function leavesOf(rule: Rule): Leaf[] {
  if ("all" in rule) return rule.all.flatMap(leavesOf);
  if ("any" in rule) return rule.any.flatMap(leavesOf);
  return "not" in rule ? leavesOf(rule.not) : [rule];
}

export function decide(rule: Rule, answerOf: (leaf: Leaf) => Answer): Answer {
  const rank = (part: Rule): number => {
    if ("all" in part) return Math.min(...part.all.map(rank));
    if ("any" in part) return Math.max(...part.any.map(rank));
    return "not" in part ? 2 - rank(part.not) : ANSWERS.indexOf(answerOf(part));
  };
  return ANSWERS[rank(rule)] ?? "unknown";
}

/** Whether some answers to the leaves that have none would make the rule hold, or else fail. */
export function couldBe(
  rule: Rule,
  holds: boolean,
  answerOf: (leaf: Leaf) => Answer | undefined,
): boolean {
  const could = (part: Rule): boolean => couldBe(part, holds, answerOf);
  if ("all" in rule) return holds ? rule.all.every(could) : rule.all.some(could);
  if ("any" in rule) return holds ? rule.any.some(could) : rule.any.every(could);
  if ("not" in rule) return couldBe(rule.not, !holds, answerOf);
  return [undefined, holds ? "yes" : "no"].includes(answerOf(rule));
}
