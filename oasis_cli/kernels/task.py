"""A search as the kernels see it: the scores, the cut-offs, and one piece of work."""

from .model import PLUS, Sequences, Volume, length_of, strand_row
from .runtime.lanes import TABLE
from .runtime.memory import Bytes, Floats, Int8s, Int32s, Int64s, Struct
from .runtime.primitives import Control, inline, routine
from .seeds import CORRIDOR_COLUMNS, SEED_COLUMNS
from .statistics import Statistics

BYTE_MAX, BYTE_MIN = 127, -128
# A protein hit needs the lowest score in the shortest subjects. Those up to this length are
# scanned apart, so that the engines can use a higher threshold for all the rest.
SHORT_SUBJECT = 32


class Scheme(Struct):
    """The true scores. A gap of k letters costs gap_open + k * gap_extend.

    A row is named as in `strand_row`; a minus-strand row scores the subject's complement.
    """

    scores: Int32s  # row * TABLE + subject letter
    best: Int32s  # the most that a row can add, and at least 0
    gap_open: int
    gap_extend: int


class Filter(Struct):
    """The scores of the engines: bytes that, times `scale`, never fall short of the true ones."""

    table_of: Bytes  # rows with the same scores share a table
    tables: Int8s  # table * TABLE + subject letter
    best: Int32s  # by row, as in Scheme
    gap_open: int
    gap_extend: int
    down_extend: int  # the same for a gap that skips letters of the query
    scale: int
    nat: float  # the points that make a chance alignment e times rarer
    walk_rows: int  # the paths that start in this many rows share one walk of the tree
    margin_share: float  # of a volume's size in nats, which a path must earn in the tree
    savings: Floats  # of the coarse and medium grains, each beside the next finer


class Search(Struct):
    """The three schemes are one and the same, unless errors are counted. The engines then count
    matches, and the aligner counts errors down from `budget`."""

    scheme: Scheme  # of the thresholds
    aligned: Scheme
    reported: Scheme
    filter: Filter
    statistics: Statistics
    control: Control
    complement: Bytes
    same: Bytes  # row * TABLE + subject letter: whether the pair is an identity
    first_strand: int
    end_strand: int
    whole_query: int
    exact_letters: int  # at the query's 3' end
    max_errors: int
    budget: int  # 0 unless errors are counted
    max_evalue: float
    min_score: int
    region_hits: int  # the aligner takes no more from one region; 0: no limit
    leaders: int  # it may raise the threshold once this many rows are sure; 0: never
    longest: int  # subject
    confined: int  # whether the seeds are corridors, outside which the aligner computes nothing


class Task(Struct):
    """A batch of queries against one volume."""

    search: Search
    queries: Sequences
    thresholds: Int64s  # the least score wanted for each query, or 0 to pass it over
    volume: Volume


@inline
def seed_columns(search: Search) -> int:
    return CORRIDOR_COLUMNS if search.confined else SEED_COLUMNS


@routine
def perfect_score(best: Int32s, queries: Sequences, query: int) -> int:
    """No alignment of the query scores more. It is the same on both strands."""
    total = 0
    for i in range(length_of(queries, query)):
        total += best[strand_row(queries, query, PLUS, i)]
    return total


@routine
def longest_span(task: Task, query: int) -> int:
    """The most subject letters that an alignment at the threshold or above can cover."""
    scheme = task.search.scheme
    spare = perfect_score(scheme.best, task.queries, query) - task.thresholds[query]
    gaps = max(0, spare - scheme.gap_open) // scheme.gap_extend
    return min(length_of(task.queries, query) + gaps, task.search.longest)


@inline
def filter_threshold(task: Task, query: int) -> int:
    scale = task.search.filter.scale
    return (task.thresholds[query] + scale - 1) // scale


@inline
def table_start(scores: Filter, row: int) -> int:
    return scores.table_of[row] * TABLE
