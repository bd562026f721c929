"""Making, cutting and reading blocks of sequences."""

from collections.abc import Sequence

import numpy as np

from ..kernels.model import Sequences
from ..kernels.runtime.memory import Int64s
from .alphabet import Alphabet


def count_of(block: Sequences) -> int:
    return len(block.starts) - 1


def lengths_of(block: Sequences) -> Int64s:
    return block.starts[1:] - block.starts[:-1] - 1


def part_of(block: Sequences, start: int, end: int) -> Sequences:
    """Sequences start..end, sharing the block's memory."""
    if start == 0 and end >= count_of(block):
        return block
    return Sequences(
        symbols=block.symbols,
        starts=block.starts[start : end + 1],
        headers=block.headers,
        header_starts=block.header_starts[start : end + 1],
        first=block.first + start,
    )


def header_of(block: Sequences, k: int) -> bytes:
    return block.headers[block.header_starts[k] : block.header_starts[k + 1] - 1].tobytes()


def letters_of(block: Sequences, k: int, alphabet: Alphabet) -> bytes:
    codes = block.symbols[block.starts[k] : block.starts[k + 1] - 1]
    return codes.tobytes().translate(alphabet.characters())


def id_of(block: Sequences, k: int) -> str:
    return header_of(block, k).decode(errors="replace").partition(" ")[0]


def query_name(block: Sequences, k: int) -> str:
    return id_of(block, k) or f"Query_{block.first + k + 1}"


def running_starts(sizes: Sequence[int] | Int64s, first: int = 0) -> Int64s:
    """Where pieces of these sizes start when laid end to end, and where the last ends."""
    starts = np.full(len(sizes) + 1, first, np.int64)
    starts[1:] += np.cumsum(sizes, dtype=np.int64)
    return starts
