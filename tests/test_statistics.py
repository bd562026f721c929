"""E-values, bit scores and how they print. The expected values were measured on BLAST+ 2.12."""

import math
import random

import numpy as np
import pytest
from cases import MATRIX_NAMES, matrix_scores, write_matrix
from conftest import refused, run, table

import oasis_cli
from oasis_cli.kernels import rows as field
from oasis_cli.kernels import statistics as formulas
from oasis_cli.kernels.model import Hit
from oasis_cli.report.base import Format
from oasis_cli.report.numbers import bit_score_text, evalue_text
from oasis_cli.scoring.scheme import ScoringOptions, choose_scoring, statistics_for
from oasis_cli.search.estimate import estimate
from oasis_cli.search.hits import Hits
from oasis_cli.search.options import SearchOptions
from oasis_cli.search.planner import Rows
from oasis_cli.search.stream import Stream
from oasis_cli.sequences.alphabet import DNA, PROTEIN
from oasis_cli.sequences.strings import query_blocks


def model(letters=5_000_000, sequences=14_388, kind="blast", **options):
    options = ScoringOptions(**options)
    return statistics_for(
        choose_scoring(options, options.implied_alphabet()), kind, letters, sequences
    )


def evalue(statistics, m, score, subject_length):
    return formulas.evalue(
        statistics, formulas.search_space(statistics, m), m, score, subject_length
    )


@pytest.mark.parametrize(
    ("task", "m", "score", "subject_length", "expected"),
    [
        ("blastp-short", 9, 72, 350, 6.99986e-05),
        ("blastp-short", 9, 72, 20, 3.23645e-05),
        ("blastp-short", 9, 40, 579, 5.116),
        ("blastp-short", 13, 96, 350, 3.81e-08),
        ("blastp-short", 13, 96, 20, 7.008e-09),
        ("blastp-short", 13, 42, 360, 5.611),
        ("blastp", 100, 54, 538, 3.10055),
        ("blastp", 100, 552, 381, 5.48449e-72),
        ("blastn", 20, 40, 1, 4.89609e-07),
        ("blastn", 51, 97, 1, 1.29796e-21),
        ("blastn-short", 20, 20, 1, 9.52251e-08),
    ],
)
def test_vectors(task, m, score, subject_length, expected):
    statistics = model(9774, 20, task=task) if "blastn" in task else model(task=task)
    digits = len(f"{expected:.5e}".partition("e")[0].rstrip("0")) - 2
    assert f"{evalue(statistics, m, score, subject_length):.{digits}e}" == f"{expected:.{digits}e}"


def test_karlin_is_the_papers_equations_2_and_3():
    statistics = model(kind="karlin", task="blastp-short")
    assert evalue(statistics, 9, 40, 1) == pytest.approx(0.11 * 9 * 5e6 * math.exp(-0.294 * 40))
    least = math.ceil((math.log(0.11 * 9 * 5e6) - math.log(20_000)) / 0.294)
    assert formulas.least_score(statistics, 9, 1, 20_000) == least


@pytest.mark.parametrize("matrix", MATRIX_NAMES)
def test_no_subject_length_beats_the_score_bound(matrix):
    rng, statistics = random.Random(matrix), model(matrix=matrix)
    for _ in range(25):
        m, cutoff = rng.choice([3, 8, 15, 60, 500]), 10 ** rng.uniform(-20, 6)
        bound = formulas.score_bound(statistics, m, 2, 3000, cutoff)
        lengths = [*range(2, 40), *rng.sample(range(40, 3000), 20), 3000]
        for score in range(max(1, bound - 6), bound):
            assert min(evalue(statistics, m, score, length) for length in lengths) > cutoff


def test_number_formats():
    evalues = {9e-181: "0.0", 1.72e-180: "1.72e-180", 8.9e-4: "8.90e-04", 0.00091: "0.001"}
    evalues |= {0.999: "1.00", 9.97: "10.0", 12345.6: "12346"}
    assert {value: evalue_text(value) for value in evalues} == evalues
    bits = {8.4: " 8.4", 99.0: "99.0", 611.83: "611", 99.95: " 99", 100_100: "1.001e+05"}
    assert {value: bit_score_text(value) for value in bits} == bits


