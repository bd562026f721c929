"""oasis search and oasis sw: their options. `run_search` does the work."""

from typing import Any

import click

from .options import (
    Command,
    Decorator,
    combine,
    dbtype_option,
    number_or_all,
    output_options,
    scoring_options,
    switch,
    threads_option,
)


def _count(*names: str, help: str) -> Decorator:
    return click.option(*names, type=int, metavar="N", help=help)


def _percent(*names: str, help: str) -> Decorator:
    return click.option(*names, type=float, metavar="PERCENT", help=help)


_input_and_output = combine(
    click.argument("sequences", nargs=-1, metavar="[SEQUENCE]..."),
    click.option("-subject", metavar="FILE", hidden=True),
    click.option(
        "-q",
        "--query",
        "-query",
        metavar="FILE",
        help="Queries as FASTA, FASTQ or one for each line.  [default: stdin]",
    ),
    click.option("--query-shard", metavar="I/N", help="Only the I-th of N runs of the queries."),
    output_options,
    click.option(
        "--order",
        type=click.Choice(["score", "subject"]),
        help="subject keeps each subject's rows together, as BLAST does.  [default: score]",
    ),
)
_matching = combine(
    switch("--whole-query", "Align the query from end to end."),
    _count("--max-mismatches", help="Every ungapped site with at most N differing letters."),
    _count("--max-edits", help="Every site within N substitutions, insertions and deletions."),
    _count("--exact-3prime", help="Whole-query, with no difference in its last N letters."),
    switch("--iupac", "A degenerate query base matches the bases that it stands for."),
    switch("--equate-il", "I and L are one letter."),
    click.option(
        "--strand",
        "-strand",
        type=click.Choice(["both", "plus", "minus"]),
        help="For DNA.  [default: both]",
    ),
)
_limits = combine(
    click.option(
        "-e",
        "--evalue",
        "-evalue",
        type=float,
        metavar="E",
        help="Report rows up to this E-value.  [default: 10]",
    ),
    _count("--min-score", help="Report rows from this score up. Alone, it lifts the E cut-off."),
    _percent("--min-identity", "-perc_identity", help="Of the alignment's columns."),
    _percent("--min-coverage", "-qcov_hsp_perc", help="Of the query's letters."),
    switch("--best", "Only the rows with each query's top score."),
    _count("-n", "--max-hits", help="Only the first N rows of each query."),
    _count("--max-target-seqs", "-max_target_seqs", help="Only each query's first N subjects."),
    click.option(
        "--max-hsps",
        "-max_hsps",
        type=number_or_all,
        metavar="N|all",
        help="Alignments for each subject.  [default: all, but 1 for scored protein searches]",
    ),
)
_search_options = combine(
    _input_and_output,
    _matching,
    _limits,
    scoring_options,
    threads_option,
    switch("--verbose", "Each query's engine, columns computed and time, on stderr."),
)


@click.command(cls=Command, no_args_is_help=True)
@click.option(
    "-d", "--db", "-db", metavar="INDEX", multiple=True, help="From makeidx; may be repeated."
)
@_search_options
@click.option(
    "--engine",
    type=click.Choice(["auto", "best-first", "depth-first", "scan", "piers"]),
    metavar="ENGINE",
    help="auto, best-first, depth-first and scan are exact, and give the same rows. piers is a fast"
    " heuristic for long DNA queries that can miss hits; it needs makeidx --piers."
    "  [default: auto]",
)
def search(**options: Any) -> None:
    """Search an index, best hit first.

    \b
      oasis search -d proteins.oasis DKDGDGCITTKEL | head
      oasis search -d proteins.oasis -q peptides.fa --outfmt '6 std score'
      oasis search -d genome.oasis -q primers.fa --max-mismatches 3 -o sites.tsv
    """
    from .run_search import run_search

    run_search(needs_index=True, **options)


@click.command(cls=Command, no_args_is_help=True)
@click.option(
    "-d", "--db", "-db", metavar="FILE", multiple=True, help="FASTA or an index; may be repeated."
)
@dbtype_option
@_search_options
def sw(**options: Any) -> None:
    """Search FASTA with no index, for the same rows.

    \b
      oasis sw -d proteins.fa DKDGDGCITTKEL
      oasis sw -d plasmid.fa -q primers.fa
    """
    from .run_search import run_search

    run_search(needs_index=False, engine="scan", **options)
