"""The aligner's dynamic programming: exact scores, in the cells that seeds can reach.

An alignment may begin only inside a seed, and a cell dies when it can no longer reach the
threshold or, in a local alignment, is not above zero. Every cell of every alignment that reaches
the threshold keeps its true score, and no cell exceeds its own, so what is read from the matrix
does not depend on the seeds. A confined search gives that up: cells outside its seeds are dead.

A column is a sorted list of live blocks of CELLS rows; row i pairs the query's letter i. A region
is a stretch of columns with no dead one among them. It is cut into segments, of which only the
first column is kept, and the segment in hand is computed from there when it is needed.

If only its best alignment is wanted, a region also ends once it has scored all that its seeds'
shortfalls allow. Whatever still lives could at most tie, and the earlier end wins a tie.
"""

import numpy as np

from .model import TERMINATOR
from .profile import DEAD, Profile, set_query
from .runtime.lanes import (
    CELLS,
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
    splat_last,
    store,
)
from .runtime.memory import Buffer, Int32, Int32s, Int64s, Struct
from .runtime.primitives import add, copy, fill, inline, poll, resize, routine, view
from .seeds import BAND_ROWS, STRAND_SHIFT, seed_band, seed_position
from .task import BYTE_MAX, Task, seed_columns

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
    seeds: Buffer[np.int64]  # distinct, in order, then LAST_SEED; shortfalls replace the strand
    profile: Profile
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
def start_strand(matrix: Matrix, query: int, strand: int) -> None:
    set_query(matrix.profile, matrix.task, query, strand)
    # A corridor's columns are short, so more of them can be kept for the traceback.
    matrix.segment_columns, matrix.next_seed = 512 if matrix.task.search.confined else 64, 0
    while matrix.segment_columns * matrix.segment_columns < matrix.profile.rows:
        matrix.segment_columns *= 2
    fill(resize(matrix.banned, matrix.profile.rows // CELLS), 0)


@inline
def _mark_bans(matrix: Matrix, j: int, keep: int) -> None:
    k = matrix.first_ban[j]
    while k != NONE:
        ban = matrix.bans[k]
        matrix.banned[ban.block] = ban.rows & keep
        k = ban.next


@inline
def _seeded_block(seeds: Int64s, seed: int, position: int) -> int:
    return (
        seed_band(seeds[seed]) * BAND_BLOCKS if seed_position(seeds[seed]) <= position else NO_BLOCK
    )


@inline
def _next_block(numbers: Int32s, old: int, end: int, seeded: int, confined: int) -> tuple[int, int]:
    """The next block to compute, and the first of the last column's that is not above it."""
    while confined and old < end and numbers[old] < seeded:
        old += 1
    return min(seeded, numbers[old] if old < end else NO_BLOCK), old


@inline
def _gaps_down(opened: Cells, reach: Cells, ramp: Cells, landings: Cells) -> tuple[Cells, Cells]:
    """The scores that end in a gap coming down the column, in one block.

    `opened` is each row's score once such a gap opens after it, and `reach` is the score of one
    that enters from above. With the ramp added, extending a gap is a running maximum. Also returns
    that maximum for the whole block.
    """
    openings = running_maximum(plus(opened, ramp))
    landed = minus(maximum(shift(reach, openings), reach), landings)
    return landed, maximum(splat_last(openings), reach)


@routine
def _copy_blocks(target: Blocks, to: int, source: Blocks, start: int, count: int) -> None:
    copy(target.numbers, to, source.numbers, start, count)
    copy(target.cells, to * BLOCK, source.cells, start * BLOCK, count * BLOCK)


@routine
def _reserve_blocks(blocks: Blocks, count: int) -> None:
    if count > len(blocks.numbers):
        resize(blocks.numbers, count)
        resize(blocks.cells, count * BLOCK)


@routine
def compute(matrix: Matrix, index: int) -> None:
    """Take a segment in hand. While the region's length is NONE, look out for its end."""
    profile, hand, segment = matrix.profile, matrix.hand, matrix.segments[index]
    symbols, letters = matrix.task.volume.sequences.symbols, len(matrix.task.search.complement)
    scores, floors, banned = view(profile.scores), view(profile.floors), view(matrix.banned)
    entries, exits, openings = view(profile.entries), view(profile.exits), view(profile.openings)
    gap_extend = matrix.task.search.aligned.gap_extend
    extend, dead, top = splat_cells(gap_extend), splat_cells(DEAD), splat_cells(0)
    ramp, landings = load_cells(view(profile.ramp), 0), view(profile.landings)
    past_block = splat_cells(CELLS * gap_extend)
    seeds, next_seed, with_bans = view(matrix.seeds), segment.seed, len(matrix.first_ban) > 0
    rows, blocks, known_length = profile.rows, profile.rows // CELLS, matrix.length != NONE
    confined, box_columns = matrix.task.search.confined, seed_columns(matrix.task.search)
    first, most = index * matrix.segment_columns, matrix.segment_columns
    column_starts = resize(matrix.column_starts, most + 2)
    _reserve_blocks(hand, segment.count)
    _copy_blocks(hand, 0, matrix.saved, segment.saved, segment.count)
    numbers, cells, start = view(hand.numbers), view(hand.cells), matrix.start + first
    most = min(most, matrix.length - first) if known_length else most
    shortfall, scale = 0 if index else BYTE_MAX, matrix.task.search.filter.scale
    column_starts[0] = old = count = 0
    column_starts[1] = end = segment.count
    while count < most:
        position, old_end = start + count, end
        while seed_position(seeds[next_seed]) + box_columns <= position:
            shortfall, next_seed = min(shortfall, seeds[next_seed] >> STRAND_SHIFT), next_seed + 1
        seed, seeded = next_seed, _seeded_block(seeds, next_seed, position)
        letter = symbols[position]
        block, old = _next_block(numbers, old, old_end, seeded, confined)
        over = block == NO_BLOCK
        if shortfall and seeded == NO_BLOCK:
            over |= greater(top, splat_cells((BYTE_MAX - shortfall) * scale - 1)) != 0
        if letter == TERMINATOR or letter >= letters or (over and not known_length):
            matrix.length = first + count
            break
        if end + blocks > len(numbers):
            poll(matrix.task.search.control)
            _reserve_blocks(hand, end + blocks)
            numbers, cells = view(hand.numbers), view(hand.cells)
        if with_bans:
            _mark_bans(matrix, first + count, -1)
        left_above = reach = dead  # from the block above
        while block < blocks:
            at = block * CELLS
            gap_open, floor = load_cells(openings, at), load_cells(floors, at)
            left = across = dead
            if old < old_end and numbers[old] == block:
                left = load_cells(cells, old * BLOCK)
                across = maximum(load_cells(cells, old * BLOCK + CELLS), minus(left, gap_open))
                across, old = minus(across, extend), old + 1
            diagonal = shift(left_above, left)
            if block >= seeded:
                diagonal = maximum(diagonal, load_cells(entries, at))
                if block == seeded + BAND_BLOCKS - 1:
                    seed += 1
                    seeded = _seeded_block(seeds, seed, position)
            paired = plus(diagonal, load_cells(scores, letter * rows + at))
            if with_bans:
                paired = choose(banned[block], dead, paired)
            # Two gaps that touch score the same in either order, so one need only open from a pair.
            down, reach = _gaps_down(minus(paired, gap_open), reach, ramp, load_cells(landings, at))
            best = maximum(maximum(paired, across), down)
            live, best = greater(best, floor), keep_above(best, floor, dead)
            numbers[end] = block
            store(cells, end * BLOCK, best)
            store(cells, end * BLOCK + CELLS, keep_above(across, floor, dead))
            top = maximum(top, plus(best, load_cells(exits, at)))
            end, block = end + (live != 0), block + 1
            open_below = block < blocks and (block >= seeded or not confined)
            if open_below and (live | greater(left, dead)) >> CELLS - 1:
                left_above, reach = left, maximum(dead, minus(reach, past_block))
            else:
                left_above = reach = dead
                block, old = _next_block(numbers, old, old_end, max(seeded, block), confined)
        if with_bans:
            _mark_bans(matrix, first + count, 0)
        count += 1
        column_starts[count + 1] = end
    poll(matrix.task.search.control)
    resize(matrix.column_starts, count + 2)
    segment.best, matrix.in_hand = largest(top), index
    matrix.next_seed = max(matrix.next_seed, next_seed)


@routine
def pass_on(matrix: Matrix) -> bool:
    """Save the last column in hand for the next segment. Returns whether that changed it.

    Bans only lower scores, so a column that is saved again fits where it was.
    """
    hand, saved, after = matrix.hand, matrix.saved, matrix.segments[matrix.in_hand + 1]
    start = matrix.column_starts[len(matrix.column_starts) - 2]
    count = matrix.column_starts[len(matrix.column_starts) - 1] - start
    changed, k = count != after.count, 0
    while not changed and k < count * BLOCK:
        changed = hand.cells[start * BLOCK + k] != saved.cells[after.saved * BLOCK + k]
        k += 1
    after.count = count
    _reserve_blocks(saved, after.saved + count)
    _copy_blocks(saved, after.saved, hand, start, count)
    return changed


@routine
def open_region(matrix: Matrix, start: int) -> None:
    """Compute the region that begins at a position which `next_seed` covers."""
    matrix.start, matrix.length = start, NONE
    resize(matrix.segments, 0)
    resize(matrix.first_ban, 0)
    resize(matrix.bans, 0)
    saved = 0
    while matrix.length == NONE:
        segment = add(matrix.segments)
        segment.seed, segment.saved, segment.count = matrix.next_seed, saved, 0
        if len(matrix.segments) > 1:
            pass_on(matrix)
        saved += segment.count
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
