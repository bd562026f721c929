"""Short words of DNA as integers: two bits a base, A C G T as 0 1 2 3, the first base highest."""

import numpy as np

from ..runtime.memory import Buffer
from ..runtime.primitives import bit_count, inline, low_bits, lowest_bit, push, resize, routine

PREFIX_EDITS = 2  # the most that `list_neighbours` reaches
EDIT_BITS = 2
LOW_OF_EACH_BASE = 0x5555555555555555


@inline
def is_base(letter: int) -> bool:
    """A letter's code has a bit for each base that it stands for."""
    return (bit_count(letter) == 1) & (letter < 16)


@inline
def base_of(letter: int) -> int:
    return lowest_bit(letter | 8)


@inline
def _differences(a: int, b: int) -> int:
    return bit_count((a ^ b | (a ^ b) >> 1) & LOW_OF_EACH_BASE)


@routine
def list_neighbours(word: int, letters: int, edits: int, found: Buffer[np.int64]) -> None:
    """Every word of the same length within `edits`, as word << EDIT_BITS | its edit distance.

    Between words of one length, two edits are two substitutions, or a deletion and an insertion.
    A few of the last kind are listed twice, which costs less than finding out.
    """
    resize(found, 0)
    push(found, word << EDIT_BITS)
    for i in range(0, 2 * letters if edits >= 1 else 0, 2):
        for a in range(1, 4):
            push(found, (word ^ a << i) << EDIT_BITS | 1)
            for j in range(0, i if edits >= 2 else 0, 2):
                for b in range(1, 4):
                    push(found, (word ^ a << i ^ b << j) << EDIT_BITS | 2)
    for i in range(0, 2 * letters if edits >= 2 else 0, 2):
        if i and word >> i & 3 == word >> i - 2 & 3:
            continue  # deleting any base of a run gives the same word, and so does inserting
        shorter = word >> i + 2 << i | word & low_bits(i)
        for j in range(0, 2 * letters, 2):
            for base in range(4):
                other = (shorter >> j << 2 | base) << j | shorter & low_bits(j)
                if _differences(word, other) > 2 and (j == 0 or shorter >> j - 2 & 3 != base):
                    push(found, other << EDIT_BITS | 2)
