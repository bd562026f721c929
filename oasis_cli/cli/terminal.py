"""Messages for the user, all on stderr."""

import contextlib
import os
import re
import sys

from ..errors import printable
from .address_space import COMPILER_BYTES, require


def say(message: str) -> None:
    """One line, whatever the names in it hold."""
    line = printable(re.sub(r"\n\s*", " ", message))
    with contextlib.suppress(OSError, AttributeError):
        sys.stderr.write(f"oasis: {line}\n")
        sys.stderr.flush()


def load_kernels(piers: bool = False) -> None:
    from ..kernels.runtime.loader import library, pier_library

    def announce(what: str) -> None:
        require(COMPILER_BYTES, "compiling, which oasis warm can do beforehand,")
        if os.isatty(2):
            say(f"compiling {what}; this happens once and usually takes under a minute")

    library.load(lambda: announce("for this processor"))
    if piers:
        pier_library.load(lambda: announce("the pier engine"))
