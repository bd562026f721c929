"""Options that several commands share, under their own names and BLAST's."""

from collections.abc import Callable
from typing import Any

import click

from .blast_options import without_blast_options

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {
            name: option
            for option in self.get_params(ctx)
            for name in option.opts
            if name[0] == "-"
        }
        return super().parse_args(ctx, list(without_blast_options(args, options)))


def combine(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _number(name: str, help: str) -> Decorator:
    return click.option(f"--{name}", f"-{name}", type=int, metavar="N", help=help)


def number_or_all(text: str) -> int | str:
    return text if text == "all" else int(text)


def switch(name: str, help: str) -> Decorator:
    return click.option(name, is_flag=True, help=help)


output_options = combine(
    click.option("-o", "--out", "-out", default="-", metavar="FILE", help="[default: stdout]"),
    click.option(
        "--outfmt",
        "-outfmt",
        default="6",
        metavar="FORMAT",
        help="6 (tabs), 7 (with comments) or 10 (commas), each with optional fields, as in"
        " '6 std score'; 0 (to read), fasta, bed, sam or partial (to merge).  [default: 6]",
    ),
    switch("--header", "Start with a line of column names."),
    click.option(
        "--flank", type=number_or_all, metavar="N|all", help="For fasta: letters on either side."
    ),
    click.option("--unmatched", metavar="FILE", help="Write the queries with no row here."),
)
dbtype_option = click.option(
    "--dbtype",
    "-dbtype",
    type=click.Choice(["prot", "nucl"]),
    help="Protein or DNA.  [default: guessed from the letters]",
)
threads_option = click.option(
    "--threads",
    "-num_threads",
    type=int,
    metavar="N",
    help="[default: the CPUs allotted to the process, at most 8]",
)
scoring_options = combine(
    click.option(
        "--task",
        "-task",
        type=click.Choice(["blastp-short", "blastp", "blastn-short", "blastn"]),
        metavar="TASK",
        help="Scoring preset: blastp-short (PAM30 9/1), blastp (BLOSUM62 11/1), blastn-short"
        " (+1/-3 5/2) or blastn (+2/-3 5/2).  [default: the short one]",
    ),
    click.option(
        "--matrix",
        "-matrix",
        metavar="NAME|FILE",
        help="BLOSUM45, 50, 62, 80 or 90, PAM30, 70 or 250, or a file in NCBI's layout.",
    ),
    _number("reward", "Score of a DNA match."),
    _number("penalty", "Score of a DNA mismatch, which is negative."),
    _number("gapopen", "A gap of k letters costs gapopen + k * gapextend."),
    _number("gapextend", "At least 1."),
    click.option(
        "--statistics",
        type=click.Choice(["blast", "karlin"]),
        default="blast",
        help="E-values as in BLAST+, or plain K m n exp(-lambda S).  [default: blast]",
    ),
    click.option(
        "--lambda", "lambda_", type=float, metavar="X", help="With --kappa: your own statistics."
    ),
    click.option("--kappa", type=float, metavar="X", help="The K of K m n exp(-lambda S)."),
    _number("dbsize", "Letters to assume in the database, for E-values."),
)
