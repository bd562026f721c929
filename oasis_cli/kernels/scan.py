"""The vector scan: Smith-Waterman in bytes, a different stretch of the database in each lane.

It runs backwards through both sequences, so a cell holds the best score of the alignments that
start there, and a cell at the threshold is a seed. Bytes are enough for any score: read backwards,
an alignment with positive prefixes peaks at its start, so that cell saturates if any of it does.
A gap may run on across a terminator, which at worst makes a needless seed.
"""

import numpy as np

from .grains import (
    COARSE,
    EPOCH,
    FINE,
    GRAINS,
    MEDIUM,
    SEEDS_PER_CLUSTER,
    STEP,
    Four,
    Tally,
    fine_cell,
    pays,
    peak_of,
    raised,
    shared_gaps,
)
from .model import length_of, strand_row
from .runtime.lanes import (
    GATHERED,
    Lanes,
    gather,
    greater,
    load,
    lookup,
    maximum,
    plus_saturating,
    splat,
    store,
    width,
)
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Floats, Int8s, Int64s, Struct
from .runtime.primitives import (
    add,
    bit_count,
    fill,
    inline,
    lowest_bit,
    poll,
    prefetch,
    push,
    resize,
    routine,
    view,
)
from .seeds import BAND_ROWS, SEED_COLUMNS, band_key, seed_at
from .task import BYTE_MAX, SHORT_SUBJECT, Filter, Task, filter_threshold, longest_span, table_start

CACHE_LINE = 64
SCAN_ROWS = 512  # query letters that share one pass over the database
AT_ONCE = -1


class Band(Struct):
    """Up to BAND_ROWS rows of one strand of one query, last row first."""

    end: int  # in Scanner.rows
    key: int
    limit: int  # a cell above this is a seed
    seeded_step: int  # the latest that made seeds
    seeded_lanes: int


class Strand(Struct):
    first_row: int
    first_band: int
    end_band: int
    grain: int
    chosen_at: int  # a step
    next_choice: int


class Scanner(Struct):
    """The queries to scan for, and the state of one pass."""

    strands: Buffer[Strand]
    tallies: Buffer[Tally]  # strand * GRAINS + grain
    bands: Buffer[Band]
    rows: Buffer[np.int32]  # where each row's scores lie in `scores`
    tables: Buffer[np.int32]  # the score tables that those rows use
    scores: Buffer[np.int8]  # for each of them, the scores of the columns in hand, last first
    state: Buffer[np.int8]  # for each row, its best score and its gap score
    columns: Buffer[np.int8]
    starts: Buffer[np.int64]  # each lane's first position, a multiple of SEED_COLUMNS
    length: int  # of the part of a lane in which seeds are wanted
    steps: int  # since the queries were cleared
    seeds: Buffer[np.int64]


@routine
def clear_queries(scanner: Scanner) -> None:
    resize(scanner.strands, 0)
    resize(scanner.tallies, 0)
    resize(scanner.bands, 0)
    resize(scanner.rows, 0)
    resize(scanner.tables, 0)
    scanner.steps = 0


