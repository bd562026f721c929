"""Checks that a volume's symbols are letters, and that its tree, if any, is their suffix tree."""

import numpy as np

from .model import PADDING, TERMINATOR, Volume
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Struct
from .runtime.primitives import (
    DAMAGED,
    Control,
    add,
    bit_count,
    fill,
    lowest_bit,
    poll,
    prefetch,
    require,
    resize,
    routine,
)
from .tree import LOOKAHEAD_BITS

AHEAD = 16
DEEPEST = PADDING // 2


class Visit(Struct):
    node: int
    end: int  # of its leaves
    depth: int
    letter: int  # the last of its path


class Check(Struct):
    volume: Volume
    letters: int  # in the alphabet, with the terminator
    control: Control
    stack: Buffer[Visit]
    path: Buffer[np.uint8]
    seen: Buffer[np.uint8]  # a bit for each position


@routine
def _check_symbols(job: Check) -> None:
    symbols, starts = job.volume.sequences.symbols, job.volume.sequences.starts
    for k in range(len(starts) - 1):
        poll(job.control)
        for at in range(starts[k], starts[k + 1] - 1):
            require(TERMINATOR < symbols[at] < job.letters, DAMAGED)
        require(symbols[starts[k + 1] - 1] == TERMINATOR, DAMAGED)


@routine
def _check_leaves(job: Check, first: int, end: int, depth: int, in_bucket: bool) -> None:
    """Each is a new suffix that starts with the path. Outside a bucket, it ends with it too."""
    volume, symbols, bits = job.volume, job.volume.sequences.symbols, job.volume.letter_bits
    for leaf in range(first, end):
        poll(job.control)
        later = volume.leaves[min(leaf + AHEAD, len(volume.leaves) - 1)]
        prefetch(symbols, later)
        prefetch(job.seen, later // 8)
        at = volume.leaves[leaf]
        require(at < len(symbols) - PADDING and job.seen[at // 8] >> at % 8 & 1 == 0, DAMAGED)
        job.seen[at // 8] |= 1 << at % 8
        for k in range(depth):
            require(symbols[at + k] == job.path[k], DAMAGED)
        require(depth > 0 and (in_bucket or symbols[at + depth] == TERMINATOR), DAMAGED)
        for k in range(LOOKAHEAD_BITS // bits if in_bucket else 0):
            letter = volume.lookahead[leaf] >> LOOKAHEAD_BITS - (k + 1) * bits & (1 << bits) - 1
            require(letter == symbols[at + depth + k], DAMAGED)
            if letter == TERMINATOR:
                break


@Kernel
def check_volume(job: Check) -> None:
    nodes, stack = job.volume.nodes, job.stack
    starts = job.volume.sequences.starts
    _check_symbols(job)
    if job.volume.letter_bits == 0:
        return
    require(len(job.volume.leaves) == starts[len(starts) - 1] - PADDING - len(starts) + 1, DAMAGED)
    fill(resize(job.seen, len(job.volume.sequences.symbols) // 8 + 1), 0)
    resize(job.path, DEEPEST + 1)
    root = add(stack)
    root.node, root.end, root.depth, root.letter = 0, len(job.volume.leaves), 0, TERMINATOR
    require(nodes[0].first_leaf == 0, DAMAGED)
    while len(stack):
        visit = stack[len(stack) - 1]
        node, end, depth = nodes[visit.node], visit.end, visit.depth
        require(depth <= DEEPEST and node.first_leaf < end and node.children & 1 == 0, DAMAGED)
        job.path[max(0, depth - 1)] = visit.letter
        resize(stack, len(stack) - 1)
        letters, child = node.children, node.first_child
        require(letters == 0 or child + bit_count(letters) <= len(nodes), DAMAGED)
        own_end = nodes[child].first_leaf if letters else end
        require(node.first_leaf <= own_end <= end, DAMAGED)
        _check_leaves(job, node.first_leaf, own_end, depth, letters == 0)
        while letters:
            below = add(stack)
            below.node, below.depth, below.letter = child, depth + 1, lowest_bit(letters)
            letters, child = letters & letters - 1, child + 1
            below.end = nodes[child].first_leaf if letters else end
            require(below.end <= end, DAMAGED)
