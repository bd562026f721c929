"""Every engine against a plain Smith-Waterman and against Biopython's."""

import contextlib
import random

import numpy as np
import oracle
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from cases import (
    ENGINES,
    EXAMPLES,
    SEEDS,
    index_of,
    matrix_scores,
    mutated,
    random_case,
    random_letters,
    read_fasta,
    rows_of,
    sample_queries,
)

import oasis_cli
from oasis_cli.kernels import scanner
from oasis_cli.search import engines, planner, setup, stream
from oasis_cli.search import hits as hits_module


def threshold_at_a_score(rng, case):
    """A threshold that some alignment meets exactly, or just misses."""
    rows = oracle.search(case.query, case.subjects, case.scheme, 1, case.strands, 2)
    return rng.choice(rows).score + rng.choice([0, 0, 0, 1]) if rows else 1


@pytest.mark.kernels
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


@contextlib.contextmanager
def only_grain(grain):
    """Keep the scan to one grain, whatever its seeds cost."""
    savings = setup.GRAIN_SAVINGS.copy()
    setup.GRAIN_SAVINGS[:] = np.where(np.arange(scanner.FINE) == grain, np.inf, 0)
    try:
        yield
    finally:
        setup.GRAIN_SAVINGS[:] = savings


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS)
def test_each_grain_of_the_scan_equals_the_plain_algorithm(seed, tmp_path):
    rng = random.Random(f"grain {seed}")
    case = random_case(rng, tmp_path)
    min_score, rows = threshold_at_a_score(rng, case), rng.choice([1, 3])
    index = index_of(case.subjects, case.dbtype, tmp_path, rng)
    expected = oracle.search(case.query, case.subjects, case.scheme, min_score, case.strands, rows)
    options = case.options | {"min_score": min_score, "max_hsps": rows, "engine": "scan"}
    for grain in range(scanner.GRAINS):
        with only_grain(grain):
            assert rows_of(index.search(case.query, **options)) == expected, grain


@pytest.mark.kernels
@pytest.mark.parametrize("flank", [0, 1005, 1006, 1007])
def test_an_alignment_that_gains_one_point_after_a_gap(flank, tmp_path):
    """The aligner may not stop at the first peak. The flanks cross the limit of graded seeds."""
    first, second = "ACGTTGCAGT", "CCATGGAT"
    query, scheme = "N" * flank + first + second, oracle.Scheme(oracle.dna_scores(1, -3), 1, 1)
    subjects = {f"s{k}": "N" * k + first + "N" * 6 + second for k in range(4)}
    expected = oracle.search(query, subjects, scheme, 10, ("plus",), 1)
    assert [row.score for row in expected] == [11] * 4
    options = {"reward": 1, "penalty": -3, "gapopen": 1, "gapextend": 1, "strand": "plus"}
    options |= {"lambda_": 1, "kappa": 0.1, "min_score": 10, "max_hsps": 1}
    index = index_of(subjects, "nucl", tmp_path)
    for engine in ENGINES:
        with only_grain(scanner.FINE):
            assert rows_of(index.search(query, engine=engine, **options)) == expected


def test_the_scan_leaves_a_grain_that_makes_needless_seeds(genome, monkeypatch):
    """With gaps this cheap, shared gap scores grow without limit, and every cell is a seed."""
    counts, aligned = [], planner.aligned

    def counting(crew, tasks, found, span):
        counts.append(sum(len(part) for seeds in found for part in seeds.by_volume[0]))
        return aligned(crew, tasks, found, span)

    monkeypatch.setattr(planner, "aligned", counting)
    index, (query,) = oasis_cli.open_index(genome), sample_queries("genome", [200])
    options = {"reward": 1, "penalty": -2, "gapopen": 0, "gapextend": 2, "min_score": 60}
    with only_grain(scanner.COARSE):
        expected = list(index.search([query], engine="scan", threads=1, **options))
    assert list(index.search([query], engine="scan", threads=1, **options)) == expected != []
    coarse, chosen = counts
    assert chosen < coarse / 2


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


@pytest.mark.kernels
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


def test_scores_past_16_bits(tmp_path):
    rng = random.Random(0)
    query = random_letters(rng, "WWWCYH", 6500)
    subjects = {"self": query, "near": mutated(rng, query, "ACD", 0.01)}
    aligner = biopython_aligner(oracle.Scheme(matrix_scores("PAM30"), 9, 1))
    expected = [(name, aligner.score(query, letters)) for name, letters in subjects.items()]
    assert expected[1][1] > 1 << 16
    for engine in ENGINES:
        hits = index_of(subjects, "prot", tmp_path).search(query, engine=engine, min_score=60_000)
        assert [(hit.subject_id, hit.score) for hit in hits] == expected


