"""Schemas from a real gateway, and from one that lies."""

import json
import time
from http.client import HTTPConnection

import pytest
from multiformats import CID, multihash, varint

from mcp3 import Client, GatewayError
from peers import STACK


def relay(serve, change):
    """A gateway that passes the real one's answers through `change`."""

    def handle(request):
        real = HTTPConnection(STACK["gateway"].removeprefix("http://"), timeout=30)
        real.request("GET", request.path)
        content = real.getresponse().read()
        real.close()
        request.reply(change(content))

    return serve(handle)


def failure(client, schema_id):
    with pytest.raises(GatewayError) as caught:
        client.resolve_schema(schema_id)
    return caught.value


def test_search_pages_and_validation(client):
    assert "erc20-mcp" in [record["id"] for record in client.search_schemas("erc20")["schemas"]]
    first = client.search_schemas(limit=1, status="verified")
    second = client.search_schemas(limit=1, cursor=first["next"])
    assert first["schemas"][0]["id"] != second["schemas"][0]["id"]
    example = client.resolve_schema("erc20-mcp@latest")["document"]["examples"][0]
    assert client.validate("erc20-mcp", example)["valid"]
    for instance in ({}, None, json.dumps(example)):
        assert not client.validate("erc20-mcp", instance)["valid"]


@pytest.mark.parametrize("name", STACK["layouts"])
def test_every_layout_resolves(client, name):
    schema = client.resolve_schema(name)
    assert schema["document"] == STACK["document"]
    assert schema["fixed"]


def test_content_with_no_hash_is_not_called_fixed(serve):
    record = {"id": "web", "status": "verified", "uri": "https://app.example/s.json"}
    server = serve(lambda request: request.reply({} if request.path.endswith("/raw") else record))
    assert Client(server.url).resolve_schema("web") == {**record, "document": {}, "fixed": False}


@pytest.mark.parametrize("name", STACK["layouts"])
def test_altered_content_is_refused(serve, name):
    server = relay(serve, lambda content: content.replace(b"Genuine", b"Altered"))
    assert failure(Client(server.url), name).code == "integrity"


def test_another_schemas_record_is_refused(client, serve):
    record = client.request("GET", "/v1/schemas/erc20-mcp")
    server = serve(lambda request: request.reply(record))
    assert failure(Client(server.url), "erc20").code == "integrity"
    record["status"] = "mismatch"
    assert failure(Client(server.url), "erc20-mcp").code == "schema_not_verified"


def test_id_cannot_leave_its_place_in_the_path(client):
    for schema_id in ("..", "../metadata", "erc20-mcp?x", "erc20-mcp#"):
        assert failure(client, schema_id).status in (400, 404)


def test_one_deadline_covers_all_the_blocks(serve):
    server = relay(serve, lambda content: time.sleep(0.1) or content)
    assert failure(Client(server.url, timeout=0.35), "chunked-v0").code == "unreachable"


@pytest.mark.parametrize(("leaf", "fault"), [(b"", "too many blocks"), (b" " * 999, "1 MiB")])
def test_file_without_end_is_cut_off(serve, leaf, fault):
    cid = bytes(CID("base32", 1, "raw", multihash.wrap(leaf, "identity")))

    def field(tag, content):
        return bytes([tag]) + varint.encode(len(content)) + content

    block = field(0x12, field(0x0A, cid)) * (1100 if leaf else 5000) + field(0x0A, b"\x08\x02")
    root = CID("base32", 1, "dag-pb", multihash.digest(block, "sha2-256"))
    record = {"id": "big", "status": "verified", "uri": f"ipfs://{root}"}
    server = serve(lambda request: request.reply(block if "/ipfs/" in request.path else record))
    assert fault in failure(Client(server.url), "big").detail
