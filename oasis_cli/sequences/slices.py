"""Cuts a stream of sequences into N runs of about equal size, and tells streams apart."""

import re
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..errors import UsageError
from ..kernels.model import Sequences
from .blocks import count_of, part_of

MOST_SLICES = 1_000_000


class Slice(NamedTuple):
    number: int = 1  # from 1
    of: int = 1

    @classmethod
    def parse(cls, option: str, text: str) -> "Slice":
        found = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
        if not found or not 1 <= int(found[1]) <= int(found[2]) <= MOST_SLICES:
            raise UsageError(f"{option} must be I/N, with I from 1 to N, not {text!r}")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"


class Tally:
    """The totals of the blocks that have passed, however they were cut."""

    def __init__(self) -> None:
        self.sequences = self.symbols = self._symbol_sum = self._header_sum = 0

    @property
    def fingerprint(self) -> int:
        return self._symbol_sum << 32 | self._header_sum

    def add(self, block: Sequences) -> Sequences:
        symbols = block.symbols[block.starts[0] : block.starts[-1]]
        headers = block.headers[block.header_starts[0] : block.header_starts[-1]]
        self._symbol_sum = zlib.crc32(symbols.data, self._symbol_sum)
        self._header_sum = zlib.crc32(headers.data, self._header_sum)
        self.sequences, self.symbols = self.sequences + count_of(block), self.symbols + len(symbols)
        return block


class Slicer:
    """A sequence belongs to the slice in which its middle lies."""

    def __init__(self, wanted: Slice, symbols: int) -> None:
        self._bounds = [symbols * k // wanted.of for k in (wanted.number - 1, wanted.number)]
        self.skipped = 0  # the sequences before the slice

    def cut(self, blocks: Iterable[Sequences]) -> Iterator[Sequences]:
        passed = 0
        for block in blocks:
            middles = (block.starts[:-1] + block.starts[1:]) // 2 - block.starts[0] + passed
            start, end = np.searchsorted(middles, self._bounds).tolist()
            self.skipped += start
            if start < end:
                yield part_of(block, start, end)
            if end < count_of(block):
                return
            passed += int(block.starts[-1] - block.starts[0])
