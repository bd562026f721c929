"""Runs oasis search and oasis sw."""

import os
from collections.abc import Iterator
from typing import Any

from ..errors import UsageError
from ..files import refuse_to_overwrite
from ..index.database import Database, is_index, open_database, read_database
from ..kernels.model import Sequences
from ..report.formats import choose_format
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


def run_search(
    needs_index: bool,
    sequences: tuple[str, ...],
    db: str | None,
    subject: str | None,
    query: str | None,
    out: str,
    outfmt: str,
    verbose: bool,
    dbtype: str | None = None,
    **keywords: Any,
) -> None:
    if not (path := db or subject) or (db and subject):
        raise UsageError("name one database, with -d")
    options, query = SearchOptions.from_keywords(keywords), _query_path(query, sequences)
    if path == query == "-":
        raise UsageError("the database and the queries cannot both come from stdin")
    refuse_to_overwrite(out, filter(None, [path, query, options.scoring.matrix]))
    stream = Stream(_database(path, needs_index and not subject, dbtype, options), options)
    form, answered = choose_format(outfmt, stream), 0
    load_kernels()
    blocks = _queries(query, sequences, stream.database.alphabet)
    with open_output(out) as output:
        output.when_reader_leaves(stream.crew.cancel)
        pieces = stream.run(
            blocks, lambda rows: (rows, form.render(rows)), form.whole_queries, singly=verbose
        )
        for rows, text in pieces:
            output.write(text)
            answered = rows.queries.first + count_of(rows.queries)
            if verbose:
                _describe(rows)
        output.write(form.footer(answered))
