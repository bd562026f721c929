"""From the text of --outfmt to a format."""

from ..errors import UsageError
from ..search.stream import Stream
from .base import Format
from .fasta import Fasta
from .tabular import CommaSeparated, Commented, Tabular

_WITH_FIELDS = {"6": Tabular, "tabular": Tabular, "7": Commented, "10": CommaSeparated}
_FIXED = {"fasta": Fasta}


def choose_format(outfmt: str, stream: Stream) -> Format:
    name, *words = outfmt.split() or [""]
    if name in _WITH_FIELDS:
        return _WITH_FIELDS[name](stream, words)
    if name not in _FIXED:
        raise UsageError(
            f"--outfmt must be one of {', '.join([*_WITH_FIELDS, *_FIXED])}, not {name!r}"
        )
    if words:
        raise UsageError(f"--outfmt {name} takes no fields")
    return _FIXED[name](stream)
