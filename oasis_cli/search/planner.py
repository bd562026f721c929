"""Answers a batch of queries: which engine runs, and at which thresholds.

The rows at a high threshold are the first rows at any lower one, and the tree finds them far
sooner. So a search that wants its best rows early, or only those, descends a ladder of thresholds.
"""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.candidates import PASS_ROWS
from ..kernels.model import Sequences, Volume
from ..kernels.runtime.memory import Flags, Int64s
from ..sequences.blocks import count_of, lengths_of, part_of
from .engines import SHARED_CELLS, Engines, Seeds
from .hits import NO_HITS, Hits, aligned, joined
from .options import SearchOptions
from .order import ordered
from .ranges import RangeFinder, Ranges

FIRST_STEP = 2.5  # nats between the top two rungs
FIRST_SHARE = 1 / 8  # of the whole descent, if that is more
STEP_GROWTH = 1.5
RUNG_ALLOWANCE = 0.1  # of a scan's work, for a rung that may turn out not to be the last
EARLY_ALLOWANCE = 0.02  # and for one that is sure not to be
BATCH_CELLS = 4e10  # a batch's scans stop at about this many, which bounds its rows


class Effort(NamedTuple):
    engine: str
    columns: int
    seconds: float


class Rows(NamedTuple):
    """The next rows of the output. Their queries are complete if the effort is given."""

    queries: Sequences
    hits: Hits
    effort: Effort | None
    volumes: list[Volume] | None = None  # where the subjects are, if not in the database


class _Round(NamedTuple):
    found: list[Seeds]
    kept: int  # the queries that stay in the batch
    searched: Flags
    engine: str


