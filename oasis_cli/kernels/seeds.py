"""Seeds: what the engines find, and all that the aligner needs to know.

Call a cell a start if an alignment begins there whose every prefix scores above zero and whose
score reaches the threshold. A seed is a box of SEED_COLUMNS subject positions by BAND_ROWS query
rows, and an engine's one duty is that its seeds cover every start. Further seeds only cost time.

The pier engine makes no such promise. Its seeds are CORRIDOR_COLUMNS wide and cover whole
alignments, and the aligner is confined to them.

A seed is one integer, so that sorting orders seeds by query, strand, position and band.

A query of up to GRADED_ROWS leaves room above the band for a shortfall. Unless that is 0, it says
that no start in the box scores more than BYTE_MAX - shortfall, in the engines' units. Of the seeds
at one position, the least shortfall holds.
"""

from .runtime.primitives import inline

SEED_COLUMNS, CORRIDOR_COLUMNS, BAND_ROWS = 4, 16, 32
MARGIN_ROWS = 10  # a corridor holds this many rows on either side of its path
BAND_BITS, POSITION_BITS, QUERY_BITS = 17, 32, 13
STRAND_SHIFT = BAND_BITS + POSITION_BITS
QUERY_SHIFT = STRAND_SHIFT + 1

LAST_SEED = (1 << STRAND_SHIFT) - 1  # lies past the end of any volume
MOST_QUERIES = (1 << QUERY_BITS) - 1  # in one batch
LONGEST_QUERY = BAND_ROWS << BAND_BITS
SHORTFALL_SHIFT = 5
GRADED_ROWS = BAND_ROWS << SHORTFALL_SHIFT


@inline
def band_key(query: int, strand: int, band: int) -> int:
    return query << QUERY_SHIFT | strand << STRAND_SHIFT | band


@inline
def seed_from(key: int, position: int) -> int:
    """The seed whose box starts at a position."""
    return key | position << BAND_BITS


@inline
def seed_at(key: int, position: int) -> int:
    """The seed of SEED_COLUMNS whose box holds a position."""
    return seed_from(key, position & -SEED_COLUMNS)


@inline
def seed_position(seed: int) -> int:
    return seed >> BAND_BITS & (1 << POSITION_BITS) - 1


@inline
def seed_band(seed: int) -> int:
    return seed & (1 << BAND_BITS) - 1
