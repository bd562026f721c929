"""Runs the pier engine, the one that can miss hits."""

import functools

import numpy as np

from ..kernels.model import Sequences
from ..kernels.piers.lookup import Lookup
from ..kernels.piers.scout import Scout
from ..kernels.piers.search import PIECE_ROWS, PierSearch, search_piers
from ..kernels.runtime.memory import Bytes, Int64s
from ..kernels.sort import Sort
from ..sequences.blocks import lengths_of
from .engines import Engines, Seeds


@functools.cache
def penalty_matrix(letters: int) -> Bytes:
    """The edit distance between any two words of this length, indexed by their codes.

    It is the usual recurrence, with a whole matrix in each cell: that of cell (i, j) is for all
    words of i letters and all of j.
    """
    unequal = 1 - np.eye(4, dtype=np.uint8)
    above = [np.full((1, 4**j), j, np.uint8) for j in range(letters + 1)]
    for i in range(1, letters + 1):
        row = [np.full((4**i, 1), i, np.uint8)]
        for j in range(1, letters + 1):
            # A word's first letter is an axis of its own, and the rest of it is the smaller case.
            a, b = 4 ** (i - 1), 4 ** (j - 1)
            cell = above[j - 1].reshape(1, a, 1, b) + unequal.reshape(4, 1, 4, 1)
            np.minimum(cell, above[j].reshape(1, a, 4, b) + 1, out=cell)
            np.minimum(cell, row[j - 1].reshape(4, a, 1, b) + 1, out=cell)
            row.append(cell.reshape(4 * a, 4 * b))
        above = row
    return above[letters]


def corridors(engines: Engines, queries: Sequences, thresholds: Int64s) -> Seeds:
    pieces = int(np.sum(-(-lengths_of(queries) // PIECE_ROWS))) * engines.strands
    threads = engines.crew.threads
    parts = max(1, min(pieces, 4 * threads)) if threads > 1 else 1

    def run(job: PierSearch) -> tuple[Int64s, int]:
        search_piers(job)
        job.lookup.candidates.take(), job.sort.spare.take()  # freed before the next job starts
        return job.seeds.take(), job.columns

    jobs = [
        PierSearch(
            lookup=Lookup(
                volume=task.volume,
                penalties=penalty_matrix(
                    task.volume.piers.length - task.volume.piers.prefix
                ).ravel(),
            ),
            scout=Scout(task=task),
            sort=Sort(control=engines.crew.control),
            part=part,
            parts=parts,
        )
        for task in engines.tasks(queries, thresholds)
        for part in range(parts)
    ]
    found, columns = zip(*engines.crew.map(run, jobs), strict=True)
    return Seeds([list(found[k : k + parts]) for k in range(0, len(jobs), parts)], sum(columns))
