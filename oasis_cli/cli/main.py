"""The `oasis` command, and the one place where errors become a line and an exit status."""

import contextlib
import gc
import os
import signal
import sys
import warnings
from typing import NoReturn

import click

from .. import __version__
from ..errors import OasisError, OasisWarning, UsageError
from .address_space import make_room, out_of_memory
from .evalue import evalue
from .info import info
from .makeidx import makeidx
from .merge import merge
from .search import search, sw
from .terminal import say
from .warm import warm

BAD_DATA, BAD_USAGE = 1, 2


class _Signalled(BaseException):
    """Unlike KeyboardInterrupt, this passes through click."""


@click.group(
    commands=[makeidx, search, sw, evalue, info, merge, warm],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="oasis")
def oasis() -> None:
    """Exact Smith-Waterman search, best hit first.

    \b
      oasis makeidx proteins.fa -o proteins.oasis
      oasis search -d proteins.oasis DKDGDGCITTKEL | head
    """


def _on_signal(number: int, _: object) -> None:
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, signal.SIG_IGN)  # so that a second one cannot cut the clean-up short
    raise _Signalled(number)


def _run() -> int:
    try:
        with oasis.make_context("oasis", sys.argv[1:]) as context:
            if not {"-h", "--help"} & set(sys.argv):
                make_room(sys.argv[1:])
            oasis.invoke(context)
    except click.exceptions.Exit as error:
        return error.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_USAGE
    except click.UsageError as error:
        say(error.format_message())
        return BAD_USAGE
    except OasisError as error:
        say(str(error))
        return BAD_USAGE if isinstance(error, UsageError) else BAD_DATA
    except MemoryError:
        say(out_of_memory())
        return BAD_DATA
    except BrokenPipeError:
        pass
    return 0


def main() -> NoReturn:
    # numpy's BLAS would start a thread for each CPU, and nothing here uses it.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.freeze()
    gc.set_threshold(100_000)  # collections during the imports are a tenth of a short search
    warnings.simplefilter("always", OasisWarning)
    warnings.showwarning = lambda message, *_: say(f"warning: {message}")
    try:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # nohup
                signal.signal(number, _on_signal)
        status = _run()
    except _Signalled as signalled:
        status = 128 + signalled.args[0]
    with contextlib.suppress(OSError, AttributeError):
        sys.stdout.flush()
    os._exit(status)  # everything is written and closed; tearing the interpreter down is slow
