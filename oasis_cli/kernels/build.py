"""Builds the suffix tree of a volume, one lexical range of suffixes at a time.

Suffixes are counted by their first few letters, their prefix. A range of prefixes is then collected
in one pass over the text, each suffix with a key of the letters that follow its prefix, and split
letter by letter from those keys alone. Splitting ends with the keys, so repeats and runs of N make
large buckets instead of deep paths, and cost no more than other text.
"""

import numpy as np

from .model import TERMINATOR
from .runtime.lanes import TABLE
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Bytes, Int64s, Struct, UInt16s, UInt32, UInt32s
from .runtime.primitives import Control, add, copy, fill, inline, low_bits, poll, resize, routine
from .tree import LOOKAHEAD_BITS

KEY_BITS = 64
HELD = 2048  # suffixes that are sifted at a time
POLL_MASK = (1 << 16) - 1


class Text(Struct):
    """The suffixes that start at start..end, each known by its first prefix_letters letters."""

    symbols: Bytes
    start: int
    end: int
    letter_bits: int
    prefix_letters: int
    deepest: int  # no node is deeper
    bucket_leaves: int  # a node with more leaves than this is split
    control: Control


class Census(Struct):
    text: Text
    first_prefix: int
    counts: Int64s  # out: for that prefix and those after it


@inline
def _inside(place: int, count: int) -> bool:
    return place | count - 1 - place >= 0


@Kernel
def count_prefixes(job: Census) -> None:
    text, counts, first = job.text, job.counts, job.first_prefix
    symbols, bits, ahead = text.symbols, text.letter_bits, text.prefix_letters - 1
    mask, prefix = low_bits(text.prefix_letters * bits), 0
    for at in range(text.start, text.start + ahead):
        prefix = prefix << bits | symbols[at]
    for at in range(text.start + ahead, text.end + ahead):
        prefix = (prefix << bits | symbols[at]) & mask
        if _inside(prefix - first, len(counts)):
            counts[prefix - first] += 1
        if at & POLL_MASK == 0:
            poll(text.control)


class NewNode(Struct):
    depth: UInt32
    first_leaf: UInt32
    children: UInt32


class Range(Struct):
    """Suffixes that share `used` letters of their keys, and wait to be split."""

    start: int
    end: int
    used: int


class Partition(Struct):
    """The subtrees of the prefixes from first_prefix on."""

    text: Text
    first_prefix: int
    prefix_starts: Int64s  # in `leaves`, with one more for the end
    first_leaf: int  # in the whole tree
    leaves: UInt32s  # out
    lookahead: UInt16s  # out
    nodes: Buffer[NewNode]  # out: parents first, and within a depth in lexical order
    keys: Int64s  # room for one for each leaf
    spare_leaves: Buffer[np.uint32]
    spare_keys: Buffer[np.int64]
    cursors: Buffer[np.int64]
    stack: Buffer[Range]


