"""Index files: how they are built, and what happens when they are not whole."""

import contextlib
import os
import random
import zlib
from pathlib import Path

import pytest
from cases import (
    ENGINES,
    EXAMPLES,
    SEEDS,
    index_of,
    mutate_bytes,
    random_case,
    random_letters,
    write_fasta,
)
from conftest import output, refused, run

import oasis_cli
from oasis_cli.index import format as layout
from oasis_cli.index.build import write_index
from oasis_cli.index.check import check_index
from oasis_cli.index.database import open_database
from oasis_cli.sequences.alphabet import DNA

RELEASED = Path(__file__).parent / "indexes"


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_built_trees_are_suffix_trees(seed, tmp_path):
    rng = random.Random(seed)
    case = random_case(rng, tmp_path, longest_query=300)
    index = index_of(case.subjects, case.dbtype, tmp_path, rng)
    check_index(index._database, threads=1)
    assert sum(len(volume.leaves) for volume in index._database.volumes) == len(
        "".join(case.subjects.values())
    )


def test_threads_do_not_change_the_file(tmp_path):
    for threads in (1, 3):
        oasis_cli.build_index(EXAMPLES / "proteins.fa", tmp_path / f"{threads}", threads=threads)
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()


def test_runs_and_duplicates_make_no_larger_tree_than_other_text(tmp_path):
    rng, nodes = random.Random(0), {}
    texts = {
        "random": {"s": random_letters(rng, "ACGT", 400_000)},
        "run": {"s": "N" * 400_000},
        "duplicates": dict.fromkeys(map(str, range(4000)), random_letters(rng, "ACGT", 100)),
    }
    for name, subjects in texts.items():
        oasis_cli.build_index(write_fasta(tmp_path / "db.fa", subjects), tmp_path / name)
        check_index(database := open_database(str(tmp_path / name)), threads=1)
        nodes[name] = len(database.volumes[0].nodes)
    assert max(nodes["run"], nodes["duplicates"]) < nodes["random"]


def test_volumes_do_not_change_the_rows(proteins, tmp_path):
    path = str(tmp_path / "db.oasis")
    write_index([str(EXAMPLES / "proteins.fa")], path, None, 2, volume_symbols=100_000)
    assert len(open_database(path).volumes) == 8
    for more in ((), ("-n", 5), ("--engine", "best-first"), ("--max-edits", 3)):
        arguments = "-q", EXAMPLES / "peptides.fa", "-e", 100, *more
        assert output("search", "-d", path, *arguments) == output(
            "search", "-d", proteins, *arguments
        )


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.oasis")), ids=lambda path: path.name)
def test_released_formats_still_open(path):
    fasta = RELEASED / (path.name.partition("-")[0] + ".fa")
    assert "check\tok" in output("info", "--check", path)
    arguments = "-q", fasta, "--min-score", 8, "--outfmt", "6 std stitle btop"
    expected = output("sw", "-d", fasta, *arguments)
    for engine in ENGINES:
        assert output("search", "-d", path, "--engine", engine, *arguments) == expected != ""


def test_every_format_version_has_a_kept_index():
    kept = {path.stem.partition("-")[2] for path in RELEASED.glob("*.oasis")}
    assert kept == {f"v{version}" for version in range(1, layout.VERSION + 1)}


def test_the_message_says_what_is_wrong_with_a_file(genome, tmp_path):
    whole, path = genome.read_bytes(), tmp_path / "db.oasis"
    for content, cause in [
        (whole[:30], "truncated"),
        (whole[:-1], "truncated"),
        (b"", "not an OASIS index"),
        (b">s\nACGT\n", "not an OASIS index"),
        (whole[:8] + b"\x63" + whole[9:], "version 99, which is newer"),
        (whole[:20] + b"\x63" + whole[21:], "damaged"),
        (whole[:-9] + b"\x63" + whole[-8:], "damaged"),
    ]:
        path.write_bytes(content)
        assert cause in refused(1, "search", "-d", path, "ACGT")
    path.write_bytes(whole[:1000] + b"\x0f" + whole[1001:])
    assert "the symbols section of volume 1 has changed" in refused(1, "info", "--check", path)


@pytest.mark.parametrize("name", ["symbols", "leaves", "next", "nodes"])
def test_check_finds_a_wrong_tree_under_right_checksums(name, genome, tmp_path):
    content = bytearray(genome.read_bytes())
    header = layout.unpack(memoryview(bytes(content)), "")
    (k,) = (k for k, section in enumerate(header.sections) if section.name == name)
    offset, size = header.sections[k][3:]
    content[offset + 1200] ^= 3
    header.sections[k] = header.sections[k]._replace(
        checksum=zlib.crc32(content[offset : offset + size])
    )
    del content[layout.table_section(memoryview(bytes(content))).offset :]
    start, table = layout.pack(header, len(content))
    (tmp_path / "db.oasis").write_bytes(start + content[len(start) :] + table)
    assert "its tree does not fit" in refused(1, "info", "--check", tmp_path / "db.oasis")


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_no_bytes_in_an_index_crash_a_search(seed, tmp_path):
    """With bounds checks on, a stray read raises IndexError; without, it may crash the tests."""
    rng = random.Random(seed)
    case = random_case(rng, tmp_path)
    index_of(case.subjects, case.dbtype, tmp_path, rng)
    whole = (tmp_path / "db.oasis").read_bytes()
    for k in range(25):
        (path := tmp_path / f"mutant{k}").write_bytes(
            mutant := mutate_bytes(rng, whole, resize=False)
        )
        options = rng.choice([{"min_score": 1}, {"max_edits": 2}, {"max_hits": 1}]) | case.options
        with contextlib.suppress(oasis_cli.DataError):
            list(
                oasis_cli.open_index(path).search(case.query, engine=rng.choice(ENGINES), **options)
            )
        if mutant != whole:
            with pytest.raises(oasis_cli.DataError):
                check_index(open_database(str(path)), threads=1)


def test_a_changed_source_is_a_warning(tmp_path):
    fasta, index = write_fasta(tmp_path / "db.fa", {"s": "PEPTIDEWHY"}), tmp_path / "db.oasis"
    output("makeidx", fasta, "-o", index)
    os.utime(fasta, (0, 0))
    assert run("search", "-d", index, "PEPTIDE").stderr == ""
    write_fasta(fasta, {"s": "PEPTIDEWHO"})
    done = run("search", "-d", index, "PEPTIDE")
    assert (done.returncode, done.stdout.count("\n")) == (0, 1)
    assert f"{fasta} has changed since" in done.stderr
    fasta.unlink()
    assert run("search", "-d", index, "PEPTIDE").stderr == ""


def test_a_sequence_on_one_long_line(tmp_path):
    site = "GATTCCGAGTCAAGCTTGCA"
    fasta = write_fasta(tmp_path / "db.fa", {"s": "ACGTN" * 1_000_000 + site})
    write_index([str(fasta)], str(tmp_path / "db.oasis"), DNA, threads=2)
    (hit,) = oasis_cli.open_index(tmp_path / "db.oasis").search(site, max_mismatches=0)
    assert hit.subject_start == 5_000_001
