"""What a scan looks for and what it has found, and the grain at which each strand is scanned.

A coarser grain is quicker, and makes more needless seeds. Each strand keeps to the coarsest that
has paid so far.
"""

import numpy as np

from .model import length_of, strand_row
from .runtime.lanes import width
from .runtime.memory import Buffer, Floats, Struct
from .runtime.primitives import add, bit_count, lowest_bit, push, resize, routine
from .seeds import BAND_ROWS, GRADED_ROWS, SHORTFALL_SHIFT, band_key, seed_at
from .task import BYTE_MAX, Task, filter_threshold, table_start

STEP = 8  # columns
COARSE, MEDIUM, FINE, GRAINS = range(4)
CLUSTER_COST = 8.0  # of aligning from a cluster of seeds, in coarse steps of the whole query
CLUSTER_ROWS = 150  # or of that many of its rows
SEEDS_PER_CLUSTER = 8  # each further seed adds that small a part
EPOCH = 64  # steps between choices of grain, unless there are seeds
AT_ONCE = -1
OPTIMISM = 16  # a grain is judged as if it had also run this part of all steps without a seed


class Tally(Struct):
    """What one strand has spent at one grain."""

    steps: int
    seeds: int  # the first of a cluster counts SEEDS_PER_CLUSTER


@routine
def _pays(tally: Tally, saving: float, rows: int, all_steps: int) -> bool:
    """Whether a grain's seeds have cost less than it has saved, beside the next finer one.

    Most of them are needless, so the finer grain's own need not be known. Optimism gives a grain
    that was unlucky another try.
    """
    seed_cost = CLUSTER_COST / SEEDS_PER_CLUSTER * min(rows, CLUSTER_ROWS) / rows
    return tally.seeds * seed_cost < saving * (tally.steps + all_steps / OPTIMISM + EPOCH)


class Band(Struct):
    """Up to BAND_ROWS rows of one strand of one query, last row first."""

    end: int  # in Scanner.rows
    key: int
    limit: int  # a cell above this is a seed
    shortfall_unit: int  # in a seed; 0 if there is no room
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
    peaks: Buffer[np.int8]  # each lane's, in the boxes being reported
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
    m = length_of(task.queries, query)
    for i in range(m - 1, -1, -1):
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
            band.shortfall_unit = 1 << SHORTFALL_SHIFT if m <= GRADED_ROWS else 0
            band.seeded_step = band.seeded_lanes = 0
    added.end_band = len(scanner.bands)


@routine
def choose_grain(scanner: Scanner, savings: Floats, k: int) -> None:
    """The coarsest that pays. A strand that has just made seeds does not get coarser."""
    strand, steps = scanner.strands[k], scanner.steps
    rows = scanner.bands[strand.end_band - 1].end - strand.first_row
    scanner.tallies[k * GRAINS + strand.grain].steps += steps - strand.chosen_at
    grain = strand.grain if strand.next_choice == AT_ONCE else COARSE
    while grain < FINE and not _pays(
        scanner.tallies[k * GRAINS + grain], savings[grain], rows, steps
    ):
        grain += 1
    strand.grain, strand.chosen_at, strand.next_choice = grain, steps, steps + EPOCH


@routine
def report(scanner: Scanner, k: int, band: Band, lanes: int, offset: int) -> None:
    if offset >= scanner.length:
        return
    old = band.seeded_lanes if band.seeded_step + 1 >= scanner.steps else 0
    strand = scanner.strands[k]
    tally = scanner.tallies[k * GRAINS + strand.grain]
    tally.seeds += SEEDS_PER_CLUSTER * bit_count(lanes & ~old) + bit_count(lanes & old)
    band.seeded_step, band.seeded_lanes = scanner.steps, lanes
    if strand.grain != FINE:
        strand.next_choice = AT_ONCE
    while lanes:
        lane = lowest_bit(lanes)
        key = band.key + (BYTE_MAX - scanner.peaks[lane]) * band.shortfall_unit
        push(scanner.seeds, seed_at(key, scanner.starts[lane] + offset))
        lanes &= lanes - 1
