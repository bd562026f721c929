"""The range of scores that a search must cover for each query."""

from math import inf

from .model import Sequences, length_of
from .runtime.loader import Kernel
from .runtime.memory import Int64s, Struct
from .runtime.primitives import routine
from .statistics import score_bound
from .task import Search, perfect_score


class Bounds(Struct):
    """The least score of a row, in any subject of this length or more."""

    shortest: int
    known: Int64s  # by query length; 0 until worked out


class ScoreRanges(Struct):
    search: Search
    queries: Sequences
    all_subjects: Bounds
    long_subjects: Bounds
    lowest: Int64s  # out: no row of the query scores less
    lowest_if_long: Int64s  # out
    highest: Int64s  # out


@routine
def _lowest(search: Search, bounds: Bounds, m: int) -> int:
    if search.budget:
        return max(1, m - search.max_errors)
    if search.max_evalue == inf or m == 0:
        return search.min_score
    if m < len(bounds.known) and bounds.known[m]:
        return bounds.known[m]
    score = score_bound(search.statistics, m, bounds.shortest, search.longest, search.max_evalue)
    score = max(score, search.min_score)
    if m < len(bounds.known):
        bounds.known[m] = score
    return score


@Kernel
def score_ranges(job: ScoreRanges) -> None:
    for query in range(len(job.lowest)):
        m = length_of(job.queries, query)
        job.lowest_if_long[query] = _lowest(job.search, job.long_subjects, m)
        job.lowest[query] = min(_lowest(job.search, job.all_subjects, m), job.lowest_if_long[query])
        job.highest[query] = perfect_score(job.search.scheme.best, job.queries, query)
