"""A full check of an index. Opening one checks only what keeps a search safe."""

import zlib
from collections.abc import Iterator

from numpy import array_equal

from ..kernels.check import Check, check_volume
from ..kernels.model import Volume
from ..kernels.runtime.loader import DamagedError, library
from ..threads import Crew
from .database import Database, map_index
from .format import HEADER_BYTES, damaged, table_section, unpack
from .piers import PierBuilder, plan_of

_STEP = 1 << 26  # bytes; between steps, signals are heard
_PIER_MEMORY = 1 << 28


def _check_bytes(path: str) -> None:
    content = map_index(path)
    header, end = unpack(content, path), HEADER_BYTES
    for section in sorted([*header.sections, table_section(content)], key=lambda each: each[3:]):
        checksum, data = 0, content[section.offset :][: section.size]
        for start in range(0, len(data), _STEP):
            checksum = zlib.crc32(data[start : start + _STEP], checksum)
        if checksum != section.checksum or any(content[end : section.offset]):
            raise damaged(
                path, f"the {section.name} section of volume {section.volume + 1} has changed"
            )
        end = section.offset + section.size


def _piers_fit(volume: Volume) -> bool:
    """The table is a function of the sequences, so it is simply built again."""
    if not (plan := plan_of(piers := volume.piers)):
        return True
    builder, first = PierBuilder(volume.sequences, plan, _PIER_MEMORY), 0
    for positions, keys in builder.pieces():
        here, first = slice(first, first + len(keys)), first + len(keys)
        if not (
            array_equal(positions, piers.positions[here]) and array_equal(keys, piers.keys[here])
        ):
            return False
    return first == len(piers.keys) and array_equal(builder.buckets, piers.buckets)


def check_index(database: Database, threads: int) -> None:
    path, crew = database.name, Crew(threads)
    _check_bytes(path)
    library.load()

    def check(volume: Volume) -> Iterator[Check]:
        letters = len(database.alphabet.letters)
        yield check_volume(Check(volume=volume, letters=letters, control=crew.control))

    try:
        for _ in crew.run(check(volume) for volume in database.volumes):
            pass
    except DamagedError as error:
        raise damaged(path, "its tree does not fit its sequences") from error
    if not all(map(_piers_fit, database.volumes)):
        raise damaged(path, "its pier table does not fit its sequences")
