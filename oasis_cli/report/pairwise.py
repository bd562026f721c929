"""Format 0: alignments to read, laid out as BLAST lays them out."""

import re
from collections.abc import Iterator

from ..kernels import rows as field
from ..search.planner import Rows
from ..search.stream import Stream
from ..sequences.alphabet import DNA
from ..sequences.blocks import header_of, lengths_of, query_name
from .base import Format, Layout, Parts, separated

LINE_LETTERS = 60
_BOLD, _RED, _YELLOW, _PLAIN = "\x1b[1m", "\x1b[31m", "\x1b[33m", "\x1b[0m"

_CELLS: list[Parts] = [
    [b"> ", field.SUBJECT_TITLE],
    [field.SUBJECT_LENGTH],
    [b" Score = ", field.BARE_BIT_SCORE, b" bits (", field.SCORE, b"),  Expect = ", field.EVALUE],
    *([field.QUERY_LETTERS], [field.MIDLINE], [field.SUBJECT_LETTERS], [field.STRAND]),
    *([field.QUERY_START], [field.SUBJECT_START]),
]


def _share(name: str, count: int, columns: int) -> str:
    return f"{name} = {count}/{columns} ({field.percent_covered(count, columns)}%)"


class Pairwise(Format):
    whole_queries = True

    def __init__(self, stream: Stream, layout: Layout) -> None:
        super().__init__(stream, separated(_CELLS, b"\t"))
        self._colour, self._dna = layout.colour, stream.database.alphabet is DNA

    def _painted(self, text: str, colour: str) -> str:
        return colour + text + _PLAIN if self._colour else text

    def _marked(self, letters: str, marks: str) -> str:
        """Similar letters are yellow, and other differences red."""
        runs = re.finditer(r"\|+|\++| +", marks)
        return "".join(
            self._painted(text, _YELLOW if run[0][0] == "+" else _RED) if run[0][0] != "|" else text
            for run in runs
            for text in [letters[run.start() : run.end()]]
        )

    def _lines(
        self, ours: str, marks: str, theirs: str, i: int, j: int, step: int
    ) -> Iterator[str]:
        width = len(str(max(i, j) + len(ours)))
        for start in range(0, len(ours), LINE_LETTERS):
            top, middle, bottom = (
                row[start : start + LINE_LETTERS] for row in (ours, marks, theirs)
            )
            next_i, next_j = (
                i + len(top) - top.count("-"),
                j + step * (len(bottom) - bottom.count("-")),
            )
            shown = "".join(
                a if m == "|" and not self._dna else m for a, m in zip(top, middle, strict=True)
            )
            yield f"Query  {i:<{width}}  {self._marked(top, middle)}  {next_i - 1}"
            yield f"       {'':{width}}  {shown}"
            yield f"Sbjct  {j:<{width}}  {self._marked(bottom, middle)}  {next_j - step}\n"
            i, j = next_i, next_j

    def _alignment(self, row: str) -> Iterator[str]:
        title, length, score, ours, marks, theirs, strand, i, j = row.split("\t")
        columns, same = len(marks), marks.count("|")
        shares = [_share("Identities", same, columns)]
        if not self._dna:
            shares.append(_share("Positives", same + marks.count("+"), columns))
        shares.append(_share("Gaps", ours.count("-") + theirs.count("-"), columns))
        yield f"{self._painted(title, _BOLD)}\nLength={length}\n\n{score}\n {', '.join(shares)}"
        yield f" Strand=Plus/{strand.title()}\n" if self._dna else ""
        yield from self._lines(ours, marks, theirs, int(i), int(j), -1 if strand == "minus" else 1)

    def render(self, rows: Rows) -> bytes:
        lines, lengths = [], lengths_of(rows.queries)
        for k, count, text in self.by_query(rows):
            title = header_of(rows.queries, k).decode() or query_name(rows.queries, k)
            lines.append(f"{self._painted(f'Query= {title}', _BOLD)}\nLength={lengths[k]}\n")
            if not count:
                lines.append("***** No hits found *****\n")
            for row in str(text, errors="replace").split("\n")[:-1]:
                lines += self._alignment(row)
        return "\n".join([*lines, ""]).encode()
