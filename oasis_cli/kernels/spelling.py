"""The fields that spell an alignment out, letter by letter."""

import numpy as np

from .model import (
    MINUS,
    PAIRED,
    PLUS,
    QUERY_ONLY,
    RUN_KIND,
    RUN_SHIFT,
    SUBJECT_ONLY,
    TERMINATOR,
    Hit,
    Sequences,
    length_of,
)
from .numerals import put_digits
from .runtime.lanes import TABLE
from .runtime.memory import Buffer, Bytes, Struct, UInt32s
from .runtime.primitives import inline, push, resize, routine
from .task import Search

COMMA, DASH, SPACE, PLUS_SIGN, BAR, LETTER_M, LETTER_I, LETTER_D, LETTER_S = b",- +|MIDS"
UNKNOWN_BASE = 15


class Spelling(Struct):
    """An alignment along the query as it was given, with a terminator for each gap."""

    search: Search
    letters: Bytes  # the character of each code; the terminator's is the gap's
    query_row: Buffer[np.uint8]
    subject_row: Buffer[np.uint8]


@inline
def query_start(hit: Hit, m: int) -> int:
    return m - hit.query_end if hit.strand == MINUS else hit.query_start


@routine
def spell_out(
    spelling: Spelling, hit: Hit, runs: UInt32s, queries: Sequences, subjects: Sequences
) -> None:
    complement, backwards = spelling.search.complement, hit.strand == MINUS
    query_row = resize(spelling.query_row, hit.columns)
    subject_row = resize(spelling.subject_row, hit.columns)
    i = queries.starts[hit.query] + query_start(hit, length_of(queries, hit.query))
    j = subjects.starts[hit.entry]
    j += hit.subject_end - 1 if backwards else hit.subject_start
    column = 0
    for k in range(hit.runs):
        run = runs[hit.cigar + (hit.runs - 1 - k if backwards else k)]
        for _ in range(run >> RUN_SHIFT):
            query_row[column] = subject_row[column] = TERMINATOR
            if run & RUN_KIND != SUBJECT_ONLY:
                query_row[column], i = queries.symbols[i], i + 1
            if run & RUN_KIND != QUERY_ONLY:
                letter = subjects.symbols[j]
                subject_row[column] = complement[letter] if backwards else letter
                j += -1 if backwards else 1
            column += 1


@inline
def _pair(spelling: Spelling, column: int) -> int:
    return (PLUS * TABLE + spelling.query_row[column]) * TABLE + spelling.subject_row[column]


@routine
def put_letters(text: Buffer[np.uint8], spelling: Spelling, codes: Buffer[np.uint8]) -> None:
    for column in range(len(codes)):
        push(text, spelling.letters[codes[column]])


@routine
def put_stretch(
    text: Buffer[np.uint8], spelling: Spelling, symbols: Bytes, start: int, end: int, strand: int
) -> None:
    complement = spelling.search.complement
    for k in range(end - start):
        letter = symbols[start + k if strand == PLUS else end - 1 - k]
        if strand == MINUS and letter < len(complement):
            letter = complement[letter]
        push(text, spelling.letters[letter])


@routine
def put_btop(text: Buffer[np.uint8], spelling: Spelling) -> None:
    same = 0
    for column in range(len(spelling.query_row)):
        if spelling.search.same[_pair(spelling, column)]:
            same += 1
        else:
            if same:
                put_digits(text, same, 1)
            same = 0
            push(text, spelling.letters[spelling.query_row[column]])
            push(text, spelling.letters[spelling.subject_row[column]])
    if same:
        put_digits(text, same, 1)


@routine
def put_midline(text: Buffer[np.uint8], spelling: Spelling) -> None:
    """A bar for an identity, and a plus for another pair that scores above zero."""
    for column in range(len(spelling.query_row)):
        pair = _pair(spelling, column)
        similar = spelling.search.reported.scores[pair] > 0
        push(text, BAR if spelling.search.same[pair] else PLUS_SIGN if similar else SPACE)


@routine
def put_mismatch_positions(text: Buffer[np.uint8], spelling: Spelling, start: int) -> None:
    position, any_yet = start, False
    for column in range(len(spelling.query_row)):
        position += spelling.query_row[column] != TERMINATOR
        paired = min(spelling.query_row[column], spelling.subject_row[column]) != TERMINATOR
        if paired and not spelling.search.same[_pair(spelling, column)]:
            if any_yet:
                push(text, COMMA)
            put_digits(text, position, 1)
            any_yet = True
    if not any_yet:
        push(text, DASH)


@routine
def literal_differences(spelling: Spelling) -> int:
    """SAM's NM, as samtools counts it: letter for letter, and N never matches."""
    count = 0
    for column in range(len(spelling.query_row)):
        letter = spelling.query_row[column]
        count += letter != spelling.subject_row[column] or letter == UNKNOWN_BASE
    return count


@routine
def put_clip(text: Buffer[np.uint8], count: int) -> None:
    if count:
        put_digits(text, count, 1)
        push(text, LETTER_S)


@routine
def put_cigar(text: Buffer[np.uint8], hit: Hit, runs: UInt32s, backwards: bool) -> None:
    for k in range(hit.runs):
        run = runs[hit.cigar + (hit.runs - 1 - k if backwards else k)]
        put_digits(text, run >> RUN_SHIFT, 1)
        kind = run & RUN_KIND
        push(text, LETTER_M if kind == PAIRED else LETTER_I if kind == QUERY_ONLY else LETTER_D)
