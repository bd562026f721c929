"""oasis makeidx"""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from typing import Any

import click

from .options import Command, dbtype_option, switch, threads_option
from .terminal import load_kernels, say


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
def makeidx(
    fasta: tuple[str, ...],
    out: str,
    dbtype: Any,
    threads: int | None,
    memory: int | None,
    append: bool,
    shard: str | None,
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
    load_kernels()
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
        )
    if os.isatty(2):
        made = open_database(out)
        say(
            f"{out}: {made.sequences:,} sequences, {made.letters:,} letters of {made.alphabet.noun}"
        )
