"""The queries that have no row, as FASTA."""

import numpy as np

from ..search.planner import Rows
from ..sequences.alphabet import Alphabet
from ..sequences.blocks import count_of, header_of, letters_of, query_name


class Unmatched:
    """Must see every piece of rows, in order."""

    def __init__(self, alphabet: Alphabet) -> None:
        self._alphabet, self._matched = alphabet, False

    def render(self, rows: Rows) -> bytes:
        counts = np.bincount(rows.hits.records["query"], minlength=count_of(rows.queries))
        counts[0] += self._matched
        self._matched = rows.effort is None  # the next piece then goes on with the same query
        return b"".join(
            b">%s\n%s\n"
            % (
                header_of(rows.queries, k) or query_name(rows.queries, k).encode(),
                letters_of(rows.queries, k, self._alphabet),
            )
            for k in np.flatnonzero(counts == 0).tolist()
        )
