"""What a search can be asked for."""

import math
from typing import Any, NamedTuple

from ..errors import UsageError
from ..scoring.scheme import ScoringOptions, flag, within
from ..sequences.alphabet import DNA, Alphabet

ENGINES = ("auto", "best-first", "depth-first", "scan", "piers")
STRANDS = {"both": (0, 2), "plus": (0, 1), "minus": (1, 2)}
ORDERS = ("score", "subject")
HIGHEST_SCORE = 100_000_000
MOST_ERRORS = 500
DEFAULT_EVALUE = 10.0

_RANGES = {
    "min_score": (1, HIGHEST_SCORE),
    "max_hits": (1, 10**18),
    "max_target_seqs": (1, 10**18),
    "max_hsps": (1, 10**18),
    "max_mismatches": (0, MOST_ERRORS),
    "max_edits": (0, MOST_ERRORS),
    "exact_3prime": (0, 10**9),
    "min_identity": (0, 100),
    "min_coverage": (0, 100),
}


class SearchOptions(NamedTuple):
    """The options of `oasis search`, by the same names. None asks for the default."""

    scoring: ScoringOptions = ScoringOptions()
    evalue: float | None = None
    min_score: int | None = None
    statistics: str = "blast"
    dbsize: int | None = None
    strand: str = "both"
    whole_query: bool = False
    max_mismatches: int | None = None
    max_edits: int | None = None
    exact_3prime: int = 0
    min_identity: float = 0
    min_coverage: float = 0
    best: bool = False
    max_hits: int | None = None
    max_target_seqs: int | None = None
    max_hsps: int | str | None = None
    order: str = "score"
    engine: str = "auto"
    threads: int | None = None

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "SearchOptions":
        given = {name: value for name, value in keywords.items() if value is not None}
        scoring = {name: given.pop(name) for name in ScoringOptions._fields if name in given}
        for name in given.keys() - set(cls._fields[1:]):
            raise TypeError(f"a search has no option {name!r}")
        return cls(ScoringOptions(**scoring), **given)

    def check(self, alphabet: Alphabet) -> None:
        for name, choices in (("engine", ENGINES), ("strand", STRANDS), ("order", ORDERS)):
            if (value := getattr(self, name)) not in choices:
                raise UsageError(f"--{name} must be one of {', '.join(choices)}, not {value!r}")
        if self.strand == "minus" and alphabet is not DNA:
            raise UsageError("--strand minus does not apply to a protein database")
        if self.evalue is not None and not self.evalue > 0:
            raise UsageError(f"--evalue must be above 0, not {self.evalue}")
        if isinstance(self.max_hsps, str) and self.max_hsps != "all":
            raise UsageError(f"--max-hsps must be a number or all, not {self.max_hsps!r}")
        if self.max_mismatches is not None and self.max_edits is not None:
            raise UsageError("give --max-mismatches or --max-edits, but not both")
        if self.engine == "piers" and self.aligns_whole_query:
            raise UsageError(
                "--engine piers finds local alignments only; leave it out with --whole-query,"
                " --exact-3prime, --max-mismatches and --max-edits"
            )
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) not in (None, "all"):
                within(flag(name), value, low, high)
                if 0 < value < 1:
                    raise UsageError(
                        f"{flag(name)} is a percentage; give {100 * value:g}, not {value}"
                    )

    @property
    def max_errors(self) -> int | None:
        """None unless errors are counted."""
        return self.max_edits if self.max_mismatches is None else self.max_mismatches

    @property
    def aligns_whole_query(self) -> bool:
        return bool(self.whole_query or self.exact_3prime or self.max_errors is not None)

    @property
    def max_evalue(self) -> float:
        if self.evalue is not None:
            return self.evalue
        return DEFAULT_EVALUE if self.min_score is None and self.max_errors is None else math.inf

    def rows_per_subject(self, alphabet: Alphabet) -> int:
        """0 if there is no limit."""
        if self.max_hsps is None:
            return 0 if alphabet is DNA or self.max_errors is not None else 1
        return 0 if self.max_hsps == "all" else int(self.max_hsps)

    def enough_rows(self, alphabet: Alphabet) -> int:
        """A query's answer is complete once this many of its best rows are known; 0: never."""
        if self.max_errors is not None:  # the engines then do not go by score
            return 0
        subjects = self.max_target_seqs if self.rows_per_subject(alphabet) == 1 else None
        return min(filter(None, [self.max_hits, subjects, int(self.best)]), default=0)
