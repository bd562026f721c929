"""The one aligner: from any engine's seeds to hits, by Waterman and Eggert's rule.

A region's best alignment is taken, its pairs are banned, the segments that this changes are
computed again, and so on down to the threshold. Regions share no cell, so each stands alone.
"""

import numpy as np

from .heap import heap_pop, heap_push
from .model import Hit, Sequences, length_of
from .profile import set_threshold
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Int64s, Struct
from .runtime.primitives import add, inline, low_bits, lowest_bit, prefetch, push, resize, routine
from .seeds import (
    BAND_ROWS,
    CORRIDOR_COLUMNS,
    GRADED_ROWS,
    LAST_SEED,
    MARGIN_ROWS,
    QUERY_SHIFT,
    SEED_COLUMNS,
    SHORTFALL_SHIFT,
    STRAND_SHIFT,
    seed_at,
    seed_band,
    seed_from,
    seed_position,
)
from .statistics import evalue, search_space
from .sweep import Matrix, compute, open_region, pass_on, start_strand
from .task import longest_span
from .traceback import ban_alignment, trace

SEGMENT_BITS = 32
LAST_SEGMENT = (1 << SEGMENT_BITS) - 1
SEEDS_AHEAD = 24


class Align(Struct):
    matrix: Matrix
    seeds: Int64s  # sorted
    volume_number: int
    hits: Buffer[Hit]  # out
    runs: Buffer[np.uint32]  # out
    query: int
    strand: int
    threshold: int
    space: float
    subject: int  # in the volume
    queue: Buffer[np.int64]  # the region's segments, best and then first
    leaders: Buffer[np.int64]  # the negated scores of the best rows so far
    last_subject: int  # and score, of the strand's latest hit
    last_score: int


@routine
def subject_at(sequences: Sequences, position: int, low: int) -> int:
    """The sequence that holds a position, which is `low` or a later one."""
    starts, step = sequences.starts, 1
    while low + step < len(starts) - 1 and starts[low + step] <= position:
        low, step = low + step, 2 * step
    while step > 1:
        step //= 2
        if low + step < len(starts) - 1 and starts[low + step] <= position:
            low += step
    return low


@inline
def _queue_segment(job: Align, index: int) -> None:
    best = job.matrix.segments[index].best
    if best >= job.threshold:
        heap_push(job.queue, best << SEGMENT_BITS | LAST_SEGMENT - index)


@routine
def _note_row(job: Align, score: int) -> None:
    """Once enough rows are sure, nothing below the worst of them is wanted."""
    search = job.matrix.task.search
    if search.leaders and (search.region_hits == 0 or job.subject != job.last_subject):
        heap_push(job.leaders, -score)
        if len(job.leaders) > search.leaders:
            heap_pop(job.leaders)
        if len(job.leaders) == search.leaders:
            job.threshold = max(job.threshold, -job.leaders[0])


@routine
def _fills_corridors(job: Align, hit: Hit) -> bool:
    """Whether the region's boxes away from an alignment are too few to be worth a second look."""
    matrix, seed, others = job.matrix, job.matrix.segments[0].seed, 0
    diagonals = hit.query_start - hit.subject_start, hit.query_end - hit.subject_end
    low = min(diagonals[0], diagonals[1]) - MARGIN_ROWS - BAND_ROWS
    high = max(diagonals[0], diagonals[1]) + MARGIN_ROWS + CORRIDOR_COLUMNS
    while seed_position(matrix.seeds[seed]) < matrix.start + matrix.length:
        column = seed_position(matrix.seeds[seed]) - matrix.start
        beside = hit.subject_start - CORRIDOR_COLUMNS < column < hit.subject_end
        others += not (beside and low < seed_band(matrix.seeds[seed]) * BAND_ROWS - column < high)
        seed += 1
    gain = matrix.profile.remaining[0] * CORRIDOR_COLUMNS // matrix.profile.rows  # in one box
    return others * gain < matrix.task.thresholds[job.query]


