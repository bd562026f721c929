"""BLAST's formats 6 (tabs), 7 (tabs and comments) and 10 (commas)."""

from collections.abc import Sequence

import numpy as np

from .. import __version__
from ..errors import UsageError
from ..kernels import rows as field
from ..kernels.model import MINUS
from ..kernels.runtime.memory import Int32s
from ..search.order import pairs_of
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.alphabet import DNA
from ..sequences.blocks import header_of, lengths_of
from .base import Format, Layout, Parts, separated

# A field's name, its label in format 7, and its parts.
FIELDS: dict[str, tuple[str, Parts]] = {
    "qseqid": ("query id", [field.QUERY_ID]),
    "qacc": ("query acc.", [field.QUERY_ID]),
    "qaccver": ("query acc.ver", [field.QUERY_ID]),
    "qlen": ("query length", [field.QUERY_LENGTH]),
    "sseqid": ("subject id", [field.SUBJECT_ID]),
    "sacc": ("subject acc.", [field.SUBJECT_ID]),
    "saccver": ("subject acc.ver", [field.SUBJECT_ID]),
    "stitle": ("subject title", [field.SUBJECT_TITLE]),
    "slen": ("subject length", [field.SUBJECT_LENGTH]),
    "qstart": ("q. start", [field.QUERY_START]),
    "qend": ("q. end", [field.QUERY_END]),
    "sstart": ("s. start", [field.SUBJECT_START]),
    "send": ("s. end", [field.SUBJECT_END]),
    "qseq": ("query seq", [field.QUERY_LETTERS]),
    "sseq": ("subject seq", [field.SUBJECT_LETTERS]),
    "evalue": ("evalue", [field.EVALUE]),
    "bitscore": ("bit score", [field.BIT_SCORE]),
    "score": ("score", [field.SCORE]),
    "length": ("alignment length", [field.COLUMNS]),
    "pident": ("% identity", [field.IDENTITY]),
    "nident": ("identical", [field.IDENTITIES]),
    "mismatch": ("mismatches", [field.MISMATCHES]),
    "positive": ("positives", [field.POSITIVES]),
    "gapopen": ("gap opens", [field.GAP_OPENS]),
    "gaps": ("gaps", [field.GAPS]),
    "ppos": ("% positives", [field.POSITIVITY]),
    "frames": ("query/sbjct frames", [b"1/", field.FRAME]),
    "qframe": ("query frame", [b"1"]),
    "sframe": ("sbjct frame", [field.FRAME]),
    "sstrand": ("subject strand", [field.STRAND]),
    "btop": ("BTOP", [field.BTOP]),
    "cigar": ("CIGAR", [field.CIGAR]),
    "mismatchpos": ("mismatch positions", [field.MISMATCH_POSITIONS]),
    "qcovs": ("% query coverage per subject", [field.GIVEN]),
    "qcovhsp": ("% query coverage per hsp", [field.HIT_COVERAGE]),
}
STANDARD = "qaccver saccver pident length mismatch gapopen qstart qend sstart send evalue bitscore"


def field_names(words: Sequence[str]) -> list[str]:
    names = " ".join(STANDARD if word == "std" else word for word in words or ["std"]).split()
    for name in names:
        if name not in FIELDS:
            raise UsageError(f"--outfmt has no field {name!r}; it has std {' '.join(FIELDS)}")
    return names


def _subject_coverage(rows: Rows) -> Int32s:
    """For each row, the percentage of its query that the rows of the same subject cover."""
    hits = rows.hits.records
    lengths = lengths_of(rows.queries)[hits["query"]]
    minus = hits["strand"] == MINUS
    starts = np.where(minus, lengths - hits["query_end"], hits["query_start"])
    pair_of = np.unique(pairs_of(hits), return_inverse=True)[1]
    starts += pair_of << 32  # so that one sweep serves all pairs
    order = np.argsort(starts)
    ends = (starts + hits["query_end"] - hits["query_start"])[order]
    before = np.concatenate([[0], np.maximum.accumulate(ends)])[:-1]
    fresh = np.maximum(0, ends - np.maximum(starts[order], before))
    covered = np.bincount(pair_of[order], fresh).astype(np.int64)[pair_of]
    return np.asarray(field.percent_covered(covered, lengths), np.int32)  # type: ignore[arg-type]


class Tabular(Format):
    takes = ("fields", "header")
    separator = b"\t"

    def __init__(self, stream: Stream, layout: Layout) -> None:
        self.names, self._header = field_names(layout.fields), layout.header
        csv, cells = self.separator == b",", {name: parts for name, (_, parts) in FIELDS.items()}
        if stream.database.alphabet is not DNA:
            cells["sstrand"] = [b"N/A"]
        if csv:
            cells["mismatchpos"] = [b'"', *cells["mismatchpos"], b'"']
        super().__init__(stream, separated([cells[n] for n in self.names], self.separator), csv)
        self.whole_queries |= "qcovs" in self.names

    def given(self, rows: Rows) -> Int32s:
        return _subject_coverage(rows) if "qcovs" in self.names else super().given(rows)

    def preamble(self) -> bytes:
        return self.separator.join(map(str.encode, self.names)) + b"\n" if self._header else b""


class CommaSeparated(Tabular):
    separator = b","


class Commented(Tabular):
    whole_queries = True  # the count comes before the rows

    def preamble(self) -> bytes:
        return b""  # each query's comments name the fields

    def render(self, rows: Rows) -> bytes:
        program = f"# OASIS {__version__}\n# Query: ".encode()
        database = b"\n# Database: %d letters in %d sequences\n" % self.stream.database.totals
        if self.stream.options.engine == "piers":
            database += b"# Engine: piers, a heuristic that can miss hits\n"
        labels = f"# Fields: {', '.join(FIELDS[name][0] for name in self.names)}\n".encode()
        pieces: list[bytes | memoryview] = []
        for k, count, text in self.by_query(rows):
            pieces += [program, header_of(rows.queries, k), database, labels if count else b""]
            pieces += [b"# %d hits found\n" % count, text]
        return b"".join(pieces)

    def footer(self, queries: int) -> bytes:
        return b"# BLAST processed %d queries\n" % queries
