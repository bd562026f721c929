"""oasis makeidx"""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import click

from .options import Command, dbtype_option, threads_option
from .terminal import load_kernels, say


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
def makeidx(fasta: tuple[str, ...], out: str, dbtype: Any, threads: int | None) -> None:
    """Build an index from FASTA files.

    \b
      oasis makeidx proteins.fa -o proteins.oasis
      oasis makeidx chr*.fa.gz -o genome.oasis --dbtype nucl
    """
    from ..allotment import thread_count
    from ..index.build import write_index
    from ..sequences.alphabet import ALPHABETS

    threads = thread_count(threads)
    load_kernels()
    with _progress() as progress:
        header = write_index(fasta, out, ALPHABETS.get(dbtype), threads, progress)
    if os.isatty(2):
        noun = header.alphabet.noun
        say(f"{out}: {header.sequences:,} sequences, {header.letters:,} letters of {noun}")
