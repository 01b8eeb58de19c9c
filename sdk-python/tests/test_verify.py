"""Verdicts, beside those of `mcp3 verify`."""

import json
import random
from dataclasses import asdict

import pytest
from eth_keys.constants import SECPK1_N

from mcp3 import verify_context
from peers import SIGNER, cli
from signing import NOW, OTHER, OWNER, address, delegated, signed, signed_in, with_proof

GOOD = signed()
TEXT = json.dumps(GOOD)
R = GOOD["proof"]["signature"][2:66]
S = int(GOOD["proof"]["signature"][66:130], 16)
LISTING = GOOD["proof"]["sections"][0]
DOMAIN = GOOD["proof"]["domain"]
TRUST = {"trust": [address(OTHER)]}


def on_chain(network):
    return signed(subject=f"{network}:{address(OWNER)}")


def before_resources(line):
    return signed_in("Resources:", f"{line}\nResources:")


# The code, or who has signed; the MCO; and what the verifier requires.
CASES = [
    ("subject", GOOD, {}),
    ("subject", signed(context={"\uffff": 1, "😀": [1e21, 0.1, -0.0, None]}), {}),
    ("subject", on_chain("did:ethr:0x1"), {}),
    ("subject", TEXT.replace(str(NOW), "1.79e9"), {}),
    ("subject", signed(audience="App.Example"), {"audience": "app.example"}),
    ("subject", GOOD, {"now": NOW + 300}),
    ("subject", GOOD, {"now": NOW - 60}),
    ("subject", signed_in(), {}),
    ("subject", before_resources("Expiration Time: 2099-01-01T00:00:00.5+02:00"), {}),
    ("gateway", signed(OTHER), TRUST),
    ("gateway", GOOD, {"trust": [address(OWNER)], "signed_by": "gateway"}),
    ("delegate", delegated(), {}),
    ("bad_json", TEXT.replace("{", '{"context": {}, ', 1), {}),
    ("bad_json", TEXT.replace("[]", "9007199254740993"), {}),
    ("bad_json", TEXT.replace("[]", "1e-999"), {}),
    ("bad_json", TEXT.replace("[]", "1e999"), {}),
    ("bad_json", TEXT.replace("[]", "9" * 5000), {}),
    ("bad_json", TEXT.replace("[]", "NaN"), {}),
    ("bad_json", TEXT.replace("[]", '"\\ud800"'), {}),
    ("bad_json", TEXT.replace("[]", "[" * 62 + "]" * 62), {}),
    ("bad_signature", TEXT.replace("[]", "[" * 61 + "]" * 61), {}),
    ("bad_json", "[" * 500_000, {}),
    ("malformed", "null", {}),
    ("malformed", with_proof(GOOD, domain={**DOMAIN, "chainId": True}), {}),
    ("malformed", with_proof(GOOD, delegation=None), {}),
    ("malformed", with_proof(GOOD, signer=address(OWNER) + "\n"), {}),
    ("malformed", with_proof(signed(OTHER), signature="0x1234"), TRUST),
    ("unsupported_proof", with_proof(GOOD, type="JWT"), {}),
    ("unsupported_version", signed(version="0.2"), {}),
    ("wrong_domain", with_proof(GOOD, domain={**DOMAIN, "name": "Other"}), {}),
    ("bad_subject", TEXT.replace('"subject": "', '"subject": "did:web:'), {}),
    ("chain_mismatch", on_chain("did:ethr:base"), {}),
    ("expires_before_timestamp", signed(expires=NOW - 1), {}),
    ("unsigned_content", {**GOOD, "note": 1}, {}),
    ("unsigned_content", {**GOOD, "context": {**GOOD["context"], "dao": {}}}, {}),
    ("copy_mismatch", {**signed(timestamp=1), "timestamp": True}, {}),
    ("missing_section", {**GOOD, "context": {}}, {}),
    ("repeated_section", with_proof(GOOD, sections=[LISTING, LISTING]), {}),
    ("section_order", with_proof(GOOD, sections=[LISTING, {**LISTING, "name": "dao"}]), {}),
    ("malleable_signature", with_proof(GOOD, signature=f"0x{R}{SECPK1_N - S:064x}1b"), {}),
    ("bad_signature", with_proof(GOOD, signature="0x" + "00" * 65), {}),
    ("bad_signature", with_proof(GOOD, signature=f"0x{'f' * 64}{S:064x}1b"), {}),
    ("bad_signature", with_proof(GOOD, signature=f"0x{5:064x}{S:064x}1b"), {}),
    ("bad_signature", delegated(by=OTHER), {}),
    ("signature_unknown", with_proof(GOOD, signature="0x" + "12" * 200), {}),
    ("beyond_delegation", delegated(expires=NOW + 299), {}),
    ("beyond_delegation", delegated(not_before=NOW + 1), {}),
    ("beyond_delegation", delegated(scopes=["read.nft"]), {}),
    ("beyond_delegation", delegated({"dao": {}}), {}),
    ("beyond_delegation", delegated({"wallet": {"other_chains": [{"nfts": []}]}}), {}),
    ("bad_message", signed_in(key=OTHER), TRUST),
    ("bad_message", signed_in("Chain ID: 1", "Chain ID: 2"), {}),
    ("bad_message", signed_in("Chain ID: 1", "Chain ID: " + "1" * 5000), {}),
    ("bad_message", signed_in("Chain ID: 1", "Chain ID: \u0661"), {}),
    ("bad_message", signed_in("mco:0x", "mco:0x0"), {}),
    ("bad_message", signed_in("\n", "\r\n"), {}),
    ("bad_message", signed_in("09-21", "02-30"), {}),
    ("bad_message", before_resources("Not Before: 2099-01-01T00:00:00Z"), {}),
    ("bad_message", before_resources("Expiration Time: 2026-09-21T00:00:01Z"), {}),
    ("untrusted_signer", signed(OTHER), {}),
    ("wrong_signer", GOOD, {**TRUST, "signed_by": "gateway"}),
    ("wrong_signer", delegated(), {**TRUST, "signed_by": "gateway"}),
    ("wrong_account", GOOD, {"account": address(OTHER)}),
    ("wrong_chain", GOOD, {"chain_id": 2}),
    ("not_yet_valid", GOOD, {"now": NOW - 61}),
    ("expired", GOOD, {"now": NOW + 301}),
    ("too_old", GOOD, {"now": NOW + 1, "max_age": 0}),
    ("wrong_audience", signed(audience="\u212a"), {"audience": "k"}),
    ("wrong_nonce", signed(nonce="A"), {"nonce": "a"}),
]


