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


def load_kernels() -> None:
    from ..kernels.runtime.loader import library

    def announce() -> None:
        require(COMPILER_BYTES, "compiling, which oasis warm can do beforehand,")
        if os.isatty(2):
            say("compiling for this processor; this happens once and takes about 15 seconds")

    library.load(announce)