class Planner:
    def __init__(
        self, engines: Engines, options: SearchOptions, advise: Callable[[Sequences, Ranges], None]
    ) -> None:
        self.engines, self.search = engines, engines.search
        usable = engines.database.has_tree or options.engine == "piers"
        self.engine = options.engine if usable else "scan"
        self._ranges = RangeFinder(engines.database, engines.search)
        self._options, self._advise = options, advise
        self._max_hsps = options.rows_per_subject(engines.database.alphabet)
        self._enough = options.enough_rows(engines.database.alphabet)
        self._streams = options.max_errors is None and options.order == "score"

    def answer(self, queries: Sequences, early: bool) -> Iterator[Rows]:
        """`early` asks for a lone query's best rows before the rest are known."""
        early &= self._streams
        while count_of(queries):
            ranges = lowest, _, highest = self._ranges(queries)
            self._advise(queries, ranges)
            if not self.engines.database.volumes:  # an empty shard
                parts = iter([Rows(queries, NO_HITS, Effort("none", 0, 0.0))])
            elif self.engine == "piers":
                parts = iter([self._piers(queries, lowest * (highest >= lowest), highest)])
            elif self.engine == "best-first":
                parts = self._best_first(part_of(queries, 0, 1), lowest[:1], highest[:1], early)
            else:
                parts = self._descend(queries, ranges, early and len(lowest) == 1)
            for rows in parts:
                yield rows
            if count_of(rows.queries) == count_of(queries):
                return
            queries = part_of(queries, count_of(rows.queries), count_of(queries))

    def _rows(
        self, queries: Sequences, thresholds: Int64s, highest: Int64s, found: list[Seeds]
    ) -> Hits:
        span, lengths = 0, lengths_of(queries)
        if self.search.budget and (short := (lengths <= self.search.max_errors) * thresholds).any():
            found = [*found, self.engines.everywhere(short > 0)]
        if self.engines.crew.threads > 1 and not self.search.confined:
            gaps = (highest - thresholds) // self.search.scheme.gap_extend
            span = min(int((lengths + gaps).max()), self.search.longest)
            if self.search.whole_query:  # its seeds reach back
                span += span + 2 * self.search.max_errors
        hits = aligned(self.engines.crew, self.engines.tasks(queries, thresholds), found, span)
        return ordered(hits, lengths, self._options, self._max_hsps)

    def _piers(self, queries: Sequences, thresholds: Int64s, highest: Int64s) -> Rows:
        from .piers import corridors

        begun, seeds = time.perf_counter(), corridors(self.engines, queries, thresholds)
        hits = self._rows(queries, thresholds, highest, [seeds])
        return Rows(queries, hits, Effort(self.engine, seeds.columns, time.perf_counter() - begun))

    def _best_first(
        self, query: Sequences, lowest: Int64s, highest: Int64s, early: bool
    ) -> Iterator[Rows]:
        begun, hits, given, columns = time.perf_counter(), NO_HITS, 0, 0
        for threshold, seeds in self.engines.best_first(query, lowest) if highest >= lowest else ():
            columns = seeds.columns
            if threshold == lowest[0] or early or self._enough:
                hits = self._rows(query, np.array([threshold]), highest, [seeds])
            if len(hits.records) >= self._enough > 0:
                break
            if early and len(hits.records) > given:
                yield Rows(query, Hits(hits.records[given:], hits.runs), None)
                given = len(hits.records)
        effort = Effort(self.engine, columns, time.perf_counter() - begun)
        yield Rows(query, Hits(hits.records[given:], hits.runs), effort)

    def _round(self, queries: Sequences, ranges: Ranges, wanted: Int64s, last: Flags) -> _Round:
        """Find seeds. A query that is too costly for the tree is scanned only on its last rung."""
        engines, found, searched = self.engines, [], wanted > 0
        thresholds = np.maximum(wanted, ranges.lowest_if_long) * searched
        cells = lengths_of(queries) * float(engines.database.letters * engines.strands)
        if self.engine == "scan":
            count = int(np.searchsorted(np.cumsum(cells), BATCH_CELLS)) + 1
            to_scan = searched.copy()
        else:
            # The queries of a batch share the cost of reading the letters.
            scan = 1 + PASS_ROWS / (int(queries.starts[-1] - queries.starts[0]) * engines.strands)
            rung = RUNG_ALLOWANCE if self._enough else EARLY_ALLOWANCE
            allowances = np.where(last, scan, rung) * (self.engine == "auto")
            shared = len(cells) <= engines.crew.threads and (cells * last).max() > SHARED_CELLS
            walk = engines.depth_first(queries, thresholds, allowances, shared)
            found, count, to_scan = [walk.seeds], walk.done, walk.abandoned & last
            searched &= ~walk.abandoned | last
        to_scan[count:] = searched[count:] = False
        if scanned := to_scan.any():
            found.append(engines.scan(queries, thresholds * to_scan))
        if (lower := searched & (wanted < thresholds)).any():
            found.append(engines.scan_short_subjects(queries, wanted * lower))
        return _Round(found, count, searched, "scan" if scanned else "depth-first")

    def _descend(self, queries: Sequences, ranges: Ranges, early: bool) -> Iterator[Rows]:
        lowest, _, highest = ranges
        begun, enough = time.perf_counter(), self._enough
        rungs = highest if self.engine != "scan" and (enough or early) else lowest
        bottom = lowest if enough else (lowest + highest) // 2  # of the rungs before the last
        nat = self.search.filter.nat * self.search.filter.scale
        step = np.maximum(FIRST_STEP * nat, (highest - bottom) * FIRST_SHARE)
        pending, count, given, columns = highest >= lowest, count_of(queries), 0, 0
        answers, engine = [], "none"
        while pending.any():
            last = rungs < bottom + step / 2
            thresholds = np.where(last, lowest, rungs) * pending
            found, kept, searched, engine = self._round(queries, ranges, thresholds, last)
            hits = self._rows(queries, thresholds * searched, highest, found)
            columns, count = columns + sum(seeds.columns for seeds in found), min(count, kept)
            answered, query_of = searched & last, hits.records["query"]
            if enough:
                answered |= np.bincount(query_of, minlength=len(lowest)) >= enough
            pending &= ~answered
            pending[count:] = False
            if answered.any():
                whole = not pending.any()
                answers.append(hits if whole else hits.take(np.flatnonzero(answered[query_of])))
            elif early and len(hits.records) > given:
                yield Rows(queries, Hits(hits.records[given:], hits.runs), None)
                given = len(hits.records)
            rungs, step = (
                np.where(searched, rungs - step.astype(int) - 1, lowest),
                step * STEP_GROWTH,
            )
        hits = joined(answers)
        if len(answers) > 1 or count < count_of(queries):
            query_of = hits.records["query"]
            hits = hits.take(np.argsort(query_of, kind="stable")[: np.sum(query_of < count)])
        effort = Effort(engine, columns, time.perf_counter() - begun)
        yield Rows(part_of(queries, 0, count), Hits(hits.records[given:], hits.runs), effort)
