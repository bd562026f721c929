"""One strand of one query, as the aligner reads it: scores and rules for each row.

Row i pairs letter i of the strand. Local and whole-query alignment, and an exact 3' end, differ
only in these tables.
"""

import numpy as np

from .model import PLUS, length_of, strand_row
from .runtime.lanes import CELLS, TABLE
from .runtime.memory import Buffer, Struct
from .runtime.primitives import fill, resize, routine
from .task import Task

DEAD = -(1 << 29)
FORBIDDEN = 1 << 28  # a cost that kills any cell, and three of which still fit an int32


class Profile(Struct):
    rows: int  # rounded up to whole blocks of CELLS
    whole: int
    scores: Buffer[np.int32]  # subject letter * rows + row
    entries: Buffer[np.int32]  # the score with which an alignment may make its first pair here
    exits: Buffer[np.int32]  # 0 if one may end here, else DEAD
    openings: Buffer[np.int32]  # the cost of opening a gap after this row
    landings: Buffer[np.int32]  # the cost of extending a gap from the top of the block to here
    ramp: Buffer[np.int32]  # the same for one block, with nothing forbidden
    remaining: Buffer[np.int32]  # the most that the later rows can add
    floors: Buffer[np.int32]  # a cell must be above this


@routine
def set_query(profile: Profile, task: Task, query: int, strand: int) -> None:
    search, scheme = task.search, task.search.aligned
    m, letters = length_of(task.queries, query), len(search.complement)
    profile.rows = rows = (m + CELLS - 1) // CELLS * CELLS
    profile.whole = search.whole_query
    scores, remaining = resize(profile.scores, letters * rows), resize(profile.remaining, rows)
    entries, exits = resize(profile.entries, rows), resize(profile.exits, rows)
    openings, landings = resize(profile.openings, rows), resize(profile.landings, rows)
    ramp, total = resize(profile.ramp, CELLS), 0
    fill(scores, 0)
    for i in range(rows - 1, -1, -1):
        from_end = m - 1 - i if strand == PLUS else i
        exact = from_end < search.exact_letters
        ramp[i % CELLS] = i % CELLS * scheme.gap_extend
        landings[i] = FORBIDDEN if exact else ramp[i % CELLS]
        closed = exact and (strand == PLUS or from_end + 1 < search.exact_letters)
        openings[i] = FORBIDDEN if closed else scheme.gap_open
        entries[i] = exits[i] = 0
        if search.whole_query:
            skipped = scheme.gap_open + i * scheme.gap_extend if i else 0
            skips_exact = search.exact_letters > (m - i if strand == PLUS else 0)
            entries[i] = DEAD if i and skips_exact else max(DEAD, search.budget - skipped)
            exits[i] = 0 if i == m - 1 else DEAD
        remaining[i] = total if i < m else DEAD
        if i < m:
            name = strand_row(task.queries, query, strand, i)
            total += scheme.best[name]
            for letter in range(letters):
                allowed = not exact or search.same[name * TABLE + letter] != 0
                score = scheme.scores[name * TABLE + letter]
                scores[letter * rows + i] = score if allowed else -FORBIDDEN


@routine
def set_threshold(profile: Profile, threshold: int) -> None:
    floors, least = resize(profile.floors, profile.rows), DEAD if profile.whole else 0
    for i in range(profile.rows):
        floors[i] = max(least, threshold - 1 - profile.remaining[i])
