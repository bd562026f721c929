"""Bytes that are written in pieces and read back as one array, without filling the memory."""

import mmap
from typing import IO, Any

import numpy as np

from .files import naming

SMALL = 1 << 22


class Spool:
    """Up to `limit` bytes stay in memory. More go to a nameless file in `folder`, or in TMPDIR."""

    def __init__(self, folder: str | None, limit: int = SMALL) -> None:
        self._folder, self._limit, self._held = folder, limit, bytearray()
        self._name = folder or "the temporary folder"
        self._file: IO[bytes] | None = None
        self.size = 0

    def write(self, array: np.ndarray[Any, Any]) -> None:
        self.size += array.nbytes
        if self.size <= self._limit:
            self._held += array.view(np.uint8).data
            return
        with naming(self._name):
            if self._file is None:
                import tempfile

                self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                self._file.write(self._held)
                self._held = bytearray()
            self._file.write(array.view(np.uint8).data)

    def array(self, dtype: Any) -> np.ndarray[Any, Any]:
        """All that was written. Nothing more may be."""
        if self._file is None:
            return np.frombuffer(self._held, dtype)
        with naming(self._name), self._file as file:
            file.flush()
            return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), dtype)
