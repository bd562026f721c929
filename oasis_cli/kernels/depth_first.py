"""Hunt's depth-first search, which gives up on a query when a scan would be cheaper.

The top of the tree is expanded first. The subtrees below it are then searched in a scattered
order, so the work done at any moment is a fair sample of the whole, and none of it is wasted
unless the search is abandoned.
"""

from .candidates import (
    SCAN_WORK,
    Walker,
    choose_walk,
    count_walks,
    root_column,
    settle,
    start_query,
)
from .model import length_of
from .runtime.lanes import width
from .runtime.loader import Kernel
from .runtime.memory import Floats, Int64s, Struct
from .runtime.primitives import resize, routine
from .task import Task, perfect_score
from .tree import Paths, clear, copy_path, descend, expand, finish_all, load_path

SUBTREES = 256
SCATTER = 2654435761  # a prime, so its multiples visit every subtree
MOST_OVERRUN = 2.0
MOST_DOUBT = 0.35  # of what is allowed
UNLIMITED = 1 << 62
MOST_SEEDS = 1 << 21  # a batch ends early past either of these, which bounds its rows
MOST_SCAN_WORK = 4e8


class DepthFirst(Struct):
    """Find the seeds of a task's queries in every `parts`-th subtree, from `part` on."""

    walker: Walker  # out: scanner.seeds
    part: int
    parts: int
    allowances: Floats  # the work that each query may take, as a share of a scan's; 0: no limit
    done: int  # out: the queries dealt with; the rest did not fit in memory
    abandoned: Int64s  # out: set for each query that ran over, whose seeds are then incomplete
    top: Paths
    stack: Paths
    buckets: Paths


@routine
def scan_work(task: Task, query: int) -> float:
    strands = task.search.end_strand - task.search.first_strand
    cells = float(strands * length_of(task.queries, query) * len(task.volume.sequences.symbols))
    return SCAN_WORK * cells / width()


@routine
def _expand_top(job: DepthFirst) -> int:
    """Go breadth-first until enough subtrees are open. Returns the first of them in `top`."""
    walker, top, k = job.walker, job.top, 0
    clear(top)
    root_column(walker)
    expand(walker, 0, 0, len(walker.task.volume.leaves), top, job.buckets)
    while 0 < len(top.paths) - k < SUBTREES:
        path = top.paths[k]
        load_path(walker, top, path)
        expand(walker, path.node, path.first_leaf, path.end_leaf, top, job.buckets)
        k += 1
    if job.part:
        clear(job.buckets)
    return k


@routine
def _search_query(job: DepthFirst, allowed: float) -> bool:
    """Returns False if the search ran over what is allowed, or was clearly going to."""
    walker, task, column = job.walker, job.walker.task, job.walker.column
    walks, begun = count_walks(walker), column.work
    # A small sample may be unlucky. The nearer the threshold is to a perfect score, the better the
    # tree prunes, and so the more benefit of the doubt it gets.
    perfect = perfect_score(task.search.scheme.best, task.queries, walker.query)
    nearness = task.thresholds[walker.query] / max(1, perfect)
    doubt = min(0.01 + 3 * nearness * nearness * nearness * nearness, MOST_DOUBT)
    for walk in range(walks):
        choose_walk(walker, walk * SCATTER % walks)
        first = _expand_top(job)
        count = len(job.top.paths) - first
        for k in range(job.part, count, job.parts):
            # Work that is done is spent either way: go on while the rest looks affordable.
            progress = (walk + (k + 0.5) / count) / walks
            share = min(doubt + progress / (1.0 - progress), MOST_OVERRUN)
            budget = begun + int(min(allowed * share, float(UNLIMITED)))
            copy_path(job.top, first + k * SCATTER % count, job.stack)
            descend(walker, job.stack, job.buckets, budget)
            if column.work > budget:
                return False
        finish_all(walker, job.buckets)
        settle(walker, 1)
        if column.work - begun > allowed * MOST_OVERRUN and walk + 1 < walks:
            return False
    return True


@Kernel
def depth_first(job: DepthFirst) -> None:
    walker, task, to_scan = job.walker, job.walker.task, 0.0
    while job.done < len(task.thresholds):
        if len(walker.scanner.seeds) > MOST_SEEDS or to_scan > MOST_SCAN_WORK:
            break
        query = job.done
        job.done += 1
        if task.thresholds[query]:
            start_query(walker, query, True)
            kept = len(walker.scanner.seeds)
            allowed = job.allowances[query] * scan_work(task, query) / job.parts
            if not _search_query(job, allowed if allowed else float(UNLIMITED)):
                to_scan += allowed * job.parts
                job.abandoned[query] = 1
                clear(job.stack)
                clear(job.buckets)
                resize(walker.survivors, 0)
                resize(walker.candidates, 0)
                resize(walker.scanner.seeds, kept)
