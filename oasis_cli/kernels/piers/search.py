"""The pier engine: from a query's patterns to corridors, within which the aligner then works.

Candidates are taken in the order of the text. Those on a diagonal that an earlier one has been
extended along join it. The rest are extended without gaps, and if that goes well, by the scout.
Everything depends on the query and the one subject alone, so volumes and shards change nothing.
"""

import numpy as np

from ..align import subject_at
from ..model import PLUS, length_of, strand_row
from ..runtime.lanes import TABLE
from ..runtime.loader import Kernel
from ..runtime.memory import Buffer, Struct
from ..runtime.primitives import fill, inline, low_bits, poll, prefetch, push, resize, routine, view
from ..seeds import BAND_ROWS, CORRIDOR_COLUMNS, MARGIN_ROWS, band_key, seed_from
from ..sort import Sort, sort_values
from .codes import base_of, is_base
from .lookup import ROW_BITS, Lookup, add_candidates
from .scout import BACKWARD, FORWARD, STEP, Scout, begin_path, follow, scores_at, set_rows

PIECE_ROWS = 2048  # a long query is taken in pieces, which bounds the candidates held at once
OVERLAP_ROWS = 512  # how far the scout may go into the pieces on either side
DIAGONALS = 8192  # a power of two, and more than a piece and its overlaps can have in play
JOINED_DIAGONALS = 3  # on either side of a waypoint's
AHEAD = 16

# Scores in nats, so that they suit any scheme.
UNGAPPED_DROP, GAPPED_DROP = 10.0, 45.0
WORTH_SCOUTING = 16.0
WORTH_ALIGNING = 60.0  # or most of the threshold, as a long gap may join two corridors


class PierSearch(Struct):
    """Find the corridors of every `parts`-th piece of the task's queries, from `part` on."""

    lookup: Lookup
    scout: Scout
    part: int
    parts: int
    seeds: Buffer[np.int64]  # out
    columns: int  # out: those that the scout kept
    sort: Sort
    reached: Buffer[np.int64]  # by diagonal: candidates before this position have been joined


@routine
def _find_candidates(job: PierSearch, query: int, strand: int, first: int, origin: int) -> None:
    task, length, pattern, plain = job.scout.task, job.lookup.volume.piers.length, 0, 0
    resize(job.lookup.candidates, 0)
    for i in range(first, min(first + PIECE_ROWS + length - 1, length_of(task.queries, query))):
        poll(task.search.control)
        letter = strand_row(task.queries, query, strand, i) % TABLE
        base = base_of(letter) if strand == PLUS else 3 - base_of(letter)
        pattern = (pattern << 2 | base) & low_bits(2 * length)
        plain = plain + 1 if is_base(letter) else 0
        if plain >= length:
            add_candidates(job.lookup, pattern, i + 1 - length - origin)


@inline
def _ungapped(
    scout: Scout, direction: int, position: int, row: int, columns: int, drop: int
) -> tuple[int, int]:
    """The best score along a diagonal, and the columns that it takes."""
    symbols, scores = scout.task.volume.sequences.symbols, view(scout.scores)
    row = row if direction == FORWARD else scout.rows - 1 - row
    score = peak = length = j = 0
    while j < min(columns, scout.rows - row) and score >= peak - drop:
        score += scores[scores_at(scout, direction, symbols[position + j * direction]) + row + j]
        j += 1
        length, peak = j if score > peak else length, max(score, peak)
    return peak, length


@routine
def _add_corridor(job: PierSearch, key: int, origin: int, subject_start: int) -> None:
    """Seeds that cover the path. Their boxes are laid out from the subject's start."""
    path, k = view(job.scout.path), 0
    while k < len(path):
        box = (path[k].position - subject_start) // CORRIDOR_COLUMNS
        low = high = path[k].row
        while k < len(path) and (path[k].position - subject_start) // CORRIDOR_COLUMNS == box:
            low, high, k = min(low, path[k].row), max(high, path[k].row), k + 1
        low, high = max(0, low - MARGIN_ROWS), min(high + MARGIN_ROWS, job.scout.rows - 1)
        for band in range((origin + low) // BAND_ROWS, (origin + high) // BAND_ROWS + 1):
            push(job.seeds, seed_from(key | band, subject_start + box * CORRIDOR_COLUMNS))


@routine
def _scout(job: PierSearch, position: int, row: int, start: int, end: int) -> int:
    """Follow both ways from a pair, in the subject start..end, and join what lies ahead."""
    scout, reached = job.scout, view(job.reached)
    begin_path(scout, position, row)
    score = follow(scout, FORWARD, position, row, end - position)
    for k in range(len(scout.path)):
        point = scout.path[k]
        for offset in range(-JOINED_DIAGONALS, JOINED_DIAGONALS + 1):
            diagonal = point.position - point.row + offset & DIAGONALS - 1
            reached[diagonal] = max(reached[diagonal], min(point.position + STEP, end))
    score += follow(scout, BACKWARD, position - 1, row - 1, position - start)
    job.columns += STEP * len(scout.path)
    return score


@routine
def _extend_candidates(job: PierSearch, query: int, strand: int, origin: int) -> None:
    scout, task, candidates = job.scout, job.scout.task, view(job.lookup.candidates)
    sequences, piers, threshold = task.volume.sequences, task.volume.piers, task.thresholds[query]
    nat = task.search.filter.nat * task.search.filter.scale
    drop, scout.drop = int(UNGAPPED_DROP * nat), int(GAPPED_DROP * nat)
    to_scout = min(int(WORTH_SCOUTING * nat), threshold // 2)
    to_align = min(int(WORTH_ALIGNING * nat), threshold * 5 // 6)
    reached, subject = resize(job.reached, DIAGONALS), 0
    fill(reached, 0)
    sort_values(job.sort, candidates)
    for k in range(len(candidates)):
        poll(task.search.control)
        prefetch(sequences.symbols, candidates[min(k + AHEAD, len(candidates) - 1)] >> ROW_BITS)
        # Start between the prefix and the suffix: a gap within either leaves the other in line.
        position = (candidates[k] >> ROW_BITS) + piers.prefix - 1
        row = (candidates[k] & low_bits(ROW_BITS)) + piers.prefix - 1
        diagonal = position - row & DIAGONALS - 1
        if position < reached[diagonal]:
            continue
        subject = subject_at(sequences, position, subject)
        start, end = sequences.starts[subject], sequences.starts[subject + 1] - 1
        ahead, length = _ungapped(scout, FORWARD, position, row, end - position, drop)
        behind, _ = _ungapped(scout, BACKWARD, position - 1, row - 1, position - start, drop)
        reached[diagonal] = position + length
        if ahead + behind >= to_scout and _scout(job, position, row, start, end) >= to_align:
            _add_corridor(job, band_key(query, strand, 0), origin, start)


@Kernel
def search_piers(job: PierSearch) -> None:
    task, piece = job.scout.task, 0
    for query in range(len(task.thresholds)):
        m = length_of(task.queries, query) if task.thresholds[query] else 0
        for first in range(0, m, PIECE_ROWS):
            for strand in range(task.search.first_strand, task.search.end_strand):
                if piece % job.parts == job.part:
                    origin = max(0, first - OVERLAP_ROWS)
                    end = min(first + PIECE_ROWS + OVERLAP_ROWS, m)
                    set_rows(job.scout, query, strand, origin, end)
                    _find_candidates(job, query, strand, first, origin)
                    _extend_candidates(job, query, strand, origin)
                piece += 1
