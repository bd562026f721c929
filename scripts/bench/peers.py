"""oasis beside other programs."""

import bisect
import collections
import compileall
import os
import sys
from pathlib import Path
from typing import NamedTuple

import oasis_cli
from oasis_cli.kernels.runtime.targets import chosen_target

from .measure import Table, alternate, rows_of, run, seconds, times

BLASTP = "blastp -outfmt 6 -comp_based_stats 0 -max_hsps 1 -max_target_seqs 1000000"
BLASTN = "blastn -outfmt 6 -dust no -db chrx"
SSEARCH = "ssearch36 -q -T 1 -m 8 -E 10"
SUFFIX_ARRAY = """import sys, pydivsufsort
lines = open(sys.argv[1], "rb").read().splitlines()
pydivsufsort.divsufsort(b"".join(b"$" if line[:1] == b">" else line for line in lines))
"""


def oasis(database: str, queries: str, more: str = "") -> str:
    return f"oasis search -d {database}.oasis -q {queries}.fa {more}"


def short_blastp(database: str, queries: str, more: str = "") -> str:
    return f"{BLASTP} -task blastp-short -db {database} -query {queries}.fa {more}"


class Contest(NamedTuple):
    title: str
    ours: str
    peer: str
    theirs: str


def _short(title: str, queries: str, more: str = "") -> Contest:
    return Contest(
        title,
        oasis("sprot40", queries, more),
        "blastp-short",
        short_blastp("sprot40", queries, more),
    )


_PROTEINS = "proteins, sprot40, BLOSUM62", oasis("sprot40", "proteins", "--task blastp")
CONTESTS = {
    "motifs": _short("motifs, sprot40, E = 10", "motifs"),
    "motifs20000": _short("motifs, sprot40, E = 20,000", "motifs", "-evalue 20000"),
    "epitopes": _short("epitopes, sprot40, E = 10", "epitopes"),
    "oligos": Contest(
        "oligos, chrx, E = 10",
        oasis("chrx", "oligos"),
        "blastn-short",
        f"{BLASTN} -task blastn-short -query oligos.fa",
    ),
    "proteins": Contest(*_PROTEINS, "blastp", f"{BLASTP} -db sprot40 -query proteins.fa"),
    "genes": Contest(
        "genes, chrx, +1/-3, E = 0.001",
        oasis("chrx", "genes", "-evalue 0.001"),
        "blastn",
        f"{BLASTN} -task blastn -reward 1 -penalty -3 -evalue 0.001 -query genes.fa",
    ),
    "one": _short("one peptide, sprot40", "one"),
    "proteins-sw": Contest(
        *_PROTEINS, "ssearch36", f"{SSEARCH} -s BL62 -f -11 -g -1 proteins.fa sprot40.fa"
    ),
    "motifs-sw": Contest(
        "motifs, sprot40, E = 10",
        oasis("sprot40", "motifs"),
        "ssearch36",
        f"{SSEARCH} -s PAM30.txt -f -9 -g -1 motifs.fa sprot40.fa",
    ),
}


def _has_avx512() -> bool:
    return chosen_target().name.startswith("avx512")


def prepare() -> None:
    package = Path(oasis_cli.__file__).parent
    compileall.compile_dir(package, quiet=1)  # as pip does, though not for an editable install
    Path("PAM30.txt").write_text((package / "scoring/data/PAM30").read_text())
    Path("suffix_array.py").write_text(SUFFIX_ARRAY)
    for name in ("sprot4", "sprot40", "sprot178", "chrx"):
        kind = "nucl" if name == "chrx" else "prot"
        if not os.path.exists(f"{name}.{kind[0]}sq"):
            run(f"makeblastdb -in {name}.fa -dbtype {kind} -out {name}")
        if not os.path.exists(f"{name}.oasis"):
            run(f"oasis makeidx {name}.fa -o {name}.oasis", cpus=2)
    if not os.path.exists("chrx.rev.2.ebwt"):
        run("bowtie-build --threads 2 chrx.fa chrx", cpus=2)
    run("oasis warm")
    if _has_avx512():
        run("env OASIS_VECTOR=avx2 oasis warm")


def _missed(name: str) -> str:
    """The share of our rows that overlap no row of the peer's for the same query and subject."""

    def place(row: list[str]) -> tuple[tuple[str, str, bool], int, int]:
        start, end = int(row[8]), int(row[9])
        return (row[0], row[1], start > end), min(start, end), max(start, end)

    theirs: dict[object, list[tuple[int, int]]] = collections.defaultdict(list)
    for key, low, high in sorted(map(place, rows_of(f"{name}.peer"))):
        theirs[key].append((low, max(high, theirs[key][-1][1] if theirs[key] else 0)))
    ours, missed = rows_of(name), 0
    for key, low, high in map(place, ours):
        before = bisect.bisect(theirs[key], (high + 1, 0))
        by_site = key[1] == "X"  # a protein subject has one row, wherever it lies
        missed += not (before and theirs[key][before - 1][1] >= low if by_site else theirs[key])
    return f"{missed / len(ours):.1%} of {len(ours):,}"


