"""Whole-query alignment, counted errors and equivalent letters, against brute force."""

import functools
import random

import oracle
import pytest
from cases import (
    ENGINES,
    SEEDS,
    index_of,
    matrix_scores,
    mutated,
    random_case,
    random_letters,
    rows_of,
)


def with_equivalences(rng, case):
    """Perhaps add --iupac or --equate-il. Returns the case, and which pairs are identities."""
    scores = case.scheme.scores
    if rng.random() < 0.5:
        return case, str.__eq__
    if case.dbtype == "prot":
        option, read = "equate_il", str.maketrans("IJ", "LL")
        scores = {(a, b): scores[a.translate(read), b.translate(read)] for a, b in scores}

        def same(a, b):
            return a.translate(read) == b.translate(read)
    else:
        option, worst = "iupac", min(scores[a, b] for a in "ACGT" for b in "ACGT")
        scores = {
            (a, b): max(scores[base, b] for base in oracle.BASES[a]) if b in "ACGT" else worst
            for a, b in scores
        }

        def same(a, b):
            return b in oracle.BASES[a]

    scheme = case.scheme._replace(scores=scores)
    return case._replace(scheme=scheme, options=case.options | {option: True}), same


def small_case(rng, folder):
    """Short enough for the cubic oracle."""
    case = random_case(rng, folder)
    subjects = {name: letters[:45] for name, letters in list(case.subjects.items())[:3]}
    return with_equivalences(rng, case._replace(query=case.query[:20], subjects=subjects))


def whole_rows(case, same, guide, least, exact_letters, most):
    """The alignments that score `least` under the scheme `guide`, scored by the case's own."""
    rows, m = [], len(case.query)
    for name, subject in case.subjects.items():
        found = []
        for strand in case.strands:
            read, scheme = oracle.on_strand(case.query, guide, strand)
            minus = strand == "minus"
            align = functools.partial(
                oracle.best_whole_alignment,
                exact=range(min(m, exact_letters))
                if minus
                else range(max(0, m - exact_letters), m),
                same=(lambda a, b: same(a, b.translate(oracle.COMPLEMENT))) if minus else same,
            )
            for _, columns in oracle.waterman_eggert(read, subject, scheme, least, most, align):
                row = oracle.as_row(name, strand, 0, columns, read, subject)
                score = oracle.rescore(row.query_aligned, row.subject_aligned, case.scheme)
                found.append(row._replace(score=score))
        rows += sorted(found, key=lambda row: -row.score)[:most]
    return oracle.in_output_order(rows, case.subjects)


def check_engines(index, case, expected, same, **options):
    for engine in ENGINES:
        hits = list(index.search(case.query, engine=engine, **case.options, **options))
        assert rows_of(hits) == expected, engine
        for hit in hits:
            pairs = zip(hit.query_aligned, hit.subject_aligned, strict=True)
            assert hit.identities == sum("-" not in pair and same(*pair) for pair in pairs)
        first = index.search(case.query, engine=engine, max_hits=2, **case.options, **options)
        assert rows_of(first) == expected[:2], engine


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_whole_query(seed, tmp_path):
    rng = random.Random(seed)
    case, same = small_case(rng, tmp_path)
    exact, most = rng.choice([0, 0, 1, 3, 30]), rng.choice([1, 3])
    rows = whole_rows(case, same, case.scheme, 1, exact, most)
    min_score = rng.choice(rows).score if rows else 1
    expected = [row for row in rows if row.score >= min_score]
    options = {"whole_query": True, "exact_3prime": exact, "min_score": min_score, "max_hsps": most}
    check_engines(
        index_of(case.subjects, case.dbtype, tmp_path, rng), case, expected, same, **options
    )


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_max_mismatches(seed, tmp_path):
    rng = random.Random(seed)
    case, same = with_equivalences(rng, random_case(rng, tmp_path, longest_query=150))
    limit, exact, m = rng.choice([0, 1, 2, 3, 8]), rng.choice([0, 0, 2, 5]), len(case.query)
    rows = []
    for name, subject in case.subjects.items():
        for strand in case.strands:
            for start in range(len(subject) - m + 1):
                site, ends = subject[start : start + m], (start + 1, start + m)
                if strand == "minus":
                    site, ends = oracle.reverse_complement(site), ends[::-1]
                wrong = [i for i in range(m) if not same(case.query[i], site[i])]
                if len(wrong) <= limit and all(i < m - exact for i in wrong):
                    score = oracle.rescore(case.query, site, case.scheme)
                    rows.append(oracle.Row(name, strand, score, 1, m, *ends, case.query, site))
    expected = oracle.in_output_order(rows, case.subjects)
    index = index_of(case.subjects, case.dbtype, tmp_path, rng)
    check_engines(index, case, expected, same, max_mismatches=limit, exact_3prime=exact)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_max_edits(seed, tmp_path):
    rng = random.Random(seed)
    case, same = small_case(rng, tmp_path)
    limit, exact = rng.choice([0, 1, 2, 3]), rng.choice([0, 0, 3])
    # An edit costs 100, and a gap 1 more, so that the fewest gaps break a tie.
    edits = oracle.Scheme({pair: 0 if same(*pair) else -100 for pair in case.scheme.scores}, 0, 101)
    expected = whole_rows(case, same, edits, -100 * limit - 99, exact, 10**9)
    index = index_of(case.subjects, case.dbtype, tmp_path, rng)
    check_engines(index, case, expected, same, max_edits=limit, exact_3prime=exact)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_local_alignment_with_equivalent_letters(seed, tmp_path):
    rng = random.Random(seed)
    case, same = small_case(rng, tmp_path)
    expected = oracle.search(case.query, case.subjects, case.scheme, 1, case.strands, 2)
    index = index_of(case.subjects, case.dbtype, tmp_path, rng)
    check_engines(index, case, expected, same, min_score=1, max_hsps=2)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(8))
