// The answer of a check.

import canonicalize from "canonicalize";
import { type Address, type Hex, keccak256, stringToBytes } from "viem";
import { isAtLeast, type Leaf, type Rule, ruleHash } from "../rule.ts";
import { type Block, type Members, pointer, readBlock, whole } from "./claims.ts";
import type { Examiner } from "./examiner.ts";
import { ANSWERS, type Answer, couldBe, decide, leavesOf } from "./logic.ts";
import { standing } from "./read/eas.ts";
import { ensOf, primaryName } from "./read/ens.ts";
import { stakeIn } from "./read/governor.ts";
import { count } from "./read/nft.ts";
import { nativeBalance, tokenBalance } from "./read/token.ts";
import { isMet } from "./read/view-call.ts";
import { Contract } from "./read/views.ts";
import type { State } from "./state.ts";
import { attempt, decoded, incomplete, Stop, unprovable } from "./stop.ts";

const MEMBERS = ["rule", "rule_hash", "answer", "blocks"];
const MAX_LEAVES = 32;
/** An attestation that is named can be shown, and that there is none cannot. */
const NOT_ATTESTED = unprovable("only logs can show that there is no such attestation");

interface Check {
  rule: Rule;
  answer: Answer;
  blocks: (Block & { chainId: number })[];
}

/** Undefined unless its rule is in canonical form, and has the hash that it states. */
function readCheck(body: Members, chainId: number): Check | undefined {
  const rule = body.rule as Rule;
  const hash = decoded(() => ruleHash(rule, chainId));
  if (!hash || hash !== body.rule_hash) return undefined;
  if (hash !== keccak256(stringToBytes(canonicalize(rule) ?? ""))) return undefined;
  const answer = ANSWERS.find((it) => it === body.answer);
  const leaves = leavesOf(rule).length;
  const { blocks: stated } = body;
  if (!answer || !Array.isArray(stated) || leaves > MAX_LEAVES || stated.length > leaves)
    return undefined;
  const blocks = stated.flatMap((value) => {
    const block = readBlock(value);
    const chainId = whole(Object(value).chain_id);
    return block && chainId !== undefined ? [{ chainId, ...block }] : [];
  });
  return blocks.length === stated.length ? { rule, answer, blocks } : undefined;
}

export async function examineCheck(found: Examiner, path: string, body: unknown): Promise<void> {
  const members: Members = Object(body);
  const check = readCheck(members, found.statement.chainId);
  if (!check) return found.differs(path, body, "a rule, its hash, an answer and its blocks");
  const others = Object.keys(members).filter((name) => !MEMBERS.includes(name));
  found.unproven.push(...others.map((name) => pointer(path, name)));

  const answerPath = pointer(path, "answer");
  if (check.answer === "unknown") return found.stopped(answerPath, unprovable());
  const outcomes = new Map<Leaf, Answer | Stop>();
  for (const leaf of leavesOf(check.rule))
    outcomes.set(leaf, await attempt(() => answerOf(found, check, leaf)));
  const answer = settle(check.rule, outcomes, "unknown");
  if (answer === check.answer) return void found.proven.push(answerPath);
  const stop = answer === "unknown" && doubt(check, outcomes);
  if (stop) found.stopped(answerPath, stop);
  else found.differs(answerPath, check.answer, answer);
}

/** The rule's answer, with `notAttested` for each attestation that the witness does not show. */
function settle(rule: Rule, outcomes: Map<Leaf, Answer | Stop>, notAttested: Answer): Answer {
  return decide(rule, (leaf) => {
    const outcome = outcomes.get(leaf);
    if (outcome === NOT_ATTESTED) return notAttested;
    return typeof outcome === "string" ? outcome : "unknown";
  });
}

