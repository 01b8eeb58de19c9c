"""A schema, with its content checked here and not taken on the gateway's word."""

import hashlib
import re
from typing import Any, cast
from urllib.parse import unquote

from multiformats import CID

from .answers import SchemaRecord
from .connection import Connection, segment
from .errors import GatewayError, false_answer, need_true_answer, printable
from .exact_json import parse_plain
from .unixfs import MAX_FILE_BYTES, FileReader

_FLAGS = re.ASCII | re.IGNORECASE
_IPFS_HOST = re.compile(r"https?://(\w+)\.ipfs\.[^/?#]+(/[^?#]*)?", _FLAGS)
_IPFS_PATH = re.compile(
    r"(?:ipfs://(?:ipfs/)?|(?:dweb:|https?://[^/]+)?/ipfs/|)(\w{46,}|baf\w+)(/[^?#]*)?(?:[?#]|\Z)",
    _FLAGS,
)
_DIGEST = re.compile(r"#sha256=(?:0x)?(.*)", _FLAGS)
# Decoding a CID takes time in the square of its length.
_MAX_CID_LENGTH = 4096


class CheckedSchema(SchemaRecord):
    """A record whose `document` is parsed from the bytes that were checked."""

    fixed: bool
    """Whether the URI holds a CID or a digest. If not, the content is the gateway's word."""


def _read_record(
    connection: Connection, schema_id: str, pin: dict[str, str | None], deadline: float
) -> dict[str, Any]:
    record = connection.fetch_json(
        "GET", f"/v1/schemas/{segment(schema_id)}", pin, deadline=deadline
    )
    match record:
        case {"id": str(found), "uri": str(), "status": str(status)}:
            family = re.sub(r"@(latest|stable|[\^~<>][^@]*)$", "", schema_id)
            is_version = family != schema_id and found.startswith(f"{family}@")
            need_true_answer(found == family or is_version, "it is another schema's record")
            if status != "verified":
                detail = f"the schema is {status}: {record.get('detail', 'try again')}"
                raise GatewayError(409, "schema_not_verified", printable(detail))
            return dict(record)
    raise false_answer("it is not a schema's record")


def _read_ipfs(connection: Connection, root: str, path: str, deadline: float) -> bytes:
    def fetch(cid: str) -> bytes:
        return connection.fetch("GET", f"/ipfs/{cid}", {"format": "raw"}, deadline=deadline)

    need_true_answer(len(root) <= _MAX_CID_LENGTH, "its CID is too long")
    try:
        cid = CID.decode(root.lower() if root.startswith("B") else root)
    # The errors of multiformats have no base class in common.
    except Exception:
        raise false_answer("its URI holds no CID") from None
    names = [unquote(name) for name in path.split("/") if name]
    return FileReader(fetch).read(cid, names)


def resolve_schema(
    connection: Connection, schema_id: str, pin: dict[str, str | None]
) -> CheckedSchema:
    deadline = connection.deadline()
    record = _read_record(connection, schema_id, pin, deadline)
    if publisher := pin["publisher"]:
        is_theirs = str(record.get("publisher")).lower() == publisher.lower()
        need_true_answer(is_theirs, "it is another publisher's record")
    uri = record["uri"].strip()
    need_true_answer(uri.isprintable() and record["id"].isprintable(), "its record is not text")
    ipfs = _IPFS_HOST.match(uri) or _IPFS_PATH.match(uri)
    if ipfs:
        content = _read_ipfs(connection, ipfs[1], ipfs[2] or "", deadline)
    else:
        need_true_answer(re.match("https?:", uri, _FLAGS), "its URI cannot be followed")
        path = f"/v1/schemas/{segment(record['id'])}/raw"
        content = connection.fetch("GET", path, deadline=deadline)
        need_true_answer(len(content) <= MAX_FILE_BYTES, "the file is larger than 1 MiB")

    digest = _DIGEST.search(uri)
    for wanted in filter(None, [digest[1] if digest else None, pin["sha256"]]):
        is_same = hashlib.sha256(content).hexdigest() == wanted.lower().removeprefix("0x")
        need_true_answer(is_same, "the content has another SHA-256")
    try:
        document = parse_plain(content)
    except ValueError:
        raise false_answer("the content is not JSON") from None
    return cast(CheckedSchema, {**record, "document": document, "fixed": bool(ipfs or digest)})
