// Text as the Rust crate treats it. JavaScript's own trimming, case folding and order all differ.

/** Control, direction and invisible characters, and half of a surrogate pair. */
const HIDDEN = new RegExp(
  [
    "[\\p{Cc}\\p{Cs}]",
    "[\\u00ad\\u061c\\u115f\\u1160\\u3164\\ufeff\\uffa0\\ufff0-\\ufffb]",
    "[\\u200b\\u200c\\u200e\\u200f\\u2028-\\u202e\\u2060-\\u206f]",
    "\\u034f|[\\u17b4-\\u17b5]|[\\u180b-\\u180f]|[\\ufe00-\\ufe0e]",
    "[\\u{1bca0}-\\u{1bca3}\\u{1d173}-\\u{1d17a}]|[\\u{e0000}-\\u{e0fff}]",
  ].join("|"),
  "u",
);

/** Why `text` is not one line of at most `most` visible characters, or undefined if it is. */
export function textProblem(text: string, most: number): string | undefined {
  const hidden = HIDDEN.exec(text)?.[0].codePointAt(0);
  if (hidden !== undefined) {
    const code = hidden.toString(16).toUpperCase().padStart(4, "0");
    return `expected one line of visible text, found the character U+${code}`;
  }
  if ([...text].length > most) return `expected at most ${most} characters`;
  return undefined;
}

/** A caller's name for a field, fit for an error message. */
export function printable(name: string): string {
  const characters = [...name].slice(0, 80);
  return characters.map((character) => character.replace(HIDDEN, "\ufffd")).join("");
}

// The look-behind keeps a long run of spaces from taking quadratic time.
export const trimEnd = (text: string): string =>
  text.replace(/(?<!\p{White_Space})\p{White_Space}+$/u, "");

export const trim = (text: string): string => trimEnd(text).replace(/^\p{White_Space}+/u, "");

export const asciiLowerCase = (text: string): string =>
  text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export const byteLength = (text: string): number => new TextEncoder().encode(text).length;

/** Orders by code point, where `sort` alone would order by UTF-16 unit. */
export function byCodePoint(left: string, right: string): number {
  let index = 0;
  while (index < left.length && left[index] === right[index]) index += 1;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}
