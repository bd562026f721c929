"""Queries that come as strings rather than from a file."""

import itertools
import re
from collections.abc import Iterable, Iterator

from ..errors import DataError
from ..kernels.fasta import FASTA
from ..kernels.model import Sequences
from .alphabet import Alphabet
from .reader import parse_blocks

Query = str | tuple[str, str]  # a sequence, or a header and a sequence

_GROUP = 4096


def _as_fasta(query: Query) -> str:
    header, letters = ("", query) if isinstance(query, str) else query
    if ">" in letters or ";" in letters:
        raise DataError(f"the query {letters[:30]!a} is not a bare sequence")
    return ">" + re.sub(r"[\r\n]", " ", header) + "\n" + " ".join(letters.split()) + "\n"


def query_blocks(queries: Iterable[Query], alphabet: Alphabet) -> Iterator[Sequences]:
    records = map(_as_fasta, queries)
    groups = iter(lambda: "".join(itertools.islice(records, _GROUP)), "")
    texts = (group.encode(errors="replace") for group in groups)
    return parse_blocks(texts, "the queries", alphabet, FASTA, keep_empty=True, with_lines=False)
