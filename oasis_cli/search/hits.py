"""From seeds to hits: runs the aligner."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.align import Align, align
from ..kernels.model import Hit
from ..kernels.runtime.memory import Int64s, Records, UInt32s
from ..kernels.seeds import BAND_BITS, CORRIDOR_COLUMNS
from ..kernels.sort import Sort, radix_sort
from ..kernels.sweep import Matrix
from ..kernels.task import Task
from ..threads import Crew
from .engines import Seeds

SHARED_SEEDS = 20_000  # more than this are worth sharing among threads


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


def _next_gap(seeds: Int64s, first: int, width: int) -> int:
    """The next seed that lies more than `width` past the one before it, or the end."""
    for at in range(first, len(seeds), SHARED_SEEDS):
        wide = np.diff(seeds[at - 1 : at + SHARED_SEEDS] >> BAND_BITS) > width
        if wide.any():
            return at + int(wide.argmax())
    return len(seeds)


def _split(seeds: Int64s, span: int, threads: int) -> list[Int64s]:
    """Cut sorted seeds where no region can reach from one to the next."""
    pieces = min(8 * threads, len(seeds) // SHARED_SEEDS)
    if threads == 1 or pieces < 2:
        return [seeds]
    cuts = [0]
    while (at := cuts[-1] + len(seeds) // pieces) < len(seeds):
        cuts.append(_next_gap(seeds, at, span + 2 * CORRIDOR_COLUMNS))
    return [piece for piece in np.split(seeds, cuts[1:]) if len(piece)]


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
