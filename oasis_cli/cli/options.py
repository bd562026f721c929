"""Options that several commands share, under their own names and BLAST's."""

import re
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Command(click.Command):
    """Keeps click from reading a one-dash word that it does not know, like -dust, as -d ust."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {name: option for option in self.get_params(ctx) for name in option.opts}
        words = iter(args)
        for word in words:
            name = word.partition("=")[0]
            if word == "--":
                break
            if word in options and not getattr(options[word], "is_flag", True):
                next(words, None)
            elif re.fullmatch(r"-[a-z][a-z_]{2,}", name) and name not in options:
                raise click.NoSuchOption(name, possibilities=options, ctx=ctx)
        return super().parse_args(ctx, args)


def combine(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _number(name: str, help: str) -> Decorator:
    return click.option(f"--{name}", f"-{name}", type=int, metavar="N", help=help)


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
    _number("dbsize", "Letters to assume in the database, for E-values."),
)
