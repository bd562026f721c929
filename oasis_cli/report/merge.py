"""Joins the parts of a sharded search into the rows of the whole."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import DataError
from ..index.database import Database
from ..scoring.parameters import Parameters
from ..scoring.scheme import Scoring, ScoringOptions
from ..search.hits import Hits, joined
from ..search.options import SearchOptions
from ..search.order import ordered
from ..search.planner import Effort, Rows
from ..search.stream import Stream
from ..sequences.alphabet import ALPHABETS
from ..sequences.blocks import lengths_of, part_of
from ..sequences.slices import Slice
from .partial import Block, Part

_MUST_AGREE = {
    "options": "other options",
    "scoring": "another scoring scheme",
    "flank": "another --flank",
    "queries": "other queries",
}


def _grid(parts: Sequence[Part]) -> list[list[Part]]:
    """For each run of queries, the parts of all shards."""
    first, places = parts[0], dict[tuple[int, int], Part]()
    for part in parts:
        causes = [
            cause for key, cause in _MUST_AGREE.items() if part.facts[key] != first.facts[key]
        ]
        causes += ["another database or number of shards"] * (part.shard.whole != first.shard.whole)
        causes += ["another number of query shards"] * (part.chunk.of != first.chunk.of)
        if causes:
            raise DataError(f"{part.path} does not belong with {first.path}: it has {causes[0]}")
        if (twin := places.setdefault((part.chunk.number, part.shard.number), part)) is not part:
            raise DataError(f"{part.path} repeats the part in {twin.path}")

    def find(chunk: int, shard: int) -> Part:
        if (chunk, shard) not in places:
            queries = f", query shard {Slice(chunk, first.chunk.of)}" * (first.chunk.of > 1)
            raise DataError(
                f"the part for shard {Slice(shard, first.shard.of)}{queries} is missing"
            )
        return places[chunk, shard]

    shards = range(1, first.shard.of + 1)
    return [[find(chunk, shard) for shard in shards] for chunk in range(1, first.chunk.of + 1)]


def _hits_between(block: Block, start: int, end: int, volume: int) -> Hits:
    first, records = block.queries.first, block.hits.records
    low, high = np.searchsorted(records["query"], [start - first, end - first])
    some = records[low:high].copy()
    some["query"] -= start - first
    some["volume"] = volume
    if not len(some):
        return Hits(some, block.hits.runs[:0])
    runs = block.hits.runs[some["cigar"][0] : some["cigar"][-1] + some["runs"][-1]]
    some["cigar"] -= some["cigar"][0]
    return Hits(some, runs)


class Merger:
    """Checks the parts when made. `stream` stands for the whole search, for the formats' sake."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._grid = _grid([Part(path) for path in paths])
        first = self._grid[0][0]
        name, cells, gap_open, gap_extend, parameters = first.facts["scoring"]
        scoring = Scoring(
            ALPHABETS[name],
            "",
            bytes.fromhex(cells),
            gap_open,
            gap_extend,
            parameters and Parameters(*parameters),
        )
        options = SearchOptions(*first.facts["options"])
        self._options = options._replace(scoring=ScoringOptions(*options.scoring))
        subjects = [volume for part in self._grid[0] for volume in part.subjects()]
        database = Database(first.path, scoring.alphabet, subjects, first.shard)
        self.stream, self.flank = Stream(database, self._options, scoring), first.facts["flank"]

    def rows(self) -> Iterator[Rows]:
        for parts in self._grid:
            if parts is not self._grid[0]:
                for part in parts:
                    part.subjects()
            yield from self._merge([part.blocks() for part in parts])

    def _merge(self, readers: list[Iterator[Block]]) -> Iterator[Rows]:
        """The parts cut the same queries into different blocks: go as far as all of them reach."""
        blocks = [block for reader in readers if (block := next(reader, None))]
        start = blocks[0].queries.first if blocks else 0
        while blocks:
            end, queries = min(block.end for block in blocks), blocks[0].queries
            queries = part_of(queries, start - queries.first, end - queries.first)
            hits = joined([_hits_between(block, start, end, k) for k, block in enumerate(blocks)])
            hits = ordered(hits, lengths_of(queries), self._options, max_hsps=0)
            yield Rows(queries, hits, Effort("merge", 0, 0.0), [block.subjects for block in blocks])
            following = (
                b if b.end > end else next(r, None) for b, r in zip(blocks, readers, strict=True)
            )
            blocks, start = [block for block in following if block], end
