"""Warnings, each given once, that a search will not do what its user probably wants."""

import threading
import warnings

from ..errors import OasisWarning
from ..index.database import Database
from ..kernels.model import Sequences
from ..kernels.runtime.memory import Flags
from ..sequences.alphabet import DNA
from ..sequences.blocks import lengths_of, query_name
from .options import SearchOptions
from .ranges import Ranges

LONGEST_SHORT_QUERY = {"prot": 60, "nucl": 80}


class Adviser:
    def __init__(self, options: SearchOptions, database: Database) -> None:
        alphabet = database.alphabet
        scoring, scored = options.scoring, options.max_errors is None
        task = "blastn" if alphabet is DNA else "blastp"
        preset = scoring.matrix is None and scoring.reward is None and scoring.penalty is None
        cut_off = "a higher --evalue" if options.min_score is None else "a lower --min-score"
        self._longest, self._lock = LONGEST_SHORT_QUERY[alphabet.name], threading.Lock()
        self._unsaid: dict[str, str] = {}
        if scored:
            self._unsaid["hopeless"] = (
                "even a perfect match of {} falls short of the cut-off; for such queries, give"
                f" --max-mismatches 0 or {cut_off}"
            )
        if scored and preset and scoring.task != task:
            self._unsaid["long"] = (
                "{} is long for the scoring of short queries; for such queries, give"
                f" --task {task}"
            )
        self._pier_region = max((volume.piers.region for volume in database.volumes), default=0)
        if options.engine == "piers":
            self._unsaid["short"] = (
                "{} is too short for --engine piers, whose table is for matches of"
                f" {self._pier_region} bases or more; for such queries, leave that option out"
            )

    def _say(self, topic: str, queries: Sequences, concerned: Flags) -> None:
        if topic in self._unsaid and concerned.any():
            with self._lock:
                message = self._unsaid.pop(topic, None)
            if message:
                k = int(concerned.argmax())
                name = f"{query_name(queries, k)} ({lengths_of(queries)[k]} letters)"
                warnings.warn(message.format(name), OasisWarning, stacklevel=2)

    def consider(self, queries: Sequences, ranges: Ranges) -> None:
        lengths = lengths_of(queries)
        self._say("hopeless", queries, (ranges.highest < ranges.lowest_if_long) & (lengths > 0))
        self._say("short", queries, (lengths < self._pier_region) & (lengths > 0))
        self._say("long", queries, lengths > self._longest)
