"""From a user's scoring options to one scheme, and its statistics for a database."""

import functools
import os
from typing import NamedTuple

import numpy as np

from ..errors import UsageError
from ..kernels.runtime.lanes import TABLE
from ..kernels.runtime.memory import Int32s
from ..kernels.statistics import FINITE_SIZE, LENGTH_ADJUSTED, PLAIN, UNKNOWN, Statistics
from ..sequences.alphabet import DNA, PROTEIN, Alphabet
from .matrices import BUILT_IN, LARGEST_SCORE, built_in_matrix, match_matrix, read_matrix
from .parameters import Parameters, default_gaps, dna_parameters, protein_parameters

LARGEST_GAP_COST = 1_000_000
LARGEST_DATABASE = 10**18


class ScoringOptions(NamedTuple):
    """What is left as None comes from the task."""

    task: str | None = None
    matrix: str | None = None
    reward: int | None = None
    penalty: int | None = None
    gapopen: int | None = None
    gapextend: int | None = None
    iupac: bool = False
    equate_il: bool = False
    lambda_: float | None = None
    kappa: float | None = None

    def implied_alphabet(self) -> Alphabet | None:
        if self.task in TASKS:
            return PROTEIN if TASKS[self.task].matrix else DNA
        if self.reward is not None or self.penalty is not None or self.iupac:
            return DNA
        return PROTEIN if self.equate_il or (self.matrix or "").upper() in BUILT_IN else None


class Task(NamedTuple):
    matrix: str = ""
    reward: int = 0
    penalty: int = 0


TASKS = {
    "blastp-short": Task("PAM30"),
    "blastp": Task("BLOSUM62"),
    "blastn-short": Task(reward=1, penalty=-3),
    "blastn": Task(reward=2, penalty=-3),
}
DNA_GAPS = (5, 2)


class Scoring(NamedTuple):
    alphabet: Alphabet
    name: str
    cells: bytes  # the matrix, in a form that can be hashed
    gap_open: int
    gap_extend: int
    parameters: Parameters | None

    @property
    def matrix(self) -> Int32s:
        return np.frombuffer(self.cells, np.int32).reshape(TABLE, TABLE)

    def __str__(self) -> str:
        return f"{self.name} with gap costs {self.gap_open}/{self.gap_extend}"


def flag(option: str) -> str:
    return "--" + option.rstrip("_").replace("_", "-")


def within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise UsageError(f"{name} must be from {low:,} to {high:,}, not {value}")


def _gaps(options: ScoringOptions, default: tuple[int, int]) -> tuple[int, int]:
    gap_open = default[0] if options.gapopen is None else options.gapopen
    gap_extend = default[1] if options.gapextend is None else options.gapextend
    within("--gapopen", gap_open, 0, LARGEST_GAP_COST)
    within("--gapextend", gap_extend, 1, LARGEST_GAP_COST)
    return gap_open, gap_extend


@functools.lru_cache(64)
def _by_name(options: ScoringOptions, name: str) -> Scoring:
    gaps = _gaps(options, default_gaps(name))
    cells = built_in_matrix(name).tobytes()
    return Scoring(PROTEIN, name, cells, *gaps, protein_parameters(name, *gaps))


@functools.lru_cache(64)
def _by_match(options: ScoringOptions, task: Task) -> Scoring:
    reward = task.reward if options.reward is None else options.reward
    penalty = task.penalty if options.penalty is None else options.penalty
    within("--reward", reward, 1, LARGEST_SCORE)
    within("--penalty", penalty, -LARGEST_SCORE, 0)
    gaps, cells = _gaps(options, DNA_GAPS), match_matrix(reward, penalty).tobytes()
    return Scoring(
        DNA, f"+{reward}/{penalty}", cells, *gaps, dna_parameters(reward, penalty, *gaps)
    )


def _by_file(options: ScoringOptions, path: str, alphabet: Alphabet, task: Task) -> Scoring:
    if options.reward is not None or options.penalty is not None:
        raise UsageError("give --matrix, or --reward and --penalty, but not both")
    if not os.path.exists(path) and "/" not in path and "." not in path:
        raise UsageError(f"the matrix {path} is neither a file nor one of {', '.join(BUILT_IN)}")
    matrix = read_matrix(path, alphabet)
    for name in BUILT_IN if alphabet is PROTEIN else ():
        if np.array_equal(matrix, built_in_matrix(name)):
            return _by_name(options, name)
    gaps = _gaps(options, default_gaps(task.matrix) if task.matrix else DNA_GAPS)
    return Scoring(alphabet, path, matrix.tobytes(), *gaps, None)


def choose_scoring(options: ScoringOptions, alphabet: Alphabet) -> Scoring:
    name = options.task or ("blastn-short" if alphabet is DNA else "blastp-short")
    if name not in TASKS:
        raise UsageError(f"the task must be one of {', '.join(TASKS)}, not {name!r}")
    task = TASKS[name]
    for option in ("task", "reward", "penalty", "matrix", "iupac", "equate_il"):
        value = getattr(options, option)
        wanted = ScoringOptions(**{option: value}).implied_alphabet()
        if wanted not in (None, alphabet):
            given = flag(option) + ("" if value is True else f" {value}")
            raise UsageError(f"{given} does not apply to a {alphabet.noun} database")
    matrix = options.matrix or task.matrix
    if matrix.upper() in BUILT_IN:
        scoring = _by_name(options, matrix.upper())
    else:
        scoring = _by_file(options, matrix, alphabet, task) if matrix else _by_match(options, task)
    if options.lambda_ is None and options.kappa is None:
        return scoring
    if options.lambda_ is None or options.kappa is None:
        raise UsageError("--lambda and --kappa go together")
    within("--lambda", options.lambda_, 1e-06, 100)
    within("--kappa", options.kappa, 1e-09, 100)
    return scoring._replace(parameters=Parameters(options.lambda_, options.kappa))


@functools.lru_cache(16, typed=True)
def statistics_for(scoring: Scoring, kind: str, letters: int, sequences: int) -> Statistics:
    """`blast` gives BLAST+'s numbers, and `karlin` the plain K m n exp(-lambda S)."""
    if kind not in ("blast", "karlin"):
        raise UsageError(f"the statistics must be blast or karlin, not {kind!r}")
    within("--dbsize", letters, 1, LARGEST_DATABASE)
    if scoring.parameters is None:
        return Statistics(formula=UNKNOWN)
    parameters = scoring.parameters._asdict()
    formula = LENGTH_ADJUSTED if scoring.alphabet is DNA else FINITE_SIZE
    if kind == "karlin" or not scoring.parameters.alpha:
        formula, parameters["score_step"] = PLAIN, 1
    return Statistics(formula=formula, letters=letters, sequences=sequences, **parameters)
