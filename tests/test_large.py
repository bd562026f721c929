"""Building under a memory cap, appending, and searching several indexes as one."""

import random
import signal

import pytest
from cases import EXAMPLES, SEEDS, random_letters, read_fasta, repetitive, write_fasta
from conftest import PATIENCE, output, refused, started, wait_for

import oasis_cli
from oasis_cli import allotment
from oasis_cli.index import build, database
from oasis_cli.index.check import check_index
from oasis_cli.sequences.alphabet import ALPHABETS

SEARCH = "-q", EXAMPLES / "peptides.fa", "-e", 100, "--outfmt", "7 std stitle"


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::8])
def test_built_in_little_memory(seed, tmp_path, monkeypatch):
    """A partition then holds a few dozen leaves, so most prefixes are too common for one."""
    rng = random.Random(seed)
    dbtype, letters = rng.choice([("nucl", "ACGTN"), ("nucl", "TN"), ("prot", "AQW*")])
    subjects = {f"s{k}": repetitive(rng, letters, rng.choice([1, 2, 5, 300])) for k in range(9)}
    subjects |= dict.fromkeys(map(str, range(60)), letters[-1] * rng.randint(1, 20))
    fasta, path = write_fasta(tmp_path / "db.fa", subjects), str(tmp_path / "db.oasis")
    monkeypatch.setattr(build, "LEAST_MEMORY", 1)
    monkeypatch.setattr(build, "THREAD_MEMORY", 1)
    memory = build.OTHER_MEMORY + rng.choice([3000, 10_000])
    build.write_index([str(fasta)], path, ALPHABETS[dbtype], 2, memory=memory, bucket_leaves=4)
    check_index(database.open_database(path), threads=1)
    query, index = random_letters(rng, letters, 18), oasis_cli.open_index(path)
    tree, scan = (list(index.search(query, min_score=4, engine=e)) for e in ("depth-first", "scan"))
    assert tree == scan


def test_the_memory_option(proteins, tmp_path):
    arguments = "makeidx", EXAMPLES / "proteins.fa", "-o", tmp_path / "db.oasis", "--memory"
    output(*arguments, "128m")
    assert output("search", "-d", tmp_path / "db.oasis", *SEARCH) == output(
        "search", "-d", proteins, *SEARCH
    )
    assert "at least 128M" in refused(2, *arguments, "512")
    assert "not a size" in refused(2, *arguments, "lots")


def test_the_memory_allowed(tmp_path, monkeypatch):
    (tmp_path / "job").mkdir()
    (tmp_path / "job" / "memory.max").write_text(str(900 << 20))
    (tmp_path / "membership").write_text("0::/job/step")
    monkeypatch.setattr(allotment, "CGROUPS", str(tmp_path))
    monkeypatch.setattr(allotment, "MEMBERSHIP", str(tmp_path / "membership"))
    for name, value, megabytes in [
        ("SLURM_MEM_PER_NODE", "0", 900),
        ("SLURM_MEM_PER_NODE", "800", 800),
        ("SLURM_MEM_PER_CPU", "200", 200),
        ("SLURM_CPUS_PER_TASK", "3", 600),
    ]:
        monkeypatch.setenv(name, value)
        assert allotment.memory_allowed() == megabytes << 20


def test_fasta_that_is_too_large_to_hold_is_spooled(monkeypatch):
    path = str(EXAMPLES / "proteins.fa")
    (held,) = database.read_database(path, None).volumes
    monkeypatch.setattr(database, "HELD_IN_MEMORY", 1000)
    (mapped,) = database.read_database(path, None).volumes
    assert not mapped.sequences.symbols.flags.writeable
    assert mapped.sequences.symbols.tobytes() == held.sequences.symbols.tobytes()


@pytest.fixture
def thirds(tmp_path):
    records = list(read_fasta(EXAMPLES / "proteins.fa").items())
    return [write_fasta(tmp_path / f"{k}.fa", dict(records[700 * k :][:700])) for k in range(3)]


def test_appending_and_repeating_equal_one_fresh_index(proteins, thirds, tmp_path):
    expected, grown = output("search", "-d", proteins, *SEARCH), tmp_path / "grown.oasis"
    output("makeidx", thirds[0], "-o", grown)
    before = grown.read_bytes()
    output("makeidx", thirds[1], "-o", grown, "--append")
    output("makeidx", thirds[2], "-o", tmp_path / "last.oasis")
    for engine in ("auto", "best-first"):
        assert (
            output(
                "search", "-d", grown, "-d", tmp_path / "last.oasis", "--engine", engine, *SEARCH
            )
            == expected
        )
    assert output("sw", "-d", grown, "-d", thirds[2], *SEARCH) == expected
    output("makeidx", thirds[2], "-o", grown, "--append")
    assert output("search", "-d", grown, *SEARCH) == expected
    assert grown.read_bytes()[64 : len(before)] == before[64:]
    assert "volumes\t3\n" in output("info", "--check", grown)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_append_leaves_the_old_index_whole(proteins, thirds, tmp_path, number):
    output("makeidx", thirds[0], "-o", index := tmp_path / "db.oasis")
    before, expected = index.read_bytes(), output("search", "-d", index, *SEARCH)
    with started("makeidx", "-", "-o", index, "--append") as process:
        process.stdin.write((EXAMPLES / "proteins.fa").read_bytes() * 2)
        wait_for(lambda: index.stat().st_size > len(before))
        assert output("search", "-d", index, *SEARCH) == expected
        process.send_signal(number)
        process.wait(PATIENCE)
    assert index.read_bytes()[: len(before)] == before
    assert "check\tok" in output("info", "--check", index)
    output("makeidx", *thirds[1:], "-o", index, "--append")
    assert "check\tok" in output("info", "--check", index)
    assert output("search", "-d", index, *SEARCH) == output("search", "-d", proteins, *SEARCH)


def test_protein_and_dna_do_not_mix(proteins, genome, thirds, tmp_path):
    output("makeidx", thirds[0], "-o", index := tmp_path / "db.oasis")
    assert "looks like DNA" in refused(
        1, "makeidx", EXAMPLES / "genome.fa", "-o", index, "--append"
    )
    assert "holds protein" in refused(1, "search", "-d", proteins, "-d", genome, "ACGT")
    assert "No such file" in refused(1, "makeidx", thirds[0], "-o", tmp_path / "none", "--append")
