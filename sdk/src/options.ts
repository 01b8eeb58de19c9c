// Options on which safety rests. A misspelt or undefined one must not pass for one that was left out.

import { isAddress } from "viem";

export interface Option {
  expected: string;
  test(value: unknown): boolean;
  isOptional?: true;
}

const isAnAddress = (value: unknown): boolean => typeof value === "string" && isAddress(value);

export const address: Option = { expected: "an address", test: isAnAddress };
export const addresses: Option = {
  expected: "a list of one address or more",
  test: (value) => Array.isArray(value) && value.length > 0 && value.every(isAnAddress),
};
export const text: Option = {
  expected: "a string that is not empty",
  test: (value) => typeof value === "string" && value !== "",
};
export const whole: Option = {
  expected: "a whole number",
  test: (value) => Number.isSafeInteger(value) && (value as number) >= 0,
};
export const record: Option = {
  expected: "an object",
  test: (value) => typeof value === "object" && value !== null && !Array.isArray(value),
};
export const optional = (option: Option): Option => ({ ...option, isOptional: true });

export function checkOptions(call: string, given: unknown, known: Record<string, Option>): void {
  const options: Record<string, unknown> = Object(given);
  const names = Object.keys(known);
  const strange = Object.keys(options).find((name) => !names.includes(name));
  if (strange !== undefined)
    throw new TypeError(`${call} takes no \`${strange}\`, only ${names.join(", ")}`);
  for (const [name, { expected, test, isOptional }] of Object.entries(known)) {
    if (isOptional && !(name in options)) continue;
    if (test(options[name])) continue;
    const found = options[name] === undefined ? ", and is undefined" : "";
    throw new TypeError(`${call}: \`${name}\` must be ${expected}${found}`);
  }
}
