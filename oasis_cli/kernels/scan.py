"""The vector scan: Smith-Waterman in bytes, a different stretch of the database in each lane.

It runs backwards through both sequences, so a cell holds the best score of the alignments that
start there, and a cell at the threshold is a seed. Bytes are enough for any score: read backwards,
an alignment with positive prefixes peaks at its start, so that cell saturates if any of it does.
A gap may run on across a terminator, which at worst makes a needless seed.
"""

from .grains import step
from .runtime.lanes import GATHERED, gather, load, lookup, store, width
from .runtime.loader import Kernel
from .runtime.memory import Int64s, Struct
from .runtime.primitives import fill, poll, prefetch, push, resize, routine, view
from .scanner import STEP, Scanner, add_strand, clear_queries
from .seeds import SEED_COLUMNS
from .task import SHORT_SUBJECT, Task, longest_span

CACHE_LINE = 64
SCAN_ROWS = 512  # query letters that share one pass over the database


@routine
def scan_lanes(scanner: Scanner, task: Task, length: int, span: int) -> None:
    """Find the seeds in each lane's first `length` positions, reading `span` beyond them."""
    scores, symbols, w = task.search.filter, task.volume.sequences.symbols, width()
    starts, tables, all_tables = view(scanner.starts), view(scanner.tables), scores.tables
    columns = resize(scanner.columns, GATHERED * w)
    in_hand = resize(scanner.scores, len(tables) * STEP * w)
    fill(resize(scanner.state, 2 * len(scanner.rows) * w), 0)
    resize(scanner.peaks, w)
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
            step(scanner, scores, offset + first)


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
