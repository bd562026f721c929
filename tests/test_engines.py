"""Every engine against a plain Smith-Waterman and against Biopython's."""

import os
import random

import oracle
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from cases import index_of, random_case, rows_of

ENGINES = ("auto", "best-first", "depth-first", "scan")
SEEDS = range(int(os.environ.get("OASIS_TEST_CASES", "150")))


def threshold_at_a_score(rng, case):
    """A threshold that some alignment meets exactly, or just misses."""
    rows = oracle.search(case.query, case.subjects, case.scheme, 1, case.strands, 2)
    return rng.choice(rows).score + rng.choice([0, 0, 0, 1]) if rows else 1


@pytest.mark.parametrize("seed", SEEDS)
def test_engines_equal_the_plain_algorithm(seed, tmp_path):
    rng = random.Random(seed)
    case = random_case(rng, tmp_path)
    index = index_of(case.subjects, case.dbtype, tmp_path, rng)
    min_score = threshold_at_a_score(rng, case)
    few_rows = min_score > 3 * max(case.scheme.scores.values()) or len(case.query) < 10
    max_hsps = rng.choice([1, 3, "all" if few_rows else 5])
    expected = oracle.search(
        case.query, case.subjects, case.scheme, min_score, case.strands, max_hsps
    )
    for row in expected:
        assert oracle.rescore(row.query_aligned, row.subject_aligned, case.scheme) == row.score
    options = case.options | {"min_score": min_score, "max_hsps": max_hsps}
    for engine in ENGINES:
        hits = index.search(case.query, engine=engine, threads=rng.randint(1, 3), **options)
        assert rows_of(hits) == expected, engine
        count = rng.randint(1, 4)
        hits = index.search([case.query] * 3, engine=engine, max_hits=count, **options)
        assert rows_of(hits) == expected[:count] * 3, engine


def biopython_aligner(scheme):
    letters = "".join(sorted({a for a, _ in scheme.scores}))
    matrix = substitution_matrices.Array(letters, dims=2)
    for pair, score in scheme.scores.items():
        matrix[pair] = score
    return PairwiseAligner(
        mode="local",
        substitution_matrix=matrix,
        open_gap_score=-scheme.gap_open - scheme.gap_extend,
        extend_gap_score=-scheme.gap_extend,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_engines_equal_biopython(seed, tmp_path):
    rng = random.Random(-1 - seed)
    case = random_case(rng, tmp_path, longest_query=700)
    index, aligner = (
        index_of(case.subjects, case.dbtype, tmp_path, rng),
        biopython_aligner(case.scheme),
    )
    scores = {
        name: max(
            aligner.score(
                case.query, letters if strand == "plus" else oracle.reverse_complement(letters)
            )
            for strand in case.strands
        )
        for name, letters in case.subjects.items()
    }
    min_score = max(1, int(rng.choice(list(scores.values()))))
    expected = {name: score for name, score in scores.items() if score >= min_score}
    for engine in ENGINES:
        hits = list(
            index.search(case.query, engine=engine, min_score=min_score, max_hsps=1, **case.options)
        )
        assert {hit.subject_id: hit.score for hit in hits} == expected, engine
        for hit in hits:
            assert oracle.rescore(hit.query_aligned, hit.subject_aligned, case.scheme) == hit.score
