"""Slow, plain versions of what oasis computes. They share no code with it."""

from typing import NamedTuple

COMPLEMENT = str.maketrans("ACGTMRWSYKVHDBN", "TGCAKYWSRMBDHVN")
BASES = dict(
    zip(
        "ACGTMRWSYKVHDBN",
        [*"ACGT", "AC", "AG", "AT", "CG", "CT", "GT", "ACG", "ACT", "AGT", "CGT", "ACGT"],
        strict=True,
    )
)
NEVER = float("-inf")


class Scheme(NamedTuple):
    scores: dict  # (query letter, subject letter) -> score
    gap_open: int
    gap_extend: int


class Row(NamedTuple):
    """A hit as it is printed: from 1, inclusive, along the query."""

    subject_id: str
    strand: str
    score: int
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    query_aligned: str
    subject_aligned: str


def reverse_complement(letters):
    return letters.translate(COMPLEMENT)[::-1]


def dna_scores(reward, penalty):
    def score(a, b):
        if not set(BASES[a]) & set(BASES[b]):
            return penalty
        count = max(len(BASES[a]), len(BASES[b]))
        total = reward + (count - 1) * penalty
        return (2 * abs(total) + count) // (2 * count) * (1 if total > 0 else -1)

    return {(a, b): score(a, b) for a in BASES for b in BASES}


def rescore(query_aligned, subject_aligned, scheme):
    total, previous = 0, None
    for a, b in zip(query_aligned, subject_aligned, strict=True):
        gap = "query" if a == "-" else "subject" if b == "-" else None
        if gap:
            total -= scheme.gap_extend + (scheme.gap_open if gap != previous else 0)
        else:
            total += scheme.scores[a, b]
        previous = gap
    return total


def best_alignment(query, subject, scheme, taken):
    """Gotoh's Smith-Waterman without the pairs in `taken`: the score, and the (i, j) of each
    column, with None for a gap. Ties are broken as docs/method.md says."""
    scores, gap_open, extend = scheme
    m, n = len(query), len(subject)
    best = [[0] * (n + 1) for _ in range(m + 1)]
    across = [[NEVER] * (n + 1) for _ in range(m + 1)]
    top, end = 0, None

    def paired(i, j):
        if (i - 1, j - 1) in taken:
            return NEVER
        return best[i - 1][j - 1] + scores[query[i - 1], subject[j - 1]]

    for j in range(1, n + 1):
        down = NEVER
        for i in range(1, m + 1):
            across[i][j] = max(across[i][j - 1], best[i][j - 1] - gap_open) - extend
            down = max(down, best[i - 1][j] - gap_open) - extend
            best[i][j] = max(0, paired(i, j), across[i][j], down)
            if best[i][j] > top:
                top, end = best[i][j], (i, j)
    columns = []
    i, j = end or (0, 0)
    while (here := best[i][j]) > 0:
        if paired(i, j) == here:
            i, j = i - 1, j - 1
            columns.append((i, j))
        elif across[i][j] == here:
            k = next(k for k in range(1, j) if best[i][j - k] - gap_open - k * extend == here)
            columns += [(None, j - 1 - step) for step in range(k)]
            j -= k
        else:
            k = next(k for k in range(1, i) if best[i - k][j] - gap_open - k * extend == here)
            columns += [(i - 1 - step, None) for step in range(k)]
            i -= k
    return top, columns[::-1]


def best_whole_alignment(query, subject, scheme, taken, exact=(), same=None):
    """The same for the whole query, of which the rows in `exact` must match with no gap among
    them. It holds at least one pair."""
    scores, gap_open, extend = scheme
    m, n = len(query), len(subject)
    best = [[NEVER] * (n + 1) for _ in range(m + 1)]

    def cost(k):
        return gap_open + k * extend if k else 0

    def steps(i, j):
        """Each way to reach a cell, the preferred ones first: its score, columns and origin."""
        if (i - 1, j - 1) not in taken and (
            i - 1 not in exact or same(query[i - 1], subject[j - 1])
        ):
            gain, pair = scores[query[i - 1], subject[j - 1]], [(i - 1, j - 1)]
            yield best[i - 1][j - 1] + gain, pair, (i - 1, j - 1)
            if not any(row in exact for row in range(i - 1)):
                yield gain - cost(i - 1), [(row, None) for row in range(i - 1)] + pair, None
        for k in range(1, j if i < m and not (i - 1 in exact and i in exact) else 0):
            yield best[i][j - k] - cost(k), [(None, c) for c in range(j - k, j)], (i, j - k)
        for k in range(1, i):
            if i - k in exact:
                break
            yield best[i - k][j] - cost(k), [(r, None) for r in range(i - k, i)], (i - k, j)

    for j in range(1, n + 1):
        for i in range(1, m + 1):
            best[i][j] = max((step[0] for step in steps(i, j)), default=NEVER)
    top = max(best[m])
    columns, cell = [], (m, best[m].index(top)) if top > NEVER else None
    while cell:
        _, more, cell = next(step for step in steps(*cell) if step[0] == best[cell[0]][cell[1]])
        columns = more + columns
    return top, columns


def waterman_eggert(query, subject, scheme, min_score, most, align=best_alignment):
    taken = set()
    for _ in range(most):
        score, columns = align(query, subject, scheme, taken)
        if score < min_score:
            return
        taken.update(columns)
        yield score, columns


def on_strand(query, scheme, strand):
    """The minus strand is the query read backwards against the subject's complement."""
    if strand == "plus":
        return query, scheme
    scores = {(a, b.translate(COMPLEMENT)): s for (a, b), s in scheme.scores.items()}
    return query[::-1], scheme._replace(scores=scores)


def as_row(name, strand, score, columns, read, subject):
    """`read` is the query as `on_strand` gives it."""
    rows = [i + 1 for i, _ in columns if i is not None]
    places = [j + 1 for _, j in columns if j is not None]
    ours = "".join("-" if i is None else read[i] for i, _ in columns)
    theirs = "".join("-" if j is None else subject[j] for _, j in columns)
    if strand == "plus":
        return Row(name, strand, score, rows[0], rows[-1], places[0], places[-1], ours, theirs)
    ends = len(read) + 1 - rows[-1], len(read) + 1 - rows[0], places[-1], places[0]
    return Row(name, strand, score, *ends, ours[::-1], reverse_complement(theirs))


def in_output_order(rows, subjects):
    place = {name: k for k, name in enumerate(subjects)}
    return sorted(
        rows,
        key=lambda row: (
            -row.score,
            place[row.subject_id],
            row.strand == "minus",
            min(row.subject_start, row.subject_end),
            max(row.subject_start, row.subject_end),
        ),
    )


def search(query, subjects, scheme, min_score, strands=("plus",), max_hsps=1):
    """Every row of one query against a dict of subjects, in the order of the output."""
    most, rows = 10**9 if max_hsps == "all" else max_hsps, []
    for name, subject in subjects.items():
        found = []
        for strand in strands:
            read, scores = on_strand(query, scheme, strand)
            for score, columns in waterman_eggert(read, subject, scores, min_score, most):
                found.append(as_row(name, strand, score, columns, read, subject))
        rows += sorted(found, key=lambda row: -row.score)[:most]
    return in_output_order(rows, subjects)
