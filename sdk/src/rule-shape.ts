// Finds a mistake in a rule before it is hashed into a contract, or has turned a user away.

import * as option from "./options.ts";

const matching = (expected: string, pattern: RegExp): option.Option => ({
  expected,
  test: (value) => typeof value === "string" && pattern.test(value),
});
const decimal = matching('whole tokens as a decimal string, such as "100"', /^\d+(\.\d+)?$/);
const count = option.optional({
  expected: "a whole number",
  test: (value) =>
    typeof value === "number" ? option.whole.test(value) : /^\d{1,78}$/.test(String(value)),
});
const rules: option.Option = {
  expected: "a list of one rule or more",
  test: (value) => Array.isArray(value) && value.length > 0,
};
const place = {
  chain_id: option.optional(option.whole),
  block: option.optional(option.whole),
  delegated: option.optional({
    expected: "true or false",
    test: (value) => typeof value === "boolean",
  }),
};

const KINDS: Record<string, Record<string, option.Option>> = {
  all: { all: rules },
  any: { any: rules },
  not: { not: option.record },
  token: {
    token: {
      expected: 'an address, or "native"',
      test: (value) => option.address.test(value) || /^native$/i.test(String(value)),
    },
    min: decimal,
    ...place,
  },
  nft: { nft: option.address, min: count, id: count, ...place },
  governor: { governor: option.address, min: option.optional(decimal), ...place },
  attester: {
    attester: option.address,
    schema: matching("0x and 64 hex digits", /^0x[\da-f]{64}$/i),
    data: option.optional(matching("0x and pairs of hex digits", /^0x([\da-f]{2})*$/i)),
    ...place,
  },
  has: { has: matching('"ens" or "farcaster"', /^(ens|farcaster)$/i), ...place },
  to: {
    to: option.address,
    function: matching('a signature, such as "stakeOf(address)"', /\w\s*\(.*\)/),
    arguments: option.optional({ expected: "a list", test: Array.isArray }),
    min: count,
    ...place,
  },
};

/** Throws a `TypeError` that names the place. Limits, and a function's arguments, are the gateway's to judge. */
export function checkShape(rule: unknown, pointer = "rule"): void {
  const members: Record<string, unknown> = Object(rule);
  const [kind, known] = Object.entries(KINDS).find(([name]) => Object.hasOwn(members, name)) ?? [];
  if (!kind || !known)
    throw new TypeError(`${pointer} must have one of ${Object.keys(KINDS).join(", ")}`);
  option.checkOptions(pointer, members, known);
  const inner = members[kind];
  if (kind === "not") checkShape(inner, `${pointer}/not`);
  if (!Array.isArray(inner)) return;
  for (const [at, part] of inner.entries()) checkShape(part, `${pointer}/${kind}/${at}`);
}

/** With each bigint as digits. JSON would drop an undefined member, and `{nft, id: undefined}` would mean any id. */
export function asJson<Rule>(rule: Rule): Rule {
  const text = JSON.stringify(rule, (name, value) => {
    if (value === undefined) throw new TypeError(`\`${name || "rule"}\` is undefined in the rule`);
    return typeof value === "bigint" ? String(value) : value;
  });
  return JSON.parse(text);
}
