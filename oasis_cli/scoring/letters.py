"""Which letters count as the same, and what that does to a matrix."""

import numpy as np

from ..kernels.runtime.lanes import TABLE
from ..kernels.runtime.memory import Flags, Int32s
from ..sequences.alphabet import DNA, PROTEIN, Alphabet


def identities(alphabet: Alphabet) -> Flags:
    return np.diag((np.arange(TABLE) > 0) & (np.arange(TABLE) < len(alphabet.letters)))


def with_il_equated(table: Int32s) -> Int32s:
    """I, and J for "I or L", are read as L."""
    read_as = np.arange(TABLE)
    read_as[[PROTEIN.code("I"), PROTEIN.code("J")]] = PROTEIN.code("L")
    return table[np.ix_(read_as, read_as)]


def with_degenerate_queries(table: Int32s) -> Int32s:
    """A query's code does as well as the best of its bases; a subject's, as badly as any pair."""
    bases, count = [DNA.code(base) for base in DNA.common], len(DNA.letters)
    result = table.copy()
    result[1:count, 1:count] = table[np.ix_(bases, bases)].min()
    for code in range(1, count):
        result[code, bases] = table[np.ix_([b for b in bases if b & code], bases)].max(axis=0)
    return result