def test_long_whole_queries_equal_biopython(seed, tmp_path):
    from Bio.Align import PairwiseAligner

    rng = random.Random(seed)
    query = random_letters(rng, "ACGT", 400)
    subjects = {f"s{k}": mutated(rng, query[rng.choice([0, 70]) :], "ACGT", 0.03) for k in range(4)}
    subjects["inside"] = random_letters(rng, "ACGT", 900) + subjects["s0"] + "ACGT" * 30
    aligner = PairwiseAligner(
        match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2
    )
    aligner.end_deletion_score = 0
    expected = {name: s for name, t in subjects.items() if (s := aligner.score(t, query)) >= 100}
    assert expected
    for engine in ENGINES:
        options = {"task": "blastn", "whole_query": True, "min_score": 100, "max_hsps": 1}
        hits = index_of(subjects, "nucl", tmp_path).search(query, engine=engine, **options)
        assert {hit.subject_id: hit.score for hit in hits} == expected


def test_a_mismatch_near_the_end_is_trimmed_only_locally(tmp_path):
    index = index_of({"site": "GATTCCGAGTCAAGCTTGGA"}, "nucl", tmp_path)
    for whole, expected in ((False, (1, 18, 0, 18)), (True, (1, 20, 1, 16))):
        (hit,) = index.search("GATTCCGAGTCAAGCTTGCA", min_score=10, whole_query=whole)
        assert (hit.query_start, hit.query_end, hit.mismatches, hit.score) == expected


@pytest.mark.parametrize("option", ["max_mismatches", "max_edits"])
def test_overlapping_sites_are_all_found(option, tmp_path):
    hits = index_of({"s": "CATCATCAT"}, "prot", tmp_path).search("CATCAT", **{option: 0})
    assert [hit.subject_start for hit in hits] == [1, 4]


def test_n_in_the_database_matches_nothing(tmp_path):
    index = index_of({"base": "ACCTGAGG", "unknown": "ACCTGNGG"}, "nucl", tmp_path)
    hits = index.search("RCCTGNGG", iupac=True, max_mismatches=0)
    assert [hit.subject_id for hit in hits] == ["base"]


def test_equated_letters_keep_their_spelling(tmp_path):
    (hit,) = index_of({"s": "MPEPTIDEK"}, "prot", tmp_path).search("PEPTLDE", equate_il=True)
    perfect = sum(matrix_scores("PAM30")[a, a] for a in "PEPTLDE")
    assert (hit.query_aligned, hit.subject_aligned) == ("PEPTLDE", "PEPTIDE")
    assert (hit.identities, hit.score) == (7, perfect)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_filters_and_limits_cut_the_full_list(seed, tmp_path):
    rng = random.Random(seed)
    case = random_case(rng, tmp_path, longest_query=40)
    index = index_of(case.subjects, case.dbtype, tmp_path, rng)
    options = case.options | rng.choice(
        [{"min_score": 1}, {"max_mismatches": len(case.query) // 2}]
    )
    options |= {"max_hsps": rng.choice([1, 4]), "engine": rng.choice(ENGINES)}
    identity, coverage = rng.choice([0, 50, 80, 100]), rng.choice([0, 25, 50, 100])
    kept = [
        hit
        for hit in index.search(case.query, **options)
        if 100 * hit.identities >= identity * len(hit.query_aligned)
        and 100 * (hit.query_end - hit.query_start + 1) >= coverage * len(case.query)
    ]
    subjects = list(dict.fromkeys(hit.subject_id for hit in kept))
    for more, expected in [
        ({}, kept),
        ({"max_hits": 2}, kept[:2]),
        ({"best": True}, [hit for hit in kept if hit.score == kept[0].score]),
        ({"max_target_seqs": 2}, [hit for hit in kept if hit.subject_id in subjects[:2]]),
        (
            {"max_target_seqs": 1, "max_hits": 2},
            [hit for hit in kept if hit.subject_id == subjects[0]][:2],
        ),
        ({"order": "subject"}, sorted(kept, key=lambda hit: subjects.index(hit.subject_id))),
    ]:
        hits = index.search(
            case.query, min_identity=identity, min_coverage=coverage, **options, **more
        )
        assert list(hits) == expected, more
