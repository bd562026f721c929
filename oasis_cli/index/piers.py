"""The pier table of Cao, Li, Ooi and Tung: its parameters, and building it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import UsageError
from ..kernels.model import Piers, Sequences
from ..kernels.runtime.memory import UInt32s
from ..scoring.scheme import within
from ..threads import Crew

SHORTEST_PREFIX, LONGEST_PREFIX = 4, 14
LONGEST_SUFFIX = 6  # the penalty matrix has 16 to this power entries
MOST_BUCKET_LETTERS = 11
PIER_BYTES = 8
FEWEST_AT_A_TIME = 1 << 20


class PierPlan(NamedTuple):
    length: int
    span: int  # between one pier and the next
    prefix: int
    edits: int
    region: int = 60  # any stretch of this many bases must hold a pier

    def check(self) -> "PierPlan":
        within("--pier-prefix", self.prefix, SHORTEST_PREFIX, LONGEST_PREFIX)
        if not 0 <= self.length - self.prefix <= LONGEST_SUFFIX:
            raise UsageError(
                f"--pier-length must be from {self.prefix} to {self.prefix + LONGEST_SUFFIX}"
                f" with --pier-prefix {self.prefix}, not {self.length}"
            )
        within("--pier-span", self.span, 0, 10**6)
        within("--pier-edits", self.edits, 0, self.length // 3)
        within("--pier-region", self.region, 1, 10**9)
        if (needed := 2 * self.length + self.span) > self.region:  # the extraction principle
            raise UsageError(
                f"a match of {self.region} bases might hold no pier of length {self.length} with"
                f" span {self.span}; lower these, or give --pier-region {needed}"
            )
        return self

    def bucket_letters(self, letters: int) -> int:
        """A bucket for every prefix would outweigh the piers, unless there are very many."""
        piers = letters // (self.length + self.span)
        fitting = min((piers.bit_length() - 2) // 2, MOST_BUCKET_LETTERS, self.prefix)
        return max(SHORTEST_PREFIX, fitting)


PRESETS = {"sensitive": PierPlan(15, 7, 10, 3), "fast": PierPlan(18, 9, 12, 3)}


def plan_of(piers: Piers) -> PierPlan | None:
    """None for a volume that has no table."""
    return PierPlan(*(getattr(piers, name) for name in PierPlan._fields)) if piers.length else None


class PierBuilder:
    """Counts the piers into `buckets` when made. Each of the `pieces` takes one more pass."""

    def __init__(self, sequences: Sequences, plan: PierPlan, memory: int) -> None:
        letters = int(sequences.starts[-1] - sequences.starts[0]) - len(sequences.starts) + 1
        self._sequences, self._plan = sequences, plan
        self.bucket_letters = plan.bucket_letters(letters)
        self.buckets = np.zeros(4**self.bucket_letters + 1, np.uint32)
        self._pass(self.buckets[1:], 0, 0)
        np.cumsum(self.buckets, out=self.buckets)
        self._at_a_time = max(FEWEST_AT_A_TIME, (memory - 2 * self.buckets.nbytes) // PIER_BYTES)

    def _pass(self, cursors: UInt32s, first: int, count: int) -> tuple[UInt32s, UInt32s]:
        from ..kernels.piers.table import Placing, place_piers

        crew, (positions, keys) = Crew(1), np.empty((2, count), np.uint32)
        piers = Piers(
            **self._plan._asdict(),
            bucket_letters=self.bucket_letters,
            positions=positions,
            keys=keys,
        )
        job = Placing(
            sequences=self._sequences,
            piers=piers,
            first=first,
            cursors=cursors,
            control=crew.control,
        )
        list(crew.run([map(place_piers, [job])]))
        return positions, keys

    def pieces(self) -> Iterator[tuple[UInt32s, UInt32s]]:
        """The next positions and keys of the table."""
        total = int(self.buckets[-1])
        for first in range(0, total, self._at_a_time):
            yield self._pass(self.buckets.copy(), first, min(self._at_a_time, total - first))
