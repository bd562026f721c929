"""Each output format, read by the programs that it is for."""

import csv
import io
import re

import oracle
import pytest
from Bio import SearchIO, SeqIO
from cases import EXAMPLES, read_fasta, sample_queries, write_fasta
from conftest import on_terminal, output, refused, table, tool

ALU = "GCCTGTAATCCCAGCACTTT"


@pytest.fixture(scope="module")
def dna(tmp_path_factory):
    """The arguments of a search with both strands, gaps, ambiguity codes and several subjects."""
    folder, (letters,) = tmp_path_factory.mktemp("dna"), read_fasta(EXAMPLES / "genome.fa").values()
    queries = dict(sample_queries("genome", [30, 60, 90, 150], rate=0.05))
    queries |= {"alu": ALU, "none": "CG" * 12, "vague": letters[500:520] + "NR" + letters[522:545]}
    letters = letters[:520] + "N" + letters[521:]
    subjects = {f"s{k}": letters[k * 50_000 :][:50_000] for k in range(4)}
    write_fasta(folder / "db.fa", subjects)
    return "sw", "-d", folder / "db.fa", "-q", write_fasta(folder / "q.fa", queries), "-e", 0.01


def test_searchio_reads_formats_6_and_7(dna):
    rows = table(*dna, "--order", "subject")
    for outfmt, comments in (("6", False), ("7", True)):
        text = output(*dna, "--order", "subject", "--outfmt", outfmt)
        results = list(SearchIO.parse(io.StringIO(text), "blast-tab", comments=comments))
        assert ("none" in [result.id for result in results]) == comments
        hsps = [hsp for result in results for hit in result for hsp in hit]
        assert [(h.query_id, h.hit_id, h.hit_start + 1, h.hit_end, h.evalue) for h in hsps] == [
            (row[0], row[1], *sorted(map(int, row[8:10])), float(row[10])) for row in rows
        ]
        assert {hsp.hit_strand for hsp in hsps} == {1, -1}


@pytest.mark.parametrize("more", [(), ("--iupac", "--max-edits", 4)])
def test_samtools_agrees_with_sam(dna, more, tmp_path):
    output(*dna, *more, "--outfmt", "sam", "-o", tmp_path / "hits.sam")
    recomputed = tool("samtools", "calmd", tmp_path / "hits.sam", dna[2])
    assert recomputed.stderr == ""
    ours, theirs = (
        [line.split("\t") for line in text.splitlines() if line[0] != "@"]
        for text in ((tmp_path / "hits.sam").read_text(), recomputed.stdout)
    )
    assert [row[:12] for row in ours] == [row[:12] for row in theirs]
    assert {"0", "16", "4", "256", "272"} >= {row[1] for row in ours} >= {"4", "256", "272"}
    assert set("ID") & set("".join(row[5] for row in ours))
    primary = tool("samtools", "view", "-F", 256, tmp_path / "hits.sam").stdout.splitlines()
    assert [line.split("\t")[0] for line in primary] == list(read_fasta(dna[4]))
    assert len([row for row in ours if row[1] != "4"]) == len(table(*dna, *more))


def test_bedtools_fetches_what_fasta_holds(dna, tmp_path):
    output(*dna, "--outfmt", "bed", "--header", "-o", tmp_path / "hits.bed")
    fetched = tool(
        "bedtools", "getfasta", "-s", "-tab", "-fi", dna[2], "-bed", tmp_path / "hits.bed"
    )
    records = SeqIO.parse(io.StringIO(output(*dna, "--outfmt", "fasta")), "fasta")
    expected = [row[0].replace("-", "") for row in table(*dna, "--outfmt", "6 sseq")]
    assert [line.split("\t")[1] for line in fetched.stdout.splitlines()] == expected
    assert [str(record.seq) for record in records] == expected


def test_fasta_headers_and_flanks(tmp_path):
    database = write_fasta(tmp_path / "db.fa", {"s title": "TTG" + ALU + "CCCCCCCA"})
    arguments = "sw", "-d", database, "--outfmt", "fasta", "-n", 1, oracle.reverse_complement(ALU)
    start = f"strand=minus query=Query_1 score=20 evalue={table(*arguments, '--outfmt', 6)[0][10]}"
    assert output(*arguments) == f">s:23-4 {start}\n{arguments[-1]}\n"
    assert (
        output(*arguments, "--flank", 5) == f">s:28-1 {start} match=23-4\nGGGGG{arguments[-1]}CAA\n"
    )
    assert output(*arguments, "--flank", "all").endswith(f"\nTGGGGGGG{arguments[-1]}CAA\n")


