"""Living under `ulimit -v`, where a library that cannot be mapped fails in obscure ways."""

import ctypes
import os
import resource
import threading

from ..errors import DataError

MB = 1 << 20
PROGRAM_BYTES = 340 * MB  # Python, numpy and LLVM, with room for a typical search
COMPILER_BYTES = 700 * MB
_M_ARENA_MAX = -8


def _limit() -> int | None:
    soft = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if soft == resource.RLIM_INFINITY else soft


def require(needed: int, purpose: str) -> None:
    if (allowed := _limit()) is not None and allowed < needed:
        raise DataError(
            f"{purpose} needs {needed // MB:,} MB of address space, and {allowed // MB:,} MB is"
            f" allowed; give ulimit -v {needed // 1024 + 1} or more"
        )


def out_of_memory() -> str:
    if (allowed := _limit()) is None:
        return "out of memory"
    return (
        f"out of memory: this needs more than the {allowed // MB:,} MB of address space that is"
        f" allowed; try ulimit -v {2 * allowed // 1024} or more"
    )


def make_room(arguments: list[str]) -> None:
    """Check the limit against the program and the largest file named, before numpy is imported."""
    if _limit() is None:
        return
    largest = max((os.path.getsize(word) for word in arguments if os.path.isfile(word)), default=0)
    require(PROGRAM_BYTES + (0 if arguments[:1] == ["makeidx"] else largest), "this")
    threading.stack_size(MB)
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)  # glibc would reserve 64 MB for each thread
