"""The steps that both tree engines take: expanding a node, and reading a bucket of leaves."""

import numpy as np

from .candidates import WAITING, Walker, accept, position_of, settle
from .columns import advance, get_row, set_row
from .runtime.lanes import lane_numbers, unpack, width
from .runtime.memory import Buffer, Int32, Struct, UInt32
from .runtime.primitives import (
    DAMAGED,
    add,
    bit_count,
    copy,
    inline,
    low_bits,
    lowest_bit,
    poll,
    prefetch,
    push,
    require,
    resize,
    routine,
    view,
)

LOOKAHEAD_BITS = 16
PATH_WORK = 10  # what storing and loading a path costs, in rows
BUCKETS_WAITING = 16


class Path(Struct):
    """A node whose path is alive, with the live rows of its column."""

    cells: int  # where they lie in Paths.cells
    node: UInt32
    first_leaf: UInt32
    end_leaf: UInt32
    low: Int32
    high: Int32
    reached: Int32  # the threshold; all its leaves are then accepted


class Paths(Struct):
    paths: Buffer[Path]
    cells: Buffer[np.int8]  # for each row, its best score and its gap score


@inline
def clear(paths: Paths) -> None:
    resize(paths.paths, 0)
    resize(paths.cells, 0)


@routine
def copy_path(source: Paths, index: int, target: Paths) -> None:
    path, at = source.paths[index], len(target.cells)
    size = 2 * (path.high - path.low)
    copy(resize(target.cells, at + size), at, source.cells, path.cells, size)
    add(target.paths)
    copy(target.paths, len(target.paths) - 1, source.paths, index, 1)
    target.paths[len(target.paths) - 1].cells = at


@inline
def load_path(walker: Walker, paths: Paths, path: Path) -> None:
    """Put a path's column in every lane."""
    column, cells, at = walker.column, view(paths.cells), path.cells
    column.base = column.low = path.low
    column.high = path.high
    for row in range(path.low, path.high):
        set_row(column, row, cells[at], cells[at + 1])
        at += 2


@inline
def _store_lane(walker: Walker, lane: int, target: Paths) -> Path:
    column, start = walker.column, len(target.cells)
    first, end = column.low, max(column.low, column.high)
    cells = resize(target.cells, start + 2 * (end - first))
    low, high = end, first
    for row in range(first, end):
        best, across = get_row(column, row, lane)
        cells[start + 2 * (row - first)], cells[start + 2 * (row - first) + 1] = best, across
        low = min(low, row if best > 0 else end)
        high = row + 1 if best > 0 else high
    path = add(target.paths)
    path.cells, path.low, path.high = start + 2 * (low - first), low, max(low, high)
    column.work += PATH_WORK + (end - first) // 2
    return path


@routine
def expand(walker: Walker, parent: int, first: int, end: int, inner: Paths, outer: Paths) -> None:
    """Step from the column in hand to all children of a node, whose leaves are first..end.

    A live child goes to `inner` if it is to be expanded in turn, and to `outer` if not. The checks
    keep a damaged tree from sending a search outside its arrays or round in circles.
    """
    volume = walker.task.volume
    nodes = volume.nodes
    children, first_child = nodes[parent].children, nodes[parent].first_child
    end_child = first_child + bit_count(children)
    require(first_child > parent and end_child <= len(nodes), DAMAGED)
    alive, reached = advance(walker.column, lane_numbers(), children)
    letters = alive | reached
    while letters:
        letter = lowest_bit(letters)
        letters &= letters - 1
        child = first_child + bit_count(children & low_bits(letter))
        node = nodes[child]
        child_end = nodes[child + 1].first_leaf if child + 1 < end_child else end
        require(first <= node.first_leaf < child_end <= end, DAMAGED)
        done = reached >> letter & 1
        path = _store_lane(walker, letter, outer if done or node.children == 0 else inner)
        path.node, path.reached = child, done
        path.first_leaf, path.end_leaf = node.first_leaf, child_end
        first = child_end
        if done:
            prefetch(volume.leaves, node.first_leaf)
        elif node.children:
            for k in range(0, bit_count(node.children) + 4, 5):
                prefetch(nodes, node.first_child + k)
        else:
            for k in range(node.first_leaf, min(child_end, node.first_leaf + 256) + 31, 32):
                prefetch(volume.lookahead, k)


@routine
def finish(walker: Walker, paths: Paths, path: Path) -> None:
    """Deal with the leaves of a path that goes no further in the tree."""
    volume, column, end = walker.task.volume, walker.column, path.end_leaf
    bits = volume.letter_bits
    for first in range(path.first_leaf, end, width()):
        alive, accepted = low_bits(min(width(), end - first)), 0
        if path.reached:
            alive, accepted = 0, alive
        else:
            load_path(walker, paths, path)
        low_bit = LOOKAHEAD_BITS - bits
        while alive and low_bit >= 0:
            alive, reached = advance(column, unpack(volume.lookahead, first, low_bit, bits), alive)
            accepted, low_bit = accepted | reached, low_bit - bits
        column.work += bit_count(accepted)
        while accepted:
            accept(walker, position_of(walker, first + lowest_bit(accepted)))
            accepted &= accepted - 1
        while alive:
            push(walker.survivors, first + lowest_bit(alive))
            prefetch(volume.leaves, first + lowest_bit(alive))
            alive &= alive - 1
        if max(len(walker.survivors), len(walker.candidates)) >= WAITING:
            settle(walker, WAITING)
        poll(walker.task.search.control)


@routine
def finish_all(walker: Walker, paths: Paths) -> None:
    for k in range(len(paths.paths)):
        finish(walker, paths, paths.paths[k])
    clear(paths)


@routine
def descend(walker: Walker, stack: Paths, buckets: Paths, budget: int) -> None:
    """Search depth-first below the paths on the stack, or until the work passes the budget.

    Buckets wait a little in `buckets`, while their letters arrive from memory.
    """
    while len(stack.paths) and walker.column.work <= budget:
        poll(walker.task.search.control)
        path = stack.paths[len(stack.paths) - 1]
        load_path(walker, stack, path)
        resize(stack.paths, len(stack.paths) - 1)
        resize(stack.cells, path.cells)
        expand(walker, path.node, path.first_leaf, path.end_leaf, stack, buckets)
        if len(buckets.paths) >= BUCKETS_WAITING:
            finish_all(walker, buckets)
