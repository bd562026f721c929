"""The FASTA files that an index was built from, and whether they have changed since."""

import contextlib
import os
import stat
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_ENTRY = struct.Struct("<QqII")
CHECKSUMMED_BYTES = 1 << 26  # a file up to this size may be copied or touched without a warning


class Source(NamedTuple):
    size: int
    modified: int  # nanoseconds
    checksum: int
    path: str


def _checksum(path: str, size: int) -> int:
    if size > CHECKSUMMED_BYTES:
        return 0
    checksum = 0
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _folder(index: str) -> str:
    return os.path.dirname(os.path.realpath(index))


def describe_sources(paths: Sequence[str], index: str) -> bytes:
    """Paths are kept relative to the index, so that the two can be moved together."""
    entries = []
    for path in paths:
        with contextlib.suppress(OSError):
            if path != "-" and stat.S_ISREG((status := os.stat(path)).st_mode):
                name = os.fsencode(os.path.relpath(os.path.realpath(path), _folder(index)))
                facts = status.st_size, status.st_mtime_ns, _checksum(path, status.st_size)
                entries.append(_ENTRY.pack(*facts, len(name)) + name)
    return b"".join(entries)


def read_sources(section: bytes, index: str) -> Iterator[Source]:
    at = 0
    while at + _ENTRY.size <= len(section):
        size, modified, checksum, length = _ENTRY.unpack_from(section, at)
        at += _ENTRY.size + length
        path = os.path.join(_folder(index), os.fsdecode(section[at - length : at]))
        yield Source(size, modified, checksum, os.path.normpath(path))


def has_changed(source: Source) -> bool:
    """A file that is gone has not: an index does not need it."""
    with contextlib.suppress(OSError, ValueError):
        status = os.stat(source.path)
        if not stat.S_ISREG(status.st_mode):
            return False
        if status.st_size != source.size:
            return True
        if status.st_mtime_ns != source.modified:
            return (
                source.size > CHECKSUMMED_BYTES
                or _checksum(source.path, source.size) != source.checksum
            )
    return False
