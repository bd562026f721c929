"""Parses FASTA, FASTQ and bare lines, a block of bytes at a time."""

import numpy as np

from .model import TERMINATOR
from .runtime.loader import Kernel
from .runtime.memory import Buffer, Bytes, Struct
from .runtime.primitives import copy, inline, push, resize, routine

FASTA, FASTQ, BARE = range(3)

# What a byte of a sequence line means, if it is not a letter's code.
BLANK, DIGIT, DASH, STRAY = range(64, 68)

# Where the parser is.
LINE_START, HEADER, SEQUENCE, COMMENT, PLUS_LINE, QUALITIES = range(6)

# Why it stopped early.
STRAY_BYTE, NO_HEADER, BAD_QUALITIES = range(1, 4)

NEWLINE, RETURN, TAB, SPACE, DELETE = 10, 13, 9, 32, 127
CONTROL_A = 1  # separates the merged headers of NCBI's non-redundant databases
FASTA_MARK, FASTQ_MARK, PLUS_MARK, COMMENT_MARK, REPLACEMENT = b">@+;?"


class Parser(Struct):
    """The records that are complete are the first len(starts) - 1; one more may be open."""

    syntax: int
    meanings: Bytes
    keep_empty: int
    block: Bytes  # empty at the end of the input
    symbols: Buffer[np.uint8]
    starts: Buffer[np.int64]
    headers: Buffer[np.uint8]
    header_starts: Buffer[np.int64]
    place: int
    in_record: int
    qualities: int  # still to come
    last_byte: int
    lines: int  # that have ended
    records: int  # that have begun
    empty_records: int
    dashes: int
    problem: int  # last_byte is then the culprit


@routine
def _close_record(parser: Parser) -> None:
    if not parser.in_record:
        return
    parser.in_record = False
    count, headers = len(parser.starts) - 1, parser.headers
    length = len(headers)
    if len(parser.symbols) == parser.starts[count]:
        parser.empty_records += 1
        if not parser.keep_empty:
            resize(headers, parser.header_starts[count])
            return
    while length > parser.header_starts[count] and headers[length - 1] == SPACE:
        length -= 1
    resize(headers, length)
    push(headers, NEWLINE)
    push(parser.symbols, TERMINATOR)
    push(parser.starts, len(parser.symbols))
    push(parser.header_starts, len(headers))


@routine
def _open_record(parser: Parser) -> None:
    _close_record(parser)
    parser.in_record, parser.qualities = True, 0
    parser.records += 1


@inline
def _read_letters(parser: Parser, at: int) -> int:
    """Take the run of letters that starts at a byte. Returns where it ends."""
    block, meanings, length = parser.block, parser.meanings, len(parser.symbols)
    symbols = resize(parser.symbols, length + len(block) - at)
    while at < len(block) and meanings[block[at]] < BLANK:
        symbols[length] = meanings[block[at]]
        at, length = at + 1, length + 1
    resize(parser.symbols, length)
    return at


@inline
def _header_byte(parser: Parser, byte: int) -> None:
    if byte == TAB or byte == CONTROL_A:
        byte = SPACE
    if byte == 0:
        parser.problem = STRAY_BYTE
    elif byte != SPACE or len(parser.headers) > parser.header_starts[len(parser.starts) - 1]:
        push(parser.headers, REPLACEMENT if byte < SPACE or byte == DELETE else byte)


@inline
def _begin_line(parser: Parser, byte: int) -> None:
    """Decide what a line is from its first byte that is not blank."""
    if byte == COMMENT_MARK:
        parser.place = COMMENT
    elif parser.syntax == BARE:
        _open_record(parser)
        parser.place = SEQUENCE
    elif parser.syntax == FASTQ and parser.in_record:
        parser.place = PLUS_LINE if byte == PLUS_MARK else SEQUENCE
        if byte == PLUS_MARK:
            parser.qualities += len(parser.symbols) - parser.starts[len(parser.starts) - 1]
    elif byte == (FASTQ_MARK if parser.syntax == FASTQ else FASTA_MARK):
        _open_record(parser)
        parser.place = HEADER
    elif parser.in_record:
        parser.place = SEQUENCE
    else:
        parser.problem = NO_HEADER


@routine
def _end_line(parser: Parser) -> None:
    if parser.place == PLUS_LINE or parser.place == QUALITIES:
        parser.place = QUALITIES
        if parser.qualities > 0:
            return
        _close_record(parser)
    elif parser.syntax == BARE:
        _close_record(parser)
    parser.place = LINE_START


@inline
def _is_table(parser: Parser, at: int) -> bool:
    """Whether the byte before `at` is a tab that starts another column."""
    block = parser.block
    return block[at - 1] == TAB and at < len(block) and block[at] > SPACE


@Kernel
def parse(parser: Parser) -> None:
    if len(parser.starts) == 0:
        push(parser.starts, 0)
        push(parser.header_starts, 0)
    block, at = parser.block, 0
    while at < len(block) and not parser.problem:
        byte, previous = block[at], parser.last_byte
        at, parser.last_byte = at + 1, byte
        if byte == NEWLINE or byte == RETURN:
            parser.lines += byte == RETURN or previous != RETURN
            _end_line(parser)
        elif parser.place == HEADER:
            _header_byte(parser, byte)
        elif parser.place == QUALITIES:
            parser.qualities -= byte > SPACE
            if parser.qualities < 0:
                parser.problem = BAD_QUALITIES
        else:
            if parser.place == LINE_START and parser.meanings[byte] != BLANK:
                _begin_line(parser, byte)
            if parser.place == SEQUENCE:
                meaning = parser.meanings[byte]
                if meaning < BLANK:
                    at = _read_letters(parser, at - 1)
                elif meaning == STRAY or (parser.syntax == BARE and _is_table(parser, at)):
                    parser.problem = STRAY_BYTE
                elif meaning == DASH:
                    parser.dashes += 1
                    parser.qualities += 1
    if len(block) == 0:
        _end_line(parser)
        if parser.syntax == FASTQ and parser.in_record:
            parser.problem = BAD_QUALITIES
        else:
            _close_record(parser)


@Kernel
def drop_complete(parser: Parser) -> None:
    """Forget the complete records, and move the open one to the front."""
    count = len(parser.starts) - 1
    rest = len(parser.symbols) - parser.starts[count]
    copy(parser.symbols, 0, parser.symbols, parser.starts[count], rest)
    resize(parser.symbols, rest)
    rest = len(parser.headers) - parser.header_starts[count]
    copy(parser.headers, 0, parser.headers, parser.header_starts[count], rest)
    resize(parser.headers, rest)
    resize(parser.starts, 1)
    resize(parser.header_starts, 1)


@Kernel
def drop_open_letters(parser: Parser) -> None:
    """Forget all but the last letter of the open record, which must be the only one."""
    parser.symbols[0] = parser.symbols[len(parser.symbols) - 1]
    resize(parser.symbols, 1)
