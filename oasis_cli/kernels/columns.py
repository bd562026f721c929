"""The column step of the tree engines, with a different path through the tree in each lane.

Row r of a column belongs to the alignments that have used r letters of the query. A cell is kept
only while it is above its row's floor, which is the greater of two bounds:

- Below threshold - (the most that the remaining rows can add), it can no longer make a hit.
- The rising floor. A path may start after row r with credit[r] points for free, where the credit
  never falls as r grows and stays below the threshold. A cell that is not above credit[r] is then
  no better than a fresh start at its place, which another path of the tree makes. Take the last
  such cell of any alignment that reaches the threshold: the path that starts there scores at least
  as much from then on, so it survives and reaches the threshold too.

A cell is stored as a byte, its height above the floor, and a dead cell as DEAD.
"""

from math import log

import numpy as np

from .model import length_of, strand_row
from .runtime.lanes import (
    TABLE,
    Lanes,
    choose,
    greater,
    keep_above,
    load,
    lookup,
    maximum,
    minus_saturating,
    plus_saturating,
    splat,
    store,
    width,
)
from .runtime.memory import Buffer, Int32, Struct
from .runtime.primitives import add, bit_count, inline, resize, routine, view
from .task import (
    BYTE_MAX,
    BYTE_MIN,
    Task,
    filter_threshold,
    longest_span,
    perfect_score,
    table_start,
)

DEAD = BYTE_MIN
MOST_ROWS = 256  # a path that spreads over more rows than this is taken to be a hit
LEAST_SLOPE = 0.05  # credit that is spread more thinly prunes too little to pay for itself
SMALL_WINDOW = 2000.0  # cells; verifying this many costs little more than fetching their text
STEP_WORK = 8  # what a column step costs beyond its rows, in rows


class Row(Struct):
    """What the column step needs of one row, as heights above its floor."""

    start: Int32  # a fresh start here
    descent: Int32  # the cost of extending a gap from here to the next row
    goal: Int32  # a cell above this has reached the threshold
    promise: Int32  # height + promise bounds every alignment through the cell


class Column(Struct):
    """One query, and the column in hand. Rows low..high are live, and `base` is stored first.

    Each strand has the rows 0..m, and then one in which nothing lives.
    """

    rows: Buffer[Row]
    gains: Buffer[np.int8]  # row * TABLE + letter: the score, less the rise of the floor
    credit: int  # the greatest credit of any row
    gap_open: int
    gap_extend: int
    cells: Buffer[np.int8]  # for each row from `base`, its best score and its gap score
    base: int
    low: int
    high: int
    work: int
    computed: int  # columns, counting every live lane


@inline
def _byte(value: int) -> int:
    return max(BYTE_MIN, min(value, BYTE_MAX))


@routine
def _margin(task: Task, query: int, spare: int) -> int:
    """The score that a path must earn in the tree, where a hit is `spare` short of perfect.

    Each point less means a smaller walk, and more candidates to verify by a scan of their
    surroundings. This is about where the two balance.
    """
    scores, size = task.search.filter, log(float(len(task.volume.sequences.symbols)))
    cells = float(longest_span(task, query) * length_of(task.queries, query))
    nats = max(scores.margin_share * size, size - 1.6 * spare / scores.nat)
    return int(scores.nat * (nats + max(0.0, log(cells / SMALL_WINDOW)))) + 1


@routine
def prepare_query(column: Column, task: Task, query: int, rising: bool) -> None:
    """Work out every row's floor. `rising` turns the credit on."""
    scores, m = task.search.filter, length_of(task.queries, query)
    threshold = filter_threshold(task, query)
    perfect = perfect_score(scores.best, task.queries, query)
    margin = _margin(task, query, perfect - threshold)
    column.credit = max(0, threshold - margin) if rising else 0
    if column.credit < LEAST_SLOPE * perfect:
        column.credit = 0
    column.gap_open, column.gap_extend = scores.gap_open, scores.gap_extend
    slope = column.credit / max(1, perfect - margin)
    strands = task.search.end_strand - task.search.first_strand
    gains = resize(column.gains, strands * (m + 2) * TABLE + width())
    resize(column.cells, 2 * MOST_ROWS * width())
    resize(column.rows, 0)
    for strand in range(task.search.first_strand, task.search.end_strand):
        earned = floor = 0
        for r in range(m + 2):
            gain, rise = splat(DEAD), BYTE_MAX
            name = strand_row(task.queries, query, strand, r - 1) if 1 <= r <= m else -1
            if name >= 0:
                earned += scores.best[name]
            credit = min(column.credit, int(slope * earned))
            above, floor = floor, max(credit, threshold - (perfect - earned) - 1)
            if name >= 0:
                rise = floor - above
                gain = minus_saturating(load(scores.tables, table_start(scores, name)), splat(rise))
            store(gains, len(column.rows) * TABLE, gain)
            if r:
                column.rows[len(column.rows) - 1].descent = _byte(scores.down_extend + rise)
            row = add(column.rows)
            row.start = _byte(credit - floor)
            row.descent = BYTE_MAX
            row.goal = min(threshold - floor, BYTE_MAX) - 1
            row.promise = floor + perfect - earned


@inline
def set_row(column: Column, row: int, best: int, across: int) -> None:
    """Put the same cell in every lane."""
    at = 2 * (row - column.base) * width()
    store(column.cells, at, splat(best))
    store(column.cells, at + width(), splat(across))


@inline
def get_row(column: Column, row: int, lane: int) -> tuple[int, int]:
    at = 2 * (row - column.base) * width() + lane
    return column.cells[at], column.cells[at + width()]


@inline
def advance(column: Column, letters: Lanes, active: int) -> tuple[int, int]:
    """Extend the paths in the `active` lanes by one letter each, and let the others die.

    Returns the mask of the paths that are still alive, and of those that reached the threshold.
    """
    rows, gains, cells, w = view(column.rows), view(column.gains), view(column.cells), width()
    gap_open, extend, zero = splat(column.gap_open), splat(column.gap_extend), splat(0)
    limit = choose(active, zero, splat(BYTE_MAX))
    diagonal = down = top = excess = dead = splat(DEAD)
    base, end = column.base, column.high
    r = first = column.low
    low, high = end + MOST_ROWS, 0
    while r <= end or greater(down, zero):
        if r - base == MOST_ROWS:
            column.high = column.low
            return 0, active
        at, left, across = 2 * (r - base) * w, dead, dead
        if r < end:
            left = load(cells, at)
            across = maximum(load(cells, at + w), minus_saturating(left, gap_open))
            across = minus_saturating(across, extend)
        paired = plus_saturating(diagonal, lookup(gains, r * TABLE, letters))
        best = keep_above(maximum(maximum(paired, across), down), limit, dead)
        store(cells, at, best)
        store(cells, at + w, across)
        down = maximum(down, minus_saturating(best, gap_open))
        down = minus_saturating(down, splat(rows[r].descent))
        top = maximum(top, best)
        excess = maximum(excess, minus_saturating(best, splat(rows[r].goal)))
        live = greater(best, zero) != 0
        low = min(low, r if live else low)
        r, diagonal = r + 1, left
        high = r if live else high
    column.low, column.high = low, high
    column.work += r - first + STEP_WORK
    column.computed += bit_count(active)
    reached = greater(excess, zero)
    return greater(top, zero) & ~reached, reached
