"""The data that several kernels work on. Positions count from 0 and ranges are half-open."""

from typing import Annotated

from .runtime.lanes import TABLE
from .runtime.memory import Bytes, Int32, Int64s, Records, Struct, UInt16s, UInt32, UInt32s
from .runtime.primitives import inline

TERMINATOR = 0  # the letter code after every sequence
PADDING = 64  # terminators before and after a volume's sequences, so vectors can read past them
PLUS, MINUS = 0, 1


class Sequences(Struct):
    """Sequence k is symbols[starts[k] : starts[k + 1] - 1], and its header is cut likewise."""

    symbols: Bytes
    starts: Int64s
    headers: Bytes  # each ends with a newline
    header_starts: Int64s
    first: int  # how many sequences of the input come before these


@inline
def length_of(sequences: Sequences, k: int) -> int:
    return sequences.starts[k + 1] - sequences.starts[k] - 1


@inline
def strand_row(queries: Sequences, query: int, strand: int, i: int) -> int:
    """Names the scores of row i: strand * TABLE + letter. The minus strand reads backwards."""
    at = queries.starts[query] + i if strand == PLUS else queries.starts[query + 1] - 2 - i
    return strand * TABLE + queries.symbols[at]


class Node(Struct):
    """An internal node of the suffix tree. With no children it is a bucket of leaves.

    Its leaves run up to its next sibling's first leaf, or to its parent's end.
    """

    first_leaf: UInt32
    first_child: UInt32
    children: UInt32  # a bit for each letter that has a child


class Piers(Struct):
    """Words sampled from a volume of DNA, in buckets by their first letters. All 0 if none were."""

    length: int
    span: int
    prefix: int
    edits: int
    region: int
    bucket_letters: int
    buckets: UInt32s  # where each starts in the next two arrays, and where the last ends
    positions: UInt32s
    keys: UInt32s  # the rest of each pier


class Volume(Struct):
    """Up to 2^32 symbols of a database. It may lack a tree, piers or both."""

    sequences: Sequences
    nodes: Annotated[Records, Node]
    leaves: UInt32s
    lookahead: UInt16s  # for each leaf, the letters after its bucket's path, first one highest
    letter_bits: int  # 0 without a tree
    piers: Piers


class Hit(Struct):
    """One row. Query positions count along the strand that was aligned."""

    evalue: float
    cigar: int  # where its runs start in the list of runs
    subject: int  # its place in the whole database
    subject_start: UInt32
    subject_end: UInt32
    entry: UInt32  # its subject's place in its volume
    volume: Int32
    query: Int32
    strand: Int32
    score: Int32
    query_start: Int32
    query_end: Int32
    runs: Int32
    columns: Int32
    identities: Int32
    positives: Int32
    gaps: Int32
    gap_opens: Int32


# A run of like columns is count << RUN_SHIFT | kind, with SAM's numbers for the kinds.
PAIRED, QUERY_ONLY, SUBJECT_ONLY = 0, 1, 2
RUN_SHIFT = 4
RUN_KIND = (1 << RUN_SHIFT) - 1
