"""MCOs that viem signed. It needs MCP3_VECTORS."""

import json
import os
from pathlib import Path

import pytest

from mcp3 import verify_context

VECTORS = json.loads(Path(os.environ["MCP3_VECTORS"], "mco.json").read_bytes())
assert VECTORS["cases"]


@pytest.mark.parametrize("case", VECTORS["cases"], ids=lambda case: case["name"])
def test_vector(case):
    policy = {"trust": [VECTORS["trusted_signer"]], "now": VECTORS["now"], **case.get("expect", {})}
    verdict = verify_context(json.dumps(case["mco"]), **policy)
    assert verdict.valid is case["valid"]
    assert getattr(verdict, "digest", None) == case.get("digest")
