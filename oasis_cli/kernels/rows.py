"""Writes hits as text, by a template of fields and literal pieces."""

from typing import Annotated

import numpy as np

from .model import (
    MINUS,
    Hit,
    Sequences,
    Volume,
    length_of,
)
from .numerals import put_bit_score, put_digits, put_evalue, put_fixed
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Bytes, Int32s, Int64s, Records, Struct, UInt32s
from .runtime.primitives import (
    DAMAGED,
    copy,
    inline,
    poll,
    prefetch,
    push,
    require,
    resize,
    routine,
)
from .spelling import (
    Spelling,
    literal_differences,
    put_btop,
    put_cigar,
    put_clip,
    put_letters,
    put_midline,
    put_mismatch_positions,
    put_stretch,
    query_start,
    spell_out,
)
from .statistics import bit_score

# The fields, in four groups: whole numbers, other numbers, names and words, and letters.
(
    COLUMNS, MISMATCHES, GAP_OPENS, GAPS, IDENTITIES, POSITIVES, SCORE, QUERY_START, QUERY_END,
    SUBJECT_START, SUBJECT_END, FLANKED_START, FLANKED_END, OFFSET, LEFTMOST, RIGHTMOST,
    QUERY_LENGTH, SUBJECT_LENGTH, FRAME, HIT_COVERAGE, GIVEN,
    IDENTITY, POSITIVITY, EVALUE, BIT_SCORE, BARE_BIT_SCORE,
    QUERY_ID, READ_NAME, SUBJECT_ID, SUBJECT_TITLE, STRAND, STRAND_SIGN, NOTHING,
    FLANKED, READ, CIGAR, CLIPPED_CIGAR, QUERY_LETTERS, SUBJECT_LETTERS, MIDLINE, BTOP,
    MISMATCH_POSITIONS, DIFFERENCES,
) = range(43)  # fmt: skip

# The words that fields use are the first literal pieces of every template.
WORDS = (b"plus", b"minus", b"+", b"-", b"Query_", b"unnamed")
SIGN_WORDS, QUERY_WORD, SUBJECT_WORD = 2, 4, 5
WORD_COUNT = len(WORDS)
LONGEST_READ_NAME = 254  # in SAM

SPACE, COMMA, QUOTE, APOSTROPHE, EQUALS, PLUS_SIGN, MINUS_SIGN, AT_SIGN, UNDERSCORE = b" ,\"'=+-@_"
AHEAD = 8


class Template(Struct):
    """Field k follows the literal piece WORD_COUNT + k."""

    fields: Int64s
    pieces: Bytes
    piece_starts: Int64s
    csv: int
    flank: int


class Writer(Struct):
    template: Template
    spelling: Spelling
    queries: Sequences
    volumes: list[Volume]
    hits: Annotated[Records, Hit]
    runs: UInt32s
    given: Int32s  # a number for each hit, for the field GIVEN
    text: Buffer[np.uint8]  # out
    ends: Int64s  # out: of each hit's text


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
        require(headers[end] >= SPACE, DAMAGED)  # reading a header replaces such bytes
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


@routine
def _put_name(writer: Writer, hit: Hit, subjects: Sequences, field: int) -> None:
    text, start = writer.text, len(writer.text)
    if field >= SUBJECT_ID:
        if not _put_header(writer, subjects, hit.entry, field == SUBJECT_TITLE):
            _put_piece(writer, SUBJECT_WORD)
    elif not _put_header(writer, writer.queries, hit.query, False):
        _put_piece(writer, QUERY_WORD)
        put_digits(text, writer.queries.first + hit.query + 1, 1)
    if field == READ_NAME:
        resize(text, min(len(text), start + LONGEST_READ_NAME))
        text[start] = UNDERSCORE if text[start] == AT_SIGN else text[start]


@inline
def percent_covered(covered: int, m: int) -> int:
    """Rounded half up, but 100 only for the whole query. Python calls this with arrays."""
    rounded = (200 * covered + m) // (2 * m)
    return rounded - ((rounded == 100) & (covered < m))


@inline
def _flanked(hit: Hit, n: int, flank: int) -> tuple[int, int]:
    return max(0, hit.subject_start - flank), min(n, hit.subject_end + flank)


