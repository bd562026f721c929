"""BLAST's statistical parameters. A scheme that has none never borrows another's."""

import functools
import math
import os
from typing import NamedTuple

from .matrices import DATA


class Parameters(NamedTuple):
    """The fields of the kernels' `Statistics` that depend on the scheme alone."""

    lambda_: float
    kappa: float
    alpha: float = 0.0  # 0 if nothing is known of alignments' lengths
    beta: float = 0.0
    variance_slope: float = 0.0
    variance_offset: float = 0.0
    covariance_slope: float = 0.0
    covariance_offset: float = 0.0
    score_step: int = 1


@functools.cache
def _rows(file_name: str, *key: str) -> dict[tuple[float, float], dict[str, float]]:
    """The rows that start with the key, by their gap costs."""
    with open(os.path.join(DATA, file_name)) as file:
        names, start = next(file).split()[len(key) :], "\t".join(key) + "\t"
        lines = [line.split()[len(key) :] for line in file if line.startswith(start)]
    rows = [dict(zip(names, map(float, line), strict=True)) for line in lines]
    return {(row["gap_open"], row["gap_extend"]): row for row in rows}


def default_gaps(matrix: str) -> tuple[int, int]:
    rows = _rows("protein.tsv", matrix).values()
    return next((int(row["gap_open"]), int(row["gap_extend"])) for row in rows if row["is_default"])


def protein_parameters(matrix: str, gap_open: int, gap_extend: int) -> Parameters | None:
    rows = _rows("protein.tsv", matrix)
    if not (row := rows.get((gap_open, gap_extend))):
        return None
    ungapped, gaps = rows[math.inf, math.inf], 2 * (gap_open + gap_extend)
    return Parameters(
        row["lambda"],
        row["K"],
        row["alpha"],
        gaps * (ungapped["alpha"] - row["alpha"]),
        row["alpha_v"],
        gaps * (ungapped["alpha_v"] - row["alpha_v"]),
        row["sigma"],
        gaps * (ungapped["alpha_v"] - row["sigma"]),
    )


def dna_parameters(reward: int, penalty: int, gap_open: int, gap_extend: int) -> Parameters | None:
    factor = math.gcd(reward, penalty)
    rows = _rows("dna.tsv", str(reward // factor), str(penalty // factor))
    row = rows.get((gap_open / factor, gap_extend / factor))
    ungapped = rows.get((math.inf, math.inf))
    if ungapped and not row:  # gaps that cost this much are too rare to matter
        least_open, least_extend = ungapped["inf_min_open"], ungapped["inf_min_extend"]
        if gap_open >= factor * least_open and gap_extend >= factor * least_extend:
            row = ungapped
    if not row:
        return None
    step = 2 if row["round_down_even"] else 1
    return Parameters(
        row["lambda"] / factor, row["K"], row["alpha"] / factor, row["beta"], score_step=step
    )
