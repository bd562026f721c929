"""Messages for the user, all on stderr."""

import contextlib
import os
import re
import sys

from ..errors import printable


def say(message: str) -> None:
    """One line, whatever the names in it hold."""
    line = printable(re.sub(r"\n\s*", " ", message))
    with contextlib.suppress(OSError, AttributeError):
        sys.stderr.write(f"oasis: {line}\n")
        sys.stderr.flush()


def load_kernels() -> None:
    from ..kernels.runtime.loader import library

    def announce() -> None:
        if os.isatty(2):
            say("compiling for this processor; this happens once and takes about 15 seconds")

    library.load(announce)
