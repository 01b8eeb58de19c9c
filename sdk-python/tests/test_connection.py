"""Deadlines, size caps and secrets."""

import gzip
import time
import traceback

import pytest

from mcp3 import Client, GatewayError
from peers import ACCOUNT, STACK

KEY = "mcp3k_secret"


def failure(client, method="GET", path="/v1/metadata"):
    with pytest.raises(GatewayError) as caught:
        client.request(method, path)
    assert KEY not in "".join(traceback.format_exception(caught.value)) + repr(caught.value)
    return caught.value


def test_refusal_has_the_gateways_status_and_code():
    error = failure(Client(STACK["gateway"] + "/v1/"), path="/v1/schemas/absent")
    assert (error.status, error.code) == (404, "schema_not_found")
    assert failure(Client(STACK["gateway"], KEY), path="/economic/ledger").status == 401


def test_query_in_the_path_is_kept(client):
    path = f"/v1/context?subject={ACCOUNT}"
    assert client.request("GET", path, query={"scopes": ["read.dao"]})["subject"] == ACCOUNT
    assert client.request("GET", f"{path}&scopes=read.dao")["subject"] == ACCOUNT


def test_default_key_goes_only_to_the_default_gateway(serve, monkeypatch):
    own, other = (serve(lambda request: request.reply({})) for _ in range(2))
    monkeypatch.setenv("MCP3_GATEWAY", own.url)
    monkeypatch.setenv("MCP3_API_KEY", KEY + "\r\n")
    monkeypatch.setenv("http_proxy", other.url)
    monkeypatch.setenv("no_proxy", "")
    for client in (Client(), Client(own.url + "/"), Client(api_key=""), Client(other.url)):
        client.request("GET", "/")
        assert KEY not in repr(client)
    keys = [request.headers["authorization"] for request in own.requests]
    assert keys == [f"Bearer {KEY}", f"Bearer {KEY}", None]
    assert [request.headers["authorization"] for request in other.requests] == [None]


@pytest.mark.parametrize(
    "options",
    [
        {"gateway": KEY},
        {"gateway": f"http://user:{KEY}@127.0.0.1"},
        {"gateway": f"http://127.0.0.1/?key={KEY}"},
        {"api_key": f"{KEY}\nx"},
        {"timeout": None},
        {"timeout": float("inf")},
    ],
)
def test_bad_setting_is_refused_and_not_shown(options):
    with pytest.raises(TypeError, match=next(iter(options))) as caught:
        Client(**options)
    assert KEY not in str(caught.value)


def test_path_cannot_change_the_host(client):
    with pytest.raises(TypeError, match="path"):
        client.request("GET", "0/v1/metadata")


def test_redirect_is_not_followed(serve):
    elsewhere = serve(lambda request: request.reply({}))
    server = serve(lambda request: request.reply({}, 307, location=elsewhere.url))
    assert failure(Client(server.url, KEY)).code == "unreachable"
    assert elsewhere.requests == []


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nx: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_deadline_holds_while_an_answer_trickles(serve, start):
    def trickle(request):
        request.wfile.write(start)
        for _ in range(100):
            request.wfile.write(b"1")
            time.sleep(0.05)

    client = Client(serve(trickle).url, KEY, timeout=0.3)
    began = time.monotonic()
    assert "within 0.3 s" in failure(client).detail
    assert time.monotonic() - began < 3


@pytest.mark.parametrize(
    ("body", "options", "code"),
    [
        (b" " * (8 << 20) + b"1", {}, "unreachable"),
        (gzip.compress(b"{}"), {"content_encoding": "gzip"}, "not_a_gateway"),
        (b"[" * 100_000, {}, "not_a_gateway"),
        (b"<html>", {"status": 502}, "not_a_gateway"),
        ({"code": "echo", "detail": f"\x1b[2J{KEY}"}, {"status": 400}, "echo"),
    ],
    ids=["large", "compressed", "deep", "html", "echo"],
)
def test_strange_answer_is_a_gateway_error(serve, body, options, code):
    error = failure(Client(serve(lambda request: request.reply(body, **options)).url, KEY))
    assert error.code == code
    assert str(error).isprintable()


def test_dropped_connection_is_not_tried_again(serve):
    server = serve(lambda request: None)
    error = failure(Client(server.url, KEY), "POST")
    assert (error.status, error.code, len(server.requests)) == (0, "unreachable", 1)
