"""The decorators of kernel code, and the scalar operations that exist only once it is compiled.

Every function that a kernel calls is marked, fully annotated, and imported by its own name. The
annotations are its one signature. `lowering` holds the code of the operations declared here.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from .memory import Buffer, Struct

Function = TypeVar("Function", bound=Callable[..., Any])

# Why a kernel gave up. It unwinds at once, and `loader` raises the matching exception.
STOPPED, OUT_OF_MEMORY, OUT_OF_BOUNDS, DAMAGED = range(1, 5)

ROUTINES: dict[Callable[..., Any], bool] = {}  # function -> always inlined


def routine(function: Function) -> Function:
    """Mark a function that kernels call. If it uses no primitive, Python can call it too."""
    ROUTINES[function] = False
    return function


def inline(function: Function) -> Function:
    """Mark a routine that is always inlined."""
    ROUTINES[function] = True
    return function


class Control(Struct):
    """Another thread sets `stop` to end the kernels that poll it."""

    stop: int


def poll(control: Control) -> None:
    """Give up with STOPPED if that was asked for. Every loop that can run long calls this."""


def require(condition: bool, failure: int) -> None:
    """Give up with `failure` unless the condition holds."""


def resize(buffer: Buffer[Any], length: int) -> Any:
    """Set a buffer's length and return it as an array, valid until the buffer next grows.

    Old elements are kept, new ones are undefined, and the first is aligned to 64 bytes.
    """


def view(buffer: Buffer[Any]) -> Any:
    """A buffer as an array, valid until the buffer next grows."""


def push(buffer: Buffer[Any], value: int) -> None:
    """Append a number."""


def add(buffer: Buffer[Any]) -> Any:
    """Append a struct with undefined fields and return it."""


def fill(array: Any, byte: int) -> None:
    """Set every byte of an array."""


def copy(target: Any, to: int, source: Any, start: int, count: int) -> None:
    """target[to : to + count] = source[start : start + count]; the two may overlap."""


def prefetch(array: Any, index: int) -> None:
    """Start loading an element. Any index is safe."""


def lowest_bit(bits: int) -> int:
    """The place of the lowest set bit."""


def bit_count(bits: int) -> int:
    """The number of set bits."""


def low_bits(count: int) -> int:
    """An integer whose lowest `count` bits are set, for any count of 0 or more."""


def fused_multiply_add(a: float, b: float, c: float) -> float:
    """a * b + c, rounded once."""