def speed(runs: int) -> Table:
    """A processor with AVX-512 gets a further column, for the AVX2 path."""
    headings = "Work", "Peer", "Its time", "oasis", "Speed", "Memory, its / ours", "Rows it misses"
    table = [[*headings, *["Speed with AVX2"] * _has_avx512()]]
    for name, contest in CONTESTS.items():
        commands = {f"{name}.peer": contest.theirs, name: contest.ours}
        if _has_avx512():
            commands["avx2"] = f"env OASIS_VECTOR=avx2 {contest.ours}"
        theirs, ours, *narrow = alternate(commands, runs)
        if narrow and Path(f"{name}.out").read_bytes() != Path("avx2.out").read_bytes():
            raise RuntimeError(f"{name}: the AVX2 path gives other rows")
        table.append(
            [
                *(contest.title, contest.peer, seconds(theirs.seconds), seconds(ours.seconds)),
                f"**{times(theirs.seconds / ours.seconds)}**",
                f"{theirs.megabytes:,.0f} / {ours.megabytes:,.0f} MB",
                _missed(name) if "blast" in contest.peer else "",
                *(times(theirs.seconds / each.seconds) for each in narrow),
            ]
        )
    return table


def per_letter(database: str, fact: str) -> str:
    """A size that `oasis info` gives, divided by the index's letters."""
    run(f"oasis info {database}.oasis")
    facts = {row[0]: row[1] for row in rows_of("scratch")}
    return f"{int(facts[fact]) / int(facts['letters']):.2f}"


def building(runs: int) -> Table:
    table = [["Database", "pydivsufsort", "makeidx", "Speed", "Memory", "Bytes a symbol"]]
    for name in ("sprot40", "chrx"):
        ours_command = f"oasis makeidx {name}.fa -o scratch.oasis"
        commands = {"peer": f"{sys.executable} suffix_array.py {name}.fa", "ours": ours_command}
        theirs, ours = alternate(commands, runs)
        table.append(
            [
                *(name, seconds(theirs.seconds), seconds(ours.seconds)),
                *(f"**{times(theirs.seconds / ours.seconds)}**", f"{ours.megabytes:,.0f} MB"),
                per_letter("scratch", "bytes"),
            ]
        )
    return table


def _pepmatch_sites() -> set[tuple[str, ...]]:
    heading, *rows = (line.split("\t") for line in Path("pepmatch.tsv").read_text().splitlines())
    columns = [heading.index(name) for name in ("Query ID", "Protein ID", "Index start")]
    sites = ([row[k] for k in columns] for row in rows)
    return {(query, protein.removesuffix(".1"), start) for query, protein, start in sites if start}


def _bowtie_sites() -> set[tuple[str, ...]]:
    return {(row[0], row[3], row[1]) for row in rows_of("peer")}


def mismatches(runs: int) -> Table:
    """PEPMatch picks its own k-mer sizes, and builds their indexes in a run that is not timed."""
    table = [["Work", "Peer", "Its time", "oasis", "Speed", "Sites", "Ours alone", "Its alone"]]
    pepmatch = "pepmatch-match -q epitopes.fa -p sprot40.fa -f tsv -o pepmatch -m"
    for database, queries, count, peer, command in [
        ("sprot40", "epitopes", 1, "PEPMatch", f"{pepmatch} 1"),
        ("sprot40", "epitopes", 2, "PEPMatch", f"{pepmatch} 2"),
        ("chrx", "oligos", 3, "bowtie -v 3 -a", "bowtie -f -v 3 -a -x chrx oligos.fa"),
    ]:
        ours_command = oasis(database, queries, f"--max-mismatches {count}")
        slow = count == 2  # PEPMatch then takes minutes
        if not (slow and os.path.exists("sprot40_2mers.pepidx")):
            run(command)
        theirs, ours = alternate({"peer": command, "ours": ours_command}, 1 if slow else runs)
        if database == "chrx":
            run(f"{ours_command} --outfmt bed", "ours")
            found: set[tuple[str, ...]] = {(row[3], row[1], row[5]) for row in rows_of("ours")}
            peers = _bowtie_sites()
        else:
            found, peers = {(row[0], row[1], row[8]) for row in rows_of("ours")}, _pepmatch_sites()
        table.append(
            [
                f"{queries}, {database}, {count} mismatch{'es' * (count > 1)}",
                *(peer, seconds(theirs.seconds), seconds(ours.seconds)),
                f"**{times(theirs.seconds / ours.seconds)}**",
                *(f"{len(sites):,}" for sites in (found, found - peers, peers - found)),
            ]
        )
    return table


def growth(runs: int) -> Table:
    table = [["Database", "Queries", "blastp-short", "oasis", "Speed"]]
    for queries in ("motifs", "epitopes"):
        for name in ("sprot4", "sprot40", "sprot178"):
            run(oasis(name, "one"))
            commands = {"peer": short_blastp(name, queries), "ours": oasis(name, queries)}
            theirs, ours = alternate(commands, 1 if name == "sprot178" else runs)
            ratio = times(theirs.seconds / ours.seconds)
            table.append([name, queries, seconds(theirs.seconds), seconds(ours.seconds), ratio])
    return table


def cold_cache(runs: int) -> Table:
    """The database's files are dropped from the page cache before each run."""
    table = [["Queries", "blastp-short", "oasis", "Speed"]]
    for queries in ("one", "motifs", "epitopes"):
        medians = []
        for command in (short_blastp("sprot40", queries), oasis("sprot40", queries)):
            found = []
            for _ in range(1 if queries == "epitopes" else runs):
                for path in Path().glob("sprot40.*"):
                    with path.open("rb") as file:
                        os.fsync(file.fileno())
                        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
                found.append(run(command).seconds)
            medians.append(sorted(found)[len(found) // 2])
        table.append([queries, *map(seconds, medians), times(medians[0] / medians[1])])
    return table
