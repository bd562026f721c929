"""Turns text into blocks of encoded sequences, and says what is wrong with text that is not."""

import functools
import itertools
import re
import string
import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..errors import DataError, OasisWarning, UsageError, printable
from ..kernels import fasta
from ..kernels.model import Sequences
from ..kernels.runtime.memory import Bytes
from ..spool import Spool
from .alphabet import DNA, Alphabet, guess_alphabet
from .blocks import count_of, part_of, running_starts
from .source import BLOCK_BYTES, INDEX_MAGIC, display_name, read_blocks

LONG_RECORD = 1 << 23  # letters

_FOREIGN = {
    "an OASIS index": re.escape(INDEX_MAGIC),
    "a GenBank file": rb"\s*LOCUS {2}",
    "an EMBL or UniProt flat file": rb"\s*ID {3}\S",
    "a spreadsheet or zip archive": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "a BLAST database": rb"\0\0\0[\x04\x05]\0\0\0[\0\x01]|\x30\x80\x30\x80",
    "a SAM or BAM file": rb"@(?:HD|SQ)\t|BAM\x01",
    "an alignment file": rb"CLUSTAL|# STOCKHOLM|#NEXUS",
    "a web page or XML": rb"\s*<[!?a-zA-Z]",
    "a rich-text or PDF document": rb"\{\\rtf|%PDF",
    "a tar archive": rb"(?s:.{257})ustar",
    "a binary file": rb"[^>\n]*\0",
}
_NOT_CONTENT = re.compile(rb"(?:[\s\xef\xbb\xbf]+|;[^\r\n]*)*")  # blank lines and comments


@functools.cache
def _meanings(alphabet: Alphabet, syntax: int) -> Bytes:
    table = np.full(256, fasta.STRAY, np.uint8)
    # Also the bytes of a no-break space, and of the byte-order marks of files that were joined.
    table[list(b" \t\v\f\x1a" + "\u00a0\ufeff".encode())] = fasta.BLANK
    if syntax != fasta.BARE:  # with no headers, a number is more likely a name than a position
        table[list(string.digits.encode())] = fasta.DIGIT
    table[list(b"-.")] = fasta.DASH
    for letter in alphabet.letters[1:] + "U":
        code = alphabet.code("T" if alphabet is DNA and letter == "U" else letter)
        table[[ord(letter), ord(letter.lower())]] = code
    return table


def _clean_header(header: bytes) -> bytes:
    try:
        text = header.decode()
    except UnicodeDecodeError:
        text = header.decode("cp1252", errors="replace")
    return printable(re.sub("[\u00a0\u2000-\u200a\u202f\u3000]", " ", text)).strip(" ").encode()


def _complete_records(parser: fasta.Parser, first: int) -> Sequences:
    starts, header_starts = parser.starts.copy(), parser.header_starts.copy()
    symbols, headers = parser.symbols.copy(starts[-1]), parser.headers.copy(header_starts[-1])
    fasta.drop_complete(parser)
    if not (text := headers.tobytes()).isascii():
        lines = [_clean_header(line) + b"\n" for line in text.splitlines()]
        headers = np.frombuffer(b"".join(lines), np.uint8)
        header_starts = running_starts([len(line) for line in lines])
    return Sequences(
        symbols=symbols, starts=starts, headers=headers, header_starts=header_starts, first=first
    )


def _problem(parser: fasta.Parser, alphabet: Alphabet, place: str) -> DataError:
    if parser.problem == fasta.NO_HEADER:
        mark = "@" if parser.syntax == fasta.FASTQ else ">"
        return DataError(f"{place}: expected a header line, which starts with '{mark}'")
    header = _clean_header(parser.headers.copy()[parser.header_starts[-1] :].tobytes())
    place += f", record {header.decode().split(' ')[0][:80] or parser.records}"
    if parser.problem == fasta.BAD_QUALITIES:
        return DataError(f"{place}: the qualities are not as long as the sequence")
    byte = parser.last_byte
    shown = f"'{chr(byte)}'" if 32 < byte < 127 else f"the byte 0x{byte:02X}"
    hint = ""
    if chr(byte) in string.ascii_letters:
        hint = " (is this a protein?)"
    elif chr(byte) in "\t," and parser.syntax == fasta.BARE:
        hint = " (a table? give only its column of sequences)"
    elif chr(byte) == ">":
        hint = " (a header must start its line)"
    return DataError(f"{place}: {shown} is not a {alphabet.noun} letter{hint}")


def _warn_of_skips(parser: fasta.Parser, name: str) -> None:
    skipped = []
    if parser.empty_records:
        skipped.append(f"{parser.empty_records} record(s) with no sequence")
    if parser.dashes:
        skipped.append(f"{parser.dashes} gap character(s) ('-' or '.')")
    if skipped:
        warnings.warn(f"{name}: skipped {' and '.join(skipped)}", OasisWarning, stacklevel=2)


