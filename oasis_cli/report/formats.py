"""From the text of --outfmt to a format."""

from typing import Any

from ..errors import UsageError
from ..search.stream import Stream
from .base import Format, Layout
from .bed import Bed
from .fasta import Fasta
from .pairwise import Pairwise
from .sam import Sam
from .tabular import CommaSeparated, Commented, Tabular

FORMATS: dict[str, Any] = {
    "6": Tabular,
    "tabular": Tabular,
    "7": Commented,
    "10": CommaSeparated,
    "0": Pairwise,
    "pairwise": Pairwise,
    "fasta": Fasta,
    "bed": Bed,
    "sam": Sam,
}


def choose_format(outfmt: str, layout: Layout, stream: Stream) -> Format:
    name, *fields = outfmt.split() or [""]
    if name not in FORMATS:
        raise UsageError(f"--outfmt must be one of {', '.join(FORMATS)}, not {name!r}")
    given = {"fields": fields, "header": layout.header, "flank": layout.flank is not None}
    for option, value in given.items():
        if value and option not in FORMATS[name].takes:
            raise UsageError(
                f"--outfmt {name} takes no {'' if option == 'fields' else '--'}{option}"
            )
    return FORMATS[name](stream, layout._replace(fields=fields))
