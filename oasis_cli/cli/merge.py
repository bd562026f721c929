"""oasis merge"""

import click

from ..errors import UsageError
from .options import Command, output_options
from .terminal import load_kernels


@click.command(cls=Command, no_args_is_help=True)
@click.argument("parts", nargs=-1, required=True)
@output_options
def merge(
    parts: tuple[str, ...],
    out: str,
    outfmt: str,
    header: bool,
    flank: int | str | None,
    unmatched: str | None,
) -> None:
    """Join the results of shards into those of the whole database.

    \b
      oasis search -d 1.oasis -q peptides.fa --outfmt partial -o 1.part
      oasis search -d 2.oasis -q peptides.fa --outfmt partial -o 2.part
      oasis merge 1.part 2.part --outfmt '6 std score'
    """
    from ..report.formats import choose_format
    from ..report.merge import Merger
    from .results import check_outputs, layout_for, write_results

    check_outputs(out, unmatched, parts)
    merger, layout = Merger(parts), layout_for(header, flank, out)
    if (layout.flank or 0) > merger.flank:
        raise UsageError(f"the parts lack those letters; give --flank {flank} to each search too")
    load_kernels()
    form = choose_format(outfmt, layout, merger.stream)
    pieces = ((rows, form.render(rows)) for rows in merger.rows())
    write_results(form, merger.stream.crew.run([pieces]), out, unmatched)
