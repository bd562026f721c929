"""Keeps compiled kernels on disk, where only this user can write."""

import contextlib
import hashlib
import importlib.util
import os
from collections.abc import Iterator

_DIGEST_SIZE = hashlib.blake2b().digest_size


def _read(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def cache_key(*settings: str) -> str:
    """A name that changes with the kernels' source, numba's version and the given settings."""
    digest = hashlib.blake2b(repr(settings).encode(), digest_size=12)
    kernels = os.path.dirname(os.path.dirname(__file__))
    for folder in (os.path.join(kernels, package) for package in ("", "piers", "runtime")):
        for name in sorted(os.listdir(folder)):
            if name.endswith(".py"):
                digest.update(_read(os.path.join(folder, name)))
    numba = importlib.util.find_spec("numba")  # importing it would cost more than most searches
    if numba and numba.origin:
        digest.update(_read(os.path.join(os.path.dirname(numba.origin), "_version.py")))
    return digest.hexdigest()


def _folders() -> Iterator[str]:
    if chosen := os.environ.get("OASIS_CACHE_DIR"):
        yield chosen
    else:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        if os.path.isabs(home):
            yield os.path.join(home, "oasis")
    yield os.path.join(os.environ.get("TMPDIR") or "/tmp", f"oasis-{os.geteuid()}")


def _private(status: os.stat_result) -> bool:
    return status.st_uid in (os.geteuid(), 0) and not status.st_mode & 0o022


def fetch(name: str) -> bytes | None:
    """What was saved under a name, unless it is damaged or another user could have written it."""
    for folder in _folders():
        with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb") as file:
            if _private(os.fstat(file.fileno())):
                digest, content = file.read(_DIGEST_SIZE), file.read()
                if digest == hashlib.blake2b(name.encode() + content).digest():
                    return content
    return None


def save(name: str, content: bytes) -> None:
    """Save into the first folder that takes it. With none, the next run compiles again."""
    import tempfile

    for folder in _folders():
        with contextlib.suppress(OSError):
            os.makedirs(folder, mode=0o700, exist_ok=True)
            descriptor, temporary = tempfile.mkstemp(dir=folder, suffix=".tmp")
            try:
                with open(descriptor, "wb") as file:
                    file.write(hashlib.blake2b(name.encode() + content).digest() + content)
                os.replace(temporary, os.path.join(folder, name))
            except BaseException:
                os.unlink(temporary)
                raise
            return
