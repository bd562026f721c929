"""Follows an alignment outward from one of its pairs, to learn where the aligner should look.

This is Gotoh's recurrence in a window of 2 * CELLS rows, which moves with the best cell every
STEP columns, until the score has dropped too far below its peak.
"""

import numpy as np

from ..model import strand_row
from ..profile import DEAD
from ..runtime.lanes import (
    CELLS,
    TABLE,
    Cells,
    greater,
    largest,
    load_cells,
    maximum,
    minus,
    plus,
    running_maximum,
    shift,
    splat_cells,
    splat_last,
    store,
)
from ..runtime.memory import Buffer, Struct
from ..runtime.primitives import add, inline, lowest_bit, resize, routine, view
from ..task import Task

BACKWARD, FORWARD = -1, 1
STEP = 8
WINDOW = 2 * CELLS
HOME = (WINDOW - STEP) // 2  # where the best cell is put in the window; it then drifts down
LETTERS = 16
PAST_THE_END = DEAD // 32  # the score of a row outside the query; STEP of them fit an int32


class Waypoint(Struct):
    position: int
    row: int


class Scout(Struct):
    """It keeps to some rows of one strand of a query, which it counts from the first of them."""

    task: Task
    rows: int
    drop: int
    scores: Buffer[np.int32]  # by direction, subject letter and row in that direction
    ramp: Buffer[np.int32]
    window: Buffer[np.int32]  # best scores, dead cells, scores that end in a gap, dead cells
    path: Buffer[Waypoint]  # out


@inline
def scores_at(scout: Scout, direction: int, letter: int) -> int:
    """Where a letter's scores start. Before and after them lie WINDOW rows outside the query."""
    table = (direction == FORWARD) * LETTERS + (letter & LETTERS - 1)
    return table * (scout.rows + 2 * WINDOW) + WINDOW


@routine
def set_rows(scout: Scout, query: int, strand: int, first: int, end: int) -> None:
    scheme, scout.rows = scout.task.search.aligned, end - first
    scores = resize(scout.scores, 2 * LETTERS * (scout.rows + 2 * WINDOW))
    for k in range(len(scores)):
        scores[k] = PAST_THE_END
    for i in range(scout.rows):
        name = strand_row(scout.task.queries, query, strand, first + i)
        for letter in range(LETTERS):
            score = scheme.scores[name * TABLE + letter]
            scores[scores_at(scout, FORWARD, letter) + i] = score
            scores[scores_at(scout, BACKWARD, letter) + scout.rows - 1 - i] = score
    ramp = resize(scout.ramp, WINDOW)
    for i in range(WINDOW):
        ramp[i] = i * scheme.gap_extend


@inline
def begin_path(scout: Scout, position: int, row: int) -> None:
    resize(scout.path, 0)
    point = add(scout.path)
    point.position, point.row = position, row


@inline
def _with_gaps_down(best: Cells, above: Cells, openings: Cells, costs: Cells) -> Cells:
    return maximum(best, minus(shift(above, openings), costs))


@routine
def follow(scout: Scout, direction: int, position: int, row: int, columns: int) -> int:
    """The best score of a path whose first pair is (row, position), within so many columns.

    Waypoints are added to `path`, one for each STEP columns, up to where that score was reached.
    """
    symbols, scheme = scout.task.volume.sequences.symbols, scout.task.search.aligned
    scores, window, dead = view(scout.scores), resize(scout.window, 4 * WINDOW), splat_cells(DEAD)
    for at in range(0, 4 * WINDOW, CELLS):
        store(window, at, dead)
    gap_open, extend = splat_cells(scheme.gap_open), splat_cells(scheme.gap_extend)
    ramp_0, ramp_1 = load_cells(view(scout.ramp), 0), load_cells(view(scout.ramp), CELLS)
    window[HOME] = peak = move = 0
    top = (row if direction == FORWARD else scout.rows - 1 - row) - 1 - HOME
    kept = len(scout.path)
    for first in range(0, columns, STEP):
        best_0, best_1 = load_cells(window, move), load_cells(window, move + CELLS)
        across_0 = load_cells(window, 2 * WINDOW + move)
        across_1 = load_cells(window, 2 * WINDOW + move + CELLS)
        highest, end = dead, min(first + STEP, columns)
        for j in range(first, end):
            at = scores_at(scout, direction, symbols[position + j * direction]) + top
            across_0 = minus(maximum(across_0, minus(best_0, gap_open)), extend)
            across_1 = minus(maximum(across_1, minus(best_1, gap_open)), extend)
            paired_1 = plus(shift(best_0, best_1), load_cells(scores, at + CELLS))
            paired_0 = plus(shift(dead, best_0), load_cells(scores, at))
            openings_0 = running_maximum(plus(paired_0, ramp_0))
            openings_1 = maximum(running_maximum(plus(paired_1, ramp_1)), splat_last(openings_0))
            best_0 = _with_gaps_down(
                maximum(paired_0, across_0), dead, openings_0, plus(ramp_0, gap_open)
            )
            best_1 = _with_gaps_down(
                maximum(paired_1, across_1), openings_0, openings_1, plus(ramp_1, gap_open)
            )
            highest = maximum(highest, maximum(paired_0, paired_1))
        store(window, 0, best_0)
        store(window, CELLS, best_1)
        store(window, 2 * WINDOW, across_0)
        store(window, 2 * WINDOW + CELLS, across_1)
        score = largest(maximum(best_0, best_1))
        below = splat_cells(score - 1)
        lane = lowest_bit(greater(best_0, below) | greater(best_1, below) << CELLS)
        point, last = add(scout.path), min(top + lane, scout.rows - 1)
        point.position = position + (end - 1) * direction
        point.row = last if direction == FORWARD else scout.rows - 1 - last
        if largest(highest) > peak:
            peak, kept = largest(highest), len(scout.path)
        if score < peak - scout.drop or top + lane >= scout.rows - 1:
            break
        move = max(0, lane - HOME)
        top += move
    resize(scout.path, kept)
    return peak
