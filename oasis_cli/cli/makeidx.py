"""oasis makeidx"""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

from ..errors import UsageError
from .options import Command, Decorator, combine, dbtype_option, switch, threads_option
from .terminal import load_kernels, say

if TYPE_CHECKING:
    from ..index.writer import Contents


def _size(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?([KMGT]?)I?B?", text.upper())
    if not found:
        raise ValueError(f"{text} is not a size such as 512M or 8G")
    return int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " "))


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[str, int, int | None], None]]:
    if not os.isatty(2):
        yield lambda *_: None
        return
    from tqdm import tqdm

    with tqdm(unit=" letters", unit_scale=True, leave=False, desc="reading") as bar:

        def show(stage: str, done: int, total: int | None) -> None:
            if stage != bar.desc:
                bar.desc, bar.total = stage, total
                bar.reset()
            bar.update(done - bar.n)

        yield show


def _pier_number(name: str, help: str) -> Decorator:
    return click.option(f"--pier-{name}", name, type=int, metavar="N", help=help)


_pier_options = combine(
    switch("--piers", "Add a table for --engine piers, a heuristic for DNA that can miss hits."),
    switch("--piers-only", "The same with no tree: a fifth of the size, but exact searches scan."),
    click.option(
        "--pier-preset",
        "preset",
        type=click.Choice(["sensitive", "fast"]),
        help="The next four as 15, 7, 10, 3 or as 18, 9, 12, 3.  [default: sensitive]",
    ),
    _pier_number("length", "Bases in a pier."),
    _pier_number("span", "Bases between one pier and the next."),
    _pier_number("prefix", "Bases by which a pier is looked up."),
    _pier_number("edits", "Edits allowed between a pier and the query."),
    _pier_number("region", "The shortest match that must hold a pier.  [default: 60]"),
)


def _contents(piers: bool, piers_only: bool, **options: Any) -> "Contents | None":
    from ..index.piers import PRESETS
    from ..index.writer import Contents

    given = {name: value for name, value in options.items() if value is not None}
    if piers or piers_only:
        preset = PRESETS[given.pop("preset", "sensitive")]
        return Contents(not piers_only, preset._replace(**given).check())
    if given:
        raise UsageError(f"--pier-{next(iter(given))} needs --piers or --piers-only")
    return None


@click.command(cls=Command, no_args_is_help=True)
@click.argument("fasta", nargs=-1, required=True)
@click.option("-o", "--out", "-out", required=True, metavar="FILE", help="The index to write.")
@dbtype_option
@threads_option
@click.option(
    "--memory",
    type=_size,
    metavar="SIZE",
    help="A cap such as 512M or 8G.  [default: half of what the job may use]",
)
@switch("--append", "Add the sequences to an existing index.")
@click.option("--shard", metavar="I/N", help="Index only the I-th of N slices of the input.")
@_pier_options
def makeidx(
    fasta: tuple[str, ...],
    out: str,
    dbtype: Any,
    threads: int | None,
    memory: int | None,
    append: bool,
    shard: str | None,
    **pier_options: Any,
) -> None:
    """Build an index from FASTA files.

    \b
      oasis makeidx proteins.fa -o proteins.oasis
      oasis makeidx chr*.fa.gz -o genome.oasis --memory 8G
    """
    from ..allotment import thread_count
    from ..index.build import write_index
    from ..index.database import open_database
    from ..sequences.alphabet import ALPHABETS
    from ..sequences.slices import Slice

    threads, part = thread_count(threads), None if shard is None else Slice.parse("--shard", shard)
    contents = _contents(**pier_options)
    load_kernels(piers=bool(contents))
    with _progress() as progress:
        write_index(
            fasta,
            out,
            ALPHABETS.get(dbtype),
            threads,
            progress,
            memory=memory,
            append=append,
            shard=part,
            contents=contents,
        )
    if os.isatty(2):
        made = open_database(out)
        say(
            f"{out}: {made.sequences:,} sequences, {made.letters:,} letters of {made.alphabet.noun}"
        )
