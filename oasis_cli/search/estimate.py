"""Statistical parameters for a scheme that BLAST has none for, from a seeded simulation.

Between random sequences, the alignments that share no pair and score at least S number about
K m n exp(-lambda S). So one search of random text gives lambda from how their scores fall off, K
from their count, and the corrections for short sequences from their lengths.
"""

import hashlib
import json
import math
import warnings

import numpy as np

from ..errors import OasisWarning, UsageError
from ..index.database import Database
from ..kernels.model import PADDING, Sequences, Volume
from ..kernels.runtime import cache
from ..kernels.runtime.loader import library
from ..kernels.runtime.memory import Records
from ..scoring.parameters import Parameters
from ..scoring.scheme import Scoring
from ..sequences.alphabet import DNA
from ..sequences.blocks import running_starts
from ..threads import Crew
from .engines import Engines
from .options import SearchOptions
from .planner import Planner
from .setup import kernel_search

METHOD = "1"  # names the cached results; change it with anything that changes them
SEED = 2003
# Robinson and Robinson's amino acid frequencies, which BLAST's parameters assume, in ACDE... order.
AMINO_ACIDS_PER_1000 = (
    *(78.05, 19.25, 53.64, 62.95, 38.56, 73.77, 21.99, 51.42, 57.44, 90.19),
    *(22.43, 44.87, 52.03, 42.64, 51.29, 71.20, 58.41, 64.41, 13.30, 32.16),
)
SHORT, LONG = 500, 2000  # letters
QUERIES, SUBJECT_LETTERS = 50, 100_000
MOST_GROWTH = 1.9  # of the best score from SHORT to LONG: about 1.3 if local, and 4 if global


class _Simulation:
    def __init__(self, scoring: Scoring, threads: int) -> None:
        self._scoring, self._threads = scoring, threads
        self._random = np.random.RandomState(SEED)  # numpy keeps this generator's output fixed
        self.codes = np.array([scoring.alphabet.code(c) for c in scoring.alphabet.common], np.uint8)
        weights = np.ones(4) if scoring.alphabet is DNA else np.array(AMINO_ACIDS_PER_1000)
        self.chances = weights / weights.sum()

    def _sequences(self, count: int, length: int) -> Sequences:
        letters = self._random.choice(self.codes, (count, length), p=self.chances)
        return Sequences(
            symbols=np.pad(np.pad(letters, ((0, 0), (0, 1))).ravel(), PADDING),
            starts=running_starts([length + 1] * count, PADDING),
            headers=np.full(count, ord("\n"), np.uint8),
            header_starts=np.arange(count + 1),
        )

    def hits(self, queries: int, m: int, n: int, min_score: int, max_hsps: int | str) -> Records:
        """Of random queries of length m, in one random subject of length n."""
        database = Database("", self._scoring.alphabet, [Volume(sequences=self._sequences(1, n))])
        options = SearchOptions(min_score=min_score, max_hsps=max_hsps, strand="plus")
        crew = Crew(self._threads)
        search = kernel_search(database, self._scoring, options, crew.control)
        planner = Planner(Engines(database, search, crew), options, lambda *_: None)
        answers = crew.run([planner.answer(self._sequences(queries, m), early=False)])
        return np.concatenate([rows.hits.records for rows in answers])

    def mean_best(self, pairs: int, length: int) -> float:
        return float(self.hits(pairs, length, length, 1, 1)["score"].sum() / pairs)


def _fit(hits: Records, threshold: int, step: int) -> Parameters:
    scores = hits["score"].astype(float)
    spans = [
        (hits[f"{side}_end"] - hits[f"{side}_start"]).astype(float) for side in ("query", "subject")
    ]
    lengths, mean_score = (spans[0] + spans[1]) / 2, scores.mean()
    alpha = float(np.mean((scores - mean_score) * lengths) / scores.var())
    beta = float(lengths.mean() - alpha * mean_score)
    residues = [span - alpha * scores - beta for span in spans]
    # A longer alignment has less room in the query, which makes scores fall off a little faster.
    room = LONG - lengths.mean()
    lambda_ = math.log1p(step / (mean_score - threshold)) / step - alpha / room
    kappa = len(hits) * math.exp(lambda_ * threshold) / (QUERIES * room * SUBJECT_LETTERS)
    variance = (residues[0] ** 2 + residues[1] ** 2).mean() / 2 / mean_score
    covariance = (residues[0] * residues[1]).mean() / mean_score
    values = (lambda_, kappa, alpha, beta, variance, 0, covariance, 0)
    return Parameters._make([*(float(f"{value:.4g}") for value in values), 1])


def estimate(scoring: Scoring, threads: int) -> Parameters | None:
    """None if the scheme is not local: if random sequences align from end to end, or not at all."""
    simulation = _Simulation(scoring._replace(parameters=None), threads)
    scores = scoring.matrix[np.ix_(simulation.codes, simulation.codes)]
    if scores.max() <= 0 or simulation.chances @ scores @ simulation.chances >= 0:
        return None
    library.load()
    typical = simulation.mean_best(32, SHORT)
    if simulation.mean_best(8, LONG) > MOST_GROWTH * typical:
        return None
    # One pair in two of that length reaches this score, which makes for some 20,000 alignments.
    common = int(np.gcd.reduce(scores.ravel()))
    step = math.gcd(common, scoring.gap_open, scoring.gap_extend)
    hits = simulation.hits(QUERIES, LONG, SUBJECT_LETTERS, round(typical), "all")
    if len(hits) < 100 or hits["score"].min() == hits["score"].max():
        return None
    # Where gaps are rare, scores keep to the steps of the matrix alone.
    step = common if np.mean(hits["score"] % common == 0) > 0.9 else step
    parameters = _fit(hits, -(-round(typical) // step) * step, step)
    return parameters if min(parameters.lambda_, parameters.alpha) > 0 else None


def with_parameters(scoring: Scoring, threads: int, needed: bool) -> Scoring:
    """Fill in estimates where BLAST has no parameters, and say so."""
    if scoring.parameters:
        return scoring
    scheme = repr((METHOD, scoring.alphabet.name, scoring.gap_open, scoring.gap_extend)).encode()
    name = "estimate-" + hashlib.blake2b(scheme + scoring.cells, digest_size=12).hexdigest()
    if (saved := cache.fetch(name)) is None:
        saved = json.dumps(estimate(scoring, threads)).encode()
        cache.save(name, saved)
    if values := json.loads(saved):
        parameters = Parameters(*values)
        warnings.warn(
            f"the E-values of {scoring} are estimates from a simulation"
            f" (lambda {parameters.lambda_:g}, K {parameters.kappa:g})",
            OasisWarning,
            stacklevel=2,
        )
        return scoring._replace(parameters=parameters)
    if needed:
        raise UsageError(
            f"{scoring} is not a local scheme, so it has no E-values; raise the penalties, or give"
            " --min-score without --evalue"
        )
    return scoring
