"""What every format builds on: filling in a template of fields for each hit."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.rows import NOTHING, WORDS, Template, Writer, write_rows
from ..kernels.runtime.memory import Int32s, Int64s
from ..kernels.spelling import Spelling
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.blocks import count_of, running_starts

Parts = Sequence[bytes | int]  # each is literal text, or a field of `kernels.rows`


def separated(cells: Sequence[Parts], separator: bytes) -> Parts:
    """One line of a table."""
    return [*[part for cell in cells for part in (*cell, separator)][:-1], b"\n"]


@functools.lru_cache(16)
def _template(parts: tuple[bytes | int, ...], csv: bool, flank: int) -> Template:
    fields, pieces = [], [*WORDS, b""]
    for part in parts:
        if isinstance(part, bytes):
            pieces[-1] += part
        else:
            fields.append(part)
            pieces.append(b"")
    return Template(
        fields=np.array([*fields, NOTHING]),
        pieces=np.frombuffer(b"".join(pieces), np.uint8),
        piece_starts=running_starts([len(piece) for piece in pieces]),
        csv=csv,
        flank=flank,
    )


class Layout(NamedTuple):
    """The options that shape the output. A format lists those that it takes."""

    fields: Sequence[str] = ()
    header: bool = False
    flank: int | None = None
    colour: bool = False


class Format:
    """Subclasses give the parts of a row."""

    takes: tuple[str, ...] = ()
    whole_queries = False  # whether a query's rows must all be known before one is written

    def __init__(self, stream: Stream, parts: Parts, csv: bool = False, flank: int = 0) -> None:
        self.stream = stream
        self._template = _template(tuple(parts), csv, flank)
        self._letters = np.frombuffer(stream.database.alphabet.characters(), np.uint8)

    def given(self, rows: Rows) -> Int32s:
        """Each row's value for the field GIVEN."""
        return np.empty(0, np.int32)

    def fill(self, rows: Rows) -> tuple[memoryview, Int64s]:
        """The text of the rows, and where each one ends in it."""
        writer = Writer(
            template=self._template,
            spelling=Spelling(search=self.stream.search, letters=self._letters),
            queries=rows.queries,
            volumes=rows.volumes or self.stream.database.volumes,
            hits=rows.hits.records,
            runs=rows.hits.runs,
            given=self.given(rows),
            ends=np.empty(len(rows.hits.records), np.int64),
        )
        return write_rows(writer).text.take().data, writer.ends

    def by_query(self, rows: Rows) -> Iterator[tuple[int, int, memoryview]]:
        """Each query's place in the batch, its number of rows, and their text."""
        text, ends = self.fill(rows)
        firsts = np.searchsorted(rows.hits.records["query"], np.arange(count_of(rows.queries) + 1))
        offsets = np.concatenate([[0], ends])[firsts].tolist()
        for k, count in enumerate(np.diff(firsts).tolist()):
            yield k, count, text[offsets[k] : offsets[k + 1]]

    def preamble(self) -> bytes:
        return b""

    def render(self, rows: Rows) -> bytes | memoryview:
        """Called on any thread, and in any order."""
        return self.fill(rows)[0]

    def footer(self, queries: int) -> bytes:
        return b""
