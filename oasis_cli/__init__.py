"""Exact Smith-Waterman search from a memory-mapped suffix tree. docs/python.md has the manual."""

from typing import TYPE_CHECKING, Any

from .errors import DataError, OasisError, OasisWarning, UsageError

if TYPE_CHECKING:
    from .api import Hit, Index, build_index, open_index

__version__ = "0.1.0"
__all__ = [
    "DataError",
    "Hit",
    "Index",
    "OasisError",
    "OasisWarning",
    "UsageError",
    "build_index",
    "open_index",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that `oasis --help` does not pay for numpy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import api

    return getattr(api, name)