@routine
def add_strand(scanner: Scanner, task: Task, query: int, strand: int) -> None:
    added = add(scanner.strands)
    added.first_row, added.first_band = len(scanner.rows), len(scanner.bands)
    added.grain = added.chosen_at = added.next_choice = 0
    for _ in range(GRAINS):
        tally = add(scanner.tallies)
        tally.steps = tally.seeds = 0
    for i in range(length_of(task.queries, query) - 1, -1, -1):
        table = table_start(task.search.filter, strand_row(task.queries, query, strand, i))
        slot = 0
        while slot < len(scanner.tables) and scanner.tables[slot] != table:
            slot += 1
        if slot == len(scanner.tables):
            push(scanner.tables, table)
        push(scanner.rows, slot * STEP * width())
        if i % BAND_ROWS == 0:
            band = add(scanner.bands)
            band.end = len(scanner.rows)
            band.key = band_key(query, strand, i // BAND_ROWS)
            band.limit = min(filter_threshold(task, query), BYTE_MAX) - 1
            band.seeded_step = band.seeded_lanes = 0
    added.end_band = len(scanner.bands)


@routine
def _choose_grain(scanner: Scanner, savings: Floats, k: int) -> None:
    """The coarsest that pays. A strand that has just made seeds does not get coarser."""
    strand, steps = scanner.strands[k], scanner.steps
    rows = scanner.bands[strand.end_band - 1].end - strand.first_row
    scanner.tallies[k * GRAINS + strand.grain].steps += steps - strand.chosen_at
    grain = strand.grain if strand.next_choice == AT_ONCE else COARSE
    while grain < FINE and not pays(
        scanner.tallies[k * GRAINS + grain], savings[grain], rows, steps
    ):
        grain += 1
    strand.grain, strand.chosen_at, strand.next_choice = grain, steps, steps + EPOCH


@routine
def _report(scanner: Scanner, k: int, band: Band, lanes: int, offset: int) -> None:
    if lanes == 0 or offset >= scanner.length:
        return
    old = band.seeded_lanes if band.seeded_step + 1 >= scanner.steps else 0
    strand = scanner.strands[k]
    tally = scanner.tallies[k * GRAINS + strand.grain]
    tally.seeds += SEEDS_PER_CLUSTER * bit_count(lanes & ~old) + bit_count(lanes & old)
    band.seeded_step, band.seeded_lanes = scanner.steps, lanes
    if strand.grain != FINE:
        strand.next_choice = AT_ONCE
    while lanes:
        push(scanner.seeds, seed_at(band.key, scanner.starts[lowest_bit(lanes)] + offset))
        lanes &= lanes - 1


@inline
def _paired(in_hand: Int8s, at: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Four:
    return (
        plus_saturating(a, load(in_hand, at)),
        plus_saturating(b, load(in_hand, at + width())),
        plus_saturating(c, load(in_hand, at + 2 * width())),
        plus_saturating(d, load(in_hand, at + 3 * width())),
    )


@inline
def _fine_step(scanner: Scanner, scores: Filter, k: int, offset: int, column: int) -> None:
    """Take a strand's rows through four of the columns in hand."""
    strand, rows = scanner.strands[k], view(scanner.rows)
    in_hand, state, w = view(scanner.scores), view(scanner.state), width()
    costs = splat(scores.gap_open), splat(scores.gap_extend), splat(scores.down_extend)
    d0 = d1 = d2 = d3 = f0 = f1 = f2 = f3 = zero = splat(0)
    row = strand.first_row
    for b in range(strand.first_band, strand.end_band):
        band, top = scanner.bands[b], zero
        end = band.end
        while row < end:
            paired = _paired(in_hand, rows[row] + column * w, d0, d1, d2, d3)
            d0, e = load(state, 2 * row * w), load(state, (2 * row + 1) * w)
            d1, e, f0 = fine_cell(paired[0], e, f0, costs)
            d2, e, f1 = fine_cell(paired[1], e, f1, costs)
            d3, e, f2 = fine_cell(paired[2], e, f2, costs)
            best, e, f3 = fine_cell(paired[3], e, f3, costs)
            top = maximum(top, peak_of(paired))
            store(state, 2 * row * w, best)
            store(state, (2 * row + 1) * w, e)
            row += 1
        lanes = greater(top, splat(band.limit))
        if lanes:
            _report(scanner, k, band, lanes, offset + SEED_COLUMNS - column)


@inline
def _shared_step(scanner: Scanner, scores: Filter, k: int, offset: int, coarse: bool) -> None:
    """Take a strand's rows through the columns in hand, as one group or as two."""
    strand, rows = scanner.strands[k], view(scanner.rows)
    in_hand, state, w = view(scanner.scores), view(scanner.state), width()
    costs = (
        splat(scores.gap_open + min(scores.gap_extend, scores.down_extend)),
        splat(min(BYTE_MAX, (STEP if coarse else STEP // 2) * scores.gap_extend)),
        splat(scores.down_extend),
    )
    d0 = d1 = d2 = d3 = d4 = d5 = d6 = d7 = f0 = f4 = zero = splat(0)
    row = strand.first_row
    for b in range(strand.first_band, strand.end_band):
        band, top = scanner.bands[b], zero
        end = band.end
        while row < end:
            at, e = rows[row], load(state, (2 * row + 1) * w)
            first = _paired(in_hand, at, d0, d1, d2, d3)
            second = _paired(in_hand, at + 4 * w, d4, d5, d6, d7)
            if coarse:
                peak = maximum(peak_of(first), peak_of(second))
                gap, e, f0 = shared_gaps(peak, e, f0, costs)
                d1, d2, d3, d4 = raised(first, gap)
            else:
                peak = peak_of(first)
                gap, e, f0 = shared_gaps(peak, e, f0, costs)
                d1, d2, d3, d4 = raised(first, gap)
                top, peak = maximum(top, peak), peak_of(second)
                gap, e, f4 = shared_gaps(peak, e, f4, costs)
            d5, d6, d7, best = raised(second, gap)
            d0, top = load(state, 2 * row * w), maximum(top, peak)
            store(state, 2 * row * w, best)
            store(state, (2 * row + 1) * w, e)
            row += 1
        lanes = greater(top, splat(band.limit))
        if lanes:
            _report(scanner, k, band, lanes, offset + SEED_COLUMNS)
            _report(scanner, k, band, lanes, offset)


@routine
def _step(scanner: Scanner, scores: Filter, offset: int) -> None:
    scanner.steps += 1
    for k in range(len(scanner.strands)):
        if scanner.steps >= scanner.strands[k].next_choice:
            _choose_grain(scanner, scores.savings, k)
        grain = scanner.strands[k].grain
        if grain == COARSE:
            _shared_step(scanner, scores, k, offset, True)
        elif grain == MEDIUM:
            _shared_step(scanner, scores, k, offset, False)
        else:
            for column in range(0, STEP, SEED_COLUMNS):
                _fine_step(scanner, scores, k, offset, column)


@routine
def scan_lanes(scanner: Scanner, task: Task, length: int, span: int) -> None:
    """Find the seeds in each lane's first `length` positions, reading `span` beyond them."""
    scores, symbols, w = task.search.filter, task.volume.sequences.symbols, width()
    starts, tables, all_tables = view(scanner.starts), view(scanner.tables), scores.tables
    columns = resize(scanner.columns, GATHERED * w)
    in_hand = resize(scanner.scores, len(tables) * STEP * w)
    fill(resize(scanner.state, 2 * len(scanner.rows) * w), 0)
    scanner.length = length
    for offset in range((length + span - 1) // GATHERED * GATHERED, -1, -GATHERED):
        poll(task.search.control)
        if offset >= 2 * CACHE_LINE:
            share = GATHERED * w // CACHE_LINE  # each lane needs a new line that often
            lane = offset % CACHE_LINE // GATHERED * share
            for k in range(lane, lane + share):
                prefetch(symbols, starts[k] + offset - 2 * CACHE_LINE)
        gather(symbols, starts, offset, columns)
        for first in range(GATHERED - STEP, -1, -STEP):
            if offset + first >= length + span:
                continue
            for j in range(0, STEP, 4):
                last = (first + STEP - 1 - j) * w
                c0, c1 = load(columns, last), load(columns, last - w)
                c2, c3 = load(columns, last - 2 * w), load(columns, last - 3 * w)
                for slot in range(len(tables)):
                    table, at = tables[slot], (slot * STEP + j) * w
                    s0, s1 = lookup(all_tables, table, c0), lookup(all_tables, table, c1)
                    s2, s3 = lookup(all_tables, table, c2), lookup(all_tables, table, c3)
                    store(in_hand, at, s0)
                    store(in_hand, at + w, s1)
                    store(in_hand, at + 2 * w, s2)
                    store(in_hand, at + 3 * w, s3)
            _step(scanner, scores, offset + first)


@routine
def scan_windows(scanner: Scanner, task: Task, starts: Int64s, length: int, span: int) -> None:
    """Find the seeds in `length` positions from each start, reading `span` beyond them."""
    symbols, lanes = task.volume.sequences.symbols, resize(scanner.starts, width())
    for first in range(0, len(starts), width()):
        for lane in range(width()):
            start = starts[first + lane] if first + lane < len(starts) else len(symbols)
            lanes[lane] = max(0, start) & -SEED_COLUMNS
        scan_lanes(scanner, task, length + SEED_COLUMNS - 1, span)


class Scan(Struct):
    """Find the seeds of all of a task's queries in part of its volume."""

    task: Task
    start: int  # for `scan`; a multiple of SEED_COLUMNS
    end: int
    short_starts: Int64s  # for `scan_short_subjects`
    scanner: Scanner  # out: seeds


@Kernel
def scan(job: Scan) -> None:
    task, scanner, span = job.task, job.scanner, 0
    for query in range(len(task.thresholds)):
        if task.thresholds[query]:
            span = max(span, longest_span(task, query))
            for strand in range(task.search.first_strand, task.search.end_strand):
                add_strand(scanner, task, query, strand)
    # An odd number of cache lines to a stripe spreads the lanes over the cache's sets.
    stripe = ((job.end - job.start) // (width() * CACHE_LINE) + 1 | 1) * CACHE_LINE
    for lane in range(width()):
        start = job.start + lane * stripe
        push(scanner.starts, start if start < job.end else len(task.volume.sequences.symbols))
    scan_lanes(scanner, task, stripe, span)


@Kernel
def scan_short_subjects(job: Scan) -> None:
    task, scanner, last = job.task, job.scanner, len(job.task.thresholds) - 1
    for query in range(last + 1):
        if task.thresholds[query]:
            for strand in range(task.search.first_strand, task.search.end_strand):
                add_strand(scanner, task, query, strand)
        if len(scanner.rows) >= SCAN_ROWS or query == last:
            scan_windows(scanner, task, job.short_starts, SHORT_SUBJECT, 0)
            clear_queries(scanner)
