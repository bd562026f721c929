"""Packs blocks of sequences into the arrays of one volume after another."""

from collections.abc import Callable, Iterator

import numpy as np

from ..errors import DataError
from ..kernels.model import PADDING, Sequences
from ..kernels.runtime.memory import Bytes, Int64s
from ..sequences.blocks import count_of, id_of, part_of
from ..spool import Spool
from .format import VOLUME_SYMBOLS


class VolumePacker:
    """`more` is true until `next_volume` has handed out every sequence."""

    def __init__(self, blocks: Iterator[Sequences], size: int, scratch: str | None) -> None:
        self._blocks, self._size, self._scratch = blocks, size, scratch
        self._block = next(blocks, None)

    @property
    def more(self) -> bool:
        return self._block is not None

    def next_volume(self, write: Callable[[Bytes], object]) -> tuple[Int64s, Bytes, Int64s]:
        """Pass the volume's symbols to `write`. Returns its starts, headers and header starts."""
        all_starts, headers, all_header_starts = (Spool(self._scratch) for _ in range(3))
        write(np.zeros(used := PADDING, np.uint8))
        all_starts.write(np.array([used]))
        all_header_starts.write(np.array([0]))
        while block := self._block:
            starts, header_starts = block.starts, block.header_starts
            count = (
                int(np.searchsorted(starts, starts[0] + self._size - PADDING - used, "right")) - 1
            )
            if count <= 0 and headers.size:
                break
            count = max(1, count)
            if used + starts[count] - starts[0] + PADDING > VOLUME_SYMBOLS:
                raise DataError(f"the sequence {id_of(block, 0)} is too long for an index")
            write(block.symbols[starts[0] : starts[count]])
            all_starts.write(starts[1 : count + 1] - starts[0] + used)
            all_header_starts.write(header_starts[1 : count + 1] - header_starts[0] + headers.size)
            headers.write(block.headers[header_starts[0] : header_starts[count]])
            used += int(starts[count] - starts[0])
            if count < count_of(block):
                self._block = part_of(block, count, count_of(block))
            else:
                self._block = next(self._blocks, None)
        write(np.zeros(PADDING, np.uint8))
        return (
            all_starts.array(np.int64),
            headers.array(np.uint8),
            all_header_starts.array(np.int64),
        )
