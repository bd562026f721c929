"""Vector operations. `lanes_ir` holds their code for each processor.

`Lanes` is `width()` signed bytes, a different stretch of the database in each; the engines filter
with it. `Cells` is 16 int32 scores, consecutive rows of one column; the aligner computes with it.
A mask is an integer with one bit for each lane.
"""

from typing import Any, TypeVar

from .memory import Bytes, Int8s, Int32s, Int64s, UInt16s

CELLS = 16
TABLE = 32  # entries in a lookup table, so letter codes are below this
GATHERED = 16  # columns that one `gather` reads


class Lanes:
    """A vector of int8."""


class Cells:
    """A vector of int32."""


Vector = TypeVar("Vector", Lanes, Cells)


def width() -> int:
    """The number of lanes: 64 or 32."""


def splat(value: int) -> Lanes:
    """The same byte in every lane."""


def splat_cells(value: int) -> Cells:
    """The same score in every cell."""


def lane_numbers() -> Lanes:
    """0, 1, 2, ..."""


def load(array: Int8s, index: int) -> Lanes:
    """array[index : index + width()]"""


def load_cells(array: Int32s, index: int) -> Cells:
    """array[index : index + CELLS]"""


def store(array: Any, index: int, vector: Vector) -> None:
    """The reverse of `load` and `load_cells`."""


def maximum(a: Vector, b: Vector) -> Vector:
    """The signed maximum."""


def plus(a: Vector, b: Vector) -> Vector:
    """a + b, wrapping round."""


def minus(a: Vector, b: Vector) -> Vector:
    """a - b, wrapping round."""


def plus_saturating(a: Lanes, b: Lanes) -> Lanes:
    """a + b, held within -128..127."""


def minus_saturating(a: Lanes, b: Lanes) -> Lanes:
    """a - b, held within -128..127."""


def minus_to_zero(a: Lanes, b: Lanes) -> Lanes:
    """max(a - b, 0), for a and b that are not negative."""


def greater(a: Vector, b: Vector) -> int:
    """The mask of a > b."""


def keep_above(a: Vector, floor: Vector, otherwise: Vector) -> Vector:
    """a where a > floor, else `otherwise`."""


def choose(mask: int, a: Vector, b: Vector) -> Vector:
    """a where the mask is set, else b."""


def shift(before: Cells, cells: Cells) -> Cells:
    """Every cell moved one row down, with the last cell of `before` coming in at the top."""


def running_maximum(cells: Cells) -> Cells:
    """Cell i becomes the maximum of cells 0..i."""


def splat_last(cells: Cells) -> Cells:
    """The last cell's score in every cell."""


def largest(cells: Cells) -> int:
    """The maximum of all cells."""


def lookup(tables: Int8s, index: int, letters: Lanes) -> Lanes:
    """tables[index + letter] for each lane's letter. A letter past TABLE gives any value."""


def unpack(words: UInt16s, index: int, low_bit: int, bits: int) -> Lanes:
    """One bit field from each of words[index : index + width()]."""


def gather(symbols: Bytes, starts: Int64s, offset: int, columns: Int8s) -> None:
    """Transpose: columns[j * width() + k] = symbols[starts[k] + offset + j] for j < GATHERED.

    A lane that would read outside `symbols` reads its last GATHERED letters instead.
    """
