"""The public Python names."""

import ast
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from cases import EXAMPLES, ROOT, read_fasta
from conftest import table, wait_for

import oasis_cli


def test_hits_are_the_command_lines_rows(genome):
    fields = "qseqid sseqid sstrand qseq sseq score qstart qend sstart send nident mismatch gaps"
    rows = table(
        "search",
        "-d",
        genome,
        "-q",
        EXAMPLES / "primers.fa",
        "--outfmt",
        f"6 {fields} evalue bitscore",
    )
    with oasis_cli.open_index(genome) as index:
        hits = list(index.search(read_fasta(EXAMPLES / "primers.fa").items()))
        assert list(index.search_file(EXAMPLES / "primers.fa")) == hits
        assert (index.dbtype, index.sequences, index.letters) == ("nucl", 1, 200_000)
    assert [list(map(str, hit[:-2])) for hit in hits] == [row[:-2] for row in rows] != []
    for hit, row in zip(hits, rows, strict=True):
        assert hit[-2:] == pytest.approx(list(map(float, row[-2:])), rel=0.05, abs=0.001)
    with pytest.raises(oasis_cli.UsageError, match="closed"):
        index.search("ACGT")


def test_mistakes_are_raised_before_iterating(proteins):
    index = oasis_cli.open_index(proteins)
    with pytest.raises(TypeError, match="e_value"):
        index.search("ACD", e_value=1)
    with pytest.raises(oasis_cli.UsageError, match="engine"):
        index.search("ACD", engine="fast")
    with pytest.raises(oasis_cli.DataError, match="'#' is not a protein letter"):
        index.search("AC#D")


def test_dropping_the_iterator_stops_its_threads(proteins, endless):
    before = set(threading.enumerate())
    hits = oasis_cli.open_index(proteins).search_file(endless, task="blastp", threads=2)
    assert next(hits).query_id == "quick"
    del hits
    wait_for(lambda: set(threading.enumerate()) <= before)


def test_one_index_serves_many_threads(proteins):
    index, queries = (
        oasis_cli.open_index(proteins),
        list(read_fasta(EXAMPLES / "peptides.fa").values()) * 4,
    )
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda query: list(index.search(query)), queries))
    assert answers == [list(index.search(query)) for query in queries]


def test_imports_point_down_the_layers():
    layers = ["cli", "api", "report", "search", "index", "scoring", "sequences", "kernels"]
    for path in (ROOT / "oasis_cli").glob("*/**/*.py"):
        parts = path.relative_to(ROOT / "oasis_cli").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                assert (node.module or "").split(".")[0] not in layers[: layers.index(parts[0])], (
                    path
                )