@pytest.mark.kernels
def test_sites_along_a_tandem_repeat(tmp_path):
    """One region spans many segments here, so each row sets off a partial recomputation."""
    rng = random.Random(0)
    unit = random_letters(rng, "ACGT", 11)
    query, subjects = unit * 2, {"satellite": mutated(rng, unit * 40, "ACGT", 0.05)}
    scheme = oracle.Scheme(oracle.dna_scores(2, -3), 5, 2)
    expected = oracle.search(query, subjects, scheme, 18, ("plus", "minus"), "all")
    assert len(expected) > 30
    for engine in ENGINES:
        hits = index_of(subjects, "nucl", tmp_path).search(
            query, task="blastn", min_score=18, engine=engine
        )
        assert rows_of(hits) == expected


@pytest.mark.kernels
def test_best_first_search_with_no_room_for_its_frontier(proteins, monkeypatch):
    index = oasis_cli.open_index(proteins)
    expected = list(index.search("DKDGDGCITTKEL", evalue=1000, engine="scan"))
    monkeypatch.setattr(engines, "FRONTIER_BYTES", 2000)
    assert list(index.search("DKDGDGCITTKEL", evalue=1000, engine="best-first")) == expected


@pytest.mark.parametrize(
    ("database", "options"),
    [
        ("proteins", {"evalue": 100}),
        ("proteins", {"evalue": 20_000, "max_hsps": 3}),
        ("proteins", {"task": "blastp", "max_hits": 3}),
        ("proteins", {"max_mismatches": 3}),
        ("proteins", {"whole_query": True, "evalue": 100}),
        ("genome", {}),
        ("genome", {"task": "blastn", "evalue": 1000}),
        ("genome", {"max_edits": 3}),
    ],
)
def test_engines_and_threads_agree_on_real_sequences(database, options, request, monkeypatch):
    monkeypatch.setattr(hits_module, "SHARED_SEEDS", 50)
    monkeypatch.setattr(engines, "SHARED_CELLS", 1e6)
    monkeypatch.setattr(planner, "SHARED_CELLS", 1e6)
    monkeypatch.setattr(planner, "BATCH_CELLS", 5e7)
    index = oasis_cli.open_index(request.getfixturevalue(database))
    queries = sample_queries(database, [9, 10, 11, 13, 16, 20, 25, 30, 70, 18, 18, 12])
    expected = list(index.search(queries, engine="scan", threads=1, **options))
    assert len(expected) >= 5
    for engine in ENGINES:
        for threads in (1, 3):
            assert (
                list(index.search(queries, engine=engine, threads=threads, **options)) == expected
            )


def test_batches_stay_small_when_queries_have_many_rows(proteins, monkeypatch):
    sizes, ordered = [], planner.ordered

    def counting(hits, lengths, *rest):
        sizes.append(len(lengths))
        return ordered(hits, lengths, *rest)

    index, query = oasis_cli.open_index(proteins), "DKDGDGCITTKEL"
    rows = len(list(index.search(query, evalue=1000)))
    monkeypatch.setattr(planner, "ordered", counting)
    monkeypatch.setattr(stream, "BATCH_SECONDS", 1e9)
    monkeypatch.setattr(stream, "BATCH_ROWS", 5 * rows)
    assert len(list(index.search([query] * 60, evalue=1000, threads=1))) == 60 * rows
    assert 4 <= max(sizes) <= 6


def test_the_cut_off_is_each_rows_own_evalue(proteins):
    """Short subjects need lower scores than long ones, and are searched apart."""
    subjects = read_fasta(EXAMPLES / "proteins.fa").values()
    queries = [letters[:9] for letters in subjects if len(letters) <= 32]
    index = oasis_cli.open_index(proteins)
    everything = list(index.search(queries, min_score=18))
    marginal = [
        hit.evalue for hit in everything if hit.query_aligned in queries and hit.evalue < 99
    ][::3]
    assert len(marginal) > 3
    for cutoff in [*marginal, 1, 100]:
        expected = [hit for hit in everything if hit.evalue <= cutoff]
        for engine in ENGINES:
            assert list(index.search(queries, evalue=cutoff, engine=engine)) == expected
