"""Runs oasis search and oasis sw."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from ..errors import UsageError
from ..files import refuse_to_overwrite
from ..index.database import Database, is_index, open_database, read_database
from ..index.format import VOLUME_SYMBOLS
from ..kernels.model import Sequences
from ..report.base import Format, Layout
from ..report.formats import choose_format
from ..report.unmatched import Unmatched
from ..scoring.scheme import within
from ..search.options import SearchOptions
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.alphabet import ALPHABETS, Alphabet
from ..sequences.blocks import count_of, query_name
from ..sequences.reader import SequenceFile
from ..sequences.strings import query_blocks
from .output import open_output
from .terminal import load_kernels, say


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
    return read_database([path], ALPHABETS.get(dbtype) or options.scoring.implied_alphabet())


def _queries(path: str | None, words: tuple[str, ...], alphabet: Alphabet) -> Iterator[Sequences]:
    if path is None:
        yield from query_blocks(words, alphabet)
    else:
        yield from SequenceFile(path).queries(alphabet)


def _describe(rows: Rows) -> None:
    if effort := rows.effort:
        name = query_name(rows.queries, 0)
        say(
            f"query={name} engine={effort.engine} columns={effort.columns}"
            f" ms={effort.seconds * 1000:.3f}"
        )


def _layout(header: bool, flank: int | str | None, out: str) -> Layout:
    if isinstance(flank, int):
        within("--flank", flank, 0, VOLUME_SYMBOLS)
    terminal = out == "-" and os.isatty(1) and os.environ.get("TERM") != "dumb"
    return Layout(
        header=header,
        flank=VOLUME_SYMBOLS if isinstance(flank, str) else flank,
        colour=terminal and not os.environ.get("NO_COLOR"),
    )


def _write(
    form: Format, blocks: Iterator[Sequences], out: str, unmatched: str | None, verbose: bool
) -> None:
    stream, answered = form.stream, 0
    with contextlib.ExitStack() as files:
        output = files.enter_context(open_output(out))
        leftovers = None if unmatched is None else files.enter_context(open_output(unmatched))
        finder, waiting = Unmatched(stream.database.alphabet), form.preamble()
        output.when_reader_leaves(stream.crew.cancel)
        pieces = stream.run(
            blocks, lambda rows: (rows, form.render(rows)), form.whole_queries, singly=verbose
        )
        for rows, text in pieces:
            output.write(waiting)  # held back so that a bad first query leaves no output
            output.write(text)
            waiting, answered = b"", rows.queries.first + count_of(rows.queries)
            if leftovers:
                leftovers.write(finder.render(rows))
            if verbose:
                _describe(rows)
        if not stream.crew.finished:
            raise BrokenPipeError
        output.write(waiting + form.footer(answered))


def run_search(
    needs_index: bool,
    sequences: tuple[str, ...],
    db: str | None,
    subject: str | None,
    query: str | None,
    out: str,
    outfmt: str,
    header: bool,
    flank: int | str | None,
    unmatched: str | None,
    verbose: bool,
    dbtype: str | None = None,
    **keywords: Any,
) -> None:
    if not (path := db or subject) or (db and subject):
        raise UsageError("name one database, with -d")
    options, query = SearchOptions.from_keywords(keywords), _query_path(query, sequences)
    if path == query == "-":
        raise UsageError("the database and the queries cannot both come from stdin")
    if unmatched and os.path.realpath(unmatched) == os.path.realpath(out) != os.devnull:
        raise UsageError("--unmatched and --out must be different files")
    database = _database(path, needs_index and not subject, dbtype, options)
    inputs = [path, query, options.scoring.matrix, *(source.path for source in database.sources)]
    for output in filter(None, [out, unmatched]):
        refuse_to_overwrite(output, filter(None, inputs))
    options.check(database.alphabet)
    load_kernels()
    form = choose_format(outfmt, _layout(header, flank, out), Stream(database, options))
    _write(form, _queries(query, sequences, database.alphabet), out, unmatched, verbose)
