"""The pier engine: its parts against brute force, and its sensitivity against the paper's."""

import contextlib
import io
import itertools
import math
import random

import oracle
import pytest
from Bio import SearchIO
from cases import (
    EXAMPLES,
    ROOT,
    SEEDS,
    mutate_bytes,
    mutated,
    random_case,
    random_letters,
    read_fasta,
    rows_of,
    sample_queries,
    write_fasta,
)
from conftest import output, refused, run, table

import oasis_cli
from oasis_cli.index import piers as pier_table
from oasis_cli.index.build import write_index
from oasis_cli.index.check import check_index
from oasis_cli.index.database import open_database
from oasis_cli.index.piers import PRESETS, PierPlan
from oasis_cli.index.writer import Contents
from oasis_cli.kernels.piers.lookup import ROW_BITS
from oasis_cli.search import piers as engine
from oasis_cli.sequences.alphabet import DNA

GENOME = EXAMPLES / "genome.fa"
SMALL = PierPlan(length=6, span=2, prefix=4, edits=1)


def edit_distance(a, b):
    above = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        row = [i]
        for j, y in enumerate(b, 1):
            row.append(min(above[j - 1] + (x != y), above[j] + 1, row[-1] + 1))
        above = row
    return above[-1]


def words(length):
    return ["".join(letters) for letters in itertools.product("ACGT", repeat=length)]


def pier_index(subjects, plan, folder, **settings):
    if not isinstance(subjects, dict):
        subjects = {f"s{k}": letters for k, letters in enumerate(subjects)}
    fasta, path = write_fasta(folder / "db.fa", subjects), str(folder / "db.oasis")
    write_index([str(fasta)], path, DNA, 1, contents=Contents(False, plan), **settings)
    return oasis_cli.open_index(path)


def substituted(rng, letters, count):
    letters = list(letters)
    for i in rng.sample(range(len(letters)), count):
        letters[i] = rng.choice("ACGT".replace(letters[i], ""))
    return "".join(letters)


@pytest.fixture
def candidates(monkeypatch):
    """The subjects that the compiled lookup offers for a query, where each is one pier."""
    kernel, offered = engine.search_piers, set()

    def watched(job):
        kernel(job)
        positions = job.lookup.candidates.take() >> ROW_BITS
        offered.update(job.lookup.volume.sequences.starts.searchsorted(positions).tolist())

    def look_up(index, query):
        offered.clear()
        list(index.search(query, engine="piers", strand="plus", min_score=1, threads=1))
        return offered

    monkeypatch.setattr(engine, "search_piers", watched)
    return look_up


@pytest.mark.parametrize("length", range(7))
def test_the_penalty_matrix_holds_edit_distances(length):
    every, matrix, rng = words(length), engine.penalty_matrix(length), random.Random(length)
    assert matrix.shape == (len(every), len(every))
    for i in range(len(every)) if length < 5 else rng.sample(range(len(every)), 6):
        assert matrix[i].tolist() == [edit_distance(every[i], other) for other in every]


