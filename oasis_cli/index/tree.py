"""Builds one volume's suffix tree by lexical partitions, as Hunt, Atkinson and Irving do."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.build import (
    Census,
    NewNode,
    Partition,
    Text,
    build_partition,
    count_prefixes,
    is_whole,
)
from ..kernels.model import PADDING, Node
from ..kernels.runtime.memory import Bytes, Int64s, Records, UInt16s, UInt32s
from ..sequences.alphabet import DNA, Alphabet
from ..sequences.blocks import running_starts
from ..spool import Spool
from ..threads import Crew

BUCKET_LEAVES = 256
PARTITIONS = 8  # unless memory asks for more; each costs a pass over the text
SMALLEST_PARTITION = 1 << 18
STEPS = 4  # the deepest node lies this many prefixes down
LEAF_BYTES = 16  # a leaf being sorted: its position, lookahead, key, and share of the nodes
SPARE_BYTES = 20  # more for a leaf of the prefix being sorted, in buffers that grow in steps
WAITING_BYTES = 7  # a leaf on its way to the file
NODES_AT_A_TIME = 1 << 18


class Settings(NamedTuple):
    threads: int
    memory: int  # bytes for the partitions
    scratch: str
    bucket_leaves: int = BUCKET_LEAVES


class Piece(NamedTuple):
    """The next leaves, and the next nodes of each level."""

    leaves: UInt32s
    lookahead: UInt16s
    nodes: Records


def _only(nodes: Records) -> Iterator[Piece]:
    yield Piece(np.empty(0, np.uint32), np.empty(0, np.uint16), nodes)


def _signed(prefix: int) -> int:
    return prefix - (prefix >> 63 << 64)


class TreeBuilder:
    """Take every piece from `pieces`, in order, and then the `nodes`."""

    def __init__(self, symbols: Bytes, alphabet: Alphabet, settings: Settings) -> None:
        self._symbols, self._settings, self._crew = symbols, settings, Crew(settings.threads)
        self._bits, self._step = alphabet.bits, 4 if alphabet is DNA else 3
        self._whole_text = PADDING, len(symbols) - PADDING
        self._levels = [Spool(settings.scratch, 1 << 20) for _ in range(STEPS * self._step + 1)]
        self._spare_keys: list[Int64s] = []
        self._partition_leaves = self._prefix_leaves = 0  # at most

    def pieces(self) -> Iterator[Piece]:
        for piece in self._crew.run(self._jobs(0, 0, 0)):
            depths = piece.nodes["depth"].astype(np.uint8)
            for depth in np.flatnonzero(np.bincount(depths)):
                self._levels[depth].write(piece.nodes.compress(depths == depth))
            yield piece
            del piece
        self._spare_keys.clear()

    def nodes(self) -> Iterator[Records]:
        """In level order, a node's children come straight after those of the node before it."""
        next_child = 1
        for level in self._levels:
            found = level.array(NewNode.dtype)
            for start in range(0, len(found), NODES_AT_A_TIME):
                some = found[start : start + NODES_AT_A_TIME]
                firsts = running_starts(np.bitwise_count(some["children"]), next_child)
                nodes, next_child = np.empty(len(some), Node.dtype), firsts[-1]
                nodes["first_leaf"], nodes["children"] = some["first_leaf"], some["children"]
                nodes["first_child"] = firsts[:-1]
                yield nodes

    def _text(self, prefix_letters: int, bounds: tuple[int, int]) -> Text:
        return Text(
            symbols=self._symbols,
            start=bounds[0],
            end=bounds[1],
            letter_bits=self._bits,
            prefix_letters=prefix_letters,
            deepest=STEPS * self._step,
            bucket_leaves=self._settings.bucket_leaves,
            control=self._crew.control,
        )

    def _census(self, text: Text, first: int, count: int) -> Int64s:
        job = Census(text=text, first_prefix=_signed(first), counts=np.zeros(count, np.int64))
        return count_prefixes(job).counts

    def _set_sizes(self, counts: Int64s) -> None:
        threads, memory = self._settings.threads, self._settings.memory
        self._prefix_leaves = max(1, memory // (4 * threads * SPARE_BYTES))
        spare = threads * SPARE_BYTES * min(int(counts.max()), self._prefix_leaves)
        fitting = (memory - spare) // (threads * LEAF_BYTES + 2 * WAITING_BYTES)
        even = int(counts.sum()) // max(PARTITIONS, 2 * threads) * 33 // 32
        self._partition_leaves = max(1, min(fitting, max(even, SMALLEST_PARTITION)))

    def _jobs(self, stem: int, depth: int, first_leaf: int) -> Iterator[Iterator[Piece]]:
        """Everything below the path `stem`, which is `depth` letters long."""
        letters, base = depth + self._step, stem << self._step * self._bits
        text = self._text(letters, self._whole_text)
        cuts = np.linspace(*self._whole_text, self._settings.threads + 1).astype(int).tolist()
        shares = [self._text(letters, bounds) for bounds in itertools.pairwise(cuts)]
        prefixes = 1 << self._step * self._bits
        counts = np.sum(self._crew.map(lambda t: self._census(t, base, prefixes), shares), axis=0)
        if depth == 0:
            counts[: len(counts) >> self._bits] = 0  # no suffix starts at a terminator
            self._set_sizes(counts)
        starts = running_starts(counts, first_leaf)
        yield _only(np.concatenate(list(self._top_nodes(counts, starts, depth))))
        stops, k = [*np.flatnonzero(counts > self._prefix_leaves).tolist(), len(counts)], 0
        while starts[k] < starts[-1]:
            k = int(np.searchsorted(starts, starts[k], "right")) - 1  # past absent prefixes
            end = int(np.searchsorted(starts, starts[k] + self._partition_leaves, "right")) - 1
            end = min(max(end, k + 1), stops[0])
            if end > k:
                yield self._build(text, base + k, starts[k : end + 1])
            else:
                yield from self._too_common(base + stops.pop(0), letters, int(starts[k]))
            k = max(end, k + 1)

    def _too_common(self, prefix: int, letters: int, first_leaf: int) -> Iterator[Iterator[Piece]]:
        """Split it by its next letters. If none count, any order will do: take it as it comes."""
        whole = is_whole(prefix, letters, self._bits)
        if whole and letters < STEPS * self._step:
            yield from self._jobs(prefix, letters, first_leaf)
            return
        if whole:
            yield _only(np.array([(letters, first_leaf, 0)], NewNode.dtype))
        (start, end), step = self._whole_text, self._partition_leaves
        for at in range(start, end, step):
            text = self._text(letters, (at, min(at + step, end)))
            if count := self._census(text, prefix, 1)[0]:
                pieces = self._build(text, prefix, np.array([0, count]))
                yield (piece._replace(nodes=piece.nodes[:0]) for piece in pieces)

    def _keys(self, count: int) -> Int64s:
        """Fresh pages cost the system more to clear than the keys cost to write."""
        with contextlib.suppress(IndexError):
            if len(keys := self._spare_keys.pop()) >= count:
                return keys
        return np.empty(max(count, self._partition_leaves), np.int64)

    def _build(self, text: Text, first_prefix: int, starts: Int64s) -> Iterator[Piece]:
        count = starts[-1] - starts[0]
        job = Partition(
            text=text,
            first_prefix=_signed(first_prefix),
            prefix_starts=starts - starts[0],
            first_leaf=starts[0],
            leaves=np.empty(count, np.uint32),
            lookahead=np.empty(count, np.uint16),
            keys=self._keys(count),
        )
        build_partition(job)
        piece = Piece(job.leaves, job.lookahead, job.nodes.take())
        self._spare_keys.append(job.keys)
        del job
        yield piece

    def _top_nodes(self, counts: Int64s, starts: Int64s, depth: int) -> Iterator[Records]:
        """The levels above the prefixes, which the counts alone determine."""
        letters = 1 << self._bits
        paths = np.zeros(1, np.int64)  # a level's nodes, their letters packed as in a prefix
        for level in range(self._step):
            present = counts.reshape(letters**level, letters, -1).sum(axis=2)[paths] > 0
            present[:, 0] = False
            nodes = np.zeros(len(paths), NewNode.dtype)
            nodes["depth"] = depth + level
            nodes["first_leaf"] = starts[paths * (len(counts) // letters**level)]
            nodes["children"] = present @ (1 << np.arange(letters))
            yield nodes
            parents, letter = np.nonzero(present)
            paths = paths[parents] * letters + letter
