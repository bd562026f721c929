"""Writes hits as text, by a template of fields and literal pieces."""

from typing import Annotated

import numpy as np

from .model import (
    MINUS,
    QUERY_ONLY,
    RUN_KIND,
    RUN_SHIFT,
    SUBJECT_ONLY,
    TERMINATOR,
    Hit,
    Sequences,
    Volume,
    length_of,
)
from .numerals import put_bit_score, put_digits, put_evalue, put_fixed
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Bytes, Int32s, Int64s, Records, Struct, UInt32s
from .runtime.primitives import copy, inline, poll, prefetch, push, resize, routine
from .statistics import bit_score
from .task import Search

# The fields: whole numbers, then other numbers, then text.
(
    COLUMNS, MISMATCHES, GAP_OPENS, GAPS, IDENTITIES, POSITIVES, SCORE, QUERY_START, QUERY_END,
    SUBJECT_START, SUBJECT_END, QUERY_LENGTH, SUBJECT_LENGTH, FRAME, HIT_COVERAGE, GIVEN,
    IDENTITY, POSITIVITY, EVALUE, BIT_SCORE, BARE_BIT_SCORE,
    QUERY_ID, SUBJECT_ID, SUBJECT_TITLE, STRAND, QUERY_LETTERS, SUBJECT_LETTERS, MATCHED, BTOP,
    NOTHING,
) = range(30)  # fmt: skip

# The words that fields use are the first literal pieces of every template.
WORDS = (b"plus", b"minus", b"Query_", b"unnamed")
QUERY_WORD, SUBJECT_WORD = 2, 3
WORD_COUNT = len(WORDS)

SPACE, COMMA, QUOTE, APOSTROPHE, EQUALS, PLUS_SIGN, MINUS_SIGN, AT_SIGN = b" ,\"'=+-@"
AHEAD = 8


class Template(Struct):
    """Field k follows the literal piece WORD_COUNT + k."""

    fields: Int64s
    pieces: Bytes
    piece_starts: Int64s
    letters: Bytes  # the character of each code; the terminator's is the gap's
    csv: int


class Writer(Struct):
    template: Template
    search: Search
    queries: Sequences
    volumes: list[Volume]
    hits: Annotated[Records, Hit]
    runs: UInt32s
    given: Int32s  # a number for each hit, for the field GIVEN
    text: Buffer[np.uint8]  # out
    ends: Int64s  # out: of each hit's text
    query_row: Buffer[np.uint8]  # the alignment as printed, with a terminator for a gap
    subject_row: Buffer[np.uint8]


@inline
def _put_piece(writer: Writer, k: int) -> None:
    template = writer.template
    for at in range(template.piece_starts[k], template.piece_starts[k + 1]):
        push(writer.text, template.pieces[at])


@routine
def _put_header(writer: Writer, sequences: Sequences, k: int, whole: bool) -> bool:
    """Write a header or its first word. Returns False if it is empty."""
    text, headers = writer.text, sequences.headers
    start = end = sequences.header_starts[k]
    quoted = False
    while end < sequences.header_starts[k + 1] - 1 and (whole or headers[end] != SPACE):
        quoted |= headers[end] == COMMA or headers[end] == QUOTE
        end += 1
    if start == end:
        return False
    if not writer.template.csv:
        length = len(text)
        copy(resize(text, length + end - start), length, headers, start, end - start)
        return True
    if quoted:
        push(text, QUOTE)
    first = headers[start]
    if first == EQUALS or first == PLUS_SIGN or first == MINUS_SIGN or first == AT_SIGN:
        push(text, APOSTROPHE)  # or a spreadsheet would run the cell as a formula
    for at in range(start, end):
        push(text, headers[at])
        if headers[at] == QUOTE:
            push(text, QUOTE)
    if quoted:
        push(text, QUOTE)
    return True


@inline
def _query_start(hit: Hit, m: int) -> int:
    return m - hit.query_end if hit.strand == MINUS else hit.query_start


@routine
def _spell_out(writer: Writer, hit: Hit, subjects: Sequences) -> None:
    """Lay out the alignment along the query as it was given."""
    queries, complement, backwards = writer.queries, writer.search.complement, hit.strand == MINUS
    query_row = resize(writer.query_row, hit.columns)
    subject_row = resize(writer.subject_row, hit.columns)
    i = queries.starts[hit.query] + _query_start(hit, length_of(queries, hit.query))
    j = subjects.starts[hit.subject - subjects.first]
    j += hit.subject_end - 1 if backwards else hit.subject_start
    column = 0
    for k in range(hit.runs):
        run = writer.runs[hit.cigar + (hit.runs - 1 - k if backwards else k)]
        for _ in range(run >> RUN_SHIFT):
            query_row[column] = subject_row[column] = TERMINATOR
            if run & RUN_KIND != SUBJECT_ONLY:
                query_row[column], i = queries.symbols[i], i + 1
            if run & RUN_KIND != QUERY_ONLY:
                letter = subjects.symbols[j]
                subject_row[column] = complement[letter] if backwards else letter
                j += -1 if backwards else 1
            column += 1


