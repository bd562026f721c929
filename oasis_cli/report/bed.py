"""BED6: where each hit lies in its subject."""

import numpy as np

from ..kernels import rows as field
from ..kernels.runtime.memory import Int32s
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.alphabet import DNA
from .base import Format, Layout, separated

HIGHEST_SCORE = 1000  # that BED allows


class Bed(Format):
    takes = ("header",)

    def __init__(self, stream: Stream, layout: Layout) -> None:
        strand = field.STRAND_SIGN if stream.database.alphabet is DNA else b"."
        cells = (
            field.SUBJECT_ID,
            field.OFFSET,
            field.RIGHTMOST,
            field.QUERY_ID,
            field.GIVEN,
            strand,
        )
        super().__init__(stream, separated([[cell] for cell in cells], b"\t"))
        self._header = layout.header

    def given(self, rows: Rows) -> Int32s:
        return np.clip(rows.hits.records["score"], 0, HIGHEST_SCORE)

    def preamble(self) -> bytes:
        return b"#chrom\tchromStart\tchromEnd\tname\tscore\tstrand\n" if self._header else b""