@routine
def _collect(job: Partition) -> None:
    """Sort the range's suffixes by prefix, and within a prefix by position."""
    symbols, bits, leaves, keys = job.text.symbols, job.text.letter_bits, job.leaves, job.keys
    letters, count, first = job.text.prefix_letters, len(job.prefix_starts) - 1, job.first_prefix
    cursors = resize(job.cursors, count)
    copy(cursors, 0, job.prefix_starts, 0, count)
    key_letters = KEY_BITS // bits
    lag, unused = letters + key_letters - 1, KEY_BITS - key_letters * bits
    prefix_mask, prefix, key = low_bits(letters * bits), 0, 0
    for at in range(job.text.start, job.text.start + lag):
        key, prefix = key << bits | symbols[at], prefix << bits | symbols[at - key_letters]
    end = job.text.end + lag
    places, held_keys = resize(job.spare_leaves, HELD), resize(job.spare_keys, HELD)
    for start in range(job.text.start + lag, end, HELD):
        poll(job.text.control)
        held = 0
        for at in range(start, min(start + HELD, end)):  # no branch here, as none is predictable
            key = key << bits | symbols[at]
            prefix = (prefix << bits | symbols[at - key_letters]) & prefix_mask
            places[held], held_keys[held] = (prefix - first) * HELD + at - start, key
            held += _inside(prefix - first, count)
        for k in range(held):
            slot = cursors[places[k] // HELD]
            cursors[places[k] // HELD] = slot + 1
            leaves[slot], keys[slot] = start + places[k] % HELD - lag, held_keys[k] << unused


@inline
def _add_node(job: Partition, used: int, start: int, children: int) -> None:
    node = add(job.nodes)
    node.depth = job.text.prefix_letters + used
    node.first_leaf, node.children = job.first_leaf + start, children


@inline
def _add_range(job: Partition, start: int, end: int, used: int) -> None:
    entry = add(job.stack)
    entry.start, entry.end, entry.used = start, end, used


@routine
def _split(job: Partition, start: int, end: int, used: int) -> None:
    """Make the node of a range, and sort the range by its next letter."""
    bits, leaves, keys = job.text.letter_bits, job.leaves, job.keys
    deepest, mask = job.text.deepest - job.text.prefix_letters, (1 << bits) - 1
    if end - start > job.text.bucket_leaves:
        differences, sample = 0, keys[start]
        for k in range(start, end):
            differences |= keys[k] ^ sample
            if differences >> KEY_BITS - (used + 1) * bits:
                break
        while used < deepest:  # letters that the whole range shares need no sorting
            shift = KEY_BITS - (used + 1) * bits
            if differences >> shift or sample >> shift & mask == TERMINATOR:
                break
            _add_node(job, used, start, 1 << (sample >> shift & mask))
            used += 1
    if end - start <= job.text.bucket_leaves or used == deepest:
        _add_node(job, used, start, 0)
        for k in range(start, end):
            job.lookahead[k] = keys[k] >> KEY_BITS - LOOKAHEAD_BITS - used * bits
        return
    shift, ends = KEY_BITS - (used + 1) * bits, resize(job.cursors, TABLE)
    fill(ends, 0)
    for k in range(start, end):
        ends[keys[k] >> shift & mask] += 1
    children, at = 0, end
    for letter in range(mask, -1, -1):
        at -= ends[letter]
        if ends[letter] and letter != TERMINATOR:
            children |= 1 << letter
            _add_range(job, at, at + ends[letter], used + 1)
        ends[letter] = at - start
    _add_node(job, used, start, children)
    spare_leaves = resize(job.spare_leaves, end - start)
    spare_keys = resize(job.spare_keys, end - start)
    for k in range(start, end):
        key = keys[k]
        slot = ends[key >> shift & mask]
        ends[key >> shift & mask] = slot + 1
        spare_leaves[slot], spare_keys[slot] = leaves[k], key
    copy(leaves, start, spare_leaves, 0, end - start)
    copy(keys, start, spare_keys, 0, end - start)


@inline
def is_whole(prefix: int, letters: int, bits: int) -> bool:
    """A prefix with a terminator has no node: its suffixes end higher up."""
    whole = True
    for k in range(letters):
        whole = whole and prefix >> k * bits & (1 << bits) - 1 != TERMINATOR
    return whole


@Kernel
def build_partition(job: Partition) -> None:
    text, starts, stack = job.text, job.prefix_starts, job.stack
    _collect(job)
    fill(job.lookahead, TERMINATOR)  # for the suffixes that end with their node's path
    for k in range(len(starts) - 1):
        if starts[k] < starts[k + 1] and is_whole(
            job.first_prefix + k, text.prefix_letters, text.letter_bits
        ):
            _add_range(job, starts[k], starts[k + 1], 0)
        while len(stack):
            poll(text.control)
            top = stack[len(stack) - 1]
            resize(stack, len(stack) - 1)
            _split(job, top.start, top.end, top.used)
