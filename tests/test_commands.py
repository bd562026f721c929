"""The command line: options, messages and exit statuses."""

import os
import re
import subprocess
import sys

import pytest
from cases import ENGINES, EXAMPLES, write_fasta
from conftest import on_terminal, output, refused, run, table

PEPTIDE = "DKDGDGCITTKEL"
PEPTIDES = EXAMPLES / "peptides.fa"


def test_every_engine_and_sw_give_the_same_bytes(proteins):
    arguments = "-q", PEPTIDES, "-e", 1000, "--outfmt", "6 std score btop"
    expected = output("sw", "-d", EXAMPLES / "proteins.fa", *arguments)
    assert expected.count("\n") > 1000
    assert output("sw", "-d", proteins, *arguments) == expected
    for engine in ENGINES:
        assert output("search", "-d", proteins, "--engine", engine, *arguments) == expected


def test_blast_spellings(proteins, tmp_path):
    expected = output(
        "search", "-d", proteins, "-q", PEPTIDES, "--matrix", "PAM70", "-n", 3, "-e", 99
    )
    blast = "-db", proteins, "-query", PEPTIDES, "-matrix", "pam70", "-max_target_seqs", 3
    blast += "-evalue", 99, "-num_threads", 2, "-outfmt", "tabular", "-out", tmp_path / "out"
    assert output("search", *blast, "-comp_based_stats", 0, "-seg", "no") == ""
    assert (tmp_path / "out").read_text() == expected != ""


def test_no_hits_is_a_success(proteins):
    assert output("search", "-d", proteins, "WCHWMCHWYC", "-e", 1e-3) == ""


def test_min_score_alone_lifts_the_evalue_cut_off(proteins):
    arguments = "search", "-d", proteins, PEPTIDE, "--min-score", 25, "--outfmt", "6 evalue score"
    assert max(float(row[0]) for row in table(*arguments)) > 10
    assert max(float(row[0]) for row in table(*arguments, "-e", 1)) <= 1
    assert table(*arguments)[-1][1] == "25"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--outfmt", "6 nonsense"), "no field 'nonsense'"),
        (("--outfmt", "5"), "--outfmt must be one of"),
        (("--outfmt", "sam"), "DNA only"),
        (("--outfmt", "bed score"), "takes no fields"),
        (("--flank", "3"), "takes no --flank"),
        (("--evalue", "0"), "above 0"),
        (("--evalue", "nan"), "above 0"),
        (("--evalue", "ten"), "not a valid float"),
        (("--max-hsps", "some"), "--max-hsps"),
        (("-n", "0"), "--max-hits must be from 1"),
        (("--threads", "0"), "threads must be from 1"),
        (("--gapextend", "0"), "--gapextend must be from 1"),
        (("--gapopen", "-11"), "--gapopen must be from 0"),
        (("--gapopen", str(10**30)), "--gapopen must be from 0 to 1,000,000"),
        (("--matrix", "BLOSUM63"), "neither a file nor one of"),
        (("--task", "blastn"), "does not apply to a protein database"),
        (("--reward", "1"), "does not apply to a protein database"),
        (("--iupac",), "--iupac does not apply"),
        (("--strand", "minus"), "does not apply"),
        (("--lambda", "0.3"), "go together"),
        (("--min-identity", "0.9"), "give 90"),
        (("--max-edits", "1", "--max-mismatches", "1"), "not both"),
        (("-word_size", "2"), "no heuristic to tune"),
        (("-comp_based_stats", "2"), "give -comp_based_stats 0"),
        (("-dust", "yes"), "nothing is masked"),
        (("-num_alignments", "5"), "use --max-hits"),
        (("-verbose",), "did you mean --verbose?"),
        (("peptides.fa",), "give -q peptides.fa"),
        (("-q", PEPTIDES), "not both"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_bad_usage(proteins, arguments, cause):
    assert cause in refused(2, "search", "-d", proteins, PEPTIDE, *arguments)


def test_advice_is_given_once(proteins):
    done = run("search", "-d", proteins, "ACD", "EFG", "A" * 70, "C" * 70, "-n", 1, "--threads", 1)
    short, long = done.stderr.splitlines()
    assert re.search("perfect match of Query_1 .* --max-mismatches 0", short)
    assert re.search("Query_3 .* --task blastp", long)
    assert run("search", "-d", proteins, "ACD", "A" * 70, "--max-mismatches", 0).stderr == ""


def test_verbose_reports_each_query(proteins):
    done = run("search", "-d", proteins, "-q", PEPTIDES, "--verbose", "--engine", "best-first")
    assert len(re.findall(r"query=\w+ engine=best-first columns=[1-9]\d* ms=", done.stderr)) == 5
    assert done.stdout == output("search", "-d", proteins, "-q", PEPTIDES)


def test_max_hits_cuts_the_work_short(proteins):
    def columns(*more):
        done = run("search", "-d", proteins, PEPTIDE, "-e", 20_000, "--verbose", *more)
        return int(re.search(r"columns=(\d+)", done.stderr)[1])

    for engine in ("auto", "best-first", "depth-first"):
        assert columns("--engine", engine, "-n", 1) < columns("--engine", engine) / 10


def test_progress_shows_on_a_terminal_alone(tmp_path):
    arguments = "makeidx", EXAMPLES / "proteins.fa", "-o", tmp_path / "db.oasis"
    assert re.search(r"indexing: +\d+%", on_terminal(*arguments))
    assert run(*arguments).stderr == ""


def test_info(proteins):
    facts = dict(table("info", "--check", proteins))
    assert (facts["type"], facts["sequences"], facts["check"]) == ("prot", "2011", "ok")
    assert os.path.samefile(facts["source"], EXAMPLES / "proteins.fa")


@pytest.mark.parametrize("command", ["makeidx", "search", "sw", "evalue", "info", "merge", "warm"])
def test_help_opens_with_examples(command):
    assert f"    oasis {command} " in output(command, "--help").partition("Options:")[0]


def imports_of(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "oasis_cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_commands_import_only_what_they_need(proteins):
    assert not {"numpy", "llvmlite"} & imports_of("search", "--help")
    assert "llvmlite" not in imports_of("evalue", "-d", proteins, "--query-length", 9, "-e", 1)
    searching = imports_of("search", "-d", proteins, PEPTIDE)
    assert "llvmlite" in searching
    assert not {"numba", "tqdm", "xopen"} & searching


def test_an_input_is_never_overwritten(tmp_path):
    fasta, index = write_fasta(tmp_path / "db.fa", {"s": PEPTIDE}), tmp_path / "db.oasis"
    queries = write_fasta(tmp_path / "q.fa", {"q": PEPTIDE})
    output("makeidx", fasta, "-o", index)
    (tmp_path / "link").symlink_to(fasta)
    before = {path: path.read_bytes() for path in (fasta, index, queries)}
    assert "is also an input" in refused(2, "makeidx", fasta, "-o", tmp_path / "link")
    for path in before:
        for option in ("-o", "--unmatched"):
            assert "is also an input" in refused(
                2, "search", "-d", index, "-q", queries, option, path
            )
    assert {path: path.read_bytes() for path in before} == before
