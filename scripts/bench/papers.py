"""The experiments of the OASIS paper and of Hunt, Atkinson and Irving, repeated."""

import collections
import math
import statistics
import time
from pathlib import Path

import oasis_cli

from .measure import Table, alternate, efforts, seconds, times
from .peers import oasis, short_blastp
from .workloads import AMINO_ACIDS, read_fasta, write_fasta

PLOTS = Path(__file__).resolve().parents[2] / "docs" / "plots"
PEPTIDE, LETTERS = "DKDGDGCITTKEL", 40_000_000
NO_ESTIMATE = "--lambda 0.34 --kappa 0.283"  # PAM30 without gaps

Series = dict[str, tuple[list[float], list[float]]]


def _plot(name: str, x_label: str, y_label: str, series: Series, x_scale: str = "log") -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(6, 3.6), layout="constrained")
    for label, (x, y) in series.items():
        axes.plot(x, y, marker="o" if len(x) < 99 else "", markersize=3, label=label)
    axes.set(xlabel=x_label, ylabel=y_label, xscale=x_scale, yscale="log")
    axes.grid(alpha=0.3)
    axes.legend()
    PLOTS.mkdir(exist_ok=True)
    figure.savefig(PLOTS / f"{name}.png", dpi=110)


def by_length(_: int) -> Table:
    lengths = [len(letters) for _, letters in read_fasta(Path("motifs.fa"))]
    series: Series = {}
    for engine, evalue in (("auto", 10), ("depth-first", 10), ("scan", 10), ("auto", 20_000)):
        found = collections.defaultdict(list)
        measured = efforts(oasis("sprot40", "motifs", f"--engine {engine} -e {evalue}"))
        for length, (_columns, milliseconds) in zip(lengths, measured, strict=True):
            found[length].append(milliseconds)
        x = sorted(found)
        series[f"{engine}, E = {evalue:,}"] = [*x], [statistics.median(found[n]) for n in x]
    _plot("length", "query length", "ms for a query searched alone", series, "linear")
    return []


def by_evalue(_: int) -> Table:
    table, evalues, found = [["E", "blastp-short", "oasis", "Speed"]], [1.0, 100, 20_000], []
    for evalue in evalues:
        more = f"-evalue {evalue}"
        commands = {
            "peer": short_blastp("sprot40", "motifs20", more),
            "ours": oasis("sprot40", "motifs20", more),
        }
        theirs, ours = (result.seconds for result in alternate(commands, 1))
        found.append((theirs, ours))
        table.append([f"{evalue:,.0f}", seconds(theirs), seconds(ours), times(theirs / ours)])
    series = {name: (evalues, [each[k] for each in found]) for k, name in enumerate(table[0][1:3])}
    _plot("evalue", "E-value cut-off", "seconds for 20 motifs", series)
    return table


def _shares(options: str, min_scores: dict[int, int], queries: str) -> list[str]:
    """For each tree engine, the mean and the worst share of Smith-Waterman's columns."""
    records, cells = read_fasta(Path(f"{queries}.fa")), []
    for engine in ("best-first", "depth-first"):
        shares = []
        for length, score in min_scores.items():
            write_fasta(Path("some.fa"), [record for record in records if len(record[1]) == length])
            more = f"{options} {NO_ESTIMATE} --min-score {score} --engine {engine}"
            shares += [columns / LETTERS for columns, _ in efforts(oasis("sprot40", "some", more))]
        cells.append(f"{100 * statistics.mean(shares):.2g}% (worst {100 * max(shares):.2g}%)")
    return cells


def columns(_: int) -> Table:
    rows = [f"{a} " + " ".join("1" if a == b else "-1" for b in AMINO_ACIDS) for a in AMINO_ACIDS]
    Path("unit.txt").write_text("\n".join([" ".join(AMINO_ACIDS), *rows]))
    lengths = {len(letters) for _, letters in read_fasta(Path("motifs20.fa"))}
    equation_3 = {m: math.ceil(math.log(0.283 * m * LETTERS / 20_000) / 0.34) for m in lengths}
    one_short = {m: m - 1 for m in lengths}
    return [
        ["Setting", "The paper's share", "best-first", "depth-first"],
        [
            "OASIS: PAM30, 10 a gap letter, E = 20,000",
            "3.9% (worst 18.5%)",
            *_shares("--gapopen 0 --gapextend 10", equation_3, "motifs20"),
        ],
        [
            "Hunt: +1/-1, 1 a gap letter, score m - 1",
            "under 1%",
            *_shares("--matrix unit.txt --gapopen 0 --gapextend 1", one_short, "motifs20"),
        ],
    ]


def arrivals(_: int) -> Table:
    index, series = oasis_cli.open_index("sprot40.oasis"), Series()
    table = [["Engine", "First hit", "40th hit", "Last hit"]]
    for engine in ("auto", "best-first", "scan"):
        list(index.search(PEPTIDE, evalue=20_000, engine=engine, threads=1))
        begun = time.perf_counter()
        hits = index.search(PEPTIDE, evalue=20_000, engine=engine, threads=1)
        waits = [(time.perf_counter() - begun) * 1000 for _hit in hits]
        series[engine] = [*map(float, range(1, len(waits) + 1))], waits
        table.append([engine, *(f"{waits[k]:.1f} ms" for k in (0, 39, -1))])
    table[0][-1] += f" of {len(waits):,}"
    _plot("arrivals", "hit, best first", "ms until it arrives", series)
    return table
