"""Lays out a search's scores and cut-offs for the kernels."""

import functools
import math

import numpy as np

from ..errors import UsageError
from ..index.database import Database
from ..kernels.runtime.lanes import TABLE
from ..kernels.runtime.memory import Int32s
from ..kernels.runtime.primitives import Control
from ..kernels.task import BYTE_MAX, BYTE_MIN, Filter, Scheme, Search
from ..scoring.scheme import Scoring, statistics_for
from ..sequences.alphabet import DNA
from .options import STRANDS, SearchOptions

LARGEST_FILTER_SCORE = 20  # so that a byte's range holds several good pairs
MARGIN_SHARES = {"prot": 0.4, "nucl": 0.72}  # measured optima; the cost is flat around both
WALK_ROWS = {"prot": 32, "nucl": 8}  # each divides BAND_ROWS; DNA paths soon part company
NOT_LOCAL = 1e6  # the filter's points per nat, if random sequences align at a profit


def _points_per_nat(scoring: Scoring) -> float:
    """1 / lambda. It only steers the speed, so a rough value does where none is tabulated."""
    if scoring.parameters:
        return 1 / scoring.parameters.lambda_
    codes = [scoring.alphabet.code(letter) for letter in scoring.alphabet.common]
    scores = scoring.matrix[np.ix_(codes, codes)].ravel()
    if scores.mean() >= 0 or scores.max() <= 0:
        return NOT_LOCAL
    lambdas = np.geomspace(8, 0.001, 200) / scores.max()
    below = np.exp(np.outer(lambdas, scores)).mean(axis=1) < 1
    return float(1 / lambdas[below.argmax()]) if below.any() else NOT_LOCAL


def _strand_rows(scoring: Scoring) -> Int32s:
    complement = np.arange(TABLE)
    complement[: len(scoring.alphabet.letters)] = scoring.alphabet.complement_codes()
    return np.concatenate([scoring.matrix, scoring.matrix[:, complement]])


def _best(rows: Int32s) -> Int32s:
    return np.maximum(rows.max(axis=1), 0).astype(np.int32)


@functools.lru_cache(64)
def kernel_scores(scoring: Scoring) -> tuple[Scheme, Filter]:
    rows = _strand_rows(scoring)
    scheme = Scheme(
        scores=rows.ravel(),
        best=_best(rows),
        gap_open=scoring.gap_open,
        gap_extend=scoring.gap_extend,
    )
    common = math.gcd(scoring.gap_open, scoring.gap_extend, int(np.gcd.reduce(rows.ravel())))
    scale = common * max(1, math.ceil(rows.max() / common / LARGEST_FILTER_SCORE))
    rounded_up = np.maximum(-(-rows // scale), BYTE_MIN)
    rounded_up[:, 0] = rounded_up[:, len(scoring.alphabet.letters) :] = BYTE_MIN
    places: dict[bytes, int] = {}
    table_of = [places.setdefault(row.tobytes(), len(places)) for row in rounded_up.astype(np.int8)]
    tables = np.frombuffer(b"".join(places) + bytes(TABLE), np.int8)  # a vector may be wider
    gap_extend = min(scoring.gap_extend // scale, BYTE_MAX)
    return scheme, Filter(
        table_of=np.array(table_of, np.uint8),
        tables=tables,
        raised_tables=np.minimum(tables.astype(int) + gap_extend, BYTE_MAX).astype(np.int8),
        best=_best(rounded_up),
        gap_open=min((scoring.gap_open + scoring.gap_extend) // scale, BYTE_MAX) - gap_extend,
        gap_extend=gap_extend,
        scale=scale,
        nat=_points_per_nat(scoring) / scale,
        walk_rows=WALK_ROWS[scoring.alphabet.name],
        margin_share=MARGIN_SHARES[scoring.alphabet.name],
    )


def kernel_search(
    database: Database, scoring: Scoring, options: SearchOptions, control: Control
) -> Search:
    alphabet, max_evalue = database.alphabet, options.max_evalue()
    if scoring.parameters is None and max_evalue != math.inf:
        raise UsageError(f"no E-values are known for {scoring}; give --min-score, without --evalue")
    letters = database.letters if options.dbsize is None else options.dbsize
    first_strand, end_strand = STRANDS[options.strand if alphabet is DNA else "plus"]
    max_hsps = options.rows_per_subject(alphabet)
    limits = [options.max_hits, options.max_target_seqs if max_hsps == 1 else None]
    scheme, byte_scores = kernel_scores(scoring)

    return Search(
        scheme=scheme,
        filter=byte_scores,
        statistics=statistics_for(scoring, options.statistics, letters, database.sequences),
        control=control,
        complement=alphabet.complement_codes(),
        first_strand=first_strand,
        end_strand=end_strand,
        max_evalue=max_evalue,
        min_score=options.min_score or 1,
        max_hsps=max_hsps,
        max_hits=min(filter(None, limits), default=0),
        longest=database.longest,
    )
