"""The matched stretch of each subject, as FASTA."""

from ..kernels import rows as field
from ..search.stream import Stream
from .base import Format


class Fasta(Format):
    def __init__(self, stream: Stream) -> None:
        super().__init__(
            stream,
            [
                *(b">", field.SUBJECT_ID, b":", field.SUBJECT_START, b"-", field.SUBJECT_END),
                *(b" strand=", field.STRAND, b" query=", field.QUERY_ID),
                *(b" score=", field.SCORE, b" evalue=", field.EVALUE),
                *(b"\n", field.MATCHED, b"\n"),
            ],
        )
