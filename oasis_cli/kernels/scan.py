"""The vector scan: Smith-Waterman in bytes, a different stretch of the database in each lane.

It runs backwards through both sequences, so a cell holds the best score of the alignments that
start there, and a cell at the threshold is a seed. Bytes are enough for any score: read backwards,
an alignment with positive prefixes peaks at its start, so that cell saturates if any of it does.
A gap may run on across a terminator, which at worst makes a needless seed.
"""

import numpy as np

from .model import length_of, strand_row
from .runtime.lanes import (
    GATHERED,
    Lanes,
    gather,
    greater,
    load,
    lookup,
    maximum,
    minus,
    minus_to_zero,
    plus_saturating,
    splat,
    store,
    width,
)
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Int64s, Struct
from .runtime.primitives import (
    add,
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
RARE_NATS = 9.0


class Band(Struct):
    """Up to BAND_ROWS rows of one strand of one query, last row first."""

    end: int  # in Scanner.rows
    key: int
    limit: int  # a cell above this is a seed
    last_of_strand: int


class Scanner(Struct):
    """The queries to scan for, and the state of one pass."""

    bands: Buffer[Band]
    rows: Buffer[np.int32]  # where each row's scores lie in `scores`
    tables: Buffer[np.int32]  # the score tables that those rows use
    scores: Buffer[np.int8]  # for each of them, the scores of the columns in hand
    state: Buffer[np.int8]  # for each row, its best score and its gap score
    columns: Buffer[np.int8]
    starts: Buffer[np.int64]  # each lane's first position, a multiple of SEED_COLUMNS
    length: int  # of the part of a lane in which seeds are wanted
    seeds: Buffer[np.int64]


@routine
def clear_queries(scanner: Scanner) -> None:
    resize(scanner.bands, 0)
    resize(scanner.rows, 0)
    resize(scanner.tables, 0)


@routine
def add_strand(scanner: Scanner, task: Task, query: int, strand: int) -> None:
    for i in range(length_of(task.queries, query) - 1, -1, -1):
        table = table_start(task.search.filter, strand_row(task.queries, query, strand, i))
        slot = 0
        while slot < len(scanner.tables) and scanner.tables[slot] != table:
            slot += 1
        if slot == len(scanner.tables):
            push(scanner.tables, table)
        push(scanner.rows, slot * SEED_COLUMNS * width())
        if i % BAND_ROWS == 0:
            band = add(scanner.bands)
            band.end = len(scanner.rows)
            band.key = band_key(query, strand, i // BAND_ROWS)
            band.limit = min(filter_threshold(task, query), BYTE_MAX) - 1
            band.last_of_strand = i == 0


@inline
def _cell(
    paired: Lanes, across: Lanes, down: Lanes, costs: tuple[Lanes, Lanes, Lanes], rough: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """Gotoh's recurrence. Both gap scores stay at or above zero, and so hold the cell there.

    Two gaps that touch score the same in either order, so only one order is allowed for.
    """
    gap_open, extend, down_extend = costs
    rest = maximum(paired, down)
    opened = minus(rest, gap_open)
    onward = maximum(across, opened)
    if not rough:
        onward = minus_to_zero(onward, extend)
    return maximum(rest, across), onward, minus_to_zero(maximum(down, opened), down_extend)


@routine
def _report(scanner: Scanner, key: int, lanes: int, offset: int) -> None:
    while lanes and offset < scanner.length:
        push(scanner.seeds, seed_at(key, scanner.starts[lowest_bit(lanes)] + offset))
        lanes &= lanes - 1


@inline
def _four_columns(scanner: Scanner, scores: Filter, offset: int, rough: bool) -> None:
    """Take every row through the columns whose scores are in hand.

    The rough way saves a fifth of the work. It holds each column one gap extension higher than the
    one before, so that extending a gap across them is free, and reads their peak off that gap's
    score. This blurs both zero and the threshold by up to three extensions, to the safe side.
    """
    bands, rows = view(scanner.bands), view(scanner.rows)
    in_hand, state, w = view(scanner.scores), view(scanner.state), width()
    costs = splat(scores.gap_open), splat(scores.gap_extend), splat(scores.down_extend)
    drift = splat(SEED_COLUMNS * scores.gap_extend)
    blur = scores.gap_open + (SEED_COLUMNS - 1) * scores.gap_extend if rough else 0
    d0 = d1 = d2 = d3 = f0 = f1 = f2 = f3 = zero = splat(0)
    row = 0
    for b in range(len(bands)):
        band, top = bands[b], zero
        end = band.end
        while row < end:
            at, e = rows[row], load(state, (2 * row + 1) * w)
            p0 = plus_saturating(d0, load(in_hand, at + 3 * w))
            p1 = plus_saturating(d1, load(in_hand, at + 2 * w))
            p2 = plus_saturating(d2, load(in_hand, at + w))
            p3 = plus_saturating(d3, load(in_hand, at))
            d0 = load(state, 2 * row * w)
            d1, e, f0 = _cell(p0, e, f0, costs, rough)
            d2, e, f1 = _cell(p1, e, f1, costs, rough)
            d3, e, f2 = _cell(p2, e, f2, costs, rough)
            best, e, f3 = _cell(p3, e, f3, costs, rough)
            if rough:
                top, best, e = maximum(top, e), minus(best, drift), minus_to_zero(e, drift)
            else:
                top = maximum(maximum(maximum(p0, p1), maximum(p2, p3)), top)
            store(state, 2 * row * w, best)
            store(state, (2 * row + 1) * w, e)
            row += 1
        lanes = greater(top, splat(band.limit - blur))
        if lanes:
            _report(scanner, band.key, lanes, offset)
        if band.last_of_strand:
            d0 = d1 = d2 = d3 = f0 = f1 = f2 = f3 = zero


@routine
def _can_be_rough(scanner: Scanner, scores: Filter) -> bool:
    """Whether seeds are so rare that a few times as many will not matter."""
    lowest = BYTE_MAX
    for b in range(len(scanner.bands)):
        lowest = min(lowest, scanner.bands[b].limit)
    blur = (SEED_COLUMNS - 1) * scores.gap_extend
    return lowest > RARE_NATS * scores.nat + 2 * blur and lowest > 2 * (scores.gap_open + blur)


@routine
def scan_lanes(scanner: Scanner, task: Task, length: int, span: int) -> None:
    """Find the seeds in each lane's first `length` positions, reading `span` beyond them."""
    scores, symbols, w = task.search.filter, task.volume.sequences.symbols, width()
    starts, tables = view(scanner.starts), view(scanner.tables)
    columns = resize(scanner.columns, GATHERED * w)
    in_hand = resize(scanner.scores, len(tables) * SEED_COLUMNS * w)
    fill(resize(scanner.state, 2 * len(scanner.rows) * w), 0)
    scanner.length, rough = length, _can_be_rough(scanner, scores)
    all_tables = scores.raised_tables if rough else scores.tables
    for offset in range((length + span - 1) // GATHERED * GATHERED, -1, -GATHERED):
        poll(task.search.control)
        if offset >= 2 * CACHE_LINE:
            share = GATHERED * w // CACHE_LINE  # each lane needs a new line that often
            lane = offset % CACHE_LINE // GATHERED * share
            for k in range(lane, lane + share):
                prefetch(symbols, starts[k] + offset - 2 * CACHE_LINE)
        gather(symbols, starts, offset, columns)
        for j in range(GATHERED - SEED_COLUMNS, -1, -SEED_COLUMNS):
            if offset + j >= length + span:
                continue
            c0, c1 = load(columns, j * w), load(columns, (j + 1) * w)
            c2, c3 = load(columns, (j + 2) * w), load(columns, (j + 3) * w)
            for slot in range(len(tables)):
                table, at = tables[slot], slot * SEED_COLUMNS * w
                s0, s1 = lookup(all_tables, table, c0), lookup(all_tables, table, c1)
                s2, s3 = lookup(all_tables, table, c2), lookup(all_tables, table, c3)
                store(in_hand, at, s0)
                store(in_hand, at + w, s1)
                store(in_hand, at + 2 * w, s2)
                store(in_hand, at + 3 * w, s3)
            if rough:
                _four_columns(scanner, scores, offset + j, True)
            else:
                _four_columns(scanner, scores, offset + j, False)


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
