// Browsing schemas, and reading one.

import { request, type SchemaRecord, searchSchemas } from "../../sdk/src/index.ts";
import { type Child, h, type Tone } from "../dom.ts";
import { go } from "../gateway.ts";
import {
  badge,
  button,
  card,
  code,
  facts,
  field,
  heading,
  input,
  list,
  loading,
  notice,
  raw,
  row,
  short,
  soft,
  when,
  words,
} from "../parts.ts";

type Voucher = NonNullable<SchemaRecord["trust"]["domain"]>;
type Schema = Record<string, unknown>;

const MAX_FIELDS = 200;
const INTEGRITY: Record<NonNullable<SchemaRecord["integrity"]>, [string, Tone, string]> = {
  cid: ["Fixed by CID", "good", "Every block is hashed against the CID on chain."],
  sha256: ["Fixed by SHA-256", "good", "It is hashed against the digest on chain."],
  "first-fetch": [
    "Not fixed on chain",
    "warn",
    "This gateway keeps what it first fetched. Another may hold something else.",
  ],
};

function standing({ status, integrity, trust, bundled }: SchemaRecord): Child {
  const [label, tone] =
    integrity && status === "verified"
      ? INTEGRITY[integrity]
      : [words(status), status === "pending" ? "" : "bad"];
  return [
    badge(label, tone as Tone),
    trust.allowlisted && badge("Allowlisted publisher", "good"),
    trust.signed && badge("Signed", "good"),
    [trust.domain?.name, trust.ens?.name].map((name) => name && badge(`By ${name}`)),
    trust.domain?.status === "unconfirmed" && badge("Its domain does not confirm it", "bad"),
    bundled === "differs" && badge("Not the schema that comes with mcp3", "bad"),
  ];
}

function vouching({ status, name, detail, checked_at }: Voucher): string {
  const found = name ?? `${words(status)}: ${detail}`;
  return checked_at === null ? found : `${found} (checked ${when(checked_at)})`;
}

function tile(record: SchemaRecord): Child {
  const { id, chain_id, registry, title, description, publisher } = record;
  const href = `#/schemas?${new URLSearchParams({ id, chain_id: `${chain_id}`, registry })}`;
  return card(
    h("a", { href }, id || "(no id)"),
    "",
    h("div", "", title && h("p", "", title), description && soft(description)),
    row(standing(record), soft("by ", short(publisher))),
  );
}

function browse(query: URLSearchParams): Child {
  const [q, cursor] = [query.get("q") ?? "", query.get("cursor") ?? undefined];
  const box = Object.assign(input("Words in an id, a title or a tag", q), { type: "search" });
  const results = async (): Promise<Child> => {
    const { schemas, next } = await searchSchemas({ q, limit: 24, ...(cursor && { cursor }) });
    return [
      schemas.length > 0 ? h("div", "grid", schemas.map(tile)) : soft("No schema matches."),
      next && row(button("Next page", "", () => go("/schemas", { q, cursor: next }))),
    ];
  };
  return [
    heading(
      "Schemas",
      "Each is fixed on chain under its id. Anyone can publish one, so check who did.",
    ),
    h(
      "form",
      "row search",
      field("Search", box),
      button("Search", "primary", () => go("/schemas", { q: box.value.trim() })),
    ),
    loading(results),
  ];
}

/** Each field, and those within it, by its path. A stranger wrote the schema, so the walk is bounded. */
function fields(root: Schema): [Child, Child, Child][] {
  const rows: [Child, Child, Child][] = [];
  let budget = 10 * MAX_FIELDS;
  const follow = (value: unknown): Schema => {
    const { $ref } = Object(value);
    const steps =
      typeof $ref === "string" && $ref.startsWith("#") ? $ref.split("/").slice(1) : undefined;
    return {
      ...Object(steps?.reduce((at: unknown, step) => Object(at)[step], root)),
      ...Object(value),
    };
  };
  const text = (value: unknown): string =>
    typeof value === "string" ? value : JSON.stringify(value);
  function walk(schema: Schema, path: string, depth: number): void {
    if (depth > 5 || --budget < 0) return;
    for (const branch of [schema.oneOf, schema.anyOf, schema.allOf].flat().filter(Boolean))
      walk(follow(branch), path, depth + 1);
    if (schema.items) walk(follow(schema.items), `${path}[]`, depth + 1);
    for (const [name, value] of Object.entries(Object(schema.properties))) {
      if (rows.length >= MAX_FIELDS) return;
      const [member, at] = [follow(value), path ? `${path}.${name}` : name];
      const isRequired = Array.isArray(schema.required) && schema.required.includes(name);
      const kind = [member.enum ?? member.type ?? member.$ref ?? "any"]
        .flat()
        .map(text)
        .join(" | ");
      rows.push([
        row(code(at), isRequired && badge("required")),
        typeof member.description === "string" && member.description,
        soft(kind),
      ]);
      walk(member, at, depth + 1);
    }
  }
  walk(follow(root), "", 0);
  return rows;
}

async function detail(id: string, query: URLSearchParams): Promise<Child> {
  const which = {
    chain_id: query.get("chain_id") ?? undefined,
    registry: query.get("registry") ?? undefined,
    publisher: query.get("publisher") ?? undefined,
    sha256: query.get("sha256") ?? undefined,
  };
  const record = await request<SchemaRecord>({}, `/v1/schemas/${encodeURIComponent(id)}`, {
    query: which,
  });
  const { title, description, integrity, document, trust } = record;
  return [
    (title || description) && h("p", "", title && h("strong", "", `${title}. `), description),
    row(
      standing(record),
      record.tags?.map((tag) => badge(tag)),
    ),
    record.detail && notice("warn", words(record.status), record.detail),
    card(
      "Publication",
      "",
      facts([
        [
          "Publisher",
          [
            code(record.publisher),
            trust.publisher_schemas !== null && ` (${trust.publisher_schemas} published)`,
          ],
        ],
        [
          "Published",
          `${when(record.timestamp)} on chain ${record.chain_id}${record.final ? "" : ", not yet final"}`,
        ],
        ["Domain", trust.domain && vouching(trust.domain)],
        ["ENS name", trust.ens && vouching(trust.ens)],
        ["SHA-256", record.sha256 && code(record.sha256)],
        ["Registry", code(record.registry)],
        ["URI", code(record.uri)],
        ["Integrity", integrity && INTEGRITY[integrity][2]],
      ]),
    ),
    document !== undefined &&
      card(
        "Fields",
        "",
        list(fields(Object(document)), "It names no fields."),
        raw("The whole schema", document),
      ),
  ];
}

export function schemas(query: URLSearchParams): Child {
  const id = query.get("id");
  if (id === null) return browse(query);
  return [
    h("p", "", h("a", { href: "#/schemas" }, "← All schemas")),
    heading(id, ""),
    loading(() => detail(id, query)),
  ];
}
