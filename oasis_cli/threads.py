"""Runs kernels on ordinary threads, while the caller's thread stays free for signals."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from .kernels.runtime.loader import StoppedError
from .kernels.runtime.primitives import Control

Item = TypeVar("Item")
Result = TypeVar("Result")

_END = object()
_AHEAD = 2  # results that a job may hold ready before it must wait for the reader


class _Job(NamedTuple):
    results: SimpleQueue[Any]
    room: threading.Semaphore


def _start(target: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    try:
        thread.start()
    except RuntimeError as error:
        raise MemoryError from error
    return thread


class Crew:
    """One stream of jobs, of which at most `threads` compute at a time. Kernels poll `control`."""

    def __init__(self, threads: int) -> None:
        self.threads, self.control = threads, Control()
        self.finished = False  # whether `run` got to the end before any `cancel`
        self._cpus = threading.Semaphore(threads)
        self._unread = threading.Semaphore(threads + 1)
        self._jobs: SimpleQueue[Any] = SimpleQueue()
        self._open: set[_Job] = set()

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """For use inside a job: share the items with any CPU that no other job is using."""
        if len(items) == 1:
            return [function(items[0])]
        results: list[Any] = [None] * len(items)
        helpers: list[threading.Thread] = []
        places, errors = iter(range(len(items))), []

        def help_out() -> None:
            try:
                for k in places:
                    results[k] = function(items[k])
            except BaseException as error:
                errors.append(error)
            finally:
                self._cpus.release()

        for k in places:
            while k + len(helpers) + 1 < len(items) and self._cpus.acquire(blocking=False):
                helpers.append(_start(help_out))
            results[k] = function(items[k])
        for helper in helpers:
            helper.join()
        if errors:
            raise errors[0]
        return results

    def run(self, jobs: Iterable[Iterable[Result]]) -> Iterator[Result]:
        """Yield all that the jobs yield, in order. A job is a generator that has not begun.

        Taking the next job may block, as when it is read from a pipe, without holding up results.
        """
        try:
            _start(self._feed, jobs)
            while (job := self._take(self._jobs)) is not _END:
                while (result := self._take(job.results)) is not _END:
                    job.room.release()
                    yield result
                    del result  # it may be large, and the next may be long in coming
                self._open.discard(job)
                self._unread.release()
            self.finished = not self.control.stop
        finally:
            self.cancel()

    def cancel(self) -> None:
        """End the stream, from any thread. Its kernels stop within milliseconds."""
        self.control.stop = 1
        self._jobs.put(_END)
        self._unread.release()
        for job in list(self._open):
            job.results.put(_END)
            job.room.release()

    def _take(self, queue: SimpleQueue[Any]) -> Any:
        item = _END if self.control.stop else queue.get()
        if isinstance(item, BaseException) and not isinstance(item, StoppedError):
            raise item
        return _END if self.control.stop else item

    def _feed(self, jobs: Iterable[Iterable[Any]]) -> None:
        try:
            for work in jobs:
                self._unread.acquire()
                self._cpus.acquire()
                job = _Job(SimpleQueue(), threading.Semaphore(_AHEAD))
                self._open.add(job)
                if self.control.stop:
                    break
                _start(self._work, work, job)
                self._jobs.put(job)
            self._jobs.put(_END)
        except BaseException as error:
            self._jobs.put(error)

    def _work(self, work: Iterable[Any], job: _Job) -> None:
        try:
            for result in work:
                job.results.put(result)
                job.room.acquire()
                if self.control.stop:
                    break
            job.results.put(_END)
        except BaseException as error:
            job.results.put(error)
        finally:
            self._cpus.release()
