"""Output files that appear whole or not at all."""

import contextlib
import errno
import fcntl
import os
import re
import stat
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from .errors import DataError, UsageError


@contextlib.contextmanager
def naming(path: str) -> Iterator[None]:
    """Turn a failure of the system into one line about a file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from error
        raise DataError(f"{path}: {error.strerror or error}") from error


def refuse_to_overwrite(output: str, inputs: Iterable[str]) -> None:
    for path in inputs:
        with contextlib.suppress(OSError):
            written = os.stat(output)
            read = os.fstat(0) if path == "-" else os.stat(path)
            if stat.S_ISREG(written.st_mode) and os.path.samestat(written, read):
                raise UsageError(f"{output} is also an input; choose another name for the output")


def is_stream(path: str) -> bool:
    """Whether a path is a pipe, a device or an open descriptor, which cannot be replaced."""
    if re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/fd/\d+", os.path.abspath(path)):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def _clear_leftovers(folder: str, prefix: str) -> None:
    """A writer holds a lock for as long as it lives, so a file that can be locked has none."""
    pattern = re.compile(re.escape(prefix) + r"[0-9a-f]{12}\.tmp")
    with contextlib.suppress(OSError):
        for name in filter(pattern.fullmatch, os.listdir(folder)):
            path = os.path.join(folder, name)
            with contextlib.suppress(OSError), open(path, "r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                os.unlink(path)


def _new_locked_file(folder: str, prefix: str) -> BinaryIO:
    while True:
        file = open(os.path.join(folder, f"{prefix}{os.urandom(6).hex()}.tmp"), "x+b")  # noqa: SIM115
        with contextlib.suppress(OSError):  # not every file system has locks
            fcntl.flock(file, fcntl.LOCK_EX)
        if os.fstat(file.fileno()).st_nlink:
            return file
        file.close()  # another run cleared it before it was locked


@contextlib.contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Write under a temporary name, and take the path's place only if the block succeeds."""
    target = os.path.realpath(path)
    folder, prefix = os.path.dirname(target), f".{os.path.basename(target)[:48]}."
    _clear_leftovers(folder, prefix)
    with naming(path):
        file = _new_locked_file(folder, prefix)
    try:
        with naming(path), file:
            yield file
            file.flush()
            with contextlib.suppress(OSError):
                os.fchmod(file.fileno(), stat.S_IMODE(os.stat(target).st_mode))
            os.fsync(file.fileno())
            os.replace(file.name, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(file.name)
        raise
