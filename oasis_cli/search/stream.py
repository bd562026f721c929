"""One search: cuts the queries into batches, and streams their rows in order."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from ..allotment import thread_count
from ..errors import DataError, UsageError
from ..index.database import Database
from ..kernels.model import Sequences
from ..kernels.runtime.loader import DamagedError, library
from ..kernels.seeds import MOST_QUERIES
from ..scoring.scheme import Scoring, choose_scoring
from ..sequences.blocks import count_of, part_of
from ..threads import Crew
from .advice import Adviser
from .engines import Engines
from .options import SearchOptions
from .planner import Planner, Rows
from .setup import kernel_search

Output = TypeVar("Output")

BATCH_SECONDS = 0.5
BATCH_ROWS = 150_000  # or a faster processor would take more memory
BATCH_GROWTH = 4
BRIEF_CELLS = 4e9


class Stream:
    """Checks its options when made, and runs once."""

    def __init__(
        self, database: Database, options: SearchOptions, scoring: Scoring | None = None
    ) -> None:
        """`scoring` is for a search whose scheme was settled elsewhere."""
        options.check(database.alphabet)
        if options.engine == "piers" and not scoring and not database.has_piers:
            raise UsageError(
                f"--engine piers needs DNA indexed with oasis makeidx --piers, and {database.name}"
                " is not"
            )
        self.database, self.crew = database, Crew(thread_count(options.threads))
        self.options = options
        self.scoring = scoring or choose_scoring(options.scoring, database.alphabet)
        if not scoring and self.scoring.parameters is None:
            from .estimate import with_parameters

            needed = options.max_evalue != math.inf
            self.scoring = with_parameters(self.scoring, self.crew.threads, needed)
        self.search = kernel_search(database, self.scoring, options, self.crew.control)
        self._planner = Planner(
            Engines(database, self.search, self.crew),
            options,
            Adviser(options, database).consider,
        )
        self._batch_symbols = 1.0

    def run(
        self,
        blocks: Iterable[Sequences],
        render: Callable[[Rows], Output],
        whole_queries: bool = False,
        singly: bool = False,
    ) -> Iterator[Output]:
        """Yield what `render`, which runs on the search's threads, makes of each piece of rows.

        `whole_queries` keeps a query's rows in one piece; `singly` makes each query a batch.
        """
        library.load()
        return self.crew.run(
            self._answer(batch, first and not whole_queries, render)
            for block in blocks
            for first, batch in self._batches(block, 1 if singly else MOST_QUERIES)
        )

    def run_one(self, query: Sequences, render: Callable[[Rows], Output]) -> Iterator[Output]:
        """Like `run`. A search that is sure to be brief is spared the start of any thread."""
        cells = len(query.symbols) * self.database.letters
        if self.search.leaders and cells < BRIEF_CELLS:
            return self._answer(query, True, render)
        return self.run([query], render)

    def _batches(self, block: Sequences, most: int) -> Iterator[tuple[bool, Sequences]]:
        """Batches start small, for the sake of the first rows, and grow to a steady cost."""
        start = 0
        while start < count_of(block):
            end = start + 1
            if end < count_of(block):
                limit = block.starts[start] + int(self._batch_symbols)
                end = min(max(end, int(np.searchsorted(block.starts, limit))), start + most)
            yield start == 0 or self._planner.engine == "best-first", part_of(block, start, end)
            start = end

    def _answer(
        self, batch: Sequences, early: bool, render: Callable[[Rows], Output]
    ) -> Iterator[Output]:
        begun, count = time.perf_counter(), 0
        try:
            for rows in self._planner.answer(batch, early):
                output, seconds = render(rows), time.perf_counter() - begun
                count += len(rows.hits.records)
                yield output
        except DamagedError as error:
            raise DataError(f"{self.database.name}: {error}") from error
        symbols = int(batch.starts[-1] - batch.starts[0])
        grown = max(self._batch_symbols, symbols * BATCH_GROWTH)
        fullness = max(seconds / BATCH_SECONDS, count / BATCH_ROWS)
        self._batch_symbols = min(grown, symbols / fullness)
