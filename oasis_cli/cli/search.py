"""oasis search and oasis sw: their options. `run_search` does the work."""

from typing import Any

import click

from .options import Command, combine, dbtype_option, scoring_options, threads_option

_search_options = combine(
    click.argument("sequences", nargs=-1, metavar="[SEQUENCE]..."),
    click.option("-subject", metavar="FILE", hidden=True),
    click.option(
        "-q",
        "--query",
        "-query",
        metavar="FILE",
        help="Queries as FASTA, FASTQ or one for each line.  [default: stdin]",
    ),
    click.option("-o", "--out", "-out", default="-", metavar="FILE", help="[default: stdout]"),
    click.option(
        "--outfmt",
        "-outfmt",
        default="6",
        metavar="FORMAT",
        help="6 (tabs), 7 (with comments) or 10 (commas), each with optional fields, as in"
        " '6 std score'; or fasta.  [default: 6]",
    ),
    click.option(
        "-e",
        "--evalue",
        "-evalue",
        type=float,
        metavar="E",
        help="Report rows up to this E-value.  [default: 10]",
    ),
    click.option(
        "--min-score",
        type=int,
        metavar="N",
        help="Report rows from this score up. Given alone, it lifts the E-value cut-off.",
    ),
    click.option(
        "-n", "--max-hits", type=int, metavar="N", help="Only the first N rows of each query."
    ),
    click.option(
        "--max-target-seqs",
        "-max_target_seqs",
        type=int,
        metavar="N",
        help="Only the rows of each query's first N subjects.",
    ),
    click.option(
        "--max-hsps",
        "-max_hsps",
        type=lambda text: int(text) if text.lstrip("-").isdecimal() else text,
        metavar="N|all",
        help="Alignments for each subject.  [default: 1 for protein, all for DNA]",
    ),
    click.option(
        "--strand",
        "-strand",
        type=click.Choice(["both", "plus", "minus"]),
        help="For DNA.  [default: both]",
    ),
    scoring_options,
    threads_option,
    click.option(
        "--verbose", is_flag=True, help="Each query's engine, columns computed and time, on stderr."
    ),
)


@click.command(cls=Command, no_args_is_help=True)
@click.option("-d", "--db", "-db", metavar="INDEX", help="An index from oasis makeidx.")
@_search_options
@click.option(
    "--engine",
    type=click.Choice(["auto", "best-first", "depth-first", "scan"]),
    help="All give the same rows.  [default: auto]",
)
def search(**options: Any) -> None:
    """Search an index, best hit first.

    \b
      oasis search -d proteins.oasis DKDGDGCITTKEL | head
      oasis search -d proteins.oasis -q peptides.fa --outfmt '6 std score'
      oasis search -d genome.oasis -q primers.fa -e 1 -o sites.tsv
    """
    from .run_search import run_search

    run_search(needs_index=True, **options)


@click.command(cls=Command, no_args_is_help=True)
@click.option("-d", "--db", "-db", metavar="FILE", help="FASTA, or an index.")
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