def test_the_kernel_prints_numbers_as_python_does(proteins):
    rng, count = np.random.default_rng(0), 20_000
    stream = Stream(oasis_cli.open_index(proteins)._database, SearchOptions())
    hits = np.zeros(count, Hit.dtype)
    hits["evalue"] = 10 ** np.concatenate([rng.uniform(-200, 25, 9000), rng.uniform(-4, 2, 11_000)])
    hits["evalue"][:9] = 0, 1e-180, 0.0009, 0.1, 1, 10, 0.125, 10.5, 9.996e-5
    hits["score"] = np.concatenate([np.arange(-500, 500), rng.integers(1, 10**6, count - 1000)])
    hits["columns"] = rng.choice([7, 64, 320, 1600, 8000, 12_345], count)
    hits["identities"] = rng.integers(0, hits["columns"] + 1)
    parts = [field.EVALUE, b"|", field.BIT_SCORE, b"|", field.IDENTITY, b"\n"]
    rows = Rows(next(query_blocks(["A"], PROTEIN)), Hits(hits, np.zeros(0, np.uint32)), None)
    assert bytes(Format(stream, parts).render(rows)).decode().splitlines() == [
        f"{evalue_text(hit['evalue'])}"
        f"|{bit_score_text(formulas.bit_score(stream.search.statistics, int(hit['score'])))}"
        f"|{100 * int(hit['identities']) / int(hit['columns']):.3f}"
        for hit in hits
    ]


def test_evalue_command_converts_both_ways():
    rows = table("evalue", "--dbsize", 5_000_000, "--query-length", 9, "--score", 72, "-e", 7e-5)
    header = ["query_length", "subject_length", "dbsize", "score", "evalue", "bitscore"]
    assert rows == [header, *[["9", "350", "5000000", "72", "7.00e-05", "33.7"]] * 2]


def test_evalue_command_agrees_with_a_search(genome):
    query = "GCCTGTAATCCCAGCACTTT"
    last = table("search", "-d", genome, query, "--outfmt", "6 score evalue bitscore")[-1]
    assert table("evalue", "-d", genome, "--query-length", 20, "--evalue", 10)[1][3:] == last


@pytest.mark.parametrize(
    "options",
    [
        {"matrix": "BLOSUM62"},
        {"matrix": "PAM30"},
        {"matrix": "BLOSUM45"},
        {"matrix": "PAM70", "gapopen": 8, "gapextend": 2},
        {"reward": 1, "penalty": -3, "gapopen": 0, "gapextend": 2},
        {"reward": 1, "penalty": -2, "gapopen": 5, "gapextend": 2},
        {"reward": 4, "penalty": -5, "gapopen": 5, "gapextend": 5},
    ],
    ids=str,
)
def test_estimates_are_close_to_blasts_tables(options):
    options = ScoringOptions(**options)
    known = choose_scoring(options, options.implied_alphabet())
    guessed = known._replace(parameters=estimate(known, threads=1))
    assert guessed.parameters.lambda_ == pytest.approx(known.parameters.lambda_, rel=0.04)
    ours, theirs = (statistics_for(each, "blast", 10**7, 30_000) for each in (guessed, known))
    for m in (30, 300):
        score = formulas.least_score(theirs, m, 350, 1.0)
        assert 0.4 < evalue(ours, m, score, 350) / evalue(theirs, m, score, 350) < 2.5


def test_estimates_are_announced_cached_and_repeatable(proteins, private_cache):
    arguments = "search", "-d", proteins, "DKDGDGCITTKEL", "--gapopen", 0, "--gapextend", 10
    first = run(*arguments, "--threads", 1)
    assert "are estimates from a simulation" in first.stderr
    (saved,) = private_cache.glob("estimate-*")
    before = saved.stat().st_mtime_ns
    again = run(*arguments)
    assert (again.stdout, again.stderr, saved.stat().st_mtime_ns) == (
        first.stdout,
        first.stderr,
        before,
    )
    saved.unlink()
    assert run(*arguments, "--threads", 3).stdout == first.stdout != ""


@pytest.mark.parametrize(
    "scheme", [("--penalty", 0), ("--reward", 5, "--penalty", -4, "--gapopen", 0, "--gapextend", 1)]
)
def test_a_scheme_that_is_not_local_needs_a_minimum_score(genome, scheme):
    arguments = "search", "-d", genome, "GCCTGTAATCCCAGCACTTT", *scheme
    assert "not a local scheme" in refused(2, *arguments)
    assert table(*arguments, "--min-score", 20, "-n", 1)[0][10:] == ["nan", "nan"]


def test_given_parameters_are_used(proteins):
    index = oasis_cli.open_index(proteins)
    hit = next(index.search("DKDGDGCITTKEL", gapopen=0, gapextend=10, lambda_=0.3, kappa=0.2))
    assert hit.evalue == pytest.approx(0.2 * 13 * index.letters * math.exp(-0.3 * hit.score))


def test_a_matrix_file_has_blasts_parameters_only_if_it_is_blasts_matrix(tmp_path):
    scores = matrix_scores("BLOSUM62")
    same = ScoringOptions(matrix=write_matrix(tmp_path / "same", scores))
    assert choose_scoring(same, PROTEIN).parameters.lambda_ == 0.267
    other = ScoringOptions(matrix=write_matrix(tmp_path / "BLOSUM62", scores | {("A", "A"): 5}))
    assert choose_scoring(other, PROTEIN).parameters is None
    assert choose_scoring(ScoringOptions(reward=2, penalty=-1), DNA).parameters is None