@routine
def _report_region(job: Align) -> None:
    matrix, task = job.matrix, job.matrix.task
    search, sequences = task.search, task.volume.sequences
    resize(job.queue, 0)
    for index in range(len(matrix.segments)):
        _queue_segment(job, index)
    taken = 0
    while len(job.queue):
        entry = heap_pop(job.queue)
        score, index = entry >> SEGMENT_BITS, LAST_SEGMENT - (entry & LAST_SEGMENT)
        if score != matrix.segments[index].best:
            continue  # it has been computed again since
        job.subject = subject_at(sequences, matrix.start, job.subject)
        if search.region_hits == 1 and job.subject == job.last_subject and score <= job.last_score:
            return  # an earlier region has this subject's one row
        m, n = length_of(task.queries, job.query), length_of(sequences, job.subject)
        expected = 0.0 if search.budget else evalue(search.statistics, job.space, m, score, n)
        if score < job.threshold or expected > search.max_evalue:
            return
        hit = add(job.hits)
        hit.evalue, hit.query, hit.strand = expected, job.query, job.strand
        hit.volume, hit.entry = job.volume_number, job.subject
        hit.subject = sequences.first + job.subject
        trace(matrix, index, hit, job.runs)
        if search.budget:
            hit.evalue = evalue(search.statistics, job.space, m, hit.score, n)
        _note_row(job, score)
        job.last_subject, job.last_score, taken = job.subject, score, taken + 1
        if taken == search.region_hits or (search.confined and _fills_corridors(job, hit)):
            resize(job.queue, 0)
        else:
            ban_alignment(matrix, hit, job.runs)
            _recompute(job, hit.subject_start // matrix.segment_columns, index)
        hit.subject_start += matrix.start - sequences.starts[job.subject]
        hit.subject_end += matrix.start - sequences.starts[job.subject]


@routine
def _recompute(job: Align, index: int, last: int) -> None:
    """Compute the segments from index to last again, and on until nothing changes."""
    matrix = job.matrix
    while True:
        compute(matrix, index)
        _queue_segment(job, index)
        if index + 1 == len(matrix.segments) or not (pass_on(matrix) or index < last):
            return
        index += 1


@routine
def _align_strand(job: Align) -> None:
    matrix, symbols = job.matrix, job.matrix.task.volume.sequences.symbols
    resize(job.leaders, 0)
    job.subject, job.last_subject = 0, -1
    position = floors_for = fetched = 0
    while matrix.seeds[matrix.next_seed] != LAST_SEED:
        while fetched < min(matrix.next_seed + SEEDS_AHEAD, len(matrix.seeds)):
            prefetch(symbols, seed_position(matrix.seeds[fetched]))
            prefetch(symbols, seed_position(matrix.seeds[fetched]) + 32)
            fetched += 1
        start = seed_position(matrix.seeds[matrix.next_seed])
        # A corridor's box ends with its subject, and so with the region that it began in.
        reach = 1 if matrix.task.search.confined else SEED_COLUMNS
        if max(position, start) >= min(start + reach, len(symbols)):
            matrix.next_seed += 1
            continue
        if floors_for != job.threshold:
            floors_for = job.threshold
            set_threshold(matrix.profile, floors_for)
        open_region(matrix, max(position, start))
        _report_region(job)
        position = matrix.start + max(1, matrix.length)


@routine
def _take_graded_seeds(job: Align, k: int, end: int) -> None:
    """Put each position's bands in order. Shortfalls serve only if a region gives one row."""
    seeds, wanted = job.seeds, job.matrix.task.search.region_hits == 1
    while k < end:
        position, bands = seed_position(seeds[k]), 0
        shortfall = seed_band(seeds[k]) >> SHORTFALL_SHIFT if wanted else 0
        while k < end and seed_position(seeds[k]) == position:
            bands, k = bands | 1 << (seeds[k] & low_bits(SHORTFALL_SHIFT)), k + 1
        while bands:
            key = shortfall << STRAND_SHIFT | lowest_bit(bands)
            push(job.matrix.seeds, seed_from(key, position))
            bands &= bands - 1


@routine
def _take_seeds(job: Align, first: int, end: int) -> None:
    """Give the matrix its own seeds.

    The engines find local alignments. The whole query's alignment holds one that is as good, so it
    starts a bounded way before a seed, in a row that a leading gap can reach.
    """
    task, own, seeds = job.matrix.task, job.matrix.seeds, job.seeds
    resize(own, 0)
    if task.search.whole_query:
        profile, bands, next_position = job.matrix.profile, 1, 0
        for i in range(BAND_ROWS, profile.rows, BAND_ROWS):
            bands += profile.entries[i] + profile.remaining[i - 1] >= job.threshold
        back = 2 * task.search.max_errors if task.search.budget else longest_span(task, job.query)
        for k in range(first, end):
            last = seed_position(seeds[k])
            for at in range(
                max(next_position, last - back & -SEED_COLUMNS), last + 1, SEED_COLUMNS
            ):
                for band in range(bands):
                    push(own, seed_at(band, at))
            next_position = last + SEED_COLUMNS
    elif length_of(task.queries, job.query) <= GRADED_ROWS:
        _take_graded_seeds(job, first, end)
    else:
        for k in range(first, end):
            if k == first or seeds[k] != seeds[k - 1]:
                push(own, seeds[k] & LAST_SEED)
    push(own, LAST_SEED)


@Kernel
def align(job: Align) -> None:
    seeds, task, end = job.seeds, job.matrix.task, 0
    job.query = -1
    while end < len(seeds):
        first, strand_key = end, seeds[end] >> STRAND_SHIFT
        while end < len(seeds) and seeds[end] >> STRAND_SHIFT == strand_key:
            end += 1
        if seeds[first] >> QUERY_SHIFT != job.query:
            job.query = seeds[first] >> QUERY_SHIFT
            job.threshold = 1 if task.search.budget else task.thresholds[job.query]
            job.space = search_space(task.search.statistics, length_of(task.queries, job.query))
        if task.thresholds[job.query]:
            job.strand = strand_key & 1
            start_strand(job.matrix, job.query, job.strand)
            _take_seeds(job, first, end)
            _align_strand(job)
