"""Builds an index from FASTA: a whole one, a shard, or an addition."""

import os
from collections.abc import Sequence

from ..allotment import memory_allowed
from ..errors import DataError, UsageError
from ..files import is_stream, refuse_to_overwrite
from ..kernels.runtime.loader import library
from ..sequences.alphabet import DNA, Alphabet
from ..sequences.reader import read_subjects
from ..sequences.slices import Slice, Slicer, Tally
from ..threads import Crew
from .database import open_database
from .format import VOLUME_SYMBOLS, Shard
from .piers import plan_of
from .sources import describe_sources
from .tree import BUCKET_LEAVES, Settings
from .volumes import VolumePacker
from .writer import Contents, Progress, appending, creating

OTHER_MEMORY = 96 << 20  # the interpreter, the parser, and the spools
THREAD_MEMORY = 24 << 20  # with less, a thread's partitions are too small to be worth a pass
LEAST_MEMORY = 128 << 20


def _settings(output: str, threads: int, memory: int | None, bucket_leaves: int) -> Settings:
    memory = max(LEAST_MEMORY, memory_allowed() // 2) if memory is None else memory
    if memory < LEAST_MEMORY:
        raise UsageError(f"--memory must be at least {LEAST_MEMORY >> 20}M")
    room = memory - OTHER_MEMORY
    threads = min(threads, max(1, room // THREAD_MEMORY))
    return Settings(threads, room, os.path.dirname(os.path.realpath(output)), bucket_leaves)


def _to_append(
    output: str, alphabet: Alphabet | None, contents: Contents | None
) -> tuple[Alphabet, Contents]:
    """New volumes are made like the old."""
    existing = open_database(output)
    if existing.shard:
        raise UsageError(f"{output} is a shard, and appending would make its totals wrong")
    if alphabet not in (None, existing.alphabet):
        raise UsageError(f"--dbtype does not fit {output}, a {existing.alphabet.noun} index")
    old = Contents(existing.has_tree, next((plan_of(v.piers) for v in existing.volumes), None))
    if contents not in (None, old):
        raise UsageError(f"{output} was built with other pier options; --append needs none")
    return existing.alphabet, old


def write_index(
    paths: Sequence[str],
    output: str,
    alphabet: Alphabet | None,
    threads: int,
    progress: Progress = lambda *_: None,
    *,
    memory: int | None = None,
    append: bool = False,
    shard: Slice | None = None,
    contents: Contents | None = None,
    volume_symbols: int = VOLUME_SYMBOLS,
    bucket_leaves: int = BUCKET_LEAVES,
) -> None:
    refuse_to_overwrite(output, paths)
    if output == "-" or is_stream(output):
        raise UsageError(f"{output}: an index must be an ordinary file")
    if shard and (append or any(path == "-" or is_stream(path) for path in paths)):
        raise UsageError("--shard reads its input twice, and so needs files, and no --append")
    settings = _settings(output, threads, memory, bucket_leaves)
    library.load()
    sources = describe_sources(paths, output)
    known = None
    if append:
        known, contents = _to_append(output, alphabet, contents)
    contents = contents or Contents()
    found, blocks = read_subjects(paths, alphabet, settings.scratch)
    if known and found is not known:
        raise DataError(
            f"{paths[0]} looks like {found.noun}, but {output} holds {known.noun}; if they belong"
            " together, give --dbtype"
        )
    if contents.piers and found is not DNA:
        raise UsageError(f"piers are for DNA, and {paths[0]} is read as protein")
    if shard:
        whole = Tally()
        for block in blocks:
            whole.add(block)
            progress("counting", whole.symbols, None)
        slicer = Slicer(shard, whole.symbols)
        blocks = slicer.cut(read_subjects(paths, found, settings.scratch, quiet=True)[1])
    if settings.threads > 1:
        blocks = Crew(1).run([blocks])  # parsed while the last ones are written
    packer = VolumePacker(blocks, volume_symbols, settings.scratch)
    with (appending if append else creating)(output, found) as writer:
        while packer.more:
            writer.add_volume(packer, contents, settings, progress)
        writer.add_section("sources", sources)
        if shard:
            totals = whole.symbols - whole.sequences, whole.sequences, whole.fingerprint
            writer.add_section("shard", Shard(*shard, slicer.skipped, *totals).pack())
