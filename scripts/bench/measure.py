"""Times whole processes. Everything runs in the data folder, where results are kept by name."""

import contextlib
import os
import re
import statistics
import subprocess
import threading
import time
from pathlib import Path
from typing import NamedTuple

Table = list[list[str]]  # the first row holds the headings


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of its own memory, which leaves out mapped files


def _watch_memory(pid: int, peak: list[float], done: threading.Event) -> None:
    while not done.wait(0.02):
        with contextlib.suppress(OSError):
            if found := re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
                peak[0] = max(peak[0], int(found[1]) / 1000)


def run(command: str, output: str = "scratch", cpus: int = 1) -> Run:
    """The command is confined to `cpus` CPUs. Its stdout and stderr go to files."""
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[-cpus:]))
    peak, done = [0.0], threading.Event()
    with open(f"{output}.out", "wb") as out, open(f"{output}.err", "wb") as err:
        begun = time.perf_counter()
        process = subprocess.Popen(
            ["taskset", "-c", allowed, *command.split()], stdout=out, stderr=err
        )
        threading.Thread(target=_watch_memory, args=(process.pid, peak, done)).start()
        status, seconds = process.wait(), time.perf_counter() - begun
        done.set()
    if status:
        raise RuntimeError(f"{command}: {Path(f'{output}.err').read_text()}")
    return Run(seconds, peak[0])


def alternate(commands: dict[str, str], runs: int, cpus: int = 1) -> list[Run]:
    """The median of each command, taking turns. A quick contest gets more rounds."""
    results: list[list[Run]] = [[] for _ in commands]
    while len(results[0]) < runs or (len(results[0]) < 5 * runs and _spent(results) < 2 * runs):
        for found, (output, command) in zip(results, commands.items(), strict=True):
            found.append(run(command, output, cpus))
    return [
        Run(statistics.median(r.seconds for r in found), max(r.megabytes for r in found))
        for found in results
    ]


def _spent(results: list[list[Run]]) -> float:
    return sum(result.seconds for found in results for result in found)


def rows_of(output: str) -> list[list[str]]:
    with open(f"{output}.out") as file:
        return [line.rstrip("\n").split("\t") for line in file]


def efforts(command: str) -> list[tuple[int, float]]:
    """Each query's columns and milliseconds, from --verbose."""
    run(f"{command} --verbose", "verbose")
    found = re.findall(r"columns=(\d+) ms=(\S+)", Path("verbose.err").read_text())
    return [(int(columns), float(milliseconds)) for columns, milliseconds in found]


def seconds(value: float) -> str:
    return f"{value:.2f} s" if value < 10 else f"{value:.1f} s"


def times(ratio: float) -> str:
    return f"{ratio:.2f}x" if ratio < 2 else f"{ratio:.1f}x"
