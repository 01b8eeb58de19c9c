"""From an intent to a transaction that a mandate allows."""

import json
from decimal import Decimal

import pytest

from mcp3 import Client, GatewayError, SpendRefused
from peers import ACCOUNT, STRANGER, TOKEN, cli

INTENT = {"token": TOKEN, "to": STRANGER, "amount": "5"}


def mandate(**limits):
    terms = json.dumps({"currency": "SAMPLE", **limits}).encode()
    return cli("mandate", "add", "agent.example", "-", stdin=terms)["id"]


def action(amount, **more):
    kind = {"action_type": "transfer", "category": "payments", "currency": "SAMPLE"}
    return {**kind, "amount": amount, "vendor": STRANGER, **more}


def test_transaction_is_explained_and_simulated(client):
    publisher = client.resolve_schema("erc20-mcp")["publisher"]
    built = client.build_transaction("erc20-mcp", INTENT, ACCOUNT, publisher)
    assert built["data"] == f"0xa9059cbb{int(STRANGER, 16):064x}{5 * 10**18:064x}"
    assert built["transfer"] == {"amount": "5", "recipient": STRANGER}
    assert built["simulation"]["result"] == "succeeds"
    with pytest.raises(GatewayError) as caught:
        client.build_transaction("erc20-mcp", INTENT, publisher=STRANGER)
    assert 400 <= caught.value.status < 500
    with pytest.raises(TypeError, match="publisher"):
        client.build_transaction("erc20-mcp", INTENT, publisher="")


def test_budget_counts_each_action_once(client):
    budget = mandate(budget_limit=10)
    first = action(Decimal("5.5"), action_id="first")
    assert client.require_spend(budget, first)["decision"] == "allow"
    with pytest.raises(SpendRefused) as repeat:
        client.require_spend(budget, first)
    assert repeat.value.reason_codes == ["ALREADY_ALLOWED"]
    with pytest.raises(SpendRefused) as caught:
        client.require_spend(budget, action("5"))
    assert caught.value.decision != "allow"
    assert caught.value.reason_codes


def test_escalated_action_goes_ahead_once_the_owner_approves(client):
    budget = mandate(budget_limit=100, escalation_threshold=2)
    with pytest.raises(SpendRefused) as caught:
        client.require_spend(budget, action("5"))
    assert caught.value.decision == "escalate"
    cli("mandate", "approve", caught.value.approval_id)
    assert "OWNER_APPROVED" in client.require_spend(budget, action("5"))["reason_codes"]


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        ({"decision": "allow", "reason_codes": [], "limits_from": "caller"}, SpendRefused),
        ({"decision": "allow", "reason_codes": []}, SpendRefused),
        ({"decision": "modify", "reason_codes": [], "limits_from": "owner"}, SpendRefused),
        ({}, GatewayError),
        ([], GatewayError),
    ],
)
def test_only_an_owners_allow_is_returned(serve, answer, error):
    server = serve(lambda request: request.reply(answer))
    with pytest.raises(error):
        Client(server.url).require_spend("m", action("5"))


def test_amount_is_sent_exactly_and_with_no_limits_of_the_agents(serve):
    allowed = {"decision": "allow", "limits_from": "owner"}
    server = serve(lambda request: request.reply(allowed))
    assert Client(server.url).require_spend("m", action(Decimal("1e-18"))) == allowed
    sent = {"mandate_id": "m", "economic_action": action("0.000000000000000001")}
    assert json.loads(server.requests[0].body) == sent


def test_a_pin_refuses_any_other_schema(client):
    record = client.resolve_schema("erc20-mcp@stable")
    calls = [
        lambda **pin: client.resolve_schema("erc20-mcp", **pin),
        lambda **pin: client.validate("erc20-mcp", INTENT, **pin),
        lambda **pin: client.build_transaction("erc20-mcp", INTENT, **pin),
    ]
    for call in calls:
        assert call(publisher=record["publisher"], sha256=record["sha256"])
        for pin in [{"publisher": "0x" + "1" * 40}, {"sha256": "1" * 64}]:
            with pytest.raises(GatewayError) as caught:
                call(**pin)
            assert caught.value.code == "schema_differs"
