"""Lays out a search's scores and cut-offs for the kernels."""

import functools
import math
from typing import Any

import numpy as np

from ..index.database import Database
from ..kernels.runtime.lanes import TABLE
from ..kernels.runtime.memory import Int32s
from ..kernels.runtime.primitives import Control
from ..kernels.task import BYTE_MAX, BYTE_MIN, Filter, Scheme, Search
from ..scoring.letters import identities, with_degenerate_queries, with_il_equated
from ..scoring.scheme import LARGEST_GAP_COST, Scoring, statistics_for
from ..sequences.alphabet import DNA, Alphabet
from .options import STRANDS, SearchOptions

LARGEST_FILTER_SCORE = 20  # so that a byte's range holds several good pairs
MARGIN_SHARES = {"prot": 0.4, "nucl": 0.72}  # measured optima; the cost is flat around both
WALK_ROWS = {"prot": 32, "nucl": 8}  # each divides BAND_ROWS; DNA paths soon part company
GRAIN_SAVINGS = np.array([0.25, 1.3])  # measured, in coarse steps of the scan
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


def _strand_rows(table: Int32s, alphabet: Alphabet) -> Int32s:
    complement = np.arange(TABLE)
    complement[: len(alphabet.letters)] = alphabet.complement_codes()
    return np.concatenate([table, table[:, complement]]).astype(np.int32)


def _best(rows: Int32s) -> Int32s:
    return np.maximum(rows.max(axis=1), 0).astype(np.int32)


def _scheme(rows: Int32s, gap_open: int, gap_extend: int) -> Scheme:
    return Scheme(scores=rows.ravel(), best=_best(rows), gap_open=gap_open, gap_extend=gap_extend)


def _filter(scheme: Scheme, alphabet: Alphabet, nat: float) -> Filter:
    rows = scheme.scores.reshape(-1, TABLE)
    common = math.gcd(scheme.gap_open, scheme.gap_extend, int(np.gcd.reduce(scheme.scores)))
    scale = common * max(1, math.ceil(rows.max() / common / LARGEST_FILTER_SCORE))
    rounded_up = np.maximum(-(-rows // scale), BYTE_MIN)
    rounded_up[:, 0] = rounded_up[:, len(alphabet.letters) :] = BYTE_MIN
    places: dict[bytes, int] = {}
    table_of = [places.setdefault(row.tobytes(), len(places)) for row in rounded_up.astype(np.int8)]
    tables = np.frombuffer(b"".join(places) + bytes(TABLE), np.int8)  # a vector may be wider
    gap_extend = min(scheme.gap_extend // scale, BYTE_MAX)
    return Filter(
        table_of=np.array(table_of, np.uint8),
        tables=tables,
        best=_best(rounded_up),
        gap_open=min((scheme.gap_open + scheme.gap_extend) // scale, BYTE_MAX) - gap_extend,
        gap_extend=gap_extend,
        down_extend=gap_extend,
        scale=scale,
        nat=nat / scale,
        walk_rows=WALK_ROWS[alphabet.name],
        margin_share=MARGIN_SHARES[alphabet.name],
        savings=GRAIN_SAVINGS,
    )


def _counting(same: Int32s, alphabet: Alphabet, errors: int, gapped: bool) -> dict[str, Any]:
    """The engines look for m - errors matches, where an extra subject letter cancels a match.

    For the aligner a gap costs a little more than a mismatch: fewest errors, then fewest gaps.
    """
    mismatch = errors + 1
    budget = (errors + 1) * mismatch
    scheme = _scheme(same, 0, 1 if gapped else LARGEST_GAP_COST)
    byte_scores = _filter(scheme, alphabet, 1 / math.log(len(alphabet.common)))
    if gapped:
        byte_scores.down_extend = 0  # a skipped query letter has already lost its match
    aligned = _scheme((same - 1) * mismatch, 0, mismatch + 1 if gapped else budget)
    return {"scheme": scheme, "filter": byte_scores, "aligned": aligned, "budget": budget}


@functools.lru_cache(64)
def _score_fields(
    scoring: Scoring, iupac: bool, equate_il: bool, errors: int | None, gapped: bool
) -> dict[str, Any]:
    alphabet = scoring.alphabet
    tables = [scoring.matrix, identities(alphabet).astype(np.int32)]
    if iupac or equate_il:
        tables = list(map(with_degenerate_queries if iupac else with_il_equated, tables))
    rows, same = (_strand_rows(table, alphabet) for table in tables)
    scheme = _scheme(rows, scoring.gap_open, scoring.gap_extend)
    fields = {
        "reported": scheme,
        "same": same.astype(np.uint8).ravel(),
        "complement": alphabet.complement_codes(),
    }
    if errors is not None:
        return {**fields, **_counting(same, alphabet, errors, gapped), "max_errors": errors}
    byte_scores = _filter(scheme, alphabet, _points_per_nat(scoring))
    return {**fields, "scheme": scheme, "aligned": scheme, "filter": byte_scores}


def kernel_search(
    database: Database, scoring: Scoring, options: SearchOptions, control: Control
) -> Search:
    alphabet, counted = database.alphabet, options.max_errors is not None
    letters, sequences = database.totals
    letters = letters if options.dbsize is None else options.dbsize
    first_strand, end_strand = STRANDS[options.strand if alphabet is DNA else "plus"]
    # The aligner can count the rows that are sure only if no later cut removes any.
    cuts_subjects = options.max_target_seqs and options.rows_per_subject(alphabet) != 1
    filtered = options.min_identity or options.min_coverage or cuts_subjects
    equivalences = options.scoring.iupac, options.scoring.equate_il
    return Search(
        **_score_fields(scoring, *equivalences, options.max_errors, options.max_edits is not None),
        statistics=statistics_for(scoring, options.statistics, letters, sequences),
        control=control,
        first_strand=first_strand,
        end_strand=end_strand,
        whole_query=options.aligns_whole_query,
        exact_letters=options.exact_3prime,
        max_evalue=options.max_evalue,
        min_score=options.min_score or 1,
        region_hits=0 if counted else options.rows_per_subject(alphabet),
        leaders=0 if filtered else options.enough_rows(alphabet),
        longest=max(1, database.longest),
        confined=options.engine == "piers",
    )
