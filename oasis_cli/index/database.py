"""A database ready to search: an index mapped into memory, or FASTA read into it."""

import mmap
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import DataError, OasisWarning
from ..files import naming
from ..kernels.model import PADDING, Sequences, Volume
from ..kernels.runtime.memory import Int64s
from ..kernels.task import SHORT_SUBJECT
from ..sequences.alphabet import Alphabet
from ..sequences.blocks import lengths_of
from ..sequences.source import INDEX_MAGIC
from .format import (
    LOOKAHEAD_PADDING,
    SEQUENCE_SECTIONS,
    TREE_SECTIONS,
    VOLUME_SYMBOLS,
    Section,
    damaged,
    unpack,
)
from .sources import Source, has_changed, read_sources
from .volumes import VolumeReader


class Database:
    def __init__(self, name: str, alphabet: Alphabet, volumes: list[Volume]) -> None:
        self.name, self.alphabet, self.volumes = name, alphabet, volumes
        self.sources: list[Source] = []
        self.has_tree = all(volume.letter_bits for volume in volumes)
        self.sequences = self.letters = self.longest = 0
        self.shortest = VOLUME_SYMBOLS
        self.short_starts: list[Int64s] = []  # of each volume's short subjects
        for volume in volumes:
            lengths = lengths_of(volume.sequences)
            volume.sequences.first = self.sequences
            self.short_starts.append(volume.sequences.starts[:-1][lengths <= SHORT_SUBJECT])
            self.sequences += len(lengths)
            self.letters += int(lengths.sum())
            self.shortest = min(self.shortest, int(lengths.min()))
            self.longest = max(self.longest, int(lengths.max()))


def is_index(path: str) -> bool:
    """A pipe is never one, and is left unread."""
    if not os.path.isfile(path):
        return False
    with naming(path), open(path, "rb") as file:
        return file.read(len(INDEX_MAGIC)) == INDEX_MAGIC


def map_index(path: str) -> memoryview:
    if sys.byteorder != "little":
        raise DataError(f"{path}: an index needs a little-endian processor")
    with naming(path):
        os.stat(path)
        if os.path.isdir(path) or not is_index(path):
            raise DataError(
                f"{path}: not an OASIS index; make one with oasis makeidx, or search FASTA with"
                " oasis sw"
            )
        with open(path, "rb") as file:
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def _ascends(starts: Any, first: int, end: int, step: int) -> bool:
    inside = starts.min() == starts[0] == first and starts.max() == starts[-1] == end
    return bool(inside and np.diff(starts).min() >= step)


def _volume(
    content: memoryview, sections: dict[str, Section], alphabet: Alphabet, path: str
) -> Volume:
    """Kernels rely on the checks made here, and check the tree themselves as they walk it."""
    arrays: dict[str, Any] = {}
    for name, dtype in {**SEQUENCE_SECTIONS, **TREE_SECTIONS}.items():
        section = sections.get(name)
        if not section or not section.size or section.size % np.dtype(dtype).itemsize:
            raise damaged(path, f"a volume lacks its {name} section")
        arrays[name] = np.frombuffer(content[section.offset :][: section.size], dtype)
    symbols, starts, headers, header_starts, nodes, leaves, lookahead = arrays.values()
    if not (
        len(starts) == len(header_starts) > 1
        and len(symbols) <= VOLUME_SYMBOLS
        and _ascends(starts, PADDING, len(symbols) - PADDING, 2)
        and _ascends(header_starts, 0, len(headers), 1)
        and not symbols[:PADDING].any()
        and not symbols[-PADDING - 1 :].any()
        and len(lookahead) == len(leaves) + LOOKAHEAD_PADDING
    ):
        raise damaged(path, "its sequence table does not fit its sequences")
    return Volume(
        sequences=Sequences(
            symbols=symbols, starts=starts, headers=headers, header_starts=header_starts
        ),
        nodes=nodes,
        leaves=leaves,
        lookahead=lookahead,
        letter_bits=alphabet.bits,
    )


def open_database(path: str) -> Database:
    content = map_index(path)
    header = unpack(content, path)
    by_volume: dict[int, dict[str, Section]] = {}
    for section in header.sections:
        by_volume.setdefault(section.volume, {})[section.name] = section
    volumes = [
        _volume(content, by_volume.get(number, {}), header.alphabet, path)
        for number in range(header.volumes)
    ]
    database = Database(path, header.alphabet, volumes)
    if (database.letters, database.sequences) != (header.letters, header.sequences):
        raise damaged(path, "its totals do not fit its sequences")
    for section in header.sections:
        if section.name == "sources":
            database.sources += read_sources(bytes(content[section.offset :][: section.size]), path)
    if changed := next(filter(has_changed, database.sources), None):
        message = f"{changed.path} has changed since {path} was built from it"
        warnings.warn(message, OasisWarning, stacklevel=2)
    return database


def read_database(paths: Sequence[str], alphabet: Alphabet | None) -> Database:
    """Read FASTA into volumes that have no tree."""
    reader, volumes = VolumeReader(paths, alphabet, VOLUME_SYMBOLS), []
    while reader.more:
        text = bytearray()
        starts, headers, header_starts = reader.next_volume(lambda part: text.extend(part.data))  # noqa: B023
        symbols = np.frombuffer(text, np.uint8)
        sequences = Sequences(
            symbols=symbols, starts=starts, headers=headers, header_starts=header_starts
        )
        volumes.append(Volume(sequences=sequences))
    return Database(" ".join(paths), reader.alphabet, volumes)
