"""The aligner's dynamic programming: exact scores, in the cells that seeds can reach.

An alignment may begin only inside a seed, and a cell dies when it is not above zero or can no
longer reach the threshold. Every cell of every alignment that reaches the threshold keeps its true
score, and no cell exceeds its own, so what is read from the matrix does not depend on the seeds.

A column is a sorted list of live blocks of CELLS rows; row i pairs the query's letter i. A region
is a stretch of columns with no dead one among them. It is cut into segments, of which only the
first column is kept, and the segment in hand is computed from there when it is needed.
"""

import numpy as np

from .model import TERMINATOR, length_of, strand_row
from .runtime.lanes import (
    CELLS,
    TABLE,
    Cells,
    choose,
    greater,
    keep_above,
    largest,
    load_cells,
    maximum,
    minus,
    plus,
    running_maximum,
    shift,
    splat_cells,
    store,
)
from .runtime.memory import Buffer, Int32, Struct
from .runtime.primitives import add, copy, fill, inline, poll, push, resize, routine, view
from .seeds import BAND_ROWS, SEED_COLUMNS, seed_band, seed_position
from .task import Task

DEAD = -(1 << 30)
NONE = -1
NO_BLOCK = 1 << 40
BLOCK = 2 * CELLS  # a block's best scores, then its scores that end in a gap in the query
BAND_BLOCKS = BAND_ROWS // CELLS


class Blocks(Struct):
    numbers: Buffer[np.int32]
    cells: Buffer[np.int32]


class Segment(Struct):
    seed: int  # the first that can cover one of its columns
    saved: int  # where the column before it lies in Matrix.saved
    count: int  # of that column's blocks
    best: int


class Ban(Struct):
    """The rows of one block of one column whose pairs earlier alignments have taken."""

    block: Int32
    rows: Int32
    next: Int32  # in the same column


class Matrix(Struct):
    """One strand of one query against one region. Columns count from the region's start."""

    task: Task
    seeds: Buffer[np.int64]
    rows: int  # rounded up to whole blocks
    profile: Buffer[np.int32]  # subject letter * rows + row
    remaining: Buffer[np.int32]  # the most that the rows after each can add
    floors: Buffer[np.int32]
    ramp: Buffer[np.int32]
    segment_columns: int
    start: int  # the region's, in the volume
    length: int
    next_seed: int
    segments: Buffer[Segment]
    saved: Blocks
    in_hand: int
    hand: Blocks  # that segment's columns, after the one before it
    column_starts: Buffer[np.int64]  # in `hand`
    first_ban: Buffer[np.int32]  # by column; empty while there are none
    bans: Buffer[Ban]
    banned: Buffer[np.int32]  # by block, for the column being computed


@routine
def set_threshold(matrix: Matrix, threshold: int) -> None:
    floors = resize(matrix.floors, matrix.rows)
    for i in range(matrix.rows):
        floors[i] = max(0, threshold - 1 - matrix.remaining[i])


