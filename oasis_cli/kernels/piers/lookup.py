"""Finds the piers that are within the edit bound of a query's patterns."""

import numpy as np

from ..model import PADDING, Volume
from ..runtime.memory import Buffer, Bytes, Struct
from ..runtime.primitives import DAMAGED, low_bits, prefetch, push, require, resize, routine, view
from .codes import EDIT_BITS, PREFIX_EDITS, list_neighbours

ROW_BITS = 16
AHEAD = 16


class Lookup(Struct):
    volume: Volume
    penalties: Bytes  # the edit distance between any two suffixes, row by row
    neighbours: Buffer[np.int64]
    candidates: Buffer[np.int64]  # out: the pier's position << ROW_BITS | the pattern's row


@routine
def add_candidates(lookup: Lookup, pattern: int, row: int) -> None:
    """A pier is a candidate if its prefix's edits and its suffix's add up to the bound or less.

    A bucket may be named by less than a whole prefix; the rest is then the top of a pier's key.
    """
    piers, penalties = lookup.volume.piers, lookup.penalties
    buckets, keys, edits = piers.buckets, piers.keys, piers.edits
    suffix_bits = 2 * (piers.length - piers.prefix)
    rest_bits = 2 * (piers.prefix - piers.bucket_letters)
    suffix_mask, rest_mask, shift = (
        low_bits(suffix_bits),
        low_bits(rest_bits),
        rest_bits + EDIT_BITS,
    )
    own = (pattern & suffix_mask) << suffix_bits
    list_neighbours(
        pattern >> suffix_bits, piers.prefix, min(edits, PREFIX_EDITS), lookup.neighbours
    )
    count = len(lookup.neighbours)
    for _ in range(2 * AHEAD):
        push(lookup.neighbours, 0)
    neighbours, candidates = view(lookup.neighbours), lookup.candidates
    first = used = len(candidates)
    for k in range(count):
        prefetch(buckets, neighbours[k + 2 * AHEAD] >> shift)
        prefetch(keys, buckets[neighbours[k + AHEAD] >> shift])
        bucket, rest = neighbours[k] >> shift, neighbours[k] >> EDIT_BITS & rest_mask
        spare = edits - (neighbours[k] & low_bits(EDIT_BITS))
        start, end = buckets[bucket], buckets[bucket + 1]
        require(start <= end <= len(keys), DAMAGED)
        found = resize(candidates, used + end - start)
        for place in range(start, end):  # no branch here, as none is predictable
            key, found[used] = keys[place], place
            used += (key >> suffix_bits == rest) & (penalties[own | key & suffix_mask] <= spare)
    found = resize(candidates, used)
    for k in range(first, used):
        position = piers.positions[found[k]]
        require(PADDING <= position < len(lookup.volume.sequences.symbols) - PADDING, DAMAGED)
        found[k] = position << ROW_BITS | row
