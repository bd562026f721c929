"""What a search can be asked for."""

import math
from typing import Any, NamedTuple

from ..errors import UsageError
from ..scoring.scheme import ScoringOptions, within
from ..sequences.alphabet import DNA, Alphabet

ENGINES = ("auto", "best-first", "depth-first", "scan")
STRANDS = {"both": (0, 2), "plus": (0, 1), "minus": (1, 2)}
HIGHEST_SCORE = 1_000_000_000
DEFAULT_EVALUE = 10.0


class SearchOptions(NamedTuple):
    """The options of `oasis search`, by the same names. None asks for the default."""

    scoring: ScoringOptions = ScoringOptions()
    evalue: float | None = None
    min_score: int | None = None
    statistics: str = "blast"
    dbsize: int | None = None
    strand: str = "both"
    max_hits: int | None = None
    max_target_seqs: int | None = None
    max_hsps: int | str | None = None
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
        for name, choices in (("engine", ENGINES), ("strand", STRANDS)):
            if (value := getattr(self, name)) not in choices:
                raise UsageError(f"--{name} must be one of {', '.join(choices)}, not {value!r}")
        if self.strand == "minus" and alphabet is not DNA:
            raise UsageError("--strand minus does not apply to a protein database")
        if self.evalue is not None and not self.evalue > 0:
            raise UsageError(f"--evalue must be above 0, not {self.evalue}")
        if isinstance(self.max_hsps, str) and self.max_hsps != "all":
            raise UsageError(f"--max-hsps must be a number or all, not {self.max_hsps!r}")
        if self.min_score is not None:
            within("--min-score", self.min_score, 1, HIGHEST_SCORE)
        for name in ("max_hits", "max_target_seqs", "max_hsps"):
            if (value := getattr(self, name)) not in (None, "all"):
                within("--" + name.replace("_", "-"), value, 1, 10**18)

    def max_evalue(self) -> float:
        if self.evalue is not None:
            return self.evalue
        return DEFAULT_EVALUE if self.min_score is None else math.inf

    def rows_per_subject(self, alphabet: Alphabet) -> int:
        """0 if there is no limit."""
        if self.max_hsps is None:
            return 0 if alphabet is DNA else 1
        return 0 if self.max_hsps == "all" else int(self.max_hsps)
