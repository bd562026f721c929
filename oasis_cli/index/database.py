"""A database ready to search: an index mapped into memory, or FASTA read into it."""

import mmap
import os
import sys
import warnings
import zlib
from collections.abc import Iterator, Sequence
from struct import Struct
from typing import Any

import numpy as np

from ..allotment import memory_allowed
from ..errors import DataError, OasisWarning, UsageError
from ..files import naming
from ..kernels.model import PADDING, Piers, Sequences, Volume
from ..kernels.runtime.memory import Int64s
from ..kernels.task import SHORT_SUBJECT
from ..sequences.alphabet import DNA, Alphabet
from ..sequences.reader import read_subjects
from ..sequences.source import INDEX_MAGIC
from ..spool import Spool
from .format import (
    LOOKAHEAD_PADDING,
    PIER_PLAN,
    PIER_SECTIONS,
    SEQUENCE_SECTIONS,
    SHARD,
    TREE_SECTIONS,
    VOLUME_SYMBOLS,
    Section,
    Shard,
    damaged,
    unpack,
)
from .piers import SHORTEST_PREFIX, PierPlan
from .sources import Source, has_changed, read_sources
from .volumes import VolumePacker

AT_A_TIME = 1 << 20  # sequences, so that opening takes little memory however many there are
HELD_IN_MEMORY = 1 << 28  # bytes of a volume that is read from FASTA; more go to TMPDIR


def _in_pieces(starts: Int64s) -> Iterator[Int64s]:
    return (starts[k : k + AT_A_TIME + 1] for k in range(0, len(starts) - 1, AT_A_TIME))


class Database:
    """`letters` and `sequences` count what is here. For a shard, `totals` counts the whole."""

    def __init__(
        self, name: str, alphabet: Alphabet, volumes: list[Volume], shard: Shard | None = None
    ) -> None:
        self.name, self.alphabet, self.volumes, self.shard = name, alphabet, volumes, shard
        self.sources: list[Source] = []
        self.has_tree = all(volume.letter_bits for volume in volumes)
        self.has_piers = all(volume.piers.length for volume in volumes)
        self.sequences = self.letters = 0
        self.short_starts: list[Int64s] = []  # of each volume's short subjects
        extremes = []
        for volume in volumes:
            volume.sequences.first = self.sequences + (shard.first if shard else 0)
            short = []
            for starts in _in_pieces(volume.sequences.starts):
                lengths = np.diff(starts) - 1
                short.append(starts[:-1][lengths <= SHORT_SUBJECT])
                extremes += [int(lengths.min()), int(lengths.max())]
                self.sequences += len(lengths)
                self.letters += int(lengths.sum())
            self.short_starts.append(np.concatenate(short))
        self.shortest, self.longest = min(extremes, default=0), max(extremes, default=0)
        self.totals = (shard.letters, shard.sequences) if shard else (self.letters, self.sequences)


def joined_databases(parts: Sequence[Database]) -> Database:
    """Several databases as one. Shards must be all those of one database."""
    first, *rest = parts
    for part in rest:
        if part.alphabet is not first.alphabet:
            raise DataError(
                f"{first.name} holds {first.alphabet.noun}, but {part.name} {part.alphabet.noun}"
            )
    if not rest:
        return first
    if shards := [part.shard for part in parts if part.shard]:
        complete = sorted(shard.number for shard in shards) == list(range(1, len(parts) + 1))
        if not complete or {(len(parts), *shards[0].whole[1:])} != {
            shard.whole for shard in shards
        }:
            raise UsageError(
                "give -d one shard, or all the shards of one database and nothing else"
            )
        parts = sorted(parts, key=lambda part: part.shard or ())
    volumes = [volume for part in parts for volume in part.volumes]
    database = Database(" and ".join(part.name for part in parts), first.alphabet, volumes)
    database.sources = [source for part in parts for source in part.sources]
    return database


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
    return bool(inside and all(np.diff(piece).min() >= step for piece in _in_pieces(starts)))


def _arrays(
    content: memoryview, sections: dict[str, Section], wanted: dict[str, Any], path: str
) -> Iterator[Any]:
    for name, dtype in wanted.items():
        section = sections.get(name)
        if not section or section.size % np.dtype(dtype).itemsize:
            raise damaged(path, f"a volume lacks its {name} section")
        yield np.frombuffer(content[section.offset :][: section.size], dtype)


