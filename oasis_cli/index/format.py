"""The layout of an index file, which docs/index-format.md describes."""

import struct
import zlib
from typing import Any, NamedTuple

import numpy as np

from ..errors import DataError
from ..kernels.model import Node
from ..sequences.alphabet import ALPHABETS, Alphabet
from ..sequences.source import INDEX_MAGIC

VERSION = 1
ALIGNMENT = 64
VOLUME_SYMBOLS = (1 << 32) - 1024  # at most, so that a position fits in 4 bytes
LOOKAHEAD_PADDING = 64  # entries after the last leaf's, so that a vector can read past it

_HEADER = struct.Struct("<8sI4sQQQIII8x")
_CHECKSUM = struct.Struct("<I")
_SECTION = struct.Struct("<8sIIQQ")
SHARD = struct.Struct("<6Q")
PIER_PLAN = struct.Struct("<6I")
HEADER_BYTES = _HEADER.size + _CHECKSUM.size

# The sections of a volume, and their elements: its sequences, and then a tree, piers or both.
# A reader passes over any other.
SEQUENCE_SECTIONS: dict[str, Any] = {
    "symbols": np.uint8,
    "starts": np.int64,
    "headers": np.uint8,
    "hstarts": np.int64,
}
TREE_SECTIONS: dict[str, Any] = {"nodes": Node.dtype, "leaves": np.uint32, "next": np.uint16}
PIER_SECTIONS: dict[str, Any] = dict.fromkeys(("pierdir", "pierpos", "pierkeys"), np.uint32)


class Section(NamedTuple):
    name: str
    volume: int
    checksum: int
    offset: int
    size: int


class Header(NamedTuple):
    alphabet: Alphabet
    letters: int
    sequences: int
    volumes: int
    sections: list[Section]


class Shard(NamedTuple):
    number: int
    of: int
    first: int  # the sequences before it
    letters: int  # of the whole database, like the rest
    sequences: int
    fingerprint: int

    def pack(self) -> bytes:
        return SHARD.pack(*self)

    @property
    def whole(self) -> tuple[int, ...]:
        """Equal for the shards of one database."""
        return self.of, self.letters, self.sequences, self.fingerprint


def pack(header: Header, table_offset: int) -> tuple[bytes, bytes]:
    """The bytes that open the file, and those of its section table."""
    table = b"".join(_SECTION.pack(entry.name.encode(), *entry[1:]) for entry in header.sections)
    start = _HEADER.pack(
        INDEX_MAGIC,
        VERSION,
        header.alphabet.name.encode(),
        header.letters,
        header.sequences,
        table_offset,
        header.volumes,
        len(header.sections),
        zlib.crc32(table),
    )
    return start + _CHECKSUM.pack(zlib.crc32(start)), table


def damaged(path: str, how: str) -> DataError:
    return DataError(f"{path}: the index is damaged ({how}); build it again with oasis makeidx")


def _truncated(path: str, size: int) -> DataError:
    return DataError(f"{path}: the index is truncated at {size:,} bytes; copy or build it again")


def version_of(content: memoryview) -> int:
    return _HEADER.unpack_from(content)[1]


def table_section(content: memoryview) -> Section:
    """The section table, as a section of the table that is to replace it."""
    *_, offset, _, count, checksum = _HEADER.unpack_from(content)
    return Section("retired", 0, checksum, offset, count * _SECTION.size)


def unpack(content: memoryview, path: str) -> Header:
    """Read the header and section table of a file that starts with the magic."""
    if len(content) < HEADER_BYTES:
        raise _truncated(path, len(content))
    _, version, name, letters, sequences, offset, volumes, count, checksum = _HEADER.unpack_from(
        content
    )
    if version > VERSION:
        raise DataError(
            f"{path}: the index has format version {version}, which is newer than this oasis"
            f" reads ({VERSION}); upgrade oasis"
        )
    alphabet = ALPHABETS.get(name.decode("latin-1"))
    (own_checksum,) = _CHECKSUM.unpack_from(content, _HEADER.size)
    if zlib.crc32(content[: _HEADER.size]) != own_checksum or not (version and alphabet):
        raise damaged(path, "its header is not valid")
    table = content[offset : offset + count * _SECTION.size]
    if len(table) < count * _SECTION.size:
        raise _truncated(path, len(content))
    sections = [
        Section(name.rstrip(b"\0").decode("latin-1"), *rest)
        for name, *rest in _SECTION.iter_unpack(table)
    ]
    misplaced = any(s.offset % ALIGNMENT or s.offset + s.size > offset for s in sections)
    if zlib.crc32(table) != checksum or misplaced:
        raise damaged(path, "its section table is not valid")
    return Header(alphabet, letters, sequences, volumes, sections)
