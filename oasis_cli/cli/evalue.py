"""oasis evalue"""

from typing import Any

import click

from ..errors import UsageError
from .options import Command, Decorator, dbtype_option, scoring_options
from .output import open_output

TYPICAL_PROTEIN = 350
_HEADER = "query_length\tsubject_length\tdbsize\tscore\tevalue\tbitscore\n"


def _size(name: str, help: str, **settings: Any) -> Decorator:
    return click.option(name, type=click.IntRange(1, 10**12), metavar="N", help=help, **settings)


@click.command(cls=Command, no_args_is_help=True)
@click.option("-d", "--db", "-db", metavar="INDEX", help="Take the database's size from an index.")
@_size("--query-length", "May be repeated.", multiple=True, required=True)
@_size("--score", "A score to convert. May be repeated.", multiple=True)
@click.option(
    "-e",
    "--evalue",
    "-evalue",
    "cutoffs",
    type=click.FloatRange(0, min_open=True),
    multiple=True,
    metavar="E",
    help="An E-value, to find the lowest score within it. May be repeated.",
)
@_size(
    "--subject-length",
    f"A protein E-value depends on it.  [default: the index's mean, or {TYPICAL_PROTEIN}]",
)
@_size("--dbseqs", "Sequences in the database, for DNA E-values.  [default: the index's, or 1]")
@dbtype_option
@scoring_options
def evalue(
    db: str | None,
    query_length: tuple[int, ...],
    score: tuple[int, ...],
    cutoffs: tuple[float, ...],
    subject_length: int | None,
    dbseqs: int | None,
    dbtype: Any,
    statistics: str,
    dbsize: int | None,
    **keywords: Any,
) -> None:
    """Convert between scores and E-values.

    \b
      oasis evalue -d proteins.oasis --query-length 13 --evalue 10
      oasis evalue --dbsize 5000000 --task blastp --query-length 100 --score 54
    """
    from ..index.database import open_database
    from ..kernels import statistics as formulas
    from ..report.numbers import bit_score_text, evalue_text
    from ..scoring.scheme import ScoringOptions, choose_scoring, statistics_for
    from ..sequences.alphabet import ALPHABETS, PROTEIN

    if not score and not cutoffs:
        raise UsageError("give --score or --evalue")
    if any(cutoff != cutoff for cutoff in cutoffs):
        raise UsageError("--evalue must be above 0, not nan")
    options = ScoringOptions(**keywords)
    if db is not None:
        database = open_database(db)
        alphabet, (letters, sequences) = database.alphabet, database.totals
        typical = round(letters / sequences)
    elif dbsize is not None:
        alphabet = ALPHABETS.get(dbtype) or options.implied_alphabet() or PROTEIN
        letters, sequences = dbsize, dbseqs or 1
        typical = TYPICAL_PROTEIN if alphabet is PROTEIN else max(1, letters // sequences)
    else:
        raise UsageError("give an index with -d, or the database's size with --dbsize")
    scoring = choose_scoring(options, alphabet)
    if scoring.parameters is None:
        from ..allotment import thread_count
        from ..search.estimate import with_parameters

        scoring = with_parameters(scoring, thread_count(None), needed=True)
    letters, n = letters if dbsize is None else dbsize, subject_length or typical
    model = statistics_for(scoring, statistics, letters, dbseqs or sequences)
    lines = [_HEADER]
    for m in query_length:
        space = formulas.search_space(model, m)
        for raw in [*score, *(formulas.least_score(model, m, n, cutoff) for cutoff in cutoffs)]:
            expected = evalue_text(formulas.evalue(model, space, m, raw, n))
            bits = bit_score_text(formulas.bit_score(model, raw))
            lines.append(f"{m}\t{n}\t{letters}\t{raw}\t{expected}\t{bits}\n")
    with open_output("-") as output:
        output.write("".join(lines).encode())