def both_verdicts(document, policy):
    text = document if isinstance(document, str) else json.dumps(document)
    flags = []
    for name, value in policy.items():
        flag = "--at" if name == "now" else "--" + name.replace("_", "-")
        flags += [flag, value[0] if name == "trust" else value]
    return verify_context(document, **policy), cli("verify", "-", *flags, stdin=text.encode())


@pytest.mark.parametrize(("outcome", "document", "policy"), CASES, ids=[it[0] for it in CASES])
def test_verdict_is_that_of_the_command(outcome, document, policy):
    ours, theirs = both_verdicts(document, {"now": NOW, **policy})
    assert bool(ours) is ours.valid is theirs["valid"]
    if ours:
        assert asdict(ours) == theirs
        assert ours.signed_by == outcome
    else:
        assert ours.code == theirs["code"] == outcome


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.mark.parametrize("seed", range(120))
def test_changed_mco_is_valid_only_if_the_command_says_so(mco, seed):
    choose = random.Random(seed).choice
    document = json.loads(json.dumps(choose([mco, delegated(), signed_in()])))
    now = document["proof"]["claims"]["timestamp"]
    parent, key = choose(list(places(document)))
    old = parent[key]
    new = choose([None, True, -1, 0.5, 2**53, "", [], {}, [old], f"{old} ", str(old).lower(), ...])
    if new is ...:
        del parent[key]
    else:
        parent[key] = new
    ours, theirs = both_verdicts(document, {"trust": [SIGNER], "now": now})
    assert ours.valid == theirs["valid"], (key, new)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_saved_mco_has_one_verdict_in_any_encoding(encoding, mark):
    document = signed(context={"profile": {"ens": "é😀.eth"}})
    text = mark + json.dumps(document, indent=2, ensure_ascii=False).replace("\n", "\r\n")
    verdict = verify_context(document, now=NOW)
    assert verdict
    assert verify_context(text, now=NOW) == verdict
    assert verify_context(text.encode(encoding), now=NOW) == verdict


def test_mco_may_be_one_mebibyte_and_no_more():
    assert verify_context(TEXT.ljust(1 << 20), now=NOW)
    assert verify_context(TEXT.ljust((1 << 20) + 1), now=NOW).code == "bad_json"
