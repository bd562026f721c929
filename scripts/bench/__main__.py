"""Runs the benchmark, and writes each table into its place in docs/benchmarks.md."""

import argparse
import os
import re
import sys
from pathlib import Path

from . import large, own, papers, peers, piers
from .measure import Table
from .workloads import write_workloads

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "benchmarks.md"
SECTIONS = {
    section.__name__: section
    for section in (
        *(peers.speed, peers.mismatches, peers.building, peers.growth, peers.cold_cache),
        piers.piers,
        *(own.engines, own.threads, own.costs),
        *(papers.by_length, papers.by_evalue, papers.columns, papers.arrivals),
        *(large.memory_cap, large.genome),
    )
}


def _publish(name: str, table: Table) -> None:
    lines = [f"| {' | '.join(row)} |\n" for row in table]
    lines.insert(1, "|---" * len(table[0]) + "|\n")
    print(f"{name}\n{''.join(lines)}", flush=True)
    place = re.compile(rf"(<!-- {name} -->\n)(?:\|.*\n)*")
    PAGE.write_text(place.sub(lambda found: found[1] + "".join(lines), PAGE.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench BENCH=", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all but genome by default"
    )
    parser.add_argument("--data", type=Path, default=ROOT / ".build" / "bench")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1, help="for the queries")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    arguments.data.mkdir(parents=True, exist_ok=True)
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.chdir(arguments.data)
    if not (stamp := Path("seed")).exists() or stamp.read_text() != str(arguments.seed):
        write_workloads(Path.cwd(), arguments.seed)
        stamp.write_text(str(arguments.seed))
    peers.prepare()
    for name in arguments.sections or [name for name in SECTIONS if name != "genome"]:
        if table := SECTIONS[name](arguments.runs):
            _publish(name, table)


main()