@pytest.mark.parametrize("edits", [0, 1, 2])
def test_a_prefix_s_neighbours_are_all_words_within_its_edits(edits, candidates, tmp_path):
    every = words(6)
    index = pier_index(every, PierPlan(6, 0, 6, edits), tmp_path)
    for word in ["AAAAAA", "ACACAC", "AACCGG", "TTTTTA", *random.Random(edits).sample(every, 8)]:
        near = {k for k, other in enumerate(every) if edit_distance(word, other) <= edits}
        assert candidates(index, word) == near


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_candidates_equal_brute_force(seed, candidates, tmp_path):
    rng = random.Random(seed)
    prefix = rng.randint(4, 14)
    length = prefix + rng.randint(0, 6)
    plan = rng.choice([*PRESETS.values(), PierPlan(length, 9, prefix, rng.randint(0, length // 3))])
    query, cut = random_letters(rng, rng.choice(["ACGT", "AC"]), plan.length), plan.prefix
    piers = [query] + [
        (mutated(rng, query, "ACGT", 0.15) + random_letters(rng, "ACGT", 20))[: plan.length]
        for _ in range(300)
    ]
    costs = [
        (edit_distance(query[:cut], pier[:cut]), edit_distance(query[cut:], pier[cut:]))
        for pier in piers
    ]
    expected = {k for k, (a, b) in enumerate(costs) if a <= 2 and a + b <= plan.edits}
    assert candidates(pier_index(piers, plan, tmp_path), query) == expected


def test_sensitivity_is_near_equation_1(tmp_path):
    """The paper's example: a match of 60 bases with 6 differences, which holds one pier of 15.

    The equation allows any 3 of them in the pier. The lookup allows no more than 2 in its prefix.
    """
    rng, trials = random.Random(0), 1500
    subjects = [random_letters(rng, "ACGT", 60) for _ in range(trials)]
    index = pier_index(subjects, PierPlan(15, 45, 10, 3, region=75), tmp_path)
    queries = [(f"s{k}", substituted(rng, letters, 6)) for k, letters in enumerate(subjects)]
    hits = index.search(queries, engine="piers", task="blastn", min_score=60)
    found = len({hit.query_id for hit in hits if hit.query_id == hit.subject_id}) / trials
    placings = math.comb(60, 6)
    equation_1 = sum(math.comb(15, i) * math.comb(45, 6 - i) for i in range(4)) / placings
    three_in_the_prefix = math.comb(10, 3) * math.comb(45, 3) / placings
    assert found == pytest.approx(equation_1, abs=0.05)
    assert found == pytest.approx(equation_1 - three_in_the_prefix, abs=0.02)


@pytest.mark.parametrize("preset", PRESETS)
def test_planted_genes_get_the_exact_engine_s_rows(preset, tmp_path):
    """The longest spans several of the pieces in which a query is taken."""
    rng, (genome,) = random.Random(1), read_fasta(GENOME).values()
    index, queries = pier_index([genome], PRESETS[preset], tmp_path), []
    for k, length in enumerate([150, 150, 400, 400, 1500, 1500, 4500, 4500]):
        piece = substituted(rng, genome[rng.randrange(100_000) :][:length], length // 14)
        piece = "".join(base * rng.choices([0, 1, 2], [1, 98, 1])[0] for base in piece)
        queries.append(oracle.reverse_complement(piece) if k % 2 else piece)
    options = {"task": "blastn", "evalue": 1e-20, "max_hits": 1}
    exact = list(index.search(queries, **options))
    assert [hit.strand for hit in exact] == ["plus", "minus"] * 4
    assert list(index.search(queries, engine="piers", **options)) == exact


def test_every_copy_of_a_tandem_repeat_is_found(tmp_path):
    rng = random.Random(2)
    unit = random_letters(rng, "ACGT", 120)
    index = pier_index([unit * 5], PRESETS["sensitive"], tmp_path)
    exact = list(index.search(unit * 3, evalue=1e-20))
    assert len(exact) == 7
    assert list(index.search(unit * 3, evalue=1e-20, engine="piers")) == exact


def dna_case(rng, folder):
    cases = (random_case(rng, folder, longest_query=400) for _ in itertools.count())
    return next(case for case in cases if case.dbtype == "nucl" and len(case.query) > 20)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_rows_are_true_alignments_whatever_the_volumes(seed, tmp_path):
    rng = random.Random(seed)
    case = dna_case(rng, tmp_path)
    case.subjects["itself"] = case.query
    options = case.options | {"min_score": rng.choice([1, 12, 30]), "max_hsps": rng.choice([1, 9])}
    index = pier_index(case.subjects, SMALL, tmp_path)
    rows = rows_of(index.search(case.query, engine="piers", threads=1, **options))
    best = {}
    for row in rows_of(index.search(case.query, **options)):
        best.setdefault(row.subject_id, row.score)
    assert rows == oracle.in_output_order(rows, case.subjects)
    for row in rows:
        low, high = sorted([row.subject_start, row.subject_end])
        stretch = case.subjects[row.subject_id][low - 1 : high]
        stretch = oracle.reverse_complement(stretch) if row.strand == "minus" else stretch
        assert row.subject_aligned.replace("-", "") == stretch
        assert row.query_aligned.replace("-", "") == case.query[row.query_start - 1 : row.query_end]
        assert oracle.rescore(row.query_aligned, row.subject_aligned, case.scheme) == row.score
        assert options["min_score"] <= row.score <= best[row.subject_id]
    split = pier_index(case.subjects, SMALL, tmp_path, volume_symbols=700)
    assert rows_of(split.search(case.query, engine="piers", threads=3, **options)) == rows


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_no_bytes_in_a_pier_table_crash_a_search(seed, tmp_path):
    rng = random.Random(seed)
    case = dna_case(rng, tmp_path)
    pier_index(case.subjects, SMALL, tmp_path)
    whole = (tmp_path / "db.oasis").read_bytes()
    for k in range(25):
        mutant = mutate_bytes(rng, whole, resize=False)
        (path := tmp_path / f"mutant{k}").write_bytes(mutant)
        with contextlib.suppress(oasis_cli.DataError):
            index = oasis_cli.open_index(path)
            list(index.search(case.query, engine="piers", min_score=1, max_hsps=3, **case.options))
        if mutant != whole:
            with pytest.raises(oasis_cli.DataError):
                check_index(open_database(str(path)), threads=1)


def test_a_released_pier_table_still_serves():
    kept = ROOT / "tests" / "indexes"
    search = "search", "-d", kept / "piers-v1.oasis", "-q", kept / "piers.fa", "-e", 1e-20
    assert table(*search, "--engine", "piers") == table(*search) != []


def test_ambiguous_letters_make_no_piers(tmp_path):
    subjects = ["N" * 1000, "ACGTAC" + "NN" + "ACGTRC" + "AC" + "ACGTAC", "ACGTA"]
    pier_index(subjects, SMALL, tmp_path)
    assert ["piers", "2"] in table("info", "--check", tmp_path / "db.oasis")


def test_a_table_built_in_passes_is_the_same(tmp_path, monkeypatch):
    (genome,) = read_fasta(GENOME).values()
    plan, (volume,) = SMALL, pier_index([genome], SMALL, tmp_path)._database.volumes
    monkeypatch.setattr(pier_table, "FEWEST_AT_A_TIME", 1000)
    pieces = list(pier_table.PierBuilder(volume.sequences, plan, memory=0).pieces())
    assert len(pieces) > 5
    assert [p for positions, _ in pieces for p in positions] == volume.piers.positions.tolist()
    assert [key for _, keys in pieces for key in keys] == volume.piers.keys.tolist()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The example genome as overlapping contigs, in one file and in two, and long queries."""
    folder, (genome,) = tmp_path_factory.mktemp("piers"), read_fasta(GENOME).values()
    contigs = [(f"c{at}", genome[at : at + 30_000]) for at in range(0, len(genome), 9_001)]
    for name, records in {"all": contigs, "a": contigs[:7], "b": contigs[7:]}.items():
        write_fasta(folder / f"{name}.fa", dict(records))
    write_fasta(folder / "q.fa", dict(sample_queries("genome", [300, 900, 5000, 200], 0.04)))
    output("makeidx", "all.fa", "--piers", "-o", "all.oasis", cwd=folder)
    return folder


@pytest.mark.parametrize("more", [(), ("-n", 2)], ids=str)
def test_threads_shards_and_appending_give_the_same_bytes(more, files):
    def oasis(*arguments):
        return output(*arguments, cwd=files)

    search = "search", "-q", "q.fa", "--engine", "piers", "--task", "blastn", *more
    search += "--order", "subject"  # for Bio.SearchIO
    expected = oasis(*search, "-d", "all.oasis", "--outfmt", 7, "--threads", 1)
    assert "# Engine: piers, a heuristic that can miss hits\n" in expected
    assert oasis(*search, "-d", "all.oasis", "--outfmt", 7, "--threads", 4) == expected
    oasis("makeidx", "a.fa", "--piers-only", "-o", "grown.oasis")
    oasis("makeidx", "b.fa", "--append", "-o", "grown.oasis")
    assert oasis(*search, "-d", "grown.oasis", "--outfmt", 7) == expected
    for i in (1, 2):
        oasis("makeidx", "all.fa", "--piers-only", "--shard", f"{i}/2", "-o", f"{i}.oasis")
        oasis(*search, "-d", f"{i}.oasis", "--outfmt", "partial", "-o", f"{i}.part")
    assert oasis("merge", "1.part", "2.part", "--outfmt", 7) == expected
    results = list(SearchIO.parse(io.StringIO(expected), "blast-tab", comments=True))
    assert [(result.id, len(result) > 0) for result in results] == [
        (f"q{k}", True) for k in range(4)
    ]


@pytest.mark.parametrize("option", ["--piers", "--piers-only"])
def test_other_searches_of_a_pier_index_stay_exact(option, genome, tmp_path):
    output("makeidx", GENOME, option, "--pier-preset", "fast", "-o", tmp_path / "db.oasis")
    for more in (("--outfmt", 7), ("--max-edits", 2)):
        search = "search", "-q", EXAMPLES / "primers.fa", *more
        assert output(*search, "-d", tmp_path / "db.oasis") == output(*search, "-d", genome)
    smaller = (tmp_path / "db.oasis").stat().st_size < genome.stat().st_size / 4
    assert smaller == (option == "--piers-only")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--piers --pier-span 40", "give --pier-region 70"),
        ("--piers --pier-length 17", "--pier-length must be from 10 to 16"),
        ("--piers --pier-prefix 3", "--pier-prefix"),
        ("--piers --pier-edits 6", "--pier-edits"),
        ("--piers --pier-span -1", "--pier-span"),
        ("--pier-span 3", "needs --piers"),
        ("--piers --dbtype prot", "piers are for DNA"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(options, cause, tmp_path):
    assert cause in refused(2, "makeidx", GENOME, *options.split(), "-o", tmp_path / "db.oasis")
    assert list(tmp_path.iterdir()) == []


def test_searches_that_piers_cannot_serve(genome, files):
    search = "search", "GATTCCGAGTCAAGCTTGCA", "--engine", "piers", "-d"
    assert "makeidx --piers" in refused(2, *search, genome)
    assert "local alignments only" in refused(2, *search, files / "all.oasis", "--whole-query")
    assert "too short for --engine piers" in run(*search, files / "all.oasis").stderr
