// Readers, each of which checks a caller's value and returns a copy of it.

import { profileError } from "./error.ts";
import { printable, textProblem } from "./text.ts";

/** It throws unless `value` is a `T`. `path` is for the error. */
export type Reader<T> = (value: unknown, path: string) => T;

/** A reader for every field of `T`. A field that reads as undefined is left out. */
export type Fields<T> = { [Name in keyof Required<T>]: Reader<T[Name]> };

/** A Map or a Set is not one: it would pass for empty, and what it hides would be sent. */
export const isRecord = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === "[object Object]";

function child(path: string, name: string): string {
  return path ? `${path}.${printable(name)}` : printable(name);
}

function membersOf(value: unknown, path: string): [string, unknown][] {
  if (!isRecord(value)) throw profileError(path, "expected an object");
  return Object.entries(value).filter(([, member]) => member !== undefined);
}

export function text(most = 256): Reader<string> {
  return (value, path) => {
    if (typeof value !== "string") throw profileError(path, "expected a string");
    const problem = textProblem(value, most);
    if (problem) throw profileError(path, problem);
    return value;
  };
}

export function oneOf<Word extends string>(words: readonly Word[]): Reader<Word> {
  return (value, path) => {
    const word = words.find((known) => known === value);
    if (word === undefined) throw profileError(path, `expected one of ${words.join(", ")}`);
    return word;
  };
}

export function between(least: number, most: number): Reader<number> {
  return (value, path) => {
    if (typeof value === "number" && value >= least && value <= most) return value;
    throw profileError(path, `expected a number from ${least} to ${most}`);
  };
}

export const oneToFive: Reader<number> = (value, path) => {
  if (typeof value === "number" && [1, 2, 3, 4, 5].includes(value)) return value;
  throw profileError(path, "expected a whole number from 1 to 5");
};

export const trueOrFalse: Reader<boolean> = (value, path) => {
  if (typeof value === "boolean") return value;
  throw profileError(path, "expected true or false");
};

export function listOf<T>(item: Reader<T>): Reader<T[]> {
  return (value, path) => {
    if (!Array.isArray(value)) throw profileError(path, "expected a list");
    return Array.from(value, (member, index) => item(member, `${path}[${index}]`));
  };
}

/** An object under whose keys, which are any text, are values of one kind. */
export function mapOf<T>(item: Reader<T>): Reader<Record<string, T>> {
  return (value, path) => {
    const entries = membersOf(value, path).map(([key, member]) => {
      const place = child(path, key);
      return [text()(key, place), item(member, place)];
    });
    return Object.fromEntries(entries);
  };
}

/** An object with these fields and no others. The copy has them in the order of `fields`. */
export function object<T>(fields: Fields<T>): Reader<T> {
  const readers = new Map(Object.entries<Reader<unknown>>(fields));
  return (value, path) => {
    const given = new Map(membersOf(value, path));
    const unknown = [...given.keys()].find((name) => !readers.has(name));
    if (unknown !== undefined) {
      const known = [...readers.keys()].join(", ");
      throw profileError(child(path, unknown), `unknown field, expected one of ${known}`);
    }
    const copy: Record<string, unknown> = {};
    for (const [name, read] of readers) {
      const member = read(given.get(name), child(path, name));
      if (member !== undefined) copy[name] = member;
    }
    return copy as T;
  };
}

export function required<T>(read: Reader<T>): Reader<T> {
  return (value, path) => {
    if (value === undefined) throw profileError(path, "missing field");
    return read(value, path);
  };
}

/** A field that may be absent or null. */
export function optional<T>(read: Reader<T>): Reader<T | undefined> {
  return (value, path) => (value === undefined || value === null ? undefined : read(value, path));
}

/** A list or an object that may be absent, though not null. An empty one counts as absent. */
export function unlessEmpty<T extends object>(read: Reader<T>): Reader<T | undefined> {
  return (value, path) => {
    if (value === undefined) return undefined;
    const group = read(value, path);
    return Object.keys(group).length > 0 ? group : undefined;
  };
}
