"""Files as people save them give the clean file's result, and other files one clear line."""

import bz2
import gzip
import io
import lzma
import os
import random
import subprocess
import threading

import pytest
from cases import MATRICES, SEEDS, mutate_bytes, write_fasta
from conftest import COMMAND, output, refused, run, table
from xopen import xopen

import oasis_cli
from oasis_cli.sequences import reader, source

CLEAN = ">one caf\u00e9\nGATTACAGATCCGTAGCTAG\nCTTGACCATGCA\n>two\nTTGACCGGTAGCATCGATTT\n"
BODY = CLEAN.encode()


def zstd(data):
    target = io.BytesIO()
    with xopen(target, "wb", format="zst", threads=0) as stream:
        stream.write(data)
    return target.getvalue()


def sequence_lines(change):
    lines = CLEAN.splitlines()
    return "".join((line if line[0] == ">" else change(line)) + "\n" for line in lines).encode()


COMPRESSORS = {"gzip": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zstd": zstd}
SAVED = {
    **{name: pack(BODY) for name, pack in COMPRESSORS.items()},
    **{
        f"two {name}s": pack(BODY[:30]) + pack(BODY[30:]) + pack(b"")
        for name, pack in COMPRESSORS.items()
    },
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")
    },
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "joined files with marks": BODY.replace(b">", b"\xef\xbb\xbf>"),
    "crlf": BODY.replace(b"\n", b"\r\n"),
    "cr": BODY.replace(b"\n", b"\r"),
    "blank lines": b"\n \n" + BODY.replace(b"\n", b"\n\t\n"),
    "comments": b"; >note\n" + BODY.replace(b"\n", b"\n;ACGT!\n"),
    "no final newline": BODY[:-1],
    "padded": BODY.replace(b">", b" > ").replace(b"\n", b" \n"),
    "lower case": sequence_lines(str.lower),
    "rna": sequence_lines(lambda line: line.replace("T", "U")),
    "numbered": sequence_lines(lambda line: f"  61 {line[:10]} {line[10:]}\t70"),
    "no-break spaces": sequence_lines(lambda line: f"{line[:10]} {line[10:]}").replace(
        b" ", b"\xc2\xa0"
    ),
}


def self_search(content, folder):
    (folder / "a file").write_bytes(content)
    index = oasis_cli.build_index(folder / "a file", folder / "an index")
    headers = index._database.volumes[0].sequences.headers.tobytes()
    return index.dbtype, headers, list(index.search_file(folder / "a file", min_score=5))


@pytest.mark.kernels
@pytest.mark.parametrize("block_bytes", [1, 7, 1 << 20])
@pytest.mark.parametrize("kind", SAVED)
def test_saved_another_way(kind, block_bytes, tmp_path, monkeypatch):
    expected = self_search(BODY, tmp_path)
    assert expected[:2] == ("nucl", "one caf\u00e9\ntwo\n".encode())
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(reader, "LONG_RECORD", 5)
    assert self_search(SAVED[kind], tmp_path) == expected


@pytest.mark.parametrize(
    "change",
    [
        gzip.compress,
        zstd,
        lambda text: text.decode().encode("utf-16"),
        bytes.lower,
        lambda text: text.replace(b"\n", b"\r"),
    ],
)
def test_a_matrix_saved_another_way(change, proteins, tmp_path):
    (tmp_path / "matrix").write_bytes(change((MATRICES / "PAM70").read_bytes()))
    index = oasis_cli.open_index(proteins)
    expected = list(index.search("DKDGDGCITTKEL", matrix="PAM70"))
    assert list(index.search("DKDGDGCITTKEL", matrix=tmp_path / "matrix")) == expected != []


def test_pipes_of_every_kind(tmp_path):
    (clean := tmp_path / "db.fa").write_bytes(BODY)
    expected = output("sw", "-d", clean, "-q", clean)
    assert output("sw", "-d", "-", "-q", clean, stdin=gzip.compress(BODY)) == expected
    assert output("sw", "-d", clean, stdin=BODY) == expected
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[BODY]).start()
    output("makeidx", pipe, "-o", tmp_path / "db.oasis")
    assert output("search", "-d", tmp_path / "db.oasis", "-q", "-", stdin=BODY) == expected
    script = '"$@" sw -d <(gzip < db.fa) -q <(cat db.fa)'
    assert (
        subprocess.check_output(["bash", "-c", script, "-", *COMMAND], cwd=tmp_path, text=True)
        == expected
    )


