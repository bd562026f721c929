"""Shards of the database and of the queries, merged into the bytes of a single run."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cases import EXAMPLES, read_fasta, sample_queries, write_fasta
from conftest import output, refused, wait_for

PEPTIDES, PROTEINS = EXAMPLES / "peptides.fa", EXAMPLES / "proteins.fa"


def shards_of(fasta, count, folder):
    paths = [folder / f"{k}.oasis" for k in range(1, count + 1)]
    for k, path in enumerate(paths, 1):
        output("makeidx", fasta, "--shard", f"{k}/{count}", "-o", path)
    return paths


def parts_of(shards, folder, *arguments, chunks=1):
    parts = []
    for shard in shards:
        for k in range(1, chunks + 1):
            parts.append(folder / f"{shard.stem}.{k}.part")
            more = "--query-shard", f"{k}/{chunks}", "--outfmt", "partial", "-o", parts[-1]
            output("search", "-d", shard, *arguments, *more)
    return parts[::-1]


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    return shards_of(PROTEINS, 3, tmp_path_factory.mktemp("shards"))


@pytest.mark.parametrize(
    "options",
    [
        ("-e", 1000),
        ("-n", 7, "-e", 1000, "--engine", "best-first"),
        ("--best", "--max-mismatches", 3, "--equate-il"),
        (
            "--max-hsps",
            3,
            "--max-target-seqs",
            9,
            "-n",
            12,
            "--order",
            "subject",
            "--min-score",
            15,
        ),
        ("--matrix", "BLOSUM90", "--dbsize", 10**6, "--min-identity", 80, "--statistics", "karlin"),
    ],
    ids=str,
)
def test_merged_proteins(options, proteins, shards, tmp_path):
    arguments, outfmt = ("-q", PEPTIDES, *options), ("--outfmt", "7 std qcovs btop slen stitle")
    parts = parts_of(shards, tmp_path, *arguments)
    expected = output("search", "-d", proteins, *arguments, *outfmt, "--unmatched", tmp_path / "a")
    assert output("merge", *parts, *outfmt, "--unmatched", tmp_path / "b") == expected
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_merged_dna_in_every_format_with_an_empty_shard(tmp_path):
    (letters,) = read_fasta(EXAMPLES / "genome.fa").values()
    subjects = {"a x": letters[:30_000], "b": letters[30_000:190_000], "c": letters[190_000:]}
    fasta, queries = write_fasta(tmp_path / "db.fa", subjects), tmp_path / "queries"
    found = [letters for _, letters in sample_queries("genome", [20, 40, 90, 25])]
    queries.write_text("\n".join([*found, "GCCTGTAATCCCAGCACTTT", letters[3:30], "CG" * 12]))
    shards = shards_of(fasta, 4, tmp_path)
    assert any("sequences\t0\n" in output("info", "--check", shard) for shard in shards)
    parts = parts_of(shards, tmp_path, "-q", queries, "-e", 0.1, "--flank", 9, chunks=2)
    for more in (
        ["6"],
        ["7"],
        ["10", "--header"],
        ["0"],
        ["bed"],
        ["sam"],
        ["fasta", "--flank", 7],
    ):
        expected = output("sw", "-d", fasta, "-q", queries, "-e", 0.1, "--outfmt", *more)
        assert output("merge", *parts, "--outfmt", *more) == expected
    assert "give --flank all" in refused(2, "merge", *parts, "--outfmt", "fasta", "--flank", "all")


def test_a_shard_has_the_evalues_of_the_whole(proteins, shards):
    whole = output("search", "-d", proteins, "-q", PEPTIDES)
    each = [output("search", "-d", shard, "-q", PEPTIDES) for shard in shards]
    assert sorted("".join(each).splitlines()) == sorted(whole.splitlines())
    assert (
        output(
            "search", *(word for shard in shards[::-1] for word in ("-d", shard)), "-q", PEPTIDES
        )
        == whole
    )
    assert "all the shards" in refused(2, "search", "-d", shards[0], "-d", shards[1], "ACD")
    assert "is a shard" in refused(2, "makeidx", PROTEINS, "-o", shards[0], "--append")


def test_query_shards_add_up(proteins):
    arguments = "search", "-d", proteins, "--query-shard"
    pieces = [output(*arguments, f"{k}/7", stdin=PEPTIDES.read_bytes()) for k in range(1, 8)]
    assert "".join(pieces) == output("search", "-d", proteins, "-q", PEPTIDES)
    assert "I from 1 to N" in refused(2, *arguments, "0/7")


def test_merge_refuses_parts_that_do_not_make_a_whole(proteins, shards, tmp_path):
    parts, other = parts_of(shards, tmp_path, "-q", PEPTIDES, chunks=2), tmp_path / "other"
    first, *rest = parts
    assert "shard 3/3, query shard 2/2 is missing" in refused(1, "merge", *rest)
    assert "query shard 2/2 is missing" in refused(1, "merge", *parts[1::2])
    assert "repeats the part" in refused(1, "merge", *parts, first)
    assert "not the output of" in refused(1, "merge", *rest, PEPTIDES)
    whole = first.read_bytes()
    for content, cause in [
        (whole[:-1], "truncated"),
        (whole[:20], "truncated"),
        (whole[:-40] + bytes([whole[-40] ^ 1]) + whole[-39:], "damaged"),
    ]:
        other.write_bytes(content)
        assert cause in refused(1, "merge", *rest, other, "-o", tmp_path / "out")
    for arguments, cause in [
        (("-d", shards[2], "-q", PEPTIDES, "-e", 1), "other options"),
        (("-d", shards[2], "-q", PEPTIDES, "--matrix", "PAM70"), "another scoring scheme"),
        (("-d", shards[2], "DKDGDGCITTKEL"), "other queries"),
        (("-d", proteins, "-q", PEPTIDES), "another database"),
    ]:
        output("search", *arguments, "--query-shard", "2/2", "--outfmt", "partial", "-o", other)
        assert cause in refused(1, "merge", *rest, other)
    assert not (tmp_path / "out").exists()


@pytest.fixture
def workplace(tmp_path, proteins):
    """The settings to run the cluster examples with, and the result that they must give."""
    shutil.copytree(EXAMPLES / "cluster", tmp_path, dirs_exist_ok=True)
    path = os.pathsep.join(
        [str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    settings = {"cwd": tmp_path, "env": {**os.environ, "PATH": path}}
    return settings, output("search", "-d", proteins, "-q", PEPTIDES, "-n", 4)


def test_the_snakemake_workflow_also_after_a_killed_job(workplace, tmp_path):
    pytest.importorskip("snakemake")
    settings, expected = workplace
    command = ["snakemake", "--cores", "2", "--rerun-incomplete", "--config", "search=-n 4"]
    command += [f"database={PROTEINS}", f"queries={PEPTIDES}"]
    subprocess.run(command, check=True, **settings)
    assert (tmp_path / "hits.tsv").read_text() == expected
    (tmp_path / "hits.tsv").unlink()
    (tmp_path / "parts/1-of-2.2-of-2.part").unlink()
    # This stand-in makes the search wait for its queries, so that it is killed in mid-write.
    (tmp_path / "bin").mkdir()
    os.mkfifo(tmp_path / "never")
    script = f'#!/bin/sh\necho $$ > pid\nexec {sys.executable} -m oasis_cli "$@" -q never\n'
    (stalling := tmp_path / "bin" / "oasis").write_text(script)
    stalling.chmod(0o755)
    with subprocess.Popen(command, **settings) as run:
        wait_for(lambda: list(tmp_path.glob("parts/.*.tmp")))
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
        assert run.wait() != 0
    assert not (tmp_path / "hits.tsv").exists()
    stalling.unlink()
    subprocess.run(command, check=True, **settings)
    assert (tmp_path / "hits.tsv").read_text() == expected
    assert not list(tmp_path.glob("parts/.*.tmp"))


def test_the_makefile(workplace, tmp_path):
    settings, expected = workplace
    command = ["make", "-j2", f"DATABASE={PROTEINS}", f"QUERIES={PEPTIDES}", "SEARCH=-n 4"]
    subprocess.run(command, check=True, **settings)
    assert (tmp_path / "hits.tsv").read_text() == expected


def test_the_job_array_script(workplace, tmp_path):
    settings, expected = workplace
    for task in "12":
        settings["env"] |= {"SLURM_ARRAY_TASK_ID": task, "SLURM_ARRAY_TASK_COUNT": "2"}
        subprocess.run(["bash", "array.sh", PROTEINS, PEPTIDES, "-n", "4"], check=True, **settings)
    assert output("merge", *tmp_path.glob("parts/*.part")) == expected
