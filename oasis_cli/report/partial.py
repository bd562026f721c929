"""A shard's rows, with all that any format will need of their subjects.

A file is MAGIC, frames, and a trailer. The first frame describes the search, the second lists the
shard's subjects, and each of the rest holds the rows of some whole queries. A frame is the number
of its arrays, their sizes, their bytes, and a checksum.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..errors import DataError
from ..files import naming
from ..index.format import Shard
from ..kernels import rows as field
from ..kernels.model import PLUS, Hit, Sequences, Volume
from ..kernels.runtime.memory import Int64s
from ..search.hits import Hits
from ..search.options import SearchOptions
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.alphabet import DNA
from ..sequences.blocks import count_of, running_starts
from ..sequences.slices import Slice, Tally
from .base import Format, Layout

MAGIC = b"\x89OASISP\n"
_TRAILER = struct.Struct("<QQ8s")  # the file's size, the queries' fingerprint, MAGIC
_WORD = struct.Struct("<I")


def shard_options(options: SearchOptions) -> SearchOptions:
    """A shard's rows must include all that the whole search keeps, and be in order of score."""
    spoilt = options.max_target_seqs is not None  # by rows of subjects that other shards displace
    return options._replace(order="score", max_hits=None if spoilt else options.max_hits)


def _frame(*arrays: Any) -> bytes:
    contents = [each if isinstance(each, bytes) else each.tobytes() for each in arrays]
    body = struct.pack(f"<I{len(contents)}Q", len(contents), *map(len, contents)) + b"".join(
        contents
    )
    return body + _WORD.pack(zlib.crc32(body))


def _table_of(block: Sequences) -> tuple[Any, ...]:
    starts, header_starts = block.starts, block.header_starts
    headers = block.headers[header_starts[0] : header_starts[-1]]
    return starts - starts[0], headers, header_starts - header_starts[0]


def _sequences(symbols: bytes, starts: bytes, headers: bytes, header_starts: bytes) -> Sequences:
    return Sequences(
        symbols=np.frombuffer(symbols, np.uint8),
        starts=np.frombuffer(starts, np.int64),
        headers=np.frombuffer(headers, np.uint8),
        header_starts=np.frombuffer(header_starts, np.int64),
    )


def _pairs(firsts: Int64s, seconds: Int64s) -> Int64s:
    return np.column_stack([firsts, seconds]).ravel()


class Partial(Format):
    """Each row gets a subject entry of its own, of which only the letters near the hit exist."""

    whole_queries = True

    def __init__(
        self, stream: Stream, layout: Layout, options: SearchOptions, chunk: Slice, queries: Tally
    ) -> None:
        """`queries` must have seen the whole query file by the time of the footer."""
        self._flank, self._options = layout.flank or 0, options
        self._chunk, self._queries = chunk, queries
        super().__init__(stream, [field.FLANKED], flank=self._flank)
        self._letters = np.arange(256, dtype=np.uint8)
        self._titles, self._sizes = Format(stream, [field.SUBJECT_TITLE, b"\n"]), list[int]()

    def _counted(self, content: bytes) -> bytes:
        self._sizes.append(len(content))
        return content

    def preamble(self) -> bytes:
        database, scoring = self.stream.database, self.stream.scoring
        options = self._options._replace(
            engine="piers" if self._options.engine == "piers" else "auto",
            threads=None,
            scoring=self._options.scoring._replace(matrix=None),
        )
        facts = {
            "release": __version__,
            "shard": database.shard or Shard(1, 1, 0, *database.totals, 0),
            "chunk": self._chunk,
            "flank": self._flank,
            "options": options,
            "scoring": [database.alphabet.name, scoring.cells.hex(), *scoring[3:]],
        }
        listed = database.volumes if database.alphabet is DNA else []  # for SAM's header
        tables = [array for volume in listed for array in _table_of(volume.sequences)]
        return self._counted(MAGIC + _frame(json.dumps(facts).encode()) + _frame(*tables))

    def render(self, rows: Rows) -> bytes:
        hits, queries = rows.hits.records.copy(), rows.queries
        hits["strand"], lengths = PLUS, np.zeros(len(hits), np.int64)
        letters, ends = self.fill(rows._replace(hits=Hits(hits, rows.hits.runs)))
        titles, title_ends = self._titles.fill(rows)
        for number, volume in enumerate(self.stream.database.volumes):
            entries = hits["entry"][here := hits["volume"] == number].astype(np.int64)
            lengths[here] = volume.sequences.starts[entries + 1] - volume.sequences.starts[entries]
        origins = ends - np.minimum(hits["subject_end"].astype(np.int64) + self._flank, lengths - 1)
        cigars = running_starts(hits["runs"])
        runs = rows.hits.runs[
            np.repeat(hits["cigar"] - cigars[:-1], hits["runs"]) + np.arange(cigars[-1])
        ]
        hits["strand"], hits["cigar"] = rows.hits.records["strand"], cigars[:-1]
        hits["entry"] = 2 * np.arange(len(hits))
        frame = _frame(
            np.array([queries.first]),
            queries.symbols[queries.starts[0] : queries.starts[-1]],
            *_table_of(queries),
            letters,
            _pairs(origins, origins + lengths),
            titles,
            _pairs(title_ends - np.diff(title_ends, prepend=0), title_ends),
            hits,
            runs,
        )
        return self._counted(frame)

    def footer(self, queries: int) -> bytes:
        return _TRAILER.pack(sum(self._sizes) + _TRAILER.size, self._queries.fingerprint, MAGIC)


