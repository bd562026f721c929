"""Runs oasis search and oasis sw."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from ..errors import UsageError
from ..files import is_stream
from ..index.database import Database, is_index, joined_databases, open_database, read_database
from ..kernels.model import Sequences
from ..report.base import Format
from ..report.formats import choose_format
from ..search.options import SearchOptions
from ..search.stream import Stream
from ..sequences.alphabet import ALPHABETS, Alphabet
from ..sequences.reader import SequenceFile
from ..sequences.slices import Slice, Slicer, Tally
from ..sequences.strings import query_blocks
from .results import check_outputs, layout_for, write_results
from .terminal import load_kernels


def _query_path(query: str | None, sequences: tuple[str, ...]) -> str | None:
    if query is not None and sequences:
        raise UsageError("give queries with -q or on the command line, but not both")
    for word in sequences:
        if "." in word or "/" in word:
            raise UsageError(
                f"{word} is not a sequence; to read queries from a file, give -q {word}"
            )
    if sequences == ("-",) or (query is None and not sequences and not os.isatty(0)):
        return "-"
    if query is None and not sequences:
        raise UsageError("no query: give a sequence, or a file with -q")
    return query


def _database(path: str, needs_index: bool, dbtype: Any, options: SearchOptions) -> Database:
    if needs_index or is_index(path):
        database = open_database(path)
        if dbtype not in (None, database.alphabet.name):
            raise UsageError(
                f"--dbtype {dbtype} does not fit {path}, a {database.alphabet.noun} index"
            )
        return database
    load_kernels()
    return read_database(path, ALPHABETS.get(dbtype) or options.scoring.implied_alphabet())


def _queries(path: str | None, words: tuple[str, ...], alphabet: Alphabet) -> Iterator[Sequences]:
    if path is None:
        yield from query_blocks(words, alphabet)
    else:
        yield from SequenceFile(path).queries(alphabet)


def _chunk_of_queries(
    path: str | None, words: tuple[str, ...], alphabet: Alphabet, chunk: Slice, tally: Tally
) -> Iterator[Sequences]:
    """Counts all queries first. Those from a pipe must be kept meanwhile."""
    counted = map(tally.add, _queries(path, words, alphabet))
    again: Iterable[Sequences]
    if path is None or path == "-" or is_stream(path):
        again = list(counted)
    else:
        for _ in counted:
            pass
        again = SequenceFile(path, quiet=True).queries(alphabet)
    yield from Slicer(chunk, tally.symbols).cut(again)


def run_search(
    needs_index: bool,
    sequences: tuple[str, ...],
    db: tuple[str, ...],
    subject: str | None,
    query: str | None,
    query_shard: str | None,
    out: str,
    outfmt: str,
    header: bool,
    flank: int | str | None,
    unmatched: str | None,
    verbose: bool,
    dbtype: str | None = None,
    **keywords: Any,
) -> None:
    if bool(db) == bool(subject):
        raise UsageError("name the database with -d")
    options, query = SearchOptions.from_keywords(keywords), _query_path(query, sequences)
    paths, chunk = db or (subject or "",), Slice.parse("--query-shard", query_shard or "1/1")
    if [*paths, query].count("-") > 1:
        raise UsageError("only one input can come from stdin")
    database = joined_databases(
        [_database(path, needs_index and not subject, dbtype, options) for path in paths]
    )
    sources = (source.path for source in database.sources)
    check_outputs(out, unmatched, [*paths, query, options.scoring.matrix, *sources])
    options.check(database.alphabet)
    load_kernels(piers=options.engine == "piers" and database.has_piers)
    layout, tally, blocks = (
        layout_for(header, flank, out),
        Tally(),
        _queries(query, sequences, database.alphabet),
    )
    if outfmt.strip() == "partial":
        from ..report.partial import Partial, shard_options

        if header or unmatched or (out == "-" and os.isatty(1)):
            raise UsageError(
                "--outfmt partial needs -o, and leaves --header and --unmatched to merge"
            )
        stream = Stream(database, shard_options(options))
        form: Format = Partial(stream, layout, options, chunk, tally)
        blocks = map(tally.add, blocks)
    else:
        form = choose_format(outfmt, layout, Stream(database, options))
    if chunk.of > 1:
        blocks = _chunk_of_queries(query, sequences, database.alphabet, chunk, tally)
    pieces = form.stream.run(
        blocks, lambda rows: (rows, form.render(rows)), form.whole_queries, singly=verbose
    )
    write_results(form, pieces, out, unmatched, verbose)
