"""Writes an index file."""

import mmap
import os
import zlib
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np

from ..errors import UsageError
from ..files import is_stream, refuse_to_overwrite, replacing
from ..kernels.runtime.loader import library
from ..sequences.alphabet import Alphabet
from .format import (
    ALIGNMENT,
    HEADER_BYTES,
    LOOKAHEAD_PADDING,
    VOLUME_SYMBOLS,
    Header,
    Section,
    pack,
)
from .sources import describe_sources
from .tree import BUCKET_LEAVES, TreeBuilder
from .volumes import VolumeReader

# Called with a stage's name, the letters done in it, and their total if that is known.
Progress = Callable[[str, int, int | None], None]

_WRITE_BYTES = 1 << 24  # between writes, signals are heard


class _SectionWriter:
    def __init__(self, file: BinaryIO, name: str, volume: int, offset: int) -> None:
        self._descriptor = file.fileno()
        self.section = Section(name, volume, 0, offset + -offset % ALIGNMENT, 0)

    @property
    def end(self) -> int:
        return self.section.offset + self.section.size

    def write(self, array: np.ndarray[Any, Any]) -> None:
        rest = array.view(np.uint8).data
        while rest:
            count = os.pwrite(self._descriptor, rest[:_WRITE_BYTES], self.end)
            checksum = zlib.crc32(rest[:count], self.section.checksum)
            self.section = self.section._replace(checksum=checksum, size=self.section.size + count)
            rest = rest[count:]


class _IndexWriter:
    def __init__(
        self, file: BinaryIO, threads: int, bucket_leaves: int, progress: Progress
    ) -> None:
        self._file, self._threads, self._bucket_leaves = file, threads, bucket_leaves
        self._progress = progress
        self._writers: list[_SectionWriter] = []
        self._letters = self._sequences = self._volumes = 0

    def _end(self) -> int:
        return self._writers[-1].end if self._writers else HEADER_BYTES

    def _section(self, name: str, gap: int = 0) -> _SectionWriter:
        """Start a section, `gap` bytes after what the last one holds so far."""
        self._writers.append(_SectionWriter(self._file, name, self._volumes, self._end() + gap))
        return self._writers[-1]

    def add_volume(self, reader: VolumeReader) -> None:
        text = self._section("symbols")

        def write_symbols(symbols: np.ndarray[Any, Any]) -> None:
            text.write(symbols)
            self._progress("reading", text.section.size, None)

        starts, headers, header_starts = reader.next_volume(write_symbols)
        self._section("starts").write(starts)
        self._section("headers").write(headers)
        self._section("hstarts").write(header_starts)
        letters = int(starts[-1] - starts[0]) - (len(starts) - 1)
        self._add_tree(text.section, letters, reader.alphabet)
        self._letters += letters
        self._sequences += len(starts) - 1
        self._volumes += 1

    def _add_tree(self, text: Section, letters: int, alphabet: Alphabet) -> None:
        skipped = text.offset % mmap.ALLOCATIONGRANULARITY
        mapped = mmap.mmap(
            self._file.fileno(),
            skipped + text.size,
            access=mmap.ACCESS_READ,
            offset=text.offset - skipped,
        )
        symbols = np.frombuffer(mapped, np.uint8, offset=skipped)
        builder = TreeBuilder(symbols, alphabet, self._threads, self._bucket_leaves)
        leaves, lookahead = self._section("leaves"), self._section("next", gap=4 * letters)
        self._progress("indexing", 0, letters)
        for piece in builder.pieces():
            leaves.write(piece.leaves)
            lookahead.write(piece.lookahead)
            self._progress("indexing", leaves.section.size // 4, letters)
        lookahead.write(np.zeros(LOOKAHEAD_PADDING, np.uint16))
        self._section("nodes").write(builder.nodes())

    def finish(self, alphabet: Alphabet, sources: bytes) -> Header:
        self._section("sources").write(np.frombuffer(sources, np.uint8))
        sections = [writer.section for writer in self._writers]
        header = Header(alphabet, self._letters, self._sequences, self._volumes, sections)
        start, table = pack(header, self._end())
        self._file.seek(self._end())
        self._file.write(table)
        self._file.seek(0)
        self._file.write(start)
        return header


def write_index(
    paths: Sequence[str],
    output: str,
    alphabet: Alphabet | None,
    threads: int,
    progress: Progress = lambda *_: None,
    volume_symbols: int = VOLUME_SYMBOLS,
    bucket_leaves: int = BUCKET_LEAVES,
) -> Header:
    refuse_to_overwrite(output, paths)
    if output == "-" or is_stream(output):
        raise UsageError(f"{output}: an index must be an ordinary file")
    library.load()
    sources = describe_sources(paths, output)
    reader = VolumeReader(paths, alphabet, volume_symbols)
    with replacing(output) as file:
        writer = _IndexWriter(file, threads, bucket_leaves, progress)
        while reader.more:
            writer.add_volume(reader)
        return writer.finish(reader.alphabet, sources)
