"""Runs the engines on a batch of queries. Each gives seeds, for every volume."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..index.database import Database
from ..kernels.best_first import BestFirst, best_first
from ..kernels.candidates import Walker
from ..kernels.depth_first import DepthFirst, depth_first
from ..kernels.model import Sequences
from ..kernels.runtime.memory import Flags, Floats, Int64s
from ..kernels.scan import SCAN_ROWS, Scan, scan, scan_short_subjects
from ..kernels.seeds import BAND_BITS, QUERY_SHIFT, SEED_COLUMNS, STRAND_SHIFT
from ..kernels.task import Search, Task
from ..sequences.blocks import lengths_of
from ..threads import Crew

SHARED_CELLS = 2e9  # a scan of more cells than this is worth sharing among threads
FRONTIER_BYTES = 1 << 27
FIRST_INSTALMENT = 10_000


class Seeds(NamedTuple):
    by_volume: list[list[Int64s]]
    columns: int  # computed to find them


class Walk(NamedTuple):
    seeds: Seeds
    done: int  # queries; the batch must end after these
    abandoned: Flags


class Engines:
    def __init__(self, database: Database, search: Search, crew: Crew) -> None:
        self.database, self.search, self.crew = database, search, crew
        self.strands = search.end_strand - search.first_strand

    def tasks(self, queries: Sequences, thresholds: Int64s) -> list[Task]:
        return [
            Task(search=self.search, queries=queries, thresholds=thresholds, volume=volume)
            for volume in self.database.volumes
        ]

    def depth_first(
        self, queries: Sequences, thresholds: Int64s, allowances: Floats, shared: bool
    ) -> Walk:
        """`shared` splits every query's walk among the threads."""
        parts = self.crew.threads if shared else 1
        jobs = [
            DepthFirst(
                walker=Walker(task=task),
                part=part,
                parts=parts,
                allowances=allowances,
                abandoned=np.zeros(len(thresholds), np.int64),
            )
            for task in self.tasks(queries, thresholds)
            for part in range(parts)
        ]
        self.crew.map(depth_first, jobs)
        done = min(job.done for job in jobs)
        abandoned = sum(job.abandoned for job in jobs) > np.zeros(1)
        found = [job.walker.scanner.seeds.take() for job in jobs]
        if len(jobs) > 1:
            wanted = ~abandoned & (np.arange(len(thresholds)) < done)
            found = [seeds[wanted[seeds >> QUERY_SHIFT]] for seeds in found]
        by_volume = [found[k : k + parts] for k in range(0, len(jobs), parts)]
        columns = sum(job.walker.column.computed for job in jobs)
        return Walk(Seeds(by_volume, columns), done, abandoned)

    def scan(self, queries: Sequences, thresholds: Int64s) -> Seeds:
        rows = np.where(thresholds, lengths_of(queries), 0) * self.strands
        ends = np.cumsum(rows)
        passes = -(-int(ends[-1]) // SCAN_ROWS)
        groups = np.maximum(ends - 1, 0) * passes // ends[-1]
        jobs, volumes = [], []
        for group in sorted(set(groups[rows > 0].tolist())):
            for number, task in enumerate(self.tasks(queries, thresholds * (groups == group))):
                size = len(task.volume.sequences.symbols)
                parts = 1
                if self.crew.threads > 1:
                    cells = size * int(rows[groups == group].sum())
                    parts = min(4 * self.crew.threads, int(8 * cells / SHARED_CELLS) + 1)
                step = (size // (parts * SEED_COLUMNS) + 1) * SEED_COLUMNS
                for start in range(0, size, step):
                    jobs.append(Scan(task=task, start=start, end=min(start + step, size)))
                    volumes.append(number)
        by_volume: list[list[Int64s]] = [[] for _ in self.database.volumes]
        for number, job in zip(volumes, self.crew.map(scan, jobs), strict=True):
            by_volume[number].append(job.scanner.seeds.take())
        return Seeds(by_volume, self.database.letters * self.strands * int(np.sum(rows > 0)))

    def scan_short_subjects(self, queries: Sequences, thresholds: Int64s) -> Seeds:
        tasks = zip(self.tasks(queries, thresholds), self.database.short_starts, strict=True)
        jobs = [Scan(task=task, short_starts=starts) for task, starts in tasks]
        self.crew.map(scan_short_subjects, jobs)
        return Seeds([[job.scanner.seeds.take()] for job in jobs], 0)

    def everywhere(self, chosen: Flags) -> Seeds:
        """For queries so short that every placement is within the errors allowed."""
        strands = np.arange(self.search.first_strand, self.search.end_strand) << STRAND_SHIFT
        keys = np.add.outer(np.flatnonzero(chosen) << QUERY_SHIFT, strands).ravel()
        sizes = [len(volume.sequences.symbols) for volume in self.database.volumes]
        boxes = (np.arange(0, size, SEED_COLUMNS) << BAND_BITS for size in sizes)
        return Seeds([[key | each for key in keys] for each in boxes], 0)

    def best_first(self, query: Sequences, lowest: Int64s) -> Iterator[tuple[int, Seeds]]:
        """Yield falling thresholds, down to the lowest, each with all the seeds that it needs."""
        room = FRONTIER_BYTES // len(self.database.volumes)
        jobs = [
            BestFirst(walker=Walker(task=task), room=room) for task in self.tasks(query, lowest)
        ]
        instalment, threshold = FIRST_INSTALMENT, 0
        while threshold != lowest[0]:
            for job in jobs:
                job.instalment = instalment
            self.crew.map(best_first, jobs)
            bound = max(job.bound for job in jobs) * self.search.filter.scale
            threshold = max(bound + 1, int(lowest[0]))
            by_volume = [[job.walker.scanner.seeds.copy()] for job in jobs]
            yield threshold, Seeds(by_volume, sum(job.walker.column.computed for job in jobs))
            instalment += instalment // 2