@inline
def _whole_number(hit: Hit, field: int, m: int, n: int, flank: int) -> int:
    backwards, covered = hit.strand == MINUS, hit.query_end - hit.query_start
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
    if field <= QUERY_END:
        return query_start(hit, m) + (1 if field == QUERY_START else covered)
    if field <= FLANKED_END:
        low, high = _flanked(hit, n, flank if field >= FLANKED_START else 0)
        return high if backwards == (field == SUBJECT_START or field == FLANKED_START) else low + 1
    if field <= LEFTMOST:
        return hit.subject_start + (field == LEFTMOST)
    if field == RIGHTMOST:
        return hit.subject_end
    if field <= SUBJECT_LENGTH:
        return m if field == QUERY_LENGTH else n
    if field == FRAME:
        return -1 if backwards else 1
    return percent_covered(covered, m)


@routine
def _put_letters(writer: Writer, hit: Hit, subjects: Sequences, field: int) -> None:
    text, spelling, queries = writer.text, writer.spelling, writer.queries
    m, subject = length_of(queries, hit.query), hit.entry
    if field == FLANKED:
        low, high = _flanked(hit, length_of(subjects, subject), writer.template.flank)
        start = subjects.starts[subject]
        put_stretch(text, spelling, subjects.symbols, start + low, start + high, hit.strand)
    elif field == READ:
        start = queries.starts[hit.query]
        put_stretch(text, spelling, queries.symbols, start, start + m, hit.strand)
    elif field == CIGAR:
        put_cigar(text, hit, writer.runs, hit.strand == MINUS)
    elif field == CLIPPED_CIGAR:
        put_clip(text, hit.query_start)
        put_cigar(text, hit, writer.runs, False)
        put_clip(text, m - hit.query_end)
    else:
        spell_out(spelling, hit, writer.runs, queries, subjects)
        if field <= SUBJECT_LETTERS:
            ours = field == QUERY_LETTERS
            put_letters(text, spelling, spelling.query_row if ours else spelling.subject_row)
        elif field == MIDLINE:
            put_midline(text, spelling)
        elif field == BTOP:
            put_btop(text, spelling)
        elif field == MISMATCH_POSITIONS:
            put_mismatch_positions(text, spelling, query_start(hit, m))
        else:
            put_digits(text, literal_differences(spelling), 1)


@routine
def _put_row(writer: Writer, index: int) -> None:
    hit, text, template = writer.hits[index], writer.text, writer.template
    subjects = writer.volumes[hit.volume].sequences
    m, n = length_of(writer.queries, hit.query), length_of(subjects, hit.entry)
    for k in range(len(template.fields)):
        _put_piece(writer, WORD_COUNT + k)
        field = template.fields[k]
        if field < GIVEN:
            put_digits(text, _whole_number(hit, field, m, n, template.flank), 1)
        elif field == GIVEN:
            put_digits(text, writer.given[index], 1)
        elif field == IDENTITY:
            put_fixed(text, 100.0 * hit.identities / hit.columns, 3)
        elif field == POSITIVITY:
            put_fixed(text, 100.0 * hit.positives / hit.columns, 2)
        elif field == EVALUE:
            put_evalue(text, hit.evalue)
        elif field <= BARE_BIT_SCORE:
            bits = bit_score(writer.spelling.search.statistics, hit.score)
            put_bit_score(text, bits, field == BIT_SCORE)
        elif field <= SUBJECT_TITLE:
            _put_name(writer, hit, subjects, field)
        elif field <= STRAND_SIGN:
            _put_piece(writer, hit.strand + (SIGN_WORDS if field == STRAND_SIGN else 0))
        elif field != NOTHING:
            _put_letters(writer, hit, subjects, field)


@Kernel
def write_rows(writer: Writer) -> None:
    for index in range(len(writer.hits)):
        poll(writer.spelling.search.control)
        if index + 2 * AHEAD < len(writer.hits):
            far, near = writer.hits[index + 2 * AHEAD], writer.hits[index + AHEAD]
            subjects = writer.volumes[far.volume].sequences
            prefetch(subjects.starts, far.entry)
            prefetch(subjects.header_starts, far.entry)
            subjects = writer.volumes[near.volume].sequences
            prefetch(subjects.headers, subjects.header_starts[near.entry])
        _put_row(writer, index)
        writer.ends[index] = len(writer.text)
