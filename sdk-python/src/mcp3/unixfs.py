"""An IPFS file, put together from blocks that are each checked against their CID."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import ipld_dag_pb
import mmh3
from ipld_dag_pb.node import PBLink
from multiformats import CID, varint

from .errors import false_answer, need_true_answer

MAX_FILE_BYTES = 1 << 20
_MAX_BLOCKS = 4096

_RAW_CODEC = 0x55
_DAG_PB_CODEC = 0x70
_IDENTITY = 0x00
_HASHES = {0x12: "sha256", 0x13: "sha512"}

# The fields of UnixFS's `Data` message, and the values of its `Type`.
_TYPE, _DATA, _FANOUT = 1, 2, 6
_RAW, _FOLDER, _FILE, _SHARD = 0, 1, 2, 5


class Node(NamedTuple):
    kind: int | None
    data: bytes
    links: list[PBLink]
    fanout: int


def parse_node(block: bytes) -> Node:
    """A dag-pb block with a UnixFS message in it."""
    try:
        node = ipld_dag_pb.decode(block)
        numbers, strings = _protobuf_fields(memoryview(node.data or b""))
    # The decoder raises plain `Exception`.
    except Exception:
        raise false_answer("a block is not UnixFS") from None
    return Node(numbers.get(_TYPE), strings.get(_DATA, b""), node.links, numbers.get(_FANOUT, 0))


def _protobuf_fields(rest: memoryview) -> tuple[dict[int, int], dict[int, bytes]]:
    numbers: dict[int, int] = {}
    strings: dict[int, bytes] = {}
    while rest:
        key, _, rest = varint.decode_raw(rest)
        value, _, rest = varint.decode_raw(rest)
        field, wire_type = divmod(key, 8)
        if wire_type == 0:
            numbers[field] = value
        elif wire_type == 2 and value <= len(rest):
            strings[field] = bytes(rest[:value])
            rest = rest[value:]
        else:
            raise ValueError("not a varint, nor a whole string")
    return numbers, strings


class FileReader:
    """Reads one file. `fetch` gives the block of a CID, and is not trusted."""

    def __init__(self, fetch: Callable[[str], bytes]) -> None:
        self._fetch = fetch
        self._blocks = 0

    def read(self, root: CID, names: list[str]) -> bytes:
        cid = root
        for name in names:
            cid = self._entry(self._node(cid), name)
        content = bytearray()
        waiting = [cid]
        while waiting:
            node = self._node(waiting.pop())
            need_true_answer(node.kind in (_RAW, _FILE), "the URI names no file")
            content += node.data
            need_true_answer(len(content) <= MAX_FILE_BYTES, "the file is larger than 1 MiB")
            waiting += [link.hash for link in reversed(node.links)]
            is_few = self._blocks + len(waiting) <= _MAX_BLOCKS
            need_true_answer(is_few, "the file has too many blocks")
        return bytes(content)

    def _block(self, cid: CID) -> bytes:
        self._blocks += 1
        need_true_answer(self._blocks <= _MAX_BLOCKS, "the file has too many blocks")
        if cid.hashfun.code == _IDENTITY:
            return cid.raw_digest
        need_true_answer(cid.hashfun.code in _HASHES, "a block's hash function is not SHA-2")
        name = str(cid) if cid.version == 0 else cid.encode("base32")
        block = self._fetch(name)
        digest = hashlib.new(_HASHES[cid.hashfun.code], block).digest()
        need_true_answer(digest == cid.raw_digest, f"block {name} has another hash")
        return block

    def _node(self, cid: CID) -> Node:
        if cid.codec.code == _RAW_CODEC:
            return Node(_RAW, self._block(cid), [], 0)
        need_true_answer(cid.codec.code == _DAG_PB_CODEC, "a block is neither raw nor dag-pb")
        return parse_node(self._block(cid))

    def _entry(self, folder: Node, name: str) -> CID:
        if folder.kind == _SHARD:
            return self._sharded_entry(folder, name)
        need_true_answer(folder.kind == _FOLDER, "the URI names no file")
        return _linked(folder, name)

    def _sharded_entry(self, shard: Node, name: str) -> CID:
        """Each level takes the next bits of the name's hash, and puts them before a link's name."""
        name_hash = mmh3.hash64(name.encode(), signed=False)[0]
        bits_left = 64
        while True:
            bits = shard.fanout.bit_length() - 1
            is_shard = shard.kind == _SHARD and 0 < bits <= bits_left and shard.fanout == 1 << bits
            need_true_answer(is_shard, "a sharded folder is malformed")
            bits_left -= bits
            width = len(f"{shard.fanout - 1:X}")
            prefix = f"{(name_hash >> bits_left) % shard.fanout:0{width}X}"
            if all(link.name != prefix for link in shard.links):
                return _linked(shard, prefix + name)
            shard = self._node(_linked(shard, prefix))


def _linked(node: Node, name: str) -> CID:
    for link in node.links:
        if link.name == name:
            return link.hash
    raise false_answer("the URI names no file")
