"""The gateway and the binary that tests/python/sdk.test.ts has set up."""

import json
import os
import subprocess

STACK = json.loads(os.environ["STACK"])
ACCOUNT = STACK["subject"]
SIGNER = STACK["signer"]
CHAIN = STACK["chain_id"]
TOKEN = STACK["contracts"]["token"]
STRANGER = "0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC"
ASKED = {"audience": "app.example", "nonce": "n-1"}
REQUIRED = {"signers": [SIGNER], "account": ACCOUNT, **ASKED}


def cli(*args, stdin=b""):
    """What the binary prints with --json. It signs as the sample wallet."""
    env = {"MCP3_GATEWAY": STACK["gateway"], "MCP3_PRIVATE_KEY": STACK["subject_key"]}
    command = [STACK["binary"], *map(str, args), "--json"]
    done = subprocess.run(command, input=stdin, env=env, capture_output=True, timeout=60)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)
