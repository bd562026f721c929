"""Below the tree: follows leaves on through the text, and turns those that last into seeds."""

import numpy as np

from .columns import Column, advance, prepare_query, set_row
from .model import length_of
from .runtime.lanes import GATHERED, gather, load, width
from .runtime.memory import Buffer, Struct
from .runtime.primitives import (
    DAMAGED,
    fill,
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
from .scan import CACHE_LINE, scan_windows
from .scanner import Scanner, add_strand, clear_queries
from .seeds import BAND_ROWS, band_key, seed_at
from .task import Task, longest_span

WAITING = 256  # leaves are handled in groups, so that their cache misses overlap
MOST_LETTERS = 96  # a path that is still alive this far from its start is taken to be a hit
SCAN_WORK = 0.35  # what one vector of the scan costs, in rows of the tree
PASS_ROWS = 10  # what reading its letters costs, in rows of the scan
LARGE_WINDOW = 100_000  # cells
LEAF_WORK = 8  # what a visit to the text costs, in rows


class Walker(Struct):
    """One walk of the tree: the paths that start in some rows of one strand of a query."""

    task: Task
    query: int
    strand: int
    first_row: int
    column: Column
    survivors: Buffer[np.int64]  # leaves whose paths are alive at the end of their lookahead
    candidates: Buffer[np.int64]  # positions from which a path with credit reaches the threshold
    stretch: int  # if not 0, candidates are verified by stretches of this many positions
    stretches_seen: Buffer[np.uint8]  # for each, a bit for each strand
    starts: Buffer[np.int64]
    letters: Buffer[np.int8]
    scanner: Scanner  # out: seeds


@routine
def start_query(walker: Walker, query: int, rising: bool) -> None:
    """A long query's candidates crowd together, and each costs a large scan: verify them as one."""
    prepare_query(walker.column, walker.task, query, rising)
    span = longest_span(walker.task, query)
    large = span * length_of(walker.task.queries, query) > LARGE_WINDOW
    walker.query, walker.stretch = query, span if large and walker.column.credit else 0
    if walker.stretch:
        fill(
            resize(walker.stretches_seen, len(walker.task.volume.sequences.symbols) // span + 1), 0
        )


@inline
def count_walks(walker: Walker) -> int:
    search, rows = walker.task.search, walker.task.search.filter.walk_rows
    m = length_of(walker.task.queries, walker.query)
    return (m + rows - 1) // rows * (search.end_strand - search.first_strand)


@inline
def choose_walk(walker: Walker, walk: int) -> None:
    search = walker.task.search
    strands = search.end_strand - search.first_strand
    walker.strand = search.first_strand + walk % strands
    clear_queries(walker.scanner)
    walker.first_row = walk // strands * search.filter.walk_rows


@routine
def root_column(walker: Walker) -> None:
    """Put the walk's fresh starts in every lane."""
    column, m = walker.column, length_of(walker.task.queries, walker.query)
    origin = (walker.strand - walker.task.search.first_strand) * (m + 2)
    column.base = column.low = origin + walker.first_row
    column.high = min(column.low + walker.task.search.filter.walk_rows, origin + m)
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
    if len(scanner.strands) == 0:
        add_strand(scanner, task, walker.query, walker.strand)
    for k in range(len(candidates)):
        candidates[k] -= span - 1
        for offset in range(0, min(2 * span, 3 * CACHE_LINE) + CACHE_LINE, CACHE_LINE):
            prefetch(symbols, candidates[k] + 2 * span - offset)
    scan_windows(scanner, task, candidates, span + walker.stretch, span - 1)
    vectors = (len(candidates) + width() - 1) // width()
    walker.column.work += len(candidates) * LEAF_WORK
    walker.column.work += int(
        vectors * (2 * span + walker.stretch) * (len(scanner.rows) + PASS_ROWS) * SCAN_WORK
    )
    resize(walker.candidates, 0)


@inline
def accept(walker: Walker, position: int) -> None:
    """The path from this position has reached the threshold. With no credit, it is a start."""
    if walker.stretch:
        k = position // walker.stretch
        if not walker.stretches_seen[k] >> walker.strand & 1:
            walker.stretches_seen[k] |= 1 << walker.strand
            push(walker.candidates, k * walker.stretch)
    elif walker.column.credit:
        push(walker.candidates, position)
    else:
        push(
            walker.scanner.seeds,
            seed_at(band_key(walker.query, walker.strand, walker.first_row // BAND_ROWS), position),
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
