"""Builds one volume's suffix tree by lexical partitions, as Hunt, Atkinson and Irving do."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.build import Census, NewNode, Partition, Text, build_partition, count_prefixes
from ..kernels.model import PADDING, Node
from ..kernels.runtime.memory import Bytes, Int64s, Records, UInt16s, UInt32s
from ..sequences.alphabet import DNA, Alphabet
from ..sequences.blocks import running_starts
from ..threads import Crew

BUCKET_LEAVES = 256
PARTITIONS = 8  # each costs a pass over the text, and 14 bytes for each of its leaves
SMALLEST_PARTITION = 1 << 18


class Piece(NamedTuple):
    """The part of the tree below one range of prefixes."""

    leaves: UInt32s
    lookahead: UInt16s
    nodes: Records


class TreeBuilder:
    """Take every piece from `pieces`, in order, and then ask for the `nodes`."""

    def __init__(
        self, symbols: Bytes, alphabet: Alphabet, threads: int, bucket_leaves: int
    ) -> None:
        self._crew = Crew(threads)
        self._text = Text(
            symbols=symbols,
            letter_bits=alphabet.bits,
            prefix_letters=4 if alphabet is DNA else 3,
            bucket_leaves=bucket_leaves,
            control=self._crew.control,
        )
        self._counts = np.zeros(1 << alphabet.bits * self._text.prefix_letters, np.int64)
        self._starts = self._counts
        self._found: list[Records] = []
        self._spare_keys: list[Int64s] = []

    def pieces(self) -> Iterator[Piece]:
        for piece in self._crew.run(self._jobs()):
            self._found.append(piece.nodes)
            yield piece

    def _count(self, bounds: tuple[int, int]) -> Int64s:
        counts = np.zeros_like(self._counts)
        count_prefixes(Census(text=self._text, start=bounds[0], end=bounds[1], counts=counts))
        return counts

    def _jobs(self) -> Iterator[Iterator[Piece]]:
        counts = self._counts = self._count((PADDING, len(self._text.symbols) - PADDING))
        counts[: len(counts) >> self._text.letter_bits] = 0  # no suffix starts at a terminator
        starts = self._starts = running_starts(counts)
        partitions = max(PARTITIONS, 2 * self._crew.threads)
        partitions = min(partitions, int(starts[-1]) // SMALLEST_PARTITION + 1)
        ends = np.searchsorted(starts, np.arange(1, partitions + 1) * starts[-1] // partitions)
        first = len(counts) >> self._text.letter_bits
        for end in sorted(set(ends.tolist())):
            yield self._build(first, end)
            first = end

    def _keys(self, count: int) -> Int64s:
        """Fresh pages cost the system more to clear than the keys cost to write."""
        with contextlib.suppress(IndexError):
            if len(keys := self._spare_keys.pop()) >= count:
                return keys
        return np.empty(count + count // 16, np.int64)

    def _build(self, first: int, end: int) -> Iterator[Piece]:
        starts = self._starts[first : end + 1] - self._starts[first]
        job = Partition(
            text=self._text,
            first_prefix=first,
            prefix_starts=starts,
            first_leaf=self._starts[first],
            leaves=np.empty(starts[-1], np.uint32),
            lookahead=np.empty(starts[-1], np.uint16),
            keys=self._keys(starts[-1]),
        )
        build_partition(job)
        piece = Piece(job.leaves, job.lookahead, job.nodes.take())
        self._spare_keys.append(job.keys)
        del job
        yield piece

    def _top_nodes(self) -> Iterator[Records]:
        """The levels above the prefixes, which the counts alone determine."""
        letters = 1 << self._text.letter_bits
        paths = np.zeros(1, np.int64)  # a level's nodes, their letters packed as in a prefix
        for depth in range(self._text.prefix_letters):
            present = self._counts.reshape(letters**depth, letters, -1).sum(axis=2)[paths] > 0
            present[:, 0] = False
            nodes = np.zeros(len(paths), NewNode.dtype)
            nodes["depth"] = depth
            nodes["first_leaf"] = self._starts[paths * (len(self._counts) // letters**depth)]
            nodes["children"] = present @ (1 << np.arange(letters))
            yield nodes
            parents, letter = np.nonzero(present)
            paths = paths[parents] * letters + letter

    def nodes(self) -> Records:
        """In level order, a node's children come straight after those of the node before it."""
        found = np.concatenate([*self._top_nodes(), *self._found])
        order = np.argsort(found["depth"].astype(np.uint8), kind="stable")
        nodes = np.empty(len(found), Node.dtype)
        nodes["first_leaf"] = found["first_leaf"][order]
        nodes["children"] = found["children"][order]
        nodes["first_child"] = running_starts(np.bitwise_count(nodes["children"]), 1)[:-1]
        return nodes
