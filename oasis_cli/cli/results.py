"""Writes the rows of a search or a merge."""

import contextlib
import os
from collections.abc import Iterable

from ..errors import UsageError
from ..files import refuse_to_overwrite
from ..index.format import VOLUME_SYMBOLS
from ..report.base import Format, Layout
from ..report.unmatched import Unmatched
from ..scoring.scheme import within
from ..search.planner import Rows
from ..sequences.blocks import count_of, query_name
from .output import open_output
from .terminal import say


def _describe(rows: Rows) -> None:
    if effort := rows.effort:
        name = query_name(rows.queries, 0)
        say(
            f"query={name} engine={effort.engine} columns={effort.columns}"
            f" ms={effort.seconds * 1000:.3f}"
        )


def layout_for(header: bool, flank: int | str | None, out: str) -> Layout:
    if isinstance(flank, int):
        within("--flank", flank, 0, VOLUME_SYMBOLS)
    terminal = out == "-" and os.isatty(1) and os.environ.get("TERM") != "dumb"
    return Layout(
        header=header,
        flank=VOLUME_SYMBOLS if isinstance(flank, str) else flank,
        colour=terminal and not os.environ.get("NO_COLOR"),
    )


def check_outputs(out: str, unmatched: str | None, inputs: Iterable[str | None]) -> None:
    if unmatched and os.path.realpath(unmatched) == os.path.realpath(out) != os.devnull:
        raise UsageError("--unmatched and --out must be different files")
    named = list(filter(None, inputs))
    for output in filter(None, [out, unmatched]):
        refuse_to_overwrite(output, named)


def write_results(
    form: Format,
    pieces: Iterable[tuple[Rows, bytes | memoryview]],
    out: str,
    unmatched: str | None,
    verbose: bool = False,
) -> None:
    """`pieces` must come from the crew of the format's stream, and not have begun."""
    stream, answered = form.stream, 0
    with contextlib.ExitStack() as files:
        output = files.enter_context(open_output(out))
        leftovers = None if unmatched is None else files.enter_context(open_output(unmatched))
        finder, waiting = Unmatched(stream.database.alphabet), form.preamble()
        output.when_reader_leaves(stream.crew.cancel)
        for rows, text in pieces:
            output.write(waiting)  # held back so that a bad first query leaves no output
            output.write(text)
            waiting, answered = b"", answered + (count_of(rows.queries) if rows.effort else 0)
            if leftovers:
                leftovers.write(finder.render(rows))
            if verbose:
                _describe(rows)
        if not stream.crew.finished:
            raise BrokenPipeError
        output.write(waiting + form.footer(answered))
