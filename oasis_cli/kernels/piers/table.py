"""Builds a volume's pier table, by a counting sort.

A pier starts at every multiple of the stride within a sequence, so the piers of a sequence do not
depend on what else is in the database. One that holds an ambiguous letter is left out.
"""

from ..model import Piers, Sequences
from ..runtime.loader import Kernel
from ..runtime.memory import Struct, UInt32s
from ..runtime.primitives import Control, low_bits, poll
from .codes import base_of, is_base


class Placing(Struct):
    """One pass over the piers. It keeps those that belong in the table from `first` on."""

    sequences: Sequences
    piers: Piers  # out: as many positions and keys as there is room for
    first: int
    cursors: UInt32s  # each bucket's next place in the table, which is moved on for every pier
    control: Control


@Kernel
def place_piers(job: Placing) -> None:
    symbols, starts, piers = job.sequences.symbols, job.sequences.starts, job.piers
    length, key_bits = piers.length, 2 * (piers.length - piers.bucket_letters)
    for k in range(len(starts) - 1):
        for position in range(starts[k], starts[k + 1] - length, length + piers.span):
            poll(job.control)
            word, plain = 0, True
            for at in range(position, position + length):
                word, plain = word << 2 | base_of(symbols[at]), plain & is_base(symbols[at])
            if plain:
                place = job.cursors[word >> key_bits] - job.first
                job.cursors[word >> key_bits] += 1
                if 0 <= place < len(piers.positions):
                    piers.positions[place], piers.keys[place] = position, word & low_bits(key_bits)