def test_derived_fields_follow_the_alignment(dna):
    rows = table(*dna, "--outfmt", "6 qstart qseq sseq cigar mismatchpos mismatch")
    for start, ours, theirs, cigar, positions, count in rows:
        kinds = "".join(
            "D" if a == "-" else "I" if b == "-" else "M" for a, b in zip(ours, theirs, strict=True)
        )
        assert cigar == "".join(f"{len(run[0])}{run[1]}" for run in re.finditer(r"(.)\1*", kinds))
        pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a != "-"]
        wrong = [str(i) for i, (a, b) in enumerate(pairs, int(start)) if b not in (a, "-")]
        assert (positions, int(count)) == (",".join(wrong) or "-", len(wrong))


def test_csv_with_a_header_holds_the_same_cells(dna):
    fields = "std mismatchpos stitle"
    text = output(*dna, "--outfmt", f"10 {fields}", "--header")
    rows = table(*dna, "--outfmt", f"6 {fields}", "--header")
    assert list(csv.reader(io.StringIO(text))) == rows
    assert rows[0][:3] == ["qaccver", "saccver", "pident"]


def test_pairwise_lines_add_up(dna):
    text, rows = (
        output(*dna, "--outfmt", 0),
        table(*dna, "--outfmt", "6 qseq sseq qstart qend sstart send"),
    )
    assert "\x1b" not in text
    assert text.count("No hits found") == 1
    for block, row in zip(text.split("\n> ")[1:], rows, strict=True):
        for k, label in enumerate(("Query", "Sbjct")):
            lines = re.findall(rf"^{label}  (\d+) +(\S+)  (\d+)$", block, re.MULTILINE)
            assert "".join(line[1] for line in lines) == row[k]
            assert [lines[0][0], lines[-1][2]] == row[2 + 2 * k : 4 + 2 * k]


def test_pairwise_is_coloured_on_a_terminal(proteins):
    arguments = "search", "-d", proteins, "DKDGDGCITTKEL", "--outfmt", 0, "-n", 3
    shown = on_terminal(*arguments)
    assert "\x1b[31m" in shown
    assert re.sub(r"\x1b\[\d+m", "", shown) == output(*arguments)
    assert on_terminal(*arguments, env={"NO_COLOR": "1"}) == output(*arguments)


def test_unmatched_holds_the_queries_with_no_row(proteins, tmp_path):
    queries, left = read_fasta(EXAMPLES / "peptides.fa"), tmp_path / "left.fa"
    rows = table(
        "search", "-d", proteins, "-q", EXAMPLES / "peptides.fa", "-e", 1e-3, "--unmatched", left
    )
    matched = {row[0] for row in rows}
    assert "ef_hand" in matched
    assert read_fasta(left) == {name: s for name, s in queries.items() if name not in matched} != {}


def test_hostile_headers_stay_text(tmp_path):
    header = '=cmd,"x"\x1b[31m\x9b\x07\ttitle,with\x0bmore'
    database = write_fasta(tmp_path / "db.fa", {header: ALU})
    arguments = (
        "sw",
        "-d",
        database,
        "-q",
        write_fasta(tmp_path / "q.fa", {"@" + header: ALU}),
        "-n",
        1,
    )
    name = '=cmd,"x"?[31m??'
    fields = "qseqid sseqid stitle"
    assert table(*arguments, "--outfmt", f"6 {fields}") == [
        ["@" + name, name, f"{name} title,with?more"]
    ]
    cells = next(csv.reader(io.StringIO(output(*arguments, "--outfmt", f"10 {fields}"))))
    assert cells == [f"'@{name}", f"'{name}", f"'{name} title,with?more"]
    for outfmt in ("0", "7", "fasta", "bed"):
        assert not re.search(
            "[\x00-\x08\x0b-\x1f\x7f-\x9f]", output(*arguments, "--outfmt", outfmt)
        )
    assert "which SAM forbids" in refused(1, *arguments, "--outfmt", "sam")
    write_fasta(database, {"s": ALU})
    assert table(*arguments, "--outfmt", "sam")[-1][0] == "_" + name
