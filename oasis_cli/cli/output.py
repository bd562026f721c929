"""Where results go: stdout, a pipe, or a file that appears only when it is complete."""

import contextlib
import os
import select
import stat
import threading
from collections.abc import Callable, Iterator

from ..files import is_stream, naming, replacing


class Output:
    def __init__(self, descriptor: int, name: str) -> None:
        self._descriptor, self._name = descriptor, name

    def write(self, text: bytes | memoryview) -> None:
        rest = memoryview(text)
        with naming(self._name):
            while rest:
                try:
                    rest = rest[os.write(self._descriptor, rest) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])

    def when_reader_leaves(self, action: Callable[[], None]) -> None:
        """Notice a closed pipe even while there is nothing to write to it."""

        def watch() -> None:
            poller = select.poll()
            poller.register(self._descriptor, select.POLLERR)
            if any(events & select.POLLERR for _, events in poller.poll()):
                action()

        with naming(self._name):
            if stat.S_ISFIFO(os.fstat(self._descriptor).st_mode):
                threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def open_output(path: str) -> Iterator[Output]:
    if path in ("-", "/dev/stdout"):
        yield Output(1, "stdout")
    elif is_stream(path):
        with naming(path), open(path, "ab", buffering=0) as stream:
            yield Output(stream.fileno(), path)
    else:
        with replacing(path) as file:
            yield Output(file.fileno(), path)
