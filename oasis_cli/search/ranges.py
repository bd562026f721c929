"""The scores that each query's rows can have."""

from typing import NamedTuple

import numpy as np

from ..errors import DataError
from ..index.database import Database
from ..kernels.model import Sequences
from ..kernels.runtime.memory import Int64s
from ..kernels.seeds import LONGEST_QUERY
from ..kernels.task import SHORT_SUBJECT, Search
from ..kernels.thresholds import Bounds, ScoreRanges, score_ranges
from ..sequences.blocks import count_of, lengths_of, query_name
from .options import HIGHEST_SCORE

REMEMBERED_LENGTHS = 1024
FEW_SHORT_SUBJECTS = 1 / 10_000  # for each letter of the database


class Ranges(NamedTuple):
    lowest: Int64s
    lowest_if_long: Int64s  # leaving aside the short subjects
    highest: Int64s


class RangeFinder:
    def __init__(self, database: Database, search: Search) -> None:
        self._search = search
        self._all = self._long = self._bounds(max(1, database.shortest))
        short = sum(map(len, database.short_starts))
        if 0 < short <= FEW_SHORT_SUBJECTS * database.letters:
            self._long = self._bounds(SHORT_SUBJECT + 1)

    @staticmethod
    def _bounds(shortest: int) -> Bounds:
        return Bounds(shortest=shortest, known=np.zeros(REMEMBERED_LENGTHS, np.int64))

    def __call__(self, queries: Sequences) -> Ranges:
        ranges = Ranges(*np.empty((3, count_of(queries)), np.int64))
        score_ranges(
            ScoreRanges(
                search=self._search,
                queries=queries,
                all_subjects=self._all,
                long_subjects=self._long,
                **ranges._asdict(),
            )
        )
        for values, limit, what in (
            (lengths_of(queries), LONGEST_QUERY, "length"),
            (ranges.highest, HIGHEST_SCORE, "highest possible score"),
        ):
            if values[k := int(values.argmax())] > limit:
                name = query_name(queries, k)
                raise DataError(f"query {name}: its {what} is beyond the limit of {limit:,}")
        return ranges
