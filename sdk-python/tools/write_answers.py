"""Turns the OpenAPI document on standard input into src/mcp3/answers.py.

mcp3 openapi | python tools/write_answers.py | ruff format - > src/mcp3/answers.py
"""

import json
import keyword
import sys

# What the SDK takes and returns. Every type in them comes along.
ROOTS = ["Action", "BuiltTransaction", "Checked", "Context", "Judged", "Page", "Validation"]
# Names that Python has taken, or that say too little outside the gateway.
NAMES = {"Record": "SchemaRecord", "Warning": "TransactionWarning"}
# An MCO has no typed fields until it is verified.
UNTYPED = {"IssuedMco", "Mco"}
SCALARS = {"boolean": "bool", "integer": "int", "null": "None", "number": "float", "string": "str"}

HEADER = '''"""The gateway's answers. tools/write_answers.py writes this file from `mcp3 openapi`.

A field that is absent from a section is unknown. It never means "none".
"""

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict
'''

schemas = json.load(sys.stdin.buffer)["components"]["schemas"]
started = set()
definitions = {}


def reference(name):
    if name in UNTYPED:
        return "dict[str, Any]"
    shown = NAMES.get(name, name)
    if name not in started:
        started.add(name)
        definitions[name] = definition(shown, schemas[name])
    # A type that holds itself is not defined yet.
    return shown if name in definitions else repr(shown)


def annotation(schema):
    if schema is True:
        return "Any"
    if "$ref" in schema:
        return reference(schema["$ref"].rpartition("/")[2])
    if "enum" in schema:
        return f"Literal{schema['enum']}"
    if choices := schema.get("oneOf") or schema.get("anyOf"):
        if all("const" in choice for choice in choices):
            return f"Literal{[choice['const'] for choice in choices]}"
        return " | ".join(annotation(choice) for choice in choices)
    kind = schema.get("type")
    if isinstance(kind, list):
        return " | ".join(annotation({**schema, "type": one}) for one in kind)
    if kind == "array":
        return f"list[{annotation(schema.get('items', True))}]"
    if kind == "object":
        return "dict[str, Any]"
    return "Any" if kind is None else SCALARS[kind]


def definition(name, schema):
    if "properties" not in schema:
        return f"{name}: TypeAlias = {annotation(schema)}\n"
    fields = {}
    for field, inner in schema["properties"].items():
        is_required = field in schema.get("required", [])
        fields[field] = annotation(inner) if is_required else f"NotRequired[{annotation(inner)}]"
    if any(keyword.iskeyword(field) for field in fields):
        members = ", ".join(f"{field!r}: {kind}" for field, kind in fields.items())
        return f"{name} = TypedDict({name!r}, {{{members}}})\n"
    members = "".join(f"    {field}: {kind}\n" for field, kind in fields.items())
    return f"class {name}(TypedDict):\n{members}"


for root in ROOTS:
    reference(root)
print(HEADER, *definitions.values(), sep="\n")
