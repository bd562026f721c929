"""From seeds to rows: runs the aligner, and puts its hits in the order of the output."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.align import Align, align
from ..kernels.model import Hit
from ..kernels.runtime.memory import Int64s, Records, UInt32s
from ..kernels.seeds import BAND_BITS, SEED_COLUMNS
from ..kernels.sort import Sort, radix_sort
from ..kernels.sweep import Matrix
from ..kernels.task import Search, Task
from ..threads import Crew
from .engines import Seeds

SHARED_SEEDS = 20_000  # more than this are worth sharing among threads
FEW_HITS = 1000


class Hits(NamedTuple):
    records: Records  # of Hit
    runs: UInt32s

    def take(self, places: Int64s) -> "Hits":
        return Hits(self.records.take(places), self.runs)


NO_HITS = Hits(np.empty(0, Hit.dtype), np.empty(0, np.uint32))


def joined(parts: Sequence[Hits]) -> Hits:
    if len(parts) < 2:
        return parts[0] if parts else NO_HITS
    records = np.concatenate([part.records.view(np.uint8) for part in parts]).view(Hit.dtype)
    start = runs = 0
    for part in parts:
        records["cigar"][start : start + len(part.records)] += runs
        start, runs = start + len(part.records), runs + len(part.runs)
    return Hits(records, np.concatenate([part.runs for part in parts]))


def _split(seeds: Int64s, span: int, threads: int) -> list[Int64s]:
    """Cut sorted seeds where no region can reach from one to the next."""
    pieces = min(8 * threads, len(seeds) // SHARED_SEEDS)
    if threads == 1 or pieces < 2:
        return [seeds]
    cuts = np.flatnonzero(np.diff(seeds >> BAND_BITS) > span // SEED_COLUMNS + 2) + 1
    nearest = np.searchsorted(cuts, np.arange(1, pieces) * len(seeds) // pieces)
    return np.split(seeds, cuts[nearest[nearest < len(cuts)]])


def aligned(crew: Crew, tasks: list[Task], found: Sequence[Seeds], span: int) -> Hits:
    """`span` is at least the length in the subject of any alignment that is wanted."""
    jobs = []
    for number, task in enumerate(tasks):
        parts = [part for seeds in found for part in seeds.by_volume[number] if len(part)]
        if parts:
            seeds = parts[0] if len(parts) == 1 else np.concatenate(parts)
            radix_sort(Sort(values=seeds, control=crew.control))
            jobs += [(task, number, piece) for piece in _split(seeds, span, crew.threads)]

    def run(piece: tuple[Task, int, Int64s]) -> Hits:
        job = align(Align(matrix=Matrix(task=piece[0]), volume_number=piece[1], seeds=piece[2]))
        return Hits(job.hits.take(), job.runs.take())

    return joined(crew.map(run, jobs))


def _ranks(groups: Int64s) -> Int64s:
    """Each element's place within its run of equal elements."""
    places = np.arange(len(groups))
    starts = np.flatnonzero(groups[1:] != groups[:-1]) + 1
    firsts = np.zeros(len(groups), np.int64)
    firsts[starts] = starts
    return places - np.maximum.accumulate(firsts)


def _stable_order(*keys: np.ndarray[Any, Any]) -> Int64s:
    """Like numpy's lexsort with the first key foremost, and several times faster."""
    count = len(keys[0])
    if count < FEW_HITS:
        return np.lexsort(keys[::-1])
    order, place_bits = np.arange(count), count.bit_length()
    packed, used = np.arange(count), place_bits

    def places_in_order(values: Int64s) -> Int64s:
        radix_sort(Sort(values=values, ignored_bits=place_bits))
        return values & (1 << place_bits) - 1

    for key in reversed(keys):
        values = key.astype(np.int64) - key.min()
        bits = int(values.max()).bit_length()
        if used + bits > 63:
            order = order[places_in_order(packed)]
            packed, used = np.arange(count), place_bits
        packed |= values[order] << used
        used += bits
    return order[places_in_order(packed)]


def ordered(hits: Hits, search: Search, max_subjects: int | None) -> Hits:
    """Sort hits and apply the limits. The sorts are stable, so ties keep the aligner's order."""
    records = hits.records
    if len(records) < 2:
        return hits
    query, subject = records["query"].astype(np.int64), records["subject"].copy()
    pair, strand, worse = query << 48 | subject, records["strand"].copy(), -records["score"]
    order = np.arange(len(records))
    if search.max_hsps:
        order = _stable_order(query, subject, worse, strand)
        order = order[_ranks(pair[order]) < search.max_hsps]
    keys = (query, worse, subject, strand, records["subject_start"])
    order = order[_stable_order(*(key[order] for key in keys))]
    if max_subjects:
        _, firsts, pair_of = np.unique(pair[order], return_index=True, return_inverse=True)
        leaders = np.sort(firsts)
        wanted = np.zeros(len(order), bool)
        wanted[leaders[_ranks(query[order][leaders]) < max_subjects]] = True
        order = order[wanted[firsts[pair_of]]]
    if search.max_hits:
        order = order[_ranks(query[order]) < search.max_hits]
    return hits.take(order)
