"""Beside the real BLAST+: nothing that it finds is missed, and the same rows read the same."""

import random

import pytest
from cases import EXAMPLES, MATRIX_NAMES, random_letters, read_fasta, sample_queries, write_fasta
from conftest import output, tool

FIELDS = [
    "qseqid",
    "sseqid",
    "sstrand",
    "qstart",
    "qend",
    "sstart",
    "send",
    "qseq",
    "sseq",
    "score",
    "evalue",
    "bitscore",
    "pident",
    "length",
    "mismatch",
    "gapopen",
    "gaps",
    "nident",
    "positive",
    "ppos",
    "btop",
    "qlen",
    "slen",
    "qcovhsp",
    "frames",
    "qframe",
    "sframe",
]


def parse(text):
    return [dict(zip(FIELDS, line.split("\t"), strict=True)) for line in text.splitlines()]


def compare(program, database, queries, arguments, tmp_path):
    """Both programs get the very same arguments. Returns BLAST's rows and ours."""
    fasta = write_fasta(tmp_path / "queries.fa", dict(queries))
    arguments = [*arguments, "-query", fasta, "-subject", database, "-max_target_seqs", 10**6]
    arguments += ["-outfmt", "6 " + " ".join(FIELDS)]
    theirs, ours = parse(tool(program, *arguments).stdout), parse(output("sw", *arguments))
    best, same_place, identical = {}, {}, 0
    for row in ours:
        best.setdefault((row["qseqid"], row["sseqid"]), row)
        same_place[tuple(row[name] for name in FIELDS[:9])] = row
    for row in theirs:
        top = best[row["qseqid"], row["sseqid"]]
        assert int(top["score"]) >= int(row["score"])
        if top["score"] == row["score"]:
            assert (top["evalue"], top["bitscore"]) == (row["evalue"], row["bitscore"])
        if twin := same_place.get(tuple(row[name] for name in FIELDS[:9])):
            assert twin == row
            identical += 1
    assert identical > len(theirs) / 2 > 1
    return theirs, ours


@pytest.mark.parametrize(
    "scheme",
    [
        ("-task", "blastp-short", "-evalue", 1000),
        ("-task", "blastp-short", "-gapopen", 7, "-gapextend", 2),
        ("-task", "blastp", "-dbsize", 10**8),
        *(("-task", "blastp", "-matrix", name) for name in MATRIX_NAMES),
    ],
    ids=str,
)
def test_blastp(scheme, tmp_path):
    queries = sample_queries("proteins", [9, 12, 15, 24, 56, 200])
    arguments = *scheme, "-comp_based_stats", 0, "-seg", "no", "-max_hsps", 1
    compare("blastp", EXAMPLES / "proteins.fa", queries, arguments, tmp_path)


def test_blastp_with_ambiguous_letters(tmp_path):
    rng = random.Random(0)
    core = random_letters(rng, "ACDEFGHIKLMNPQRSTVWY", 60)

    def blurred():
        return "".join(rng.choice("BZXO*") if rng.random() < 0.1 else letter for letter in core)

    database = write_fasta(tmp_path / "db.fa", {f"s{k}": blurred() for k in range(30)})
    arguments = "-task", "blastp", "-comp_based_stats", 0, "-max_hsps", 1
    compare("blastp", database, [(f"q{k}", blurred()) for k in range(5)], arguments, tmp_path)


@pytest.mark.parametrize(
    "scheme",
    [
        ("-task", "blastn-short"),
        ("-task", "blastn", "-evalue", 0.01),
        ("-task", "blastn", "-reward", 1, "-penalty", -2, "-gapopen", 0, "-gapextend", 2),
        ("-task", "blastn", "-reward", 4, "-penalty", -6, "-gapopen", 10, "-gapextend", 4),
        ("-task", "blastn-short", "-strand", "minus", "-dbsize", 10**7),
    ],
    ids=str,
)
def test_blastn(scheme, tmp_path):
    (letters,) = read_fasta(EXAMPLES / "genome.fa").values()
    pieces = {f"s{start}": letters[start : start + 2000] for start in range(0, len(letters), 2000)}
    queries = [
        *sample_queries("genome", [18, 20, 22, 25, 60, 400]),
        ("alu", "GCCTGTAATCCCAGCACTTT"),
    ]
    database = write_fasta(tmp_path / "db.fa", pieces)
    compare("blastn", database, queries, (*scheme, "-dust", "no"), tmp_path)


def test_comments_and_subject_coverage_are_blasts(tmp_path):
    (letters,) = read_fasta(EXAMPLES / "genome.fa").values()
    database = write_fasta(tmp_path / "db.fa", {"s": letters[:100] + "T" * 70 + letters[150:200]})
    queries = write_fasta(tmp_path / "q.fa", {"q a title": letters[:333], "none": "GC" * 20})
    arguments = "-task", "blastn", "-evalue", 1e-5, "-dust", "no", "-query", queries
    arguments += "-subject", database, "-outfmt", "7 std qcovs " + " ".join(FIELDS[19:23])
    theirs, ours = tool("blastn", *arguments).stdout, output("sw", *arguments)
    own = ("# BLASTN", "# OASIS", "# Database")
    assert [line for line in ours.splitlines() if not line.startswith(own)] == [
        line for line in theirs.splitlines() if not line.startswith(own)
    ]
