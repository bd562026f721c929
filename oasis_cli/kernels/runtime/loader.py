"""The kernel decorator. A warm run loads saved machine code with llvmlite and never imports numba.

A cold run compiles in a child process, which a signal can end at once and whose memory goes with
it. If that fails, or OASIS_KERNELS is `numba`, each kernel is compiled in this process instead.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from ...errors import DataError
from . import cache
from .memory import Struct
from .primitives import DAMAGED, OUT_OF_MEMORY, STOPPED
from .targets import chosen_target

Job = TypeVar("Job", bound=Struct)

# numba's calling convention: status = function(&result, &exception, arguments...)
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_Outputs = ctypes.c_int64 * 2


class StoppedError(Exception):
    """A kernel saw its control's stop flag."""


class DamagedError(DataError):
    """A kernel met an index that contradicts itself."""


class Kernel(Generic[Job]):
    """Decorates a function of one struct, which Python can then call without holding the GIL."""

    def __init__(self, function: Callable[[Job], None]) -> None:
        self.function, self.name = function, "oasis_" + function.__name__
        self._compiled: Any = None
        self._library = LIBRARIES[function.__module__.split(".")[-2]]
        self._library.kernels.append(self)

    def __call__(self, job: Job) -> Job:
        if self._compiled is None:
            self._compiled = _PROTOTYPE(self._library.address_of(self))
        outputs = _Outputs()
        status = self._compiled(outputs, ctypes.byref(outputs, 8), job.address)
        if status == STOPPED:
            raise StoppedError
        if status == OUT_OF_MEMORY:
            raise MemoryError
        if status == DAMAGED:
            raise DamagedError("the index is damaged; build it again")
        if status > 0:
            raise IndexError(f"{self.function.__name__} indexed outside an array")
        return job


class Library:
    """The machine code of the kernels in one package, loaded once for a process."""

    def __init__(self, package: str) -> None:
        self.package, self.kernels = package, list[Kernel[Any]]()
        self._loaded = False
        self._engine: Any = None
        self._new_lock()
        os.register_at_fork(after_in_child=self._new_lock)

    def _new_lock(self) -> None:
        self._lock = threading.RLock()

    def load(self, on_compile: Callable[[], None] = lambda: None) -> None:
        """Have the kernels ready. `on_compile` is called first if that will take a while."""
        with self._lock:
            if not self._loaded and os.environ.get("OASIS_KERNELS") != "numba":
                with contextlib.suppress(OSError, RuntimeError, AttributeError):
                    self._engine = _link(saved_code(self.package, on_compile))
            self._loaded = True

    def address_of(self, kernel: Kernel[Any]) -> int:
        with self._lock:
            self.load()
            if self._engine and (address := self._engine.get_function_address(kernel.name)):
                return int(address)
            from .compiler import address_of

            return address_of(kernel)


def saved_name(package: str) -> str:
    import llvmlite.binding as llvm
    from llvmlite import __version__

    target, checks = chosen_target(), os.environ.get("NUMBA_BOUNDSCHECK", "0")
    key = cache.cache_key(__version__, llvm.get_process_triple(), checks)
    return f"{package}-{target.name}-{key}"


def saved_code(package: str, on_compile: Callable[[], None]) -> bytes:
    name = saved_name(package)
    code = cache.fetch(name)
    if code is None:
        on_compile()
        code = _compile_in_child(package)
        cache.save(name, code)
    return code


def _compile_in_child(package: str) -> bytes:
    import subprocess

    # Left unoptimised by numba, the code is optimised once, as a whole.
    settings = {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "NUMBA_LOOP_VECTORIZE": "0"}
    settings |= {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}  # to fit under ulimit -v
    start = (
        f"import sys; sys.path[:] = {sys.path!r}; import runpy;"
        f" runpy.run_module('{__package__}.compiler', run_name='__main__')"
    )
    for way in ("quick", "plain"):
        child = subprocess.run(
            [sys.executable, "-c", start, package, way],
            env={**os.environ, **settings},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if child.returncode == 0:
            return child.stdout
    raise RuntimeError(child.stderr.decode(errors="replace"))


def _link(saved: bytes) -> Any:
    import llvmlite.binding as llvm

    symbols, _, code = saved.partition(b"\n")
    process = ctypes.CDLL(None)
    for name in symbols.decode().split():  # LLVM aborts on a symbol that it cannot find
        llvm.add_symbol(name, ctypes.cast(getattr(process, name), ctypes.c_void_p).value)
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


LIBRARIES = {package: Library(package) for package in ("kernels", "piers")}
library, pier_library = LIBRARIES.values()
