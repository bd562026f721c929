"""E-values and bit scores as BLAST+ computes them. Python calls these functions as they are."""

from math import ceil, erfc, exp, floor, log, nan, pi, sqrt

from .runtime.memory import Struct
from .runtime.primitives import routine

UNKNOWN, PLAIN, LENGTH_ADJUSTED, FINITE_SIZE = range(4)
MOST_NATS = 500.0  # keeps the E-value of a very negative score finite


class Statistics(Struct):
    """One scheme's parameters and one database's size."""

    formula: int
    lambda_: float
    kappa: float
    alpha: float  # the mean length of an alignment is alpha * score + beta (in nats, for DNA)
    beta: float
    variance_slope: float  # its variance and covariance, in the finite-size correction
    variance_offset: float
    covariance_slope: float
    covariance_offset: float
    score_step: int  # scores are rounded down to a multiple of this
    letters: float
    sequences: float


@routine
def bit_score(statistics: Statistics, score: int) -> float:
    if statistics.formula == UNKNOWN:
        return nan
    return (statistics.lambda_ * score - log(statistics.kappa)) / log(2.0)


@routine
def _chance_length(statistics: Statistics, m: float, trimmed: float) -> float:
    """The expected length of the best chance alignment, with every sequence trimmed."""
    space = (m - trimmed) * (statistics.letters - statistics.sequences * trimmed)
    if space <= 0.0:
        return -1.0
    return statistics.beta + statistics.alpha / statistics.lambda_ * log(statistics.kappa * space)


@routine
def _length_adjustment(statistics: Statistics, m: float) -> float:
    """The fixed point of `_chance_length`, bracketed in the steps that give BLAST's integer."""
    n, count = statistics.letters, statistics.sequences
    spare = m * n - max(m, n) / statistics.kappa
    if spare < 0.0:
        return 0.0
    linear = m * count + n
    low, guess = 0.0, 0.0
    high = 2.0 * spare / (linear + sqrt(max(0.0, linear * linear - 4.0 * count * spare)))
    for attempt in range(20):
        length = _chance_length(statistics, m, guess)
        if length < guess:
            high = guess
        else:
            low = guess
            if length - guess <= 1.0:
                above = float(ceil(low))
                if above <= high and above <= _chance_length(statistics, m, above):
                    return above
                break
            if low == high:
                break
        instead = high if attempt == 0 else (low + high) / 2.0
        guess = length if low <= length <= high else instead
    return float(floor(low))


@routine
def search_space(statistics: Statistics, query_length: int) -> float:
    """The part of an E-value that depends on the query's length alone."""
    m = float(query_length)
    trimmed = _length_adjustment(statistics, m) if statistics.formula == LENGTH_ADJUSTED else 0.0
    return max(1.0, m - trimmed) * max(1.0, statistics.letters - statistics.sequences * trimmed)


@routine
def _room(length: float, mean: float, deviation: float) -> tuple[float, float]:
    """The chance that an alignment fits in a sequence, and the expected room that it leaves."""
    z = (length - mean) / deviation
    fits = erfc(-z / sqrt(2.0)) / 2.0
    return fits, deviation * (z * fits + exp(-z * z / 2.0) / sqrt(2.0 * pi))


@routine
def evalue(statistics: Statistics, space: float, m: int, score: int, subject_length: int) -> float:
    """`space` is `search_space` of the query's length m."""
    s = statistics
    if s.formula == UNKNOWN:
        return nan
    chance = s.kappa * exp(min(MOST_NATS, -s.lambda_ * (score - score % s.score_step)))
    if s.formula != FINITE_SIZE:
        return chance * space
    mean = s.alpha * score + s.beta
    least = 2.0 / s.lambda_
    deviation = sqrt(max(s.variance_slope * least, s.variance_slope * score + s.variance_offset))
    covariance = max(s.covariance_slope * least, s.covariance_slope * score + s.covariance_offset)
    query_fits, query_room = _room(float(m), mean, deviation)
    subject_fits, subject_room = _room(float(subject_length), mean, deviation)
    area = query_room * subject_room + covariance * query_fits * subject_fits
    return chance * area * s.letters / subject_length


@routine
def least_score(statistics: Statistics, m: int, subject_length: int, cutoff: float) -> int:
    """The lowest positive score whose E-value is within the cut-off."""
    space = search_space(statistics, m)
    low, high = 0, 1
    while evalue(statistics, space, m, high, subject_length) > cutoff:
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        if evalue(statistics, space, m, middle, subject_length) > cutoff:
            low = middle
        else:
            high = middle
    return high


@routine
def score_bound(statistics: Statistics, m: int, shortest: int, longest: int, cutoff: float) -> int:
    """No lower score is within the cut-off for any subject length from shortest to longest."""
    score = least_score(statistics, m, longest, cutoff)
    length = shortest
    while statistics.formula == FINITE_SIZE and length < longest:
        # E-value times length grows with length, which bounds the E-value over a whole step.
        last = length + length // 16
        while score > 1 and evalue(statistics, 0.0, m, score - 1, length) * length <= cutoff * last:
            score -= 1
        length = last + 1
    return score
