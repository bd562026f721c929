"""Memory caps, and a database past one volume."""

import os
from pathlib import Path

import numpy as np

from .measure import Table, rows_of, run, seconds
from .peers import oasis
from .workloads import read_fasta, write_fasta

CHROMOSOMES, BASES = 22, 200_000_000  # 4.4 Gbp, which needs two volumes and 40 GB of disk


def memory_cap(_: int) -> Table:
    table, answers = [["sprot178, 2 threads", "Time", "Peak memory"]], set()
    for title, option in (("no cap", "--memory 1T"), ("`--memory 512M`", "--memory 512M")):
        built = run(f"oasis makeidx sprot178.fa -o scratch.oasis {option}", cpus=2)
        table.append([title, seconds(built.seconds), f"{built.megabytes:,.0f} MB"])
        run(oasis("scratch", "epitopes"), cpus=2)
        answers.add(Path("scratch.out").read_bytes())
    if len(answers) != 1:
        raise RuntimeError("the cap changes the answers")
    return table


def _write_genome() -> None:
    """Random bases, with an oligo cut from every chromosome."""
    rng, oligos = np.random.default_rng(0), []
    bases = b"ACGT" * 64
    with open("genome.fa", "wb") as file:
        for number in range(CHROMOSOMES):
            letters = rng.bytes(BASES).translate(bases)
            file.writelines([b">chr%d\n" % number, letters, b"\n"])
            oligos.append((f"chr{number}", letters[-1000:-976].decode()))
    write_fasta(Path("planted.fa"), oligos)


def genome(_: int) -> Table:
    _write_genome()
    table = [["4.4 Gbp of random DNA, 2 threads", "Time", "Peak memory"]]
    for title, command in {
        "`makeidx --memory 8G`": "oasis makeidx genome.fa -o genome.oasis --memory 8G",
        "200 oligos, E = 10, first run": oasis("genome", "oligos"),
        "200 oligos, E = 10, again": oasis("genome", "oligos"),
        "200 oligos, 3 mismatches": oasis("genome", "oligos", "--max-mismatches 3"),
    }.items():
        result = run(command, cpus=2)
        table.append([title, seconds(result.seconds), f"{result.megabytes:,.0f} MB"])
    run(oasis("genome", "planted", "--max-mismatches 0"), cpus=2)
    names = [name for name, _letters in read_fasta(Path("planted.fa"))]
    if [(row[0], row[1], row[8]) for row in rows_of("scratch")] != [
        (n, n, str(BASES - 999)) for n in names
    ]:
        raise RuntimeError("the planted oligos were not found in their places")
    table.append(["The index", f"{os.path.getsize('genome.oasis') / 1e9:.1f} GB on disk", ""])
    for name in ("genome.fa", "genome.oasis"):
        os.unlink(name)
    return table
