"""What every format builds on: filling in a template of fields for each hit."""

from collections.abc import Sequence

import numpy as np

from ..kernels.rows import NOTHING, WORDS, Template, Writer, write_rows
from ..kernels.runtime.memory import Int32s, Int64s
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.blocks import running_starts

Parts = Sequence[bytes | int]  # each is literal text, or a field of `kernels.rows`


def separated(cells: Sequence[Parts], separator: bytes) -> Parts:
    """One line of a table."""
    return [*[part for cell in cells for part in (*cell, separator)][:-1], b"\n"]


class Format:
    """Subclasses give the parts of a row."""

    whole_queries = False  # whether a query's rows must all be known before one is written

    def __init__(self, stream: Stream, parts: Parts, csv: bool = False) -> None:
        self.stream = stream
        fields, pieces = [], [*WORDS, b""]
        for part in parts:
            if isinstance(part, bytes):
                pieces[-1] += part
            else:
                fields.append(part)
                pieces.append(b"")
        self._template = Template(
            fields=np.array([*fields, NOTHING]),
            pieces=np.frombuffer(b"".join(pieces), np.uint8),
            piece_starts=running_starts([len(piece) for piece in pieces]),
            letters=np.frombuffer(
                stream.database.alphabet.letters.encode().ljust(256, b"?"), np.uint8
            ),
            csv=csv,
        )

    def fill(self, rows: Rows, given: Int32s | None = None) -> tuple[memoryview, Int64s]:
        """The text of the rows, and where each one ends in it."""
        writer = Writer(
            template=self._template,
            search=self.stream.search,
            queries=rows.queries,
            volumes=self.stream.database.volumes,
            hits=rows.hits.records,
            runs=rows.hits.runs,
            given=np.empty(0, np.int32) if given is None else given,
            ends=np.empty(len(rows.hits.records), np.int64),
        )
        return write_rows(writer).text.take().data, writer.ends

    def render(self, rows: Rows) -> bytes | memoryview:
        """Called on any thread, and in any order."""
        return self.fill(rows)[0]

    def footer(self, queries: int) -> bytes:
        return b""
