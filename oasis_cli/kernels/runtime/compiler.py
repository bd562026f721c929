"""Compiles kernels with numba.

Run as a program, it writes those of the package that it is given to stdout as one object file,
after a line that lists the C library's symbols that the file needs. With the further argument
`plain`, it leaves numba's insides alone.
"""

import dis
import functools
import gc
import importlib
import pkgutil
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any, ClassVar

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from ... import kernels
from .lanes_ir import TARGET
from .loader import LIBRARIES, Kernel
from .lowering import BUILTINS, numba_type
from .primitives import ROUTINES


@functools.cache
def _jit(function: Callable[..., Any]) -> Any:
    """Compile a function for its annotations, after the routines that it names."""
    names = {**function.__globals__, **BUILTINS}
    for name in (
        step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"
    ):
        if isinstance(names.get(name), FunctionType) and names[name] in ROUTINES:
            names[name] = _jit(names[name])
    *parameters, result = map(numba_type, function.__annotations__.values())
    return numba.njit(
        result(*parameters),
        error_model="numpy",
        forceinline=ROUTINES.get(function, False),
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        no_rewrites=True,
        _nrt=False,
    )(FunctionType(function.__code__, names))


def _compiled(kernel: Kernel[Any]) -> tuple[Any, str]:
    (result,) = _jit(kernel.function).overloads.values()
    return result.library, result.fndesc.llvm_func_name


def address_of(kernel: Kernel[Any]) -> int:
    """Compile a kernel into this process."""
    library, name = _compiled(kernel)
    return int(library.get_pointer_to_function(name))


class _Unlinked(JITCodeLibrary):  # type: ignore[misc]
    """Only collects a function's IR. numba would link its callees into it and make machine code of
    each such copy, which takes as long as all the rest."""

    every: ClassVar[list[Any]] = []

    def add_linking_library(self, library: Any) -> None:
        pass

    def finalize(self) -> None:
        if self not in self.every:
            self._finalized = True
            self.every.append(self)

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0


def object_file(package: str, quick: bool) -> tuple[list[str], bytes]:
    """The symbols that the kernels need, and their machine code."""
    for found in pkgutil.walk_packages(kernels.__path__, kernels.__name__ + "."):
        if found.name.split(".")[-2] == package:
            importlib.import_module(found.name)
    wanted = LIBRARIES[package].kernels
    if quick:
        codegen = cpu_target.target_context.codegen()
        codegen._library_class, codegen.set_env = _Unlinked, lambda *_: None
    names = {_compiled(kernel)[1]: kernel.name for kernel in wanted}
    module = llvm.parse_assembly("")
    for library in _Unlinked.every or [_compiled(kernel)[0] for kernel in wanted]:
        part = llvm.parse_assembly(library.get_llvm_str())
        module.triple, module.data_layout = part.triple, part.data_layout
        module.link_in(part)
    for name, short_name in names.items():
        module.get_function(name).name = short_name
    exported = {kernel.name for kernel in wanted}
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in exported:
            value.linkage = "internal"
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        TARGET.cpu, ",".join("+" + name for name in TARGET.features.split()), opt=2, jit=True
    )
    # The hot loops are vector code already; unrolling the rest only costs compile time.
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    outside = (value.name for value in module.functions if value.is_declaration)
    return [name for name in outside if not name.startswith("llvm.")], machine.emit_object(module)


if __name__ == "__main__":
    gc.disable()
    symbols, code = object_file(sys.argv[1], quick="plain" not in sys.argv)
    sys.stdout.buffer.write(" ".join(symbols).encode() + b"\n" + code)
