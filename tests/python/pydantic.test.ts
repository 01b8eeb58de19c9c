// Schemas that Pydantic writes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { accounts, registryChain } from "../harness/chain.ts";
import { ok } from "../harness/consent.ts";
import { API_KEY, following, mcp3Json, serve } from "../harness/mcp3.ts";
import { file } from "../harness/process.ts";
import { python } from "../harness/python.ts";

const MODELS = `
import json
from datetime import date
from decimal import Decimal
from typing import Literal
from pydantic import BaseModel, Field, ValidationError

class Cat(BaseModel):
    kind: Literal["cat"]
    born: date | None = None

class Dog(BaseModel):
    kind: Literal["dog"]
    weight: float = Field(gt=0)

class Home(BaseModel, extra="forbid", regex_engine="python-re"):
    pet: Cat | Dog = Field(discriminator="kind")
    rent: Decimal = Field(default=0, max_digits=5, decimal_places=2)
    number: str = Field(default="1", pattern="^(?!0)[0-9]+$")
    place: tuple[int, str] = (0, "")
    next_door: "Home | None" = None

def fits(instance):
    try:
        return bool(Home.model_validate_json(json.dumps(instance), strict=True))
    except ValidationError:
        return False

cat = {"pet": {"kind": "cat", "born": "2020-02-29"}}
homes = [
    cat | {"rent": "120.50", "number": "10", "place": [1, "a"], "next_door": cat},
    cat | {"rent": [120]},
    cat | {"number": "01"},
    cat | {"place": ["a", 1]},
    cat | {"garden": True},
    cat | {"next_door": {"pet": {"kind": "dog", "weight": 0}}},
    {"pet": {"kind": "cat", "born": "2021-02-29"}},
]
print(json.dumps([Home.model_json_schema(), homes, [fits(home) for home in homes]]))`;

test("Pydantic's schema gives Pydantic's verdicts", async () => {
  const [schema, homes, theirs] = JSON.parse(await python(MODELS));
  const chain = await registryChain();
  const server = await serve(following(chain.url));
  const local = ["--rpc-url", chain.url, "--data-dir", server.dataDir];
  await mcp3Json(["schema", "publish", "home", file(schema), ...local], {
    env: { MCP3_PRIVATE_KEY: accounts[1].key },
  });
  await server.schema("home");
  const ask = (home) => ok(server.post("/v1/schemas/home/validate", home, API_KEY));
  const ours = (await Promise.all(homes.map(ask))).map((verdict) => verdict.valid);
  assert.deepEqual([ours, new Set(theirs).size], [theirs, 2]);
});
