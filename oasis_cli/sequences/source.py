"""Reads a text file however it was saved: compressed, in UTF-16, or arriving through a pipe."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from ..errors import DataError
from ..files import naming

BLOCK_BYTES = 1 << 20
INDEX_MAGIC = b"\x89OASIS\r\n"

_COMPRESSIONS = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]",
    "xz": rb"\xfd7zXZ\0",
    "zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_ENCODINGS = {
    "utf-32": rb"\xff\xfe\0\0|\0\0\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"[\t-~]\0[\t-~]\0",
    "utf-16-be": rb"\0[\t-~]\0[\t-~]",
    "utf-8-sig": rb"\xef\xbb\xbf",
}


def display_name(path: str) -> str:
    return "stdin" if path == "-" else path


def _first_match(patterns: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, head)), None)


def _with_head(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to know its kind, or its first line if that is shorter; and the whole."""
    head = b""
    while len(head) < len(INDEX_MAGIC) and not head.endswith(b"\n") and (more := next(blocks, b"")):
        head += more
    return head, itertools.chain([head] if head else [], blocks)


class _BlockStream(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = blocks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        self._rest = self._rest or memoryview(next(self._blocks, b""))
        count = min(len(target), len(self._rest))
        target[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def _raw_blocks(path: str) -> Iterator[bytes]:
    with (
        naming(display_name(path)),
        io.FileIO(0 if path == "-" else path, closefd=path != "-") as file,
    ):
        while (block := file.read(BLOCK_BYTES)) != b"":
            if block is None:  # a pipe that another program left non-blocking
                import select

                select.select([file], [], [])
            else:
                yield block


def _decompressed(blocks: Iterator[bytes], compression: Any, name: str) -> Iterator[bytes]:
    from xopen import xopen

    try:
        source = io.BufferedReader(_BlockStream(blocks))
        with xopen(source, "rb", format=compression, threads=0) as stream:
            while block := stream.read(BLOCK_BYTES):
                yield block
    except (DataError, MemoryError):
        raise
    except EOFError as error:
        raise DataError(f"{name}: the {compression} archive is truncated") from error
    except Exception as error:  # each decompressor has an error class of its own
        raise DataError(f"{name}: the {compression} archive is damaged ({error})") from error


def _as_utf8(blocks: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeDecodeError as error:
        raise DataError(f"{name}: not valid {encoding.upper()} ({error.reason})") from error


def read_blocks(path: str) -> Iterator[bytes]:
    """A file's text, in blocks that are never empty, each as soon as it arrives. `-` is stdin."""
    head, blocks = _with_head(_raw_blocks(path))
    if compression := _first_match(_COMPRESSIONS, head):
        head, blocks = _with_head(_decompressed(blocks, compression, display_name(path)))
    encoding = _first_match(_ENCODINGS, head)
    if encoding == "utf-8-sig":
        blocks = filter(None, itertools.chain([next(blocks)[len(codecs.BOM_UTF8) :]], blocks))
    elif encoding:
        blocks = _as_utf8(blocks, encoding, display_name(path))
    yield from blocks
