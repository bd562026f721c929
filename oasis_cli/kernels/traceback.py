"""Reads an alignment out of the matrix. The tie rules live here, so every engine shares them.

Of the cells with the best score, the one first in the subject ends the alignment, and of those the
one first in the query. Going back from there, a pair is preferred to a gap in the query, and that
to a gap in the subject; a gap is as short as it can be; and a local alignment starts as soon as the
score before it is zero.
"""

import numpy as np

from .model import (
    PAIRED,
    QUERY_ONLY,
    RUN_KIND,
    RUN_SHIFT,
    SUBJECT_ONLY,
    Hit,
    strand_row,
)
from .runtime.lanes import CELLS, TABLE, greater, load_cells, plus, splat_cells
from .runtime.memory import Buffer
from .runtime.primitives import inline, lowest_bit, push, routine, view
from .sweep import BLOCK, NONE, Matrix, ban_pair, cell_at, compute, find_ban


@routine
def _best_cell(matrix: Matrix, index: int) -> tuple[int, int]:
    if matrix.in_hand != index:
        compute(matrix, index)
    cells, below = view(matrix.hand.cells), splat_cells(matrix.segments[index].best - 1)
    k, column, first, rows = matrix.column_starts[1] - 1, 0, 0, 0
    while rows == 0:
        k += 1
        first = matrix.hand.numbers[k] * CELLS
        ends = plus(load_cells(cells, k * BLOCK), load_cells(view(matrix.profile.exits), first))
        rows = greater(ends, below)
    while matrix.column_starts[column + 2] <= k:
        column += 1
    return first + lowest_bit(rows), index * matrix.segment_columns + column


@inline
def _add_run(runs: Buffer[np.uint32], hit: Hit, kind: int, count: int) -> None:
    if len(runs) > hit.cigar and runs[len(runs) - 1] & RUN_KIND == kind:
        runs[len(runs) - 1] += count << RUN_SHIFT
    else:
        push(runs, count << RUN_SHIFT | kind)
        hit.gap_opens += kind != PAIRED
    hit.columns += count
    hit.gaps += 0 if kind == PAIRED else count


@routine
def trace(matrix: Matrix, index: int, hit: Hit, runs: Buffer[np.uint32]) -> None:
    """Describe the best alignment that ends in a segment, with subject positions as columns.

    The hit's query and strand are given. Its runs are appended to `runs`.
    """
    task, search, profile = matrix.task, matrix.task.search, matrix.profile
    gap_open, extend = search.aligned.gap_open, search.aligned.gap_extend
    i, j = _best_cell(matrix, index)
    score, begun = matrix.segments[index].best, False
    hit.query_end, hit.subject_end, hit.cigar = i + 1, j + 1, len(runs)
    hit.score = hit.columns = hit.identities = hit.positives = hit.gaps = hit.gap_opens = 0
    while not begun:
        letter, ban = task.volume.sequences.symbols[matrix.start + j], find_ban(matrix, i, j)
        before = score - profile.scores[letter * profile.rows + i]
        if ban == NONE or matrix.bans[ban].rows >> i % CELLS & 1 == 0:
            begun = before == profile.entries[i]
            goes_on = (profile.whole or not begun) and cell_at(matrix, i - 1, j - 1)[0] == before
            if begun or goes_on:
                pair = strand_row(task.queries, hit.query, hit.strand, i) * TABLE + letter
                hit.score += search.reported.scores[pair]
                hit.identities += search.same[pair]
                hit.positives += search.same[pair] != 0 or search.reported.scores[pair] > 0
                _add_run(runs, hit, PAIRED, 1)
                score, i, j, begun = before, i - 1, j - 1, not goes_on
                continue
        across = cell_at(matrix, i, j)[1] == score
        score, length = score + gap_open, 0
        while length == 0 or cell_at(matrix, i, j)[0] != score:
            i, j = (i, j - 1) if across else (i - 1, j)
            score, length = score + extend, length + 1
        _add_run(runs, hit, SUBJECT_ONLY if across else QUERY_ONLY, length)
    if profile.whole and i >= 0:
        _add_run(runs, hit, QUERY_ONLY, i + 1)
        i = -1
    hit.score -= hit.gap_opens * search.reported.gap_open + hit.gaps * search.reported.gap_extend
    hit.query_start, hit.subject_start, hit.runs = i + 1, j + 1, len(runs) - hit.cigar
    for k in range(hit.runs // 2):
        first, last = hit.cigar + k, len(runs) - 1 - k
        runs[first], runs[last] = runs[last], runs[first]


@routine
def ban_alignment(matrix: Matrix, hit: Hit, runs: Buffer[np.uint32]) -> None:
    """Keep later alignments from sharing a pair with one that `trace` has just described."""
    i, j = hit.query_start, hit.subject_start
    for k in range(hit.cigar, hit.cigar + hit.runs):
        kind, count = runs[k] & RUN_KIND, runs[k] >> RUN_SHIFT
        if kind == PAIRED:
            for step in range(count):
                ban_pair(matrix, i + step, j + step)
        i += 0 if kind == SUBJECT_ONLY else count
        j += 0 if kind == QUERY_ONLY else count
