"""The public Python API."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from .allotment import thread_count
from .errors import UsageError
from .index.build import write_index
from .index.database import Database, open_database
from .kernels import rows as field
from .kernels.model import Sequences
from .kernels.statistics import bit_score
from .report.base import Format, separated
from .search.options import SearchOptions
from .search.planner import Rows
from .search.stream import Stream
from .sequences.alphabet import alphabet_named
from .sequences.reader import SequenceFile
from .sequences.strings import Query, query_blocks

Path = str | os.PathLike[str]


class Hit(NamedTuple):
    """One alignment. Coordinates are BLAST's: from 1, inclusive, and on the minus strand
    subject_start is above subject_end. Read fields by name, as more may be added."""

    query_id: str
    subject_id: str
    strand: str
    query_aligned: str
    subject_aligned: str
    score: int
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    identities: int
    mismatches: int
    gaps: int
    evalue: float
    bit_score: float


_TEXT = (field.QUERY_ID, field.SUBJECT_ID, field.STRAND, field.QUERY_LETTERS, field.SUBJECT_LETTERS)
_NUMBERS = (
    *(field.SCORE, field.QUERY_START, field.QUERY_END, field.SUBJECT_START, field.SUBJECT_END),
    *(field.IDENTITIES, field.MISMATCHES, field.GAPS),
)
_PARTS = separated([[code] for code in (*_TEXT, *_NUMBERS)], b"\t")


def _hits(stream: Stream, queries: Sequences | Iterable[Sequences]) -> Iterator[Hit]:
    table, statistics = Format(stream, _PARTS), stream.search.statistics

    def render(rows: Rows) -> tuple[memoryview, list[float]]:
        return table.fill(rows)[0], rows.hits.records["evalue"].tolist()

    if isinstance(queries, Sequences):
        pieces = stream.run_one(queries, render)
    else:
        pieces = stream.run(queries, render)
    for text, evalues in pieces:
        for line, evalue in zip(str(text, errors="replace").split("\n"), evalues, strict=False):
            cells: list[Any] = line.split("\t")
            cells[len(_TEXT) :] = map(int, cells[len(_TEXT) :])
            yield Hit._make([*cells, evalue, bit_score(statistics, cells[len(_TEXT)])])


class Index:
    """An open index, from `open_index` or `build_index`. Any number of threads may search it."""

    def __init__(self, database: Database) -> None:
        self._database: Database | None = database
        self.dbtype: str = database.alphabet.name
        self.sequences: int = database.sequences
        self.letters: int = database.letters

    def _stream(self, options: dict[str, Any]) -> Stream:
        if self._database is None:
            raise UsageError("the index is closed")
        if isinstance(options.get("matrix"), os.PathLike):
            options["matrix"] = os.path.abspath(options["matrix"])
        return Stream(self._database, SearchOptions.from_keywords(options))

    def search(self, queries: str | Iterable[Query], **options: Any) -> Iterator[Hit]:
        """Iterate over the hits of a sequence, or of many sequences or (header, sequence) pairs.

        The options are those of `oasis search`, with underscores. Queries come in order, and each
        one's hits best first. Dropping the iterator stops the search.
        """
        stream = self._stream(options)
        if isinstance(queries, str):
            (query,) = query_blocks([queries], stream.database.alphabet)
            return _hits(stream, query)
        return _hits(stream, query_blocks(queries, stream.database.alphabet))

    def search_file(self, path: Path, **options: Any) -> Iterator[Hit]:
        """Like `search`, for the queries in a file."""
        stream = self._stream(options)
        return _hits(stream, SequenceFile(os.fspath(path)).queries(stream.database.alphabet))

    def close(self) -> None:
        """Let go of the file. Searches that have begun may finish."""
        self._database = None

    def __enter__(self) -> "Index":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_index(path: Path) -> Index:
    """Map an index file into memory."""
    return Index(open_database(os.fspath(path)))


def build_index(
    fasta: Path | Iterable[Path],
    path: Path,
    *,
    dbtype: str | None = None,
    threads: int | None = None,
) -> Index:
    """Index one FASTA file or several, as `oasis makeidx` does, and open the result."""
    sources = [fasta] if isinstance(fasta, str | os.PathLike) else fasta
    alphabet = None if dbtype is None else alphabet_named(dbtype)
    write_index(
        [os.fspath(source) for source in sources], os.fspath(path), alphabet, thread_count(threads)
    )
    return open_index(path)
