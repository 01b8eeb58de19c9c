// Names and amounts, written as a gateway signs them.

import { formatUnits, type Hex, hexToBytes } from "viem";

const HIDDEN = new RegExp(
  [
    "\\p{Cc}|\\u034f|[\\u17b4-\\u17b5]|[\\u180b-\\u180f]|[\\ufe00-\\ufe0e]|[\\u{e0000}-\\u{e0fff}]",
    "[\\u00ad\\u061c\\u115f\\u1160\\u200b\\u200c\\u200e\\u200f\\u2028-\\u202e\\u2060-\\u206f\\u3164]",
    "[\\ufeff\\uffa0\\ufff0-\\ufffb\\u{1bca0}-\\u{1bca3}\\u{1d173}-\\u{1d17a}]",
  ].join("|"),
  "gu",
);

/** Without control, direction and invisible characters, on one line, and cut to `most` characters. */
export function clean(text: string, most: number): string {
  const words = text.split(/\p{White_Space}/u).map((word) => word.replace(HIDDEN, ""));
  const characters = [...words.filter(Boolean).join(" ")];
  return (characters.length > most ? [...characters.slice(0, most - 1), "…"] : characters).join("");
}

/** With `fatal`, it throws unless the bytes are UTF-8. */
export const utf8 = (bytes: Hex, { fatal }: { fatal: boolean }): string =>
  new TextDecoder("utf-8", { fatal, ignoreBOM: true }).decode(hexToBytes(bytes));

export const amountOf = (
  baseUnits: bigint,
  decimals: number,
): { amount: string; amount_raw: string } => ({
  amount: formatUnits(baseUnits, decimals),
  amount_raw: String(baseUnits),
});