def _with_spooled_start(records: Sequences, spool: Spool) -> Iterator[Sequences]:
    spool.write(records.symbols[: records.starts[1]])
    yield Sequences(
        symbols=spool.array(np.uint8),
        starts=np.array([0, spool.size]),
        headers=records.headers,
        header_starts=records.header_starts[:2],
        first=records.first,
    )
    if count_of(records) > 1:
        yield part_of(records, 1, count_of(records))


def parse_blocks(
    blocks: Iterable[bytes],
    name: str,
    alphabet: Alphabet,
    syntax: int,
    keep_empty: bool,
    with_lines: bool = True,
    scratch: str | None = None,
    quiet: bool = False,
) -> Iterator[Sequences]:
    """Yield the records that each block of text completes. A long one waits in `scratch`."""
    parser = fasta.Parser(
        syntax=syntax, meanings=_meanings(alphabet, syntax), keep_empty=keep_empty
    )
    count, spool = 0, None
    for block in itertools.chain(blocks, [b""]):
        parser.block = np.frombuffer(block, np.uint8)
        fasta.parse(parser)
        if parser.problem:
            raise _problem(
                parser, alphabet, f"{name}, line {parser.lines + 1}" if with_lines else name
            )
        if len(parser.starts) > 1:
            records = _complete_records(parser, count)
            count += count_of(records)
            yield from _with_spooled_start(records, spool) if spool else [records]
            spool = None
        if len(parser.symbols) > LONG_RECORD and syntax == fasta.FASTA:
            spool = spool or Spool(scratch, 0)
            spool.write(parser.symbols.copy()[:-1])
            fasta.drop_open_letters(parser)
    if not count and not keep_empty:
        raise DataError(f"{name}: there are no sequences in it")
    if not quiet:
        _warn_of_skips(parser, name)


class SequenceFile:
    """A file whose start has been read, to learn what it holds."""

    def __init__(self, path: str, quiet: bool = False) -> None:
        """`quiet` is for a second reading, whose warnings have been given."""
        self.name, self._quiet = display_name(path), quiet
        self._rest, self._head, self._mark = read_blocks(path), b"", b""
        while not self._mark and (block := next(self._rest, b"")):
            self._head += block
            self._mark = self._head[_NOT_CONTENT.match(self._head).end() :][:1]  # type: ignore[union-attr]
        if self._mark != b">":
            for kind, pattern in _FOREIGN.items():
                if re.match(pattern, self._head):
                    raise DataError(f"{self.name}: this is {kind}, not FASTA")

    def guess_alphabet(self) -> Alphabet:
        while len(self._head) < BLOCK_BYTES and (block := next(self._rest, b"")):
            self._head += block
        lines = re.sub(rb"[>;][^\r\n]*", b"", self._head[:BLOCK_BYTES])
        other_bytes = bytes(range(256)).translate(None, string.ascii_letters.encode())
        return guess_alphabet(lines.translate(None, other_bytes))

    def _blocks(self) -> Iterator[bytes]:
        return itertools.chain([self._head] if self._head else [], self._rest)

    def subjects(self, alphabet: Alphabet, scratch: str | None) -> Iterator[Sequences]:
        """The records of a FASTA database, less the empty ones."""
        if self._mark == b"@":
            raise DataError(f"{self.name}: this is FASTQ, and a database must be FASTA")
        return parse_blocks(
            self._blocks(),
            self.name,
            alphabet,
            fasta.FASTA,
            False,
            scratch=scratch,
            quiet=self._quiet,
        )

    def queries(self, alphabet: Alphabet) -> Iterator[Sequences]:
        """The records of FASTA or FASTQ, or one sequence for each line."""
        if not self._mark and not self._quiet:
            warnings.warn(f"{self.name}: there are no queries in it", OasisWarning, stacklevel=2)
        syntax = {b">": fasta.FASTA, b"@": fasta.FASTQ}.get(self._mark, fasta.BARE)
        return parse_blocks(self._blocks(), self.name, alphabet, syntax, True, quiet=self._quiet)


def read_subjects(
    paths: Sequence[str], alphabet: Alphabet | None, scratch: str | None, quiet: bool = False
) -> tuple[Alphabet, Iterator[Sequences]]:
    """Several FASTA files as one database, whose alphabet is guessed unless it is given."""
    if not paths:
        raise UsageError("no FASTA file was given")
    first = SequenceFile(paths[0], quiet)
    chosen = alphabet or first.guess_alphabet()

    def blocks() -> Iterator[Sequences]:
        yield from first.subjects(chosen, scratch)
        for file in (SequenceFile(path, quiet) for path in paths[1:]):
            if not alphabet and (other := file.guess_alphabet()) is not chosen:
                raise DataError(
                    f"{file.name} looks like {other.noun}, but {first.name} like {chosen.noun}; if"
                    " they belong together, give --dbtype"
                )
            yield from file.subjects(chosen, scratch)

    return chosen, blocks()
