"""oasis beside itself: engines, threads and fixed costs."""

import os
import statistics
import tempfile
import time
from pathlib import Path

import oasis_cli

from .measure import Table, alternate, efforts, run, seconds, times
from .peers import CONTESTS, oasis
from .workloads import read_fasta

# An engine that would take minutes is left out.
ENGINES = {
    "motifs": ("depth-first", "scan"),
    "motifs20000": ("scan",),
    "epitopes": ("depth-first", "scan"),
    "oligos": ("best-first", "depth-first", "scan"),
    "proteins": ("scan",),
    "genes": ("depth-first",),
}


def engines(runs: int) -> Table:
    names = ("best-first", "depth-first", "scan")
    table = [["Work", "auto", *names, "auto / best"]]
    for name, rivals in ENGINES.items():
        commands = {each: f"{CONTESTS[name].ours} --engine {each}" for each in ("auto", *rivals)}
        slow_scan = name in ("epitopes", "oligos") and commands.pop("scan")
        found = dict(zip(commands, (r.seconds for r in alternate(commands, runs)), strict=True))
        if slow_scan:
            found["scan"] = run(slow_scan, "scan").seconds
        if len({Path(f"{each}.out").read_bytes() for each in found}) != 1:
            raise RuntimeError(f"{name}: the engines give different rows")
        cells = [seconds(found[each]) if each in found else "" for each in ("auto", *names)]
        ratio = found["auto"] / min(found[each] for each in rivals)
        table.append([CONTESTS[name].title, *cells, f"{ratio:.2f}"])
    return table


def threads(runs: int) -> Table:
    """A lone worker that has a second CPU gets its output written for free."""
    table = [["Work", "1 thread, 1 CPU", "1 thread, 2 CPUs", "2 threads, 2 CPUs", "Gain over each"]]
    confine = f"taskset -c {max(os.sched_getaffinity(0))}"
    for title, command in {
        "a batch: motifs, sprot178": oasis("sprot178", "motifs"),
        "a batch: genes, chrx": CONTESTS["genes"].ours,
        "one protein of 2,000 letters, sprot40": oasis("sprot40", "long", "--task blastp"),
        "makeidx, sprot40": "oasis makeidx sprot40.fa -o scratch.oasis",
        "makeidx, sprot178": "oasis makeidx sprot178.fa -o scratch.oasis",
    }.items():
        commands = {str(n): f"{command} --threads {n}" for n in (1, 2)}
        found = alternate({"confined": f"{confine} {commands['1']}", **commands}, runs, cpus=2)
        gains = ", ".join(times(one.seconds / found[-1].seconds) for one in found[:-1])
        table.append([title, *(seconds(each.seconds) for each in found), gains])
    return table


def _fastest(command: str, runs: int) -> list[float]:
    rounds = [[milliseconds for _, milliseconds in efforts(command)] for _ in range(runs)]
    return [min(each) for each in zip(*rounds, strict=True)]


def costs(runs: int) -> Table:
    index, waits = oasis_cli.open_index("sprot40.oasis"), []
    for _, peptide in read_fasta(Path("tenth.fa"))[:2000]:
        begun = time.perf_counter()
        next(index.search(peptide, max_hits=1))
        waits.append(time.perf_counter() - begun)
    tenth, million = (run(oasis("sprot40", name, "-n 1")) for name in ("tenth", "million"))
    auto, scan = (
        _fastest(oasis("sprot40", "motifs", f"--engine {e}"), runs) for e in ("auto", "scan")
    )
    with tempfile.TemporaryDirectory() as empty:
        first = run(f"env OASIS_CACHE_DIR={empty} TMPDIR={empty} {oasis('sprot40', 'one')}")
    return [
        ["Measure", "Value"],
        [
            "`max_hits=1` on a peptide that is there, through the API (median)",
            f"{statistics.median(waits) * 1000:.2f} ms",
        ],
        ["100,000 such peptides, `-n 1`", f"{seconds(tenth.seconds)}, {tenth.megabytes:.0f} MB"],
        [
            "1,000,000 such peptides, `-n 1`",
            f"{seconds(million.seconds)}, {million.megabytes:.0f} MB",
        ],
        [
            "`auto` / `scan` on the motif where that is worst",
            f"{max(a / s for a, s in zip(auto, scan, strict=True)):.2f}",
        ],
        ["The first search on a machine, which compiles", seconds(first.seconds)],
    ]
