"""The A* search of the OASIS paper: always extend the path that could still score the most.

The frontier is a bucket queue over that bound. The search runs in instalments, and after each
one no alignment that scores above `bound` can lack a seed.
"""

import numpy as np

from .candidates import Walker, choose_walk, count_walks, root_column, settle, start_query
from .depth_first import UNLIMITED
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Int32, Struct
from .runtime.primitives import add, fill, resize, routine
from .task import BYTE_MAX, perfect_score
from .tree import Paths, copy_path, descend, expand, finish, finish_all, load_path

NONE = -1


class Entry(Struct):
    """What the queue adds to the path with the same index."""

    next: Int32  # with the same bound
    walk: Int32


class BestFirst(Struct):
    """The search for the only query of a task."""

    walker: Walker  # out: scanner.seeds, which grow from call to call
    instalment: int  # work until this much is done, and then until the bound falls
    room: int  # bytes of frontier; past that, subtrees are finished depth-first
    bound: int  # out: in the filter's points; 0 once the search is complete
    walk: int  # the one that the walker is on
    frontier: Paths
    entries: Buffer[Entry]
    heads: Buffer[np.int32]  # by bound
    stack: Paths
    buckets: Paths


@routine
def _enqueue(job: BestFirst) -> None:
    """Queue the paths that were just added to the frontier."""
    rows, cells = job.walker.column.rows, job.frontier.cells
    for k in range(len(job.entries), len(job.frontier.paths)):
        path, bound = job.frontier.paths[k], 0
        for row in range(path.low, path.high):
            height = cells[path.cells + 2 * (row - path.low)]
            if height > 0:
                bound = max(bound, height + rows[row].promise if height < BYTE_MAX else job.bound)
        bound = min(bound, job.bound) if bound else job.bound
        entry = add(job.entries)
        entry.next, entry.walk = job.heads[bound], job.walk
        job.heads[bound] = k


@routine
def _start(job: BestFirst) -> None:
    walker, task = job.walker, job.walker.task
    start_query(walker, 0, False)
    job.bound = perfect_score(task.search.filter.best, task.queries, 0)
    fill(resize(job.heads, job.bound + 1), NONE)
    for walk in range(count_walks(walker)):
        job.walk = walk
        choose_walk(walker, walk)
        root_column(walker)
        expand(walker, 0, 0, len(task.volume.leaves), job.frontier, job.frontier)
        _enqueue(job)


@routine
def _extend(job: BestFirst, k: int) -> None:
    walker, frontier, entry = job.walker, job.frontier, job.entries[k]
    if entry.walk != job.walk:
        settle(walker, 1)
        job.walk = entry.walk
        choose_walk(walker, entry.walk)
    path = frontier.paths[k]
    if path.reached or walker.task.volume.nodes[path.node].children == 0:
        finish(walker, frontier, path)
    elif len(frontier.cells) + len(frontier.paths) * 48 > job.room:
        copy_path(frontier, k, job.stack)
        descend(walker, job.stack, job.buckets, UNLIMITED)
        finish_all(walker, job.buckets)
    else:
        load_path(walker, frontier, path)
        expand(walker, path.node, path.first_leaf, path.end_leaf, frontier, frontier)
        _enqueue(job)


@Kernel
def best_first(job: BestFirst) -> None:
    if len(job.heads) == 0:
        _start(job)
    column, level = job.walker.column, job.bound
    budget = column.work + job.instalment
    while job.bound:
        k = job.heads[job.bound]
        if k == NONE:
            job.bound -= 1
        elif job.bound < level and column.work >= budget:
            break
        else:
            level, job.heads[job.bound] = job.bound, job.entries[k].next
            _extend(job, k)
    settle(job.walker, 1)
