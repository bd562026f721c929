"""The matched stretch of each subject, as FASTA."""

from ..kernels import rows as field
from ..search.stream import Stream
from .base import Format, Layout, Parts


class Fasta(Format):
    takes = ("flank",)

    def __init__(self, stream: Stream, layout: Layout) -> None:
        match: Parts = [b" match=", field.SUBJECT_START, b"-", field.SUBJECT_END]
        parts: Parts = [
            *(b">", field.SUBJECT_ID, b":", field.FLANKED_START, b"-", field.FLANKED_END),
            *(b" strand=", field.STRAND, b" query=", field.QUERY_ID),
            *(b" score=", field.SCORE, b" evalue=", field.EVALUE),
            *(match if layout.flank else ()),
            *(b"\n", field.FLANKED, b"\n"),
        ]
        super().__init__(stream, parts, flank=layout.flank or 0)