class Block(NamedTuple):
    queries: Sequences
    hits: Hits
    subjects: Volume

    @property
    def end(self) -> int:
        return self.queries.first + count_of(self.queries)


class Part:
    """A partial file, which is open only while one of its frames is being read."""

    def __init__(self, path: str) -> None:
        self.path, self._at = path, len(MAGIC)
        with naming(path), open(path, "rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise DataError(f"{path}: not the output of oasis search --outfmt partial")
            size = file.seek(0, os.SEEK_END)
            self._end = file.seek(max(0, size - _TRAILER.size))
            written, fingerprint, magic = _TRAILER.unpack(file.read().ljust(_TRAILER.size))
        if (written, magic) != (size, MAGIC):
            raise DataError(f"{path}: the part is truncated; run its search again")
        self.facts = {**json.loads(self._next_frame()[0]), "queries": fingerprint}
        if self.facts["release"] != __version__:
            raise DataError(f"{path}: written by oasis {self.facts['release']}; merge with that")
        self.shard, self.chunk = Shard(*self.facts["shard"]), Slice(*self.facts["chunk"])

    def _next_frame(self) -> Sequence[bytes]:
        with naming(self.path), open(self.path, "rb") as file:
            file.seek(self._at)
            damaged = DataError(f"{self.path}: the part is damaged; run its search again")

            def read(count: int) -> bytes:
                if count > self._end - file.tell():
                    raise damaged
                return file.read(count)

            (count,) = _WORD.unpack(start := read(_WORD.size))
            sizes = read(8 * count)
            arrays = [read(size) for size in struct.unpack(f"<{count}Q", sizes)]
            checksum = zlib.crc32(start + sizes)
            for array in arrays:
                checksum = zlib.crc32(array, checksum)
            if read(_WORD.size) != _WORD.pack(checksum):
                raise damaged
            self._at = file.tell()
        return arrays

    def subjects(self) -> list[Volume]:
        """Names and lengths alone. Call this once, before `blocks`."""
        arrays = self._next_frame()
        tables = (arrays[k : k + 3] for k in range(0, len(arrays), 3))
        return [Volume(sequences=_sequences(b"", *table)) for table in tables]

    def blocks(self) -> Iterator[Block]:
        while self._at < self._end:
            first, *arrays, hits, runs = self._next_frame()
            queries = _sequences(*arrays[:4])
            queries.first = int(np.frombuffer(first, np.int64)[0])
            found = Hits(np.frombuffer(hits, Hit.dtype), np.frombuffer(runs, np.uint32))
            yield Block(queries, found, Volume(sequences=_sequences(*arrays[4:])))
