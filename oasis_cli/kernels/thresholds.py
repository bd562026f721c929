"""The range of scores that a search must cover for each query."""

from math import inf

from .model import Sequences, length_of
from .runtime.loader import Kernel
from .runtime.memory import Int64s, Struct
from .runtime.primitives import routine
from .statistics import score_bound
from .task import Search, perfect_score


class ScoreRanges(Struct):
    search: Search
    queries: Sequences
    lowest: Int64s  # out: no row of the query scores less
    highest: Int64s  # out: or more


@routine
def _lowest(search: Search, m: int) -> int:
    if search.max_evalue == inf or m == 0:
        return search.min_score
    known = search.known_thresholds
    if m < len(known) and known[m]:
        return known[m]
    score = score_bound(search.statistics, m, search.shortest, search.longest, search.max_evalue)
    score = max(score, search.min_score)
    if m < len(known):
        known[m] = score
    return score


@Kernel
def score_ranges(job: ScoreRanges) -> None:
    for query in range(len(job.lowest)):
        job.lowest[query] = _lowest(job.search, length_of(job.queries, query))
        job.highest[query] = perfect_score(job.search.scheme.best, job.queries, query)
