// Lists of Solidity types, as an attestation's schema and a rule's function write them.

export interface Field {
  /** With `tuple` for a bracketed list. */
  type: string;
  /** Whatever follows the type, such as its name. */
  words: string[];
  components: Field[];
}

function split(list: string): string[] {
  const fields = [""];
  let depth = 0;
  for (const character of list) {
    depth += Number(character === "(") - Number(character === ")");
    if (character === "," && depth === 0) fields.push("");
    else fields[fields.length - 1] += character;
  }
  return fields.map((field) => field.trim());
}

/** Reads `uint8 a, (bool b, bool c)[] d`. viem's own parser refuses names that are Solidity's keywords. */
export function readFields(list: string): Field[] {
  return split(list).map((field) => {
    const [, inner, after] = /^(?:tuple)?\((.*)\)([^)]*)$/s.exec(field) ?? [];
    const [type = "", ...words] = (inner === undefined ? field : `tuple${after}`).split(/\s+/);
    const components = inner === undefined ? [] : readFields(inner);
    return { type: type.replace(/^u?int\b/, "$&256"), words, components };
  });
}

/** The field of an array's items, if `field` is an array. */
export function itemOf(field: Field): Field | undefined {
  const type = field.type.replace(/\[\d*\]$/, "");
  return type === field.type ? undefined : { ...field, type };
}