def _facts(content: memoryview, section: Section, layout: Struct, path: str) -> tuple[int, ...]:
    facts = content[section.offset :][: section.size]
    if len(facts) != layout.size or zlib.crc32(facts) != section.checksum:
        raise damaged(path, f"its {section.name} section has changed")
    return layout.unpack(facts)


def _piers(
    content: memoryview, sections: dict[str, Section], alphabet: Alphabet, path: str
) -> Piers:
    bucket_letters, *numbers = _facts(content, sections["pierplan"], PIER_PLAN, path)
    buckets, positions, keys = _arrays(content, sections, PIER_SECTIONS, path)
    try:
        plan = PierPlan(*numbers).check()
    except UsageError as error:
        raise damaged(path, "its pier parameters are not valid") from error
    if not (
        alphabet is DNA
        and SHORTEST_PREFIX <= bucket_letters <= plan.prefix
        and len(buckets) == 4**bucket_letters + 1
        and len(positions) == len(keys)
    ):
        raise damaged(path, "its pier table does not fit its parameters")
    return Piers(
        **plan._asdict(),
        bucket_letters=bucket_letters,
        buckets=buckets,
        positions=positions,
        keys=keys,
    )


def _volume(
    content: memoryview, sections: dict[str, Section], alphabet: Alphabet, path: str
) -> Volume:
    """Kernels rely on the checks made here, and check nodes and buckets as they come to them."""
    symbols, starts, headers, header_starts = _arrays(content, sections, SEQUENCE_SECTIONS, path)
    if not (
        len(starts) == len(header_starts) > 1
        and len(symbols) <= VOLUME_SYMBOLS
        and _ascends(starts, PADDING, len(symbols) - PADDING, 2)
        and _ascends(header_starts, 0, len(headers), 1)
        and not symbols[:PADDING].any()
        and not symbols[-PADDING - 1 :].any()
    ):
        raise damaged(path, "its sequence table does not fit its sequences")
    volume = Volume(
        sequences=Sequences(
            symbols=symbols, starts=starts, headers=headers, header_starts=header_starts
        )
    )
    if "pierplan" in sections:
        volume.piers = _piers(content, sections, alphabet, path)
    if "pierplan" not in sections or sections.keys() & TREE_SECTIONS:
        nodes, leaves, lookahead = _arrays(content, sections, TREE_SECTIONS, path)
        if not (len(nodes) and len(lookahead) - LOOKAHEAD_PADDING == len(leaves) > 0):
            raise damaged(path, "its tree is incomplete")
        volume.nodes, volume.leaves, volume.lookahead = nodes, leaves, lookahead
        volume.letter_bits = alphabet.bits
    return volume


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
    shard = None
    for section in header.sections:
        if section.name == "shard":
            shard = Shard(*_facts(content, section, SHARD, path))
    database = Database(path, header.alphabet, volumes, shard)
    if (database.letters, database.sequences) != (header.letters, header.sequences):
        raise damaged(path, "its totals do not fit its sequences")
    for section in header.sections:
        if section.name == "sources":
            database.sources += read_sources(bytes(content[section.offset :][: section.size]), path)
    if changed := next(filter(has_changed, database.sources), None):
        message = f"{changed.path} has changed since {path} was built from it"
        warnings.warn(message, OasisWarning, stacklevel=2)
    return database


def read_database(path: str, alphabet: Alphabet | None) -> Database:
    """Read FASTA into volumes that have no tree."""
    alphabet, blocks = read_subjects([path], alphabet, None)
    packer, volumes = VolumePacker(blocks, VOLUME_SYMBOLS, None), []
    while packer.more:
        text = Spool(None, min(HELD_IN_MEMORY, memory_allowed() // 8))
        starts, headers, header_starts = packer.next_volume(text.write)
        sequences = Sequences(
            symbols=text.array(np.uint8),
            starts=starts,
            headers=headers,
            header_starts=header_starts,
        )
        volumes.append(Volume(sequences=sequences))
    return Database(path, alphabet, volumes)
