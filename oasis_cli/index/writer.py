"""Writes the sections of an index file, new or existing."""

import contextlib
import fcntl
import mmap
import os
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..errors import DataError
from ..files import naming, replacing
from ..kernels.model import Sequences
from ..kernels.runtime.memory import Bytes
from ..sequences.alphabet import Alphabet
from .database import map_index
from .format import (
    ALIGNMENT,
    HEADER_BYTES,
    LOOKAHEAD_PADDING,
    PIER_PLAN,
    Header,
    Section,
    pack,
    table_section,
    unpack,
)
from .piers import PierBuilder, PierPlan
from .tree import Settings, TreeBuilder
from .volumes import VolumePacker

# Called with a stage's name, the letters done in it, and their total if that is known.
Progress = Callable[[str, int, int | None], None]

_WRITE_BYTES = 1 << 24  # between writes, signals are heard
_FLUSH_BYTES = 1 << 25  # short flushes overlap the sorting, and hold up no signal for long


class Contents(NamedTuple):
    """What a volume gets beside its sequences."""

    tree: bool = True
    piers: PierPlan | None = None


class _SectionWriter:
    def __init__(self, file: BinaryIO, name: str, volume: int, offset: int) -> None:
        self._descriptor, self._unflushed = file.fileno(), 0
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
            rest, self._unflushed = rest[count:], self._unflushed + count
            if self._unflushed > _FLUSH_BYTES:
                os.fsync(self._descriptor)
                self._unflushed = 0


class IndexWriter:
    """Adds sections to what `header` describes, from `offset` on."""

    def __init__(self, file: BinaryIO, header: Header, offset: int) -> None:
        self._file, self._header, self._offset = file, header, offset
        self._writers: list[_SectionWriter] = []

    def _end(self) -> int:
        return self._writers[-1].end if self._writers else self._offset

    def _section(self, name: str, gap: int = 0) -> _SectionWriter:
        """Start a section, `gap` bytes after what the last one holds so far."""
        self._writers.append(
            _SectionWriter(self._file, name, self._header.volumes, self._end() + gap)
        )
        return self._writers[-1]

    def add_section(self, name: str, content: bytes) -> None:
        self._section(name).write(np.frombuffer(content, np.uint8))

    def add_volume(
        self, packer: VolumePacker, contents: Contents, settings: Settings, progress: Progress
    ) -> None:
        text, header = self._section("symbols"), self._header

        def write_symbols(symbols: np.ndarray[Any, Any]) -> None:
            text.write(symbols)
            progress("reading", text.section.size, None)

        starts, headers, header_starts = packer.next_volume(write_symbols)
        self._section("starts").write(starts)
        self._section("headers").write(headers)
        self._section("hstarts").write(header_starts)
        letters = int(starts[-1] - starts[0]) - (len(starts) - 1)
        symbols = self._mapped(text.section)
        if contents.tree:
            self._add_tree(TreeBuilder(symbols, header.alphabet, settings), letters, progress)
        if contents.piers:
            progress("sampling piers", 0, letters)
            self._add_piers(Sequences(symbols=symbols, starts=starts), contents.piers, settings)
        self._header = header._replace(
            letters=header.letters + letters,
            sequences=header.sequences + len(starts) - 1,
            volumes=header.volumes + 1,
        )

    def _add_tree(self, builder: TreeBuilder, letters: int, progress: Progress) -> None:
        leaves, lookahead = self._section("leaves"), self._section("next", gap=4 * letters)
        for piece in builder.pieces():
            leaves.write(piece.leaves)
            lookahead.write(piece.lookahead)
            progress("indexing", leaves.section.size // 4, letters)
            del piece
        lookahead.write(np.zeros(LOOKAHEAD_PADDING, np.uint16))
        nodes = self._section("nodes")
        for some in builder.nodes():
            nodes.write(some)

    def _add_piers(self, sequences: Sequences, plan: PierPlan, settings: Settings) -> None:
        builder = PierBuilder(sequences, plan, settings.memory)
        self.add_section("pierplan", PIER_PLAN.pack(builder.bucket_letters, *plan))
        self._section("pierdir").write(builder.buckets)
        positions = self._section("pierpos")
        keys = self._section("pierkeys", gap=4 * int(builder.buckets[-1]))
        for piece in builder.pieces():
            positions.write(piece[0])
            keys.write(piece[1])
            del piece

    def _mapped(self, section: Section) -> Bytes:
        skipped = section.offset % mmap.ALLOCATIONGRANULARITY
        size, offset = skipped + section.size, section.offset - skipped
        mapped = mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ, offset=offset)
        return np.frombuffer(mapped, np.uint8, offset=skipped)

    def finish(self) -> bytes:
        """Write the section table. Returns the header that makes it count."""
        sections = [*self._header.sections, *(writer.section for writer in self._writers)]
        header, table = self._header._replace(sections=sections), self._section("")
        start, entries = pack(header, table.end)
        table.write(np.frombuffer(entries, np.uint8))
        return start


@contextlib.contextmanager
def creating(path: str, alphabet: Alphabet) -> Iterator[IndexWriter]:
    with replacing(path) as file:
        yield (writer := IndexWriter(file, Header(alphabet, 0, 0, 0, []), HEADER_BYTES))
        os.pwrite(file.fileno(), writer.finish(), 0)


@contextlib.contextmanager
def appending(path: str, alphabet: Alphabet) -> Iterator[IndexWriter]:
    """Nothing that the old header describes is touched, and the new header is written last."""
    with naming(path), open(path, "r+b") as file:
        with contextlib.suppress(OSError):  # not every file system has locks
            fcntl.flock(file, fcntl.LOCK_EX)
        content, before = map_index(path), os.fstat(file.fileno())
        header, table = unpack(content, path), table_section(content)
        if not os.path.samestat(before, os.stat(path)) or header.alphabet is not alphabet:
            raise DataError(f"{path}: the index was rebuilt meanwhile; nothing was appended")
        end = table.offset + table.size
        file.truncate(end)  # what a killed append left
        writer = IndexWriter(file, header._replace(sections=[*header.sections, table]), end)
        try:
            yield writer
            start = writer.finish()
            os.fsync(file.fileno())
        except BaseException:
            file.truncate(end)
            os.utime(file.fileno(), ns=(before.st_atime_ns, before.st_mtime_ns))
            raise
        os.pwrite(file.fileno(), start, 0)
        os.fsync(file.fileno())