@routine
def set_query(matrix: Matrix, query: int, strand: int) -> None:
    task, scheme = matrix.task, matrix.task.search.scheme
    m, letters = length_of(task.queries, query), len(task.search.complement)
    matrix.rows = rows = (m + CELLS - 1) // CELLS * CELLS
    matrix.segment_columns = 64
    while matrix.segment_columns * matrix.segment_columns < m:
        matrix.segment_columns *= 2
    profile, remaining = resize(matrix.profile, letters * rows), resize(matrix.remaining, rows)
    fill(profile, 0)
    fill(resize(matrix.banned, rows // CELLS), 0)
    total = 0
    for i in range(rows - 1, -1, -1):
        remaining[i] = total if i < m else DEAD
        if i < m:
            name = strand_row(task.queries, query, strand, i)
            total += scheme.best[name]
            for letter in range(letters):
                profile[letter * rows + i] = scheme.scores[name * TABLE + letter]
    ramp = resize(matrix.ramp, CELLS)
    for i in range(CELLS):
        ramp[i] = i * scheme.gap_extend


@inline
def letter_at(matrix: Matrix, j: int) -> int:
    """The subject's letter in column j. Only a damaged index has one that is out of range."""
    letter = matrix.task.volume.sequences.symbols[matrix.start + j]
    return letter if letter < len(matrix.task.search.complement) else TERMINATOR


@inline
def _mark_bans(matrix: Matrix, j: int, keep: int) -> None:
    k = matrix.first_ban[j]
    while k != NONE:
        ban = matrix.bans[k]
        matrix.banned[ban.block] = ban.rows & keep
        k = ban.next


@inline
def _seeded_block(matrix: Matrix, seed: int, position: int) -> int:
    if seed < len(matrix.seeds) and seed_position(matrix.seeds[seed]) <= position:
        return seed_band(matrix.seeds[seed]) * BAND_BLOCKS
    return NO_BLOCK


@inline
def _column(matrix: Matrix, j: int, old: int, seed: int, top: Cells) -> Cells:
    """Append column j to the hand, whose last column starts at block `old`.

    `seed` is the first that does not end before the column. Returns `top`, raised by its cells.
    """
    scheme, blocks = matrix.task.search.scheme, matrix.rows // CELLS
    old_end = end = len(matrix.hand.numbers)
    numbers = resize(matrix.hand.numbers, end + blocks)
    cells = resize(matrix.hand.cells, (end + blocks) * BLOCK)
    profile, floors, banned = view(matrix.profile), view(matrix.floors), view(matrix.banned)
    scores, position = letter_at(matrix, j) * matrix.rows, matrix.start + j
    gap_open, extend = splat_cells(scheme.gap_open), splat_cells(scheme.gap_extend)
    ramp, dead = load_cells(view(matrix.ramp), 0), splat_cells(DEAD)
    seeded = _seeded_block(matrix, seed, position)
    block = min(seeded, numbers[old] if old < old_end else NO_BLOCK)
    left_above, reach = dead, DEAD  # from the block above: its left neighbour, and its best gap
    while block < blocks:
        left = across = dead
        if old < old_end and numbers[old] == block:
            left = load_cells(cells, old * BLOCK)
            across = maximum(load_cells(cells, old * BLOCK + CELLS), minus(left, gap_open))
            across = minus(across, extend)
            old += 1
        diagonal = shift(left_above, left)
        if block >= seeded:
            diagonal = maximum(diagonal, splat_cells(0))
            if block == seeded + BAND_BLOCKS - 1:
                seed += 1
                seeded = _seeded_block(matrix, seed, position)
        paired = plus(diagonal, load_cells(profile, scores + block * CELLS))
        best = maximum(choose(banned[block], dead, paired), across)
        # With the ramp added, extending a gap down the column is free: a running maximum.
        openings = maximum(running_maximum(plus(best, ramp)), splat_cells(reach))
        down = minus(shift(splat_cells(reach), openings), plus(ramp, gap_open))
        best, floor = maximum(best, down), load_cells(floors, block * CELLS)
        live = greater(best, floor)
        best = keep_above(best, floor, dead)
        numbers[end] = block
        store(cells, end * BLOCK, best)
        store(cells, end * BLOCK + CELLS, keep_above(across, floor, dead))
        end += live != 0
        top = maximum(top, best)
        if (live | greater(left, dead)) >> CELLS - 1:
            left_above, reach = left, largest(openings) - CELLS * scheme.gap_extend
            block += 1
        else:
            left_above, reach = dead, DEAD
            block = min(max(seeded, block + 1), numbers[old] if old < old_end else NO_BLOCK)
    resize(matrix.hand.numbers, end)
    resize(matrix.hand.cells, end * BLOCK)
    return top


@routine
def _copy_blocks(target: Blocks, to: int, source: Blocks, start: int, count: int) -> None:
    copy(target.numbers, to, source.numbers, start, count)
    copy(target.cells, to * BLOCK, source.cells, start * BLOCK, count * BLOCK)


@routine
def _resize_blocks(blocks: Blocks, count: int) -> None:
    resize(blocks.numbers, count)
    resize(blocks.cells, count * BLOCK)


@routine
def compute(matrix: Matrix, index: int) -> None:
    """Take a segment in hand. While the region's length is NONE, look out for its end."""
    segment, first = matrix.segments[index], index * matrix.segment_columns
    _resize_blocks(matrix.hand, segment.count)
    _copy_blocks(matrix.hand, 0, matrix.saved, segment.saved, segment.count)
    resize(matrix.column_starts, 0)
    push(matrix.column_starts, 0)
    seeds, seed, old, top = view(matrix.seeds), segment.seed, 0, splat_cells(0)
    with_bans = len(matrix.first_ban) > 0
    for j in range(first, first + matrix.segment_columns):
        poll(matrix.task.search.control)
        position, end = matrix.start + j, len(matrix.hand.numbers)
        while seed < len(seeds) and seed_position(seeds[seed]) + SEED_COLUMNS <= position:
            seed += 1
        if matrix.length == NONE:
            idle = old == end and _seeded_block(matrix, seed, position) == NO_BLOCK
            if idle or letter_at(matrix, j) == TERMINATOR:
                matrix.length = j
        if j == matrix.length:
            break
        push(matrix.column_starts, end)
        if with_bans:
            _mark_bans(matrix, j, -1)
        top, old = _column(matrix, j, old, seed, top), end
        if with_bans:
            _mark_bans(matrix, j, 0)
    push(matrix.column_starts, len(matrix.hand.numbers))
    segment.best, matrix.in_hand = largest(top), index
    matrix.next_seed = max(matrix.next_seed, seed)


@routine
def pass_on(matrix: Matrix) -> bool:
    """Save the last column in hand for the next segment. Returns whether that changed it.

    Bans only lower scores, so a column that is saved again fits where it was.
    """
    hand, saved, after = matrix.hand, matrix.saved, matrix.segments[matrix.in_hand + 1]
    start = matrix.column_starts[len(matrix.column_starts) - 2]
    count = len(hand.numbers) - start
    changed, k = count != after.count, 0
    while not changed and k < count * BLOCK:
        changed = hand.cells[start * BLOCK + k] != saved.cells[after.saved * BLOCK + k]
        k += 1
    after.count = count
    _resize_blocks(saved, max(len(saved.numbers), after.saved + count))
    _copy_blocks(saved, after.saved, hand, start, count)
    return changed


@routine
def open_region(matrix: Matrix, start: int) -> None:
    """Compute the region that begins at a position which `next_seed` covers."""
    matrix.start, matrix.length = start, NONE
    resize(matrix.segments, 0)
    resize(matrix.first_ban, 0)
    resize(matrix.bans, 0)
    _resize_blocks(matrix.saved, 0)
    while matrix.length == NONE:
        segment = add(matrix.segments)
        segment.seed, segment.saved, segment.count = matrix.next_seed, len(matrix.saved.numbers), 0
        if len(matrix.segments) > 1:
            pass_on(matrix)
        compute(matrix, len(matrix.segments) - 1)


@routine
def cell_at(matrix: Matrix, i: int, j: int) -> tuple[int, int]:
    """A cell's best score, and its best that ends with the subject's letter against a gap."""
    if i < 0 or j < 0:
        return DEAD, DEAD
    k = j - matrix.in_hand * matrix.segment_columns + 1
    if k < 0 or k + 1 >= len(matrix.column_starts):
        compute(matrix, j // matrix.segment_columns)
        k = j % matrix.segment_columns + 1
    numbers, block = matrix.hand.numbers, i // CELLS
    low, end = matrix.column_starts[k], matrix.column_starts[k + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        if numbers[middle] < block:
            low = middle + 1
        else:
            high = middle
    if low == end or numbers[low] != block:
        return DEAD, DEAD
    at = low * BLOCK + i % CELLS
    return matrix.hand.cells[at], matrix.hand.cells[at + CELLS]


@routine
def find_ban(matrix: Matrix, i: int, j: int) -> int:
    """The ban of the cell's block, or NONE."""
    k = matrix.first_ban[j] if len(matrix.first_ban) else NONE
    while k != NONE and matrix.bans[k].block != i // CELLS:
        k = matrix.bans[k].next
    return k


@routine
def ban_pair(matrix: Matrix, i: int, j: int) -> None:
    if len(matrix.first_ban) == 0:
        fill(resize(matrix.first_ban, matrix.length), NONE)
    k = find_ban(matrix, i, j)
    if k == NONE:
        k, new = len(matrix.bans), add(matrix.bans)
        new.block, new.rows, new.next = i // CELLS, 0, matrix.first_ban[j]
        matrix.first_ban[j] = k
    matrix.bans[k].rows |= 1 << i % CELLS
