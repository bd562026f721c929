"""Below the tree: follows leaves on through the text, and turns those that last into seeds."""

import numpy as np

from .columns import Column, advance, set_row
from .model import length_of
from .runtime.lanes import GATHERED, gather, load, width
from .runtime.memory import Buffer, Struct
from .runtime.primitives import (
    DAMAGED,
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
from .scan import CACHE_LINE, Scanner, add_strand, clear_queries, scan_lanes
from .seeds import BAND_ROWS, SEED_COLUMNS, band_key, seed_at
from .task import Task, longest_span

WAITING = 256  # leaves are handled in groups, so that their cache misses overlap
MOST_LETTERS = 96  # a path that is still alive this far from its start is taken to be a hit
LEAF_WORK = 8  # what a visit to the text costs, in rows


class Walker(Struct):
    """The search of one band of one strand of a query: the paths that start in those rows."""

    task: Task
    query: int
    strand: int
    band: int
    column: Column
    survivors: Buffer[np.int64]  # leaves whose paths are alive at the end of their lookahead
    candidates: Buffer[np.int64]  # positions from which a path with credit reaches the threshold
    starts: Buffer[np.int64]
    letters: Buffer[np.int8]
    scanner: Scanner  # out: seeds


@routine
def root_column(walker: Walker) -> None:
    """Put the band's fresh starts in every lane."""
    column, m = walker.column, length_of(walker.task.queries, walker.query)
    origin = (walker.strand - walker.task.search.first_strand) * (m + 2)
    column.base = column.low = origin + walker.band * BAND_ROWS
    column.high = min(column.low + BAND_ROWS, origin + m)
    for row in range(column.low, column.high):
        set_row(column, row, column.rows[row].start, -1)


@inline
def position_of(walker: Walker, leaf: int) -> int:
    position = walker.task.volume.leaves[leaf]
    require(position < len(walker.task.volume.sequences.symbols), DAMAGED)
    return position


@routine
def _verify(walker: Walker) -> None:
    """A candidate lies somewhere inside an alignment, if there is one: scan for its start."""
    task, scanner, candidates = walker.task, walker.scanner, view(walker.candidates)
    symbols, span = task.volume.sequences.symbols, longest_span(task, walker.query)
    clear_queries(scanner)
    add_strand(scanner, task, walker.query, walker.strand)
    starts = resize(scanner.starts, width())
    for k in range(len(candidates)):
        prefetch(symbols, candidates[k] - span)
        prefetch(symbols, candidates[k] + min(span, CACHE_LINE))
    for first in range(0, len(candidates), width()):
        for lane in range(width()):
            starts[lane] = len(symbols)
            if first + lane < len(candidates):
                starts[lane] = max(0, candidates[first + lane] - span + 1) & -SEED_COLUMNS
        scan_lanes(scanner, task, span + SEED_COLUMNS - 1, span - 1)
        walker.column.work += 2 * span * (len(scanner.rows) + 4) * 2 // 3
    walker.column.work += len(candidates) * LEAF_WORK
    resize(walker.candidates, 0)


@inline
def accept(walker: Walker, position: int) -> None:
    """The path from this position has reached the threshold. With no credit, it is a start."""
    if walker.column.credit:
        push(walker.candidates, position)
    else:
        push(
            walker.scanner.seeds,
            seed_at(band_key(walker.query, walker.strand, walker.band), position),
        )


@routine
def _follow(walker: Walker) -> None:
    """Take the survivors from the root again, each through its own text, until they are decided."""
    symbols, column, w = walker.task.volume.sequences.symbols, walker.column, width()
    positions, letters = view(walker.survivors), resize(walker.letters, GATHERED * w)
    starts = resize(walker.starts, w)
    for k in range(len(positions)):
        positions[k] = position_of(walker, positions[k])
        prefetch(symbols, positions[k])
        prefetch(symbols, positions[k] + GATHERED - 1)
    for first in range(0, len(positions), w):
        poll(walker.task.search.control)
        for lane in range(w):
            starts[lane] = positions[min(first + lane, len(positions) - 1)]
        alive, accepted, depth = low_bits(min(w, len(positions) - first)), 0, 0
        root_column(walker)
        while alive and depth < MOST_LETTERS:
            if depth % GATHERED == 0:
                gather(symbols, starts, depth, letters)
            alive, reached = advance(column, load(letters, depth % GATHERED * w), alive)
            accepted, depth = accepted | reached, depth + 1
        accepted |= alive
        while accepted:
            accept(walker, starts[lowest_bit(accepted)])
            accepted &= accepted - 1
    column.work += len(positions) * LEAF_WORK
    resize(walker.survivors, 0)


@routine
def settle(walker: Walker, least: int) -> None:
    """Decide the leaves that are waiting, if there are at least `least`."""
    if len(walker.survivors) >= least:
        _follow(walker)
    if len(walker.candidates) >= least:
        _verify(walker)