/** Why the leaves do not settle an answer that may yet be the claimed one. Undefined if it cannot be. */
function doubt({ rule, answer }: Check, outcomes: Map<Leaf, Answer | Stop>): Stop | undefined {
  const stops = [...outcomes.values()].filter((outcome) => outcome instanceof Stop);
  const lack = stops.find((stop) => stop.kind !== "unprovable");
  if (lack) return lack;
  if (![answer, "unknown"].includes(settle(rule, outcomes, "no")))
    return incomplete("the attestation that the answer rests on");
  const fixed = (leaf: Leaf): Answer | undefined => ANSWERS.find((it) => it === outcomes.get(leaf));
  return couldBe(rule, answer === "yes", fixed) ? stops[0] : undefined;
}

/** Unknown means that the leaf's contract gives no answer. */
async function answerOf(found: Examiner, { blocks }: Check, leaf: Leaf): Promise<Answer> {
  const { account, anchors, chainId } = found.statement;
  if ("has" in leaf && leaf.has !== "ens") throw unprovable();
  const own = leaf.chain_id ?? chainId;
  const ens = "has" in leaf ? ensOf(own, anchors) : undefined;
  const home = ens?.home ?? own;
  // A leaf with no block of its own is read at the newest that is stated for its chain.
  const stated = blocks
    .filter((block) => block.chainId === home && (leaf.block ?? block.number) === block.number)
    .toSorted((a, b) => a.number - b.number)
    .at(-1);
  if (!stated) return "unknown";
  const { number, hash } = stated;
  const state = found.state(home, { number, hash }, leaf.block === undefined);

  const outcome = await attempt(async () =>
    ens ? (await primaryName(state, ens, account)) !== null : holds(found, state, leaf),
  );
  if (outcome === true) return "yes";
  // Only the account's own holdings are proven.
  if (leaf.delegated && (!outcome || outcome === NOT_ATTESTED)) throw unprovable();
  if (outcome instanceof Stop) throw outcome;
  return outcome === false ? "no" : "unknown";
}

/** Undefined if the contract gives no answer. */
async function holds(found: Examiner, state: State, leaf: Leaf): Promise<boolean | undefined> {
  const { account } = found.statement;
  const contract = (address: string): Contract => new Contract(state, address as Address);
  if ("token" in leaf) {
    const balance =
      leaf.token === "native"
        ? nativeBalance(state, account)
        : await tokenBalance(contract(leaf.token), account, { decimals: true, symbol: false });
    return balance ? isAtLeast(balance, leaf.min) : undefined;
  }
  if ("nft" in leaf) {
    const id = leaf.id === undefined ? undefined : BigInt(leaf.id);
    if (id && id >= 2n ** 256n) return undefined;
    const held = await count(contract(leaf.nft), account, id);
    return held === undefined ? undefined : held >= BigInt(leaf.min ?? 1);
  }
  if ("governor" in leaf) {
    const stake = await stakeIn(contract(leaf.governor), account);
    return stake && (leaf.min ? isAtLeast({ amount: stake.votes }, leaf.min) : stake.isMember);
  }
  if ("attester" in leaf) return isAttested(found, state, leaf);
  if ("to" in leaf) return isMet(state, leaf, account);
  throw unprovable();
}

async function isAttested(
  { statement, evidence }: Examiner,
  state: State,
  leaf: Extract<Leaf, { attester: string }>,
): Promise<true> {
  const { eas } = statement.anchors(state.chainId);
  if (!eas) throw unprovable();
  // At a past block, only that block's own time counts.
  const now = leaf.block === undefined ? statement.timestamp : 0;
  const wanted = { schema: leaf.schema as Hex, account: statement.account, now };
  let stop: Stop | undefined;
  for (const uid of evidence.attestations) {
    const entry = await attempt(() => standing(new Contract(state, eas), { ...wanted, uid }));
    if (entry instanceof Stop) stop ??= entry;
    else if (entry?.attester.toLowerCase() === leaf.attester) {
      if (leaf.data === undefined || leaf.data === entry.data) return true;
    }
  }
  throw stop ?? NOT_ATTESTED;
}
