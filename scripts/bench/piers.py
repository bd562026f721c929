"""The pier engine and BLAST's heuristics, judged by the exact engine's rows."""

import collections
from collections.abc import Callable
from typing import NamedTuple

from .measure import Table, alternate, rows_of, run, seconds, times
from .peers import BLASTN, oasis, per_letter

CUT_OFF = "--task blastn --evalue 1e-20"
PRESETS = "sensitive", "fast"
IDENTITIES = 88, 80, 0
ZONE = 1024  # rows are looked up by the zones of the subject that they touch


class Place(NamedTuple):
    strand: tuple[str, str, bool]
    in_query: range
    in_subject: range

    @property
    def zones(self) -> range:
        return range(self.in_subject.start // ZONE, self.in_subject.stop // ZONE + 1)


def _place(row: list[str]) -> Place:
    first, last, start, end = map(int, row[6:10])
    in_subject = range(min(start, end), max(start, end) + 1)
    return Place((row[0], row[1], start > end), range(first, last + 1), in_subject)


def _half_within(a: range, b: range) -> bool:
    return 2 * (min(a.stop, b.stop) - max(a.start, b.start)) >= len(a)


def _finder(output: str) -> Callable[[list[str]], bool]:
    """Tells whether one of an output's rows covers half of a given row, in both sequences."""
    by_zone = collections.defaultdict(list)
    for place in map(_place, rows_of(output)):
        for zone in place.zones:
            by_zone[place.strand, zone].append(place)

    def finds(row: list[str]) -> bool:
        wanted = _place(row)
        return any(
            _half_within(wanted.in_query, place.in_query)
            and _half_within(wanted.in_subject, place.in_subject)
            for zone in wanted.zones
            for place in by_zone[wanted.strand, zone]
        )

    return finds


def _table_size(preset: str) -> str:
    run(f"oasis makeidx chrx.fa --piers-only --pier-preset {preset} -o {preset}.oasis")
    return per_letter(preset, "pier_bytes")


def piers(runs: int) -> Table:
    sizes = {preset: _table_size(preset) for preset in PRESETS}
    exact = run(oasis("chrx", "genes", CUT_OFF), "exact")
    long = [row for row in rows_of("exact") if int(row[3]) >= 100]
    classes = [[row for row in long if float(row[2]) >= least] for least in IDENTITIES]
    commands = {
        task: f"{BLASTN} -task {task} -evalue 1e-20 -query genes.fa"
        for task in ("blastn", "megablast")
    } | {preset: oasis(preset, "genes", f"{CUT_OFF} --engine piers") for preset in PRESETS}
    results = dict(zip(commands, alternate(commands, runs), strict=True)) | {"exact": exact}
    headings = [
        f"{f'{least}% identity or more' if least else 'Any identity'} ({len(rows):,} rows)"
        for least, rows in zip(IDENTITIES, classes, strict=True)
    ]
    table = [["Search", "Time", "Speed", *headings, "Table bytes a base"]]
    for name, result in results.items():
        finds = _finder(name)
        table.append(
            [
                f"piers, {name}" if name in PRESETS else name,
                *(seconds(result.seconds), times(results["blastn"].seconds / result.seconds)),
                *(f"{sum(map(finds, rows)) / max(1, len(rows)):.1%}" for rows in classes),
                sizes.get(name, ""),
            ]
        )
    return table
