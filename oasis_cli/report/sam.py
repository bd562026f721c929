"""SAM: a query's first row is its primary alignment, and one with no row is unmapped."""

import re

import numpy as np

from .. import __version__
from ..errors import DataError, UsageError
from ..kernels import rows as field
from ..kernels.runtime.memory import Int32s
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.alphabet import DNA
from ..sequences.blocks import id_of, lengths_of, letters_of, query_name
from .base import Format, Layout, Parts, separated

UNMAPPED, REVERSED, SECONDARY = 4, 16, 256

_CELLS: list[Parts] = [
    *([field.READ_NAME], [field.GIVEN], [field.SUBJECT_ID], [field.LEFTMOST], [b"255"]),
    *([field.CLIPPED_CIGAR], [b"*\t0\t0"], [field.READ], [b"*"]),
    [b"NM:i:", field.DIFFERENCES],
    [b"AS:i:", field.SCORE],
    [b"ZE:f:", field.EVALUE],
]


class Sam(Format):
    takes = ("header",)  # it always has one
    whole_queries = True

    def __init__(self, stream: Stream, layout: Layout) -> None:
        if stream.database.alphabet is not DNA:
            raise UsageError("--outfmt sam holds DNA only; for proteins, try bed")
        super().__init__(
            stream, separated(_CELLS if stream.scoring.parameters else _CELLS[:-1], b"\t")
        )

    def preamble(self) -> bytes:
        lengths: dict[str, int] = {}
        for volume in self.stream.database.volumes:
            for k, length in enumerate(lengths_of(volume.sequences).tolist()):
                name = id_of(volume.sequences, k) or field.WORDS[field.SUBJECT_WORD].decode()
                if name in lengths or name[0] in "*=":
                    cause = "comes twice" if name in lengths else f"starts with {name[0]}"
                    raise DataError(
                        f"{self.stream.database.name}: the id {name} {cause}, which SAM forbids"
                    )
                lengths[name] = length
        lines = [f"@SQ\tSN:{name}\tLN:{length}\n" for name, length in lengths.items()]
        program = f"@PG\tID:oasis\tPN:oasis\tVN:{__version__}\n"
        return "".join(["@HD\tVN:1.6\tSO:unsorted\tGO:query\n", *lines, program]).encode()

    def given(self, rows: Rows) -> Int32s:
        hits = rows.hits.records
        later = np.diff(hits["query"], prepend=-1) == 0
        return (hits["strand"] * REVERSED + later * SECONDARY).astype(np.int32)

    def render(self, rows: Rows) -> bytes:
        pieces: list[bytes | memoryview] = []
        for k, count, text in self.by_query(rows):
            if count:
                pieces.append(text)
                continue
            name = re.sub("^@", "_", query_name(rows.queries, k)).encode()[
                : field.LONGEST_READ_NAME
            ]
            letters = letters_of(rows.queries, k, DNA) or b"*"
            pieces.append(b"%s\t%d\t*\t0\t0\t*\t*\t0\t0\t%s\t*\n" % (name, UNMAPPED, letters))
        return b"".join(pieces)