def test_queries_as_fastq_or_bare_lines(genome):
    first, second = "GCCTGTAATCCCAGCACTTT", "CTGGCTCAGGGAAAAGACTA"
    expected = output("search", "-d", genome, first, second)
    fastq = f"@Query_1\n{first}\n+\n@{'I' * 19}\n"
    fastq += f"@Query_2 x\n{second[:9]}\n{second[9:]}\n+Query_2\n{'>' * 9}\n+{'!' * 10}"
    for text in (fastq, f"{first}\r\n\r\n{second}"):
        assert output("search", "-d", genome, stdin=text.encode()) == expected != ""


def test_skipped_data_gets_one_warning(tmp_path):
    (tmp_path / "db.fa").write_text(
        ">empty\n>a\nPEP-TIDE..WHY*\n>void\n\n>a\nPEPTIDEWHY\n>\nPEPTIDEWHY"
    )
    done = run("sw", "-d", tmp_path / "db.fa", "PEPTIDEWHY*", "--outfmt", "6 sseqid sseq")
    assert done.stdout.split() == ["a", "PEPTIDEWHY*", "a", "PEPTIDEWHY", "unnamed", "PEPTIDEWHY"]
    (warning,) = done.stderr.splitlines()
    assert "skipped 2 record(s) with no sequence and 3 gap character(s)" in warning


def test_an_id_is_the_first_word_unchanged(tmp_path):
    name = "sp|P1|" + "\u03b1" * 100_000
    fasta = write_fasta(tmp_path / "db.fa", {f"{name} title": "PEPTIDEWHY"})
    assert table("sw", "-d", fasta, "-q", fasta)[0][:2] == [name, name]


def test_an_empty_query_file_is_a_warning(proteins):
    done = run("search", "-d", proteins, stdin=b"\n")
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr == "oasis: warning: stdin: there are no queries in it\n"


def test_the_index_decides_how_a_query_is_read(tmp_path, genome):
    fasta = write_fasta(tmp_path / "db.fa", {"s": "MLEFGATTACAKLEQ"})
    assert table("sw", "-d", fasta, "GATTACA", "--outfmt", "6 sseq sstrand") == [["GATTACA", "N/A"]]
    message = refused(1, "search", "-d", genome, stdin=b">fine\nACGT\n>pep\nDKDGDGCITTKEL\n")
    assert "stdin, line 4, record pep: 'I' is not a DNA letter (is this a protein?)" in message


BAD = {
    "genbank": (b"LOCUS       X 20 bp\nORIGIN\n 1 acgt\n//\n", "a GenBank file"),
    "embl": (b"ID   X; SV 1\nSQ   Sequence\n", "EMBL"),
    "xlsx": (b"PK\x03\x04\x14\x00", "a spreadsheet"),
    "blast database": (b"\0\0\0\x05\0\0\0\x01\0\0", "a BLAST database"),
    "blast sequences": (b"\0\x0c\x11\x01", "a binary file"),
    "index": (source.INDEX_MAGIC + bytes(60), "an OASIS index"),
    "csv": (b"name,peptide\na,PEPTIDE\n", "line 1"),
    "tsv": (b"name\tpeptide\nfirst\tPEPTIDE\n", "line 1"),
    "stray": (
        b">a\nPEPTIDE\r\n>b x\r\nPEP#TIDE\n",
        "line 4, record b: '#' is not a protein letter",
    ),
    "glued": (b">a\nPEPTIDE>b\nPEPTIDE\n", "a header must start its line"),
    "zeros": (b">a\nPEPTIDE\0\0\0", "line 2, record a: the byte 0x00"),
    "odd utf-16": (">a\nPEPTIDE".encode("utf-16")[:-1], "not valid UTF-16"),
    **{
        f"cut {name}": (pack(b">a\nPEPTIDE\n")[:-5], "archive is truncated")
        for name, pack in COMPRESSORS.items()
    },
    "damaged gzip": (gzip.compress(b">a\nPEPTIDE\n")[:-8] + bytes(8), "archive is damaged"),
}


