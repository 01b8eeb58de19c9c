// Which schema a caller means. An id alone belongs to whoever took it first.

export interface SchemaPin {
  /** The address that must have published it. */
  publisher?: string;
  /** The SHA-256 that its exact bytes must have. */
  sha256?: string;
}

/** The pin in `options`, and the rest. One that is named but undefined would pin nothing, in silence. */
export function takePin<T extends SchemaPin>(
  options: T,
): [{ publisher: string | undefined; sha256: string | undefined }, Omit<T, keyof SchemaPin>] {
  for (const name of ["publisher", "sha256"] as const) {
    if (name in options && !options[name]) throw new TypeError(`\`${name}\` is given, and empty`);
  }
  const { publisher, sha256, ...rest } = options;
  return [{ publisher, sha256 }, rest];
}