@routine
def _put_alignment(writer: Writer, field: int) -> None:
    text, letters, same = writer.text, writer.template.letters, 0
    for column in range(len(writer.query_row)):
        ours, theirs = writer.query_row[column], writer.subject_row[column]
        if field != BTOP:
            if field != MATCHED or theirs != TERMINATOR:
                push(text, letters[ours if field == QUERY_LETTERS else theirs])
        elif ours == theirs:
            same += 1
        else:
            if same:
                put_digits(text, same, 1)
            same = 0
            push(text, letters[ours])
            push(text, letters[theirs])
    if same:
        put_digits(text, same, 1)


@inline
def percent_covered(covered: int, m: int) -> int:
    """Rounded half up, but 100 only for the whole query."""
    return 100 if covered == m else min(99, (200 * covered + m) // (2 * m))


@inline
def _whole_number(hit: Hit, field: int, m: int, n: int) -> int:
    backwards = hit.strand == MINUS
    if field == COLUMNS:
        return hit.columns
    if field == MISMATCHES:
        return hit.columns - hit.identities - hit.gaps
    if field == GAP_OPENS:
        return hit.gap_opens
    if field == GAPS:
        return hit.gaps
    if field == IDENTITIES:
        return hit.identities
    if field == POSITIVES:
        return hit.positives
    if field == SCORE:
        return hit.score
    if field == QUERY_START:
        return _query_start(hit, m) + 1
    if field == QUERY_END:
        return _query_start(hit, m) + hit.query_end - hit.query_start
    if field == SUBJECT_START or field == SUBJECT_END:
        return hit.subject_end if backwards == (field == SUBJECT_START) else hit.subject_start + 1
    if field == QUERY_LENGTH:
        return m
    if field == SUBJECT_LENGTH:
        return n
    if field == FRAME:
        return -1 if backwards else 1
    return percent_covered(hit.query_end - hit.query_start, m)


@routine
def _put_row(writer: Writer, index: int) -> None:
    hit, text, queries = writer.hits[index], writer.text, writer.queries
    subjects = writer.volumes[hit.volume].sequences
    subject, spelled = hit.subject - subjects.first, False
    m, n = length_of(queries, hit.query), length_of(subjects, subject)
    for k in range(len(writer.template.fields)):
        _put_piece(writer, WORD_COUNT + k)
        field = writer.template.fields[k]
        if field <= GIVEN:
            value = writer.given[index] if field == GIVEN else _whole_number(hit, field, m, n)
            put_digits(text, value, 1)
        elif field == IDENTITY:
            put_fixed(text, 100.0 * hit.identities / hit.columns, 3)
        elif field == POSITIVITY:
            put_fixed(text, 100.0 * hit.positives / hit.columns, 2)
        elif field == EVALUE:
            put_evalue(text, hit.evalue)
        elif field <= BARE_BIT_SCORE:
            put_bit_score(text, bit_score(writer.search.statistics, hit.score), field == BIT_SCORE)
        elif field == QUERY_ID:
            if not _put_header(writer, queries, hit.query, False):
                _put_piece(writer, QUERY_WORD)
                put_digits(text, queries.first + hit.query + 1, 1)
        elif field <= SUBJECT_TITLE:
            if not _put_header(writer, subjects, subject, field == SUBJECT_TITLE):
                _put_piece(writer, SUBJECT_WORD)
        elif field == STRAND:
            _put_piece(writer, hit.strand)
        elif field != NOTHING:
            if not spelled:
                _spell_out(writer, hit, subjects)
            spelled = True
            _put_alignment(writer, field)


@Kernel
def write_rows(writer: Writer) -> None:
    for index in range(len(writer.hits)):
        poll(writer.search.control)
        if index + 2 * AHEAD < len(writer.hits):
            far, near = writer.hits[index + 2 * AHEAD], writer.hits[index + AHEAD]
            subjects = writer.volumes[far.volume].sequences
            prefetch(subjects.starts, far.subject - subjects.first)
            prefetch(subjects.header_starts, far.subject - subjects.first)
            subjects = writer.volumes[near.volume].sequences
            prefetch(subjects.headers, subjects.header_starts[near.subject - subjects.first])
        _put_row(writer, index)
        writer.ends[index] = len(writer.text)
