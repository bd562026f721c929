"""Reads FASTA files into the sequence arrays of one volume after another."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..errors import DataError, UsageError
from ..kernels.model import PADDING, Sequences
from ..kernels.runtime.memory import Bytes, Int64s
from ..sequences.alphabet import Alphabet
from ..sequences.blocks import count_of, id_of, part_of, running_starts
from ..sequences.reader import SequenceFile
from .format import VOLUME_SYMBOLS


class VolumeReader:
    """`more` is true until `next_volume` has handed out every sequence."""

    def __init__(self, paths: Sequence[str], alphabet: Alphabet | None, size: int) -> None:
        if not paths:
            raise UsageError("no FASTA file was given")
        first = SequenceFile(paths[0])
        self.alphabet = alphabet or first.guess_alphabet()
        self._guessed, self._size, self._name = alphabet is None, size, first.name
        self._blocks = self._read(first, paths[1:])
        self._block: Sequences | None = next(self._blocks)

    def _read(self, first: SequenceFile, paths: Sequence[str]) -> Iterator[Sequences]:
        yield from first.subjects(self.alphabet)
        for file in map(SequenceFile, paths):
            self._name = file.name
            if self._guessed and (other := file.guess_alphabet()) is not self.alphabet:
                raise DataError(
                    f"{file.name} looks like {other.noun}, but {first.name} like"
                    f" {self.alphabet.noun}; if they belong together, give --dbtype"
                )
            yield from file.subjects(self.alphabet)

    @property
    def more(self) -> bool:
        return self._block is not None

    def next_volume(self, write: Callable[[Bytes], object]) -> tuple[Int64s, Bytes, Int64s]:
        """Pass the volume's symbols to `write`. Returns its starts, headers and header starts."""
        sizes: list[Int64s] = []
        header_sizes, headers, used = [], [], 2 * PADDING
        write(np.zeros(PADDING, np.uint8))
        while block := self._block:
            starts, header_starts = block.starts, block.header_starts
            count = int(np.searchsorted(starts, starts[0] + self._size - used, "right")) - 1
            if count <= 0 and sizes:
                break
            count = max(1, count)
            used += starts[count] - starts[0]
            if used > VOLUME_SYMBOLS:
                name = id_of(block, 0)
                raise DataError(f"{self._name}, record {name}: too long for an index")
            write(block.symbols[starts[0] : starts[count]])
            sizes.append(np.diff(starts[: count + 1]))
            header_sizes.append(np.diff(header_starts[: count + 1]))
            headers.append(block.headers[header_starts[0] : header_starts[count]])
            if count < count_of(block):
                self._block = part_of(block, count, count_of(block))
            else:
                self._block = next(self._blocks, None)
        write(np.zeros(PADDING, np.uint8))
        return (
            running_starts(np.concatenate(sizes), PADDING),
            np.concatenate(headers),
            running_starts(np.concatenate(header_sizes)),
        )