@pytest.mark.parametrize("kind", BAD)
def test_refused(kind, proteins, tmp_path):
    content, cause = BAD[kind]
    (bad := tmp_path / "bad").write_bytes(content)
    for arguments in (("makeidx", bad), ("search", "-d", proteins, "-q", bad)):
        message = refused(1, *arguments, "-o", tmp_path / "out")
        assert str(bad) in message
        assert cause in message
    assert os.listdir(tmp_path) == ["bad"]


def test_refused_databases(tmp_path):
    path, index = tmp_path / "db.fa", tmp_path / "db.oasis"
    assert "No such file" in refused(1, "makeidx", path, "-o", index)
    assert "Is a directory" in refused(1, "makeidx", tmp_path, "-o", index)
    for text, cause in (
        ("", "no sequences"),
        (">a\n>b\n", "no sequences"),
        ("@a\nAC\n+\nII\n", "FASTQ"),
    ):
        path.write_text(text)
        assert cause in refused(1, "makeidx", path, "-o", index)
    dna, protein = (
        write_fasta(path, {"a": "ACGT"}),
        write_fasta(tmp_path / "p.fa", {"b": "PEPTIDE"}),
    )
    assert "looks like DNA" in refused(1, "makeidx", protein, dna, "-o", index)
    assert "No such file" in refused(1, "makeidx", dna, "-o", tmp_path / "nowhere" / "db.oasis")


@pytest.mark.parametrize("text", ["@a\nACGT\n+\nII", "@a\nACGT\n+\nIIIII\n", "@a\nACGT\n"])
def test_a_cut_fastq_is_refused(text, genome):
    assert "record a: the qualities" in refused(1, "search", "-d", genome, stdin=text.encode())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no matrix"),
        ("A C\nA 1 x\n", "line 2: expected a whole number"),
        ("A C\nA 1 0.5\n", "line 2: expected a whole number"),
        ("A C\nA 1\n", "line 2: expected 2 scores"),
        ("A C\nA 1 0\n", "C has a column but no row"),
        ("A A\n", "line 1: the letter A comes twice"),
        ("A\nA 10001\n", "beyond the limit"),
    ],
)
def test_refused_matrices(text, cause, proteins, tmp_path):
    (tmp_path / "matrix").write_text(text)
    with pytest.raises(oasis_cli.DataError, match=cause):
        oasis_cli.open_index(proteins).search("ACD", matrix=tmp_path / "matrix")


def test_limits_on_a_query(genome):
    index = oasis_cli.open_index(genome)
    with pytest.raises(
        oasis_cli.DataError, match="query big: its length is beyond the limit of 4,194,304"
    ):
        list(index.search([("big", "A" * 4_194_305)]))
    with pytest.raises(oasis_cli.DataError, match="highest possible score is beyond"):
        list(index.search("A" * 10_001, reward=10_000, penalty=-10_000, lambda_=1e-4, kappa=0.1))


@pytest.mark.kernels
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_mutated_files_are_read_or_refused(seed, tmp_path):
    rng, path, outcomes = random.Random(seed), tmp_path / "mutant", set()
    index = oasis_cli.build_index(
        write_fasta(tmp_path / "db.fa", {"s": "GATTACAWHY"}), tmp_path / "db"
    )
    matrix = b"# note\n A C\nA 2 -3\nC -1 4\n"
    readers = [
        (
            rng.choice([BODY, *SAVED.values()]),
            lambda: oasis_cli.build_index(path, tmp_path / "out"),
        ),
        (
            rng.choice([BODY, b"@a\nACGT\n+\nIIII\n" * 3, b"ACD\nEFG\n"]),
            lambda: list(index.search_file(path)),
        ),
        (matrix, lambda: list(index.search("ACA", matrix=path, lambda_=0.3, kappa=0.1))),
    ]
    for content, read in readers * 10:
        path.write_bytes(mutate_bytes(rng, content))
        try:
            read()
            outcomes.add("read")
        except oasis_cli.DataError as error:
            outcomes.add("refused" if str(path) in str(error) and "\n" not in str(error) else error)
    assert outcomes <= {"read", "refused"}
