"""Teaches numba the types of `memory` and the operations of `primitives`."""

import operator
from collections.abc import Callable
from typing import Any, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import models, register_model

from . import primitives
from .lanes import Cells, Lanes
from .memory import Kind, Struct, describe, dtype_of

I1, I8, I16, I32, I64 = map(ir.IntType, (1, 8, 16, 32, 64))
ADDRESS = I8.as_pointer()
SPAN = ir.LiteralStructType([ADDRESS, I64])
DATA, LENGTH, CAPACITY = range(3)


class Handle(types.Type):  # type: ignore[misc]
    """A struct or a buffer, held by address; or an array, held as address and length."""

    def __init__(self, kind: Kind, element: Any) -> None:
        self.kind, self.element = kind, element
        super().__init__(f"{kind.name}.{element.__module__}.{element.__name__}")


class VectorType(types.Type):  # type: ignore[misc]
    shape: Any = None  # set by `lanes_ir`


VECTORS = {Lanes: VectorType("Lanes"), Cells: VectorType("Cells")}


@register_model(Handle)
@register_model(VectorType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, held: Any) -> None:
        if isinstance(held, VectorType):
            shape = held.shape
        else:
            shape = ADDRESS if held.kind in (Kind.STRUCT, Kind.BUFFER) else SPAN
        super().__init__(manager, held, shape)


def numba_type(annotation: Any) -> Any:
    """The type that an annotation stands for inside a kernel."""
    if get_origin(annotation) is tuple:
        return types.BaseTuple.from_types([numba_type(item) for item in get_args(annotation)])
    simple: dict[Any, Any] = {None: types.none, bool: types.boolean, **VECTORS}
    if annotation in simple:
        return simple[annotation]
    kind, element = describe(annotation)
    return _value_type(element) if kind is Kind.SCALAR else Handle(kind, element)


def _value_type(element: Any) -> Any:
    if issubclass(element, Struct):
        return Handle(Kind.STRUCT, element)
    return types.float64 if element is np.float64 else types.int64


class Emitter:
    """Writes the LLVM IR of one operation."""

    def __init__(self, builder: Any, argument_types: Any = ()) -> None:
        self.ir, self.types = builder, argument_types

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        shape = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.ir.call(cgutils.get_or_insert_function(self.ir.module, shape, name), arguments)

    def require(self, condition: Any, failure: Any) -> None:
        """A numba function returns a status, and its callers pass a failure on."""
        with self.ir.if_then(self.ir.not_(condition), likely=False):
            self.ir.ret(failure)

    def pointer(self, address: Any, offset: Any, shape: Any) -> Any:
        return self.ir.bitcast(self.ir.gep(address, [offset]), shape.as_pointer())

    def word(self, address: Any, index: int) -> Any:
        return self.pointer(address, I64(8 * index), ADDRESS if index == DATA else I64)

    def span(self, held: Handle, value: Any) -> tuple[Any, Any]:
        """The data and length of an array or a buffer."""
        if held.kind is Kind.BUFFER:
            return self.ir.load(self.word(value, DATA)), self.ir.load(self.word(value, LENGTH))
        return self.ir.extract_value(value, DATA), self.ir.extract_value(value, LENGTH)

    def element(self, argument: int, value: Any, index: Any, count: Any = None) -> Any:
        """The address of value[index], where `count` elements (one by default) are touched."""
        held = self.types[argument]
        data, length = self.span(held, value)
        if config.BOUNDSCHECK:
            count = I64(1) if count is None else count
            fits = self.ir.icmp_unsigned("<=", count, self.ir.sub(length, index))
            inside = self.ir.and_(self.ir.icmp_unsigned("<=", index, length), fits)
            self.require(inside, I32(primitives.OUT_OF_BOUNDS))
        return self.ir.gep(data, [self.ir.mul(index, item_size(held))])

    def read(self, address: Any, scalar: Any) -> Any:
        shape = _scalar_shape(scalar)
        value = self.ir.load(self.ir.bitcast(address, shape.as_pointer()))
        if scalar is np.float64:
            return value
        return (self.ir.zext if np.dtype(scalar).kind == "u" else self.ir.sext)(value, I64)

    def write(self, address: Any, scalar: Any, value: Any) -> None:
        shape = _scalar_shape(scalar)
        narrow = value if scalar is np.float64 else self.ir.trunc(value, shape)
        self.ir.store(narrow, self.ir.bitcast(address, shape.as_pointer()))


def item_size(held: Handle) -> Any:
    return I64(8 if held.kind is Kind.STRUCTS else dtype_of(held.element).itemsize)


def _scalar_shape(scalar: Any) -> Any:
    return ir.DoubleType() if scalar is np.float64 else ir.IntType(8 * np.dtype(scalar).itemsize)


def _widened(given: Any) -> Any:
    return types.int64 if isinstance(given, types.Integer) else given


def _register(function: Any, first: Any, typer: Callable[..., Any], emit: Any) -> None:
    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            return typer(*map(_widened, given))

    def lower(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        result = emit(Emitter(builder, called.args), *arguments)
        return context.get_dummy_value() if result is None else result

    infer_global(function, types.Function(Template))
    lower_builtin(function, *first, types.VarArg(types.Any))(lower)


def implements(declared: Any, result: Any = None) -> Callable[[Any], Any]:
    """Give a declared operation its code. `result` maps the first argument's type to the result's.

    Without it the result has the declared type, or the last argument's if that is generic.
    """
    *parameters, returned = declared.__annotations__.values()

    def typer(*given: Any) -> Any:
        taken = [
            numba_type(wanted) if wanted in (int, float, bool) else actual
            for wanted, actual in zip(parameters, given, strict=True)
        ]
        if result:
            return signature(result(given[0]), *taken)
        generic = hasattr(returned, "__constraints__")
        return signature(given[-1] if generic else numba_type(returned), *taken)

    return lambda emit: _register(declared, (), typer, emit)


def _container_operator(function: Any, typer: Callable[..., Any]) -> Callable[[Any], Any]:
    def guarded(held: Any, *rest: Any) -> Any:
        return typer(held, *rest) if isinstance(held, Handle) else None

    return lambda emit: _register(function, (Handle,), guarded, emit)


@_container_operator(len, lambda held: signature(types.int64, held))
def _length(emit: Emitter, value: Any) -> Any:
    return emit.span(emit.types[0], value)[LENGTH]


@_container_operator(
    operator.getitem, lambda held, _: signature(_value_type(held.element), held, types.int64)
)
def _get_item(emit: Emitter, value: Any, index: Any) -> Any:
    held, address = emit.types[0], emit.element(0, value, index)
    if held.kind is Kind.STRUCTS:
        return emit.ir.load(emit.word(address, DATA))
    return address if issubclass(held.element, Struct) else emit.read(address, held.element)


@_container_operator(
    operator.setitem,
    lambda held, *_: signature(types.none, held, types.int64, _value_type(held.element)),
)
def _set_item(emit: Emitter, value: Any, index: Any, item: Any) -> None:
    emit.write(emit.element(0, value, index), emit.types[0].element, item)


def _field_type(held: Handle, name: str) -> Any:
    field = held.element.layout.get(name) if held.kind is Kind.STRUCT else None
    if field is None:
        return None
    scalar = field.kind is Kind.SCALAR
    return _value_type(field.element) if scalar else Handle(field.kind, field.element)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Handle

    def generic_resolve(self, held: Handle, name: str) -> Any:
        return _field_type(held, name)


@lower_getattr_generic(Handle)  # type: ignore[untyped-decorator]
def _get_field(_: Any, builder: Any, held: Handle, value: Any, name: str) -> Any:
    field = held.element.layout[name]
    address = builder.gep(value, [I64(field.offset)])
    if field.kind is Kind.SCALAR:
        return Emitter(builder).read(address, field.element)
    if field.kind is Kind.BUFFER:
        return address
    shape = ADDRESS if field.kind is Kind.STRUCT else SPAN
    return builder.load(builder.bitcast(address, shape.as_pointer()))


@lower_setattr_generic(Handle)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, called: Any, arguments: Any, name: str) -> None:
    held, given = called.args
    field = held.element.layout[name]
    value = context.cast(builder, arguments[1], given, _field_type(held, name))
    Emitter(builder).write(builder.gep(arguments[0], [I64(field.offset)]), field.element, value)


def _grow_function(module: Any) -> Any:
    """bool grow(buffer, length, item size): move a buffer to a block with room to spare."""
    if "oasis_grow" in module.globals:
        return module.globals["oasis_grow"]
    function = ir.Function(module, ir.FunctionType(I1, [ADDRESS, I64, I64]), "oasis_grow")
    function.linkage = "linkonce_odr"
    function.attributes.add("noinline")
    buffer, length, size = function.args
    emit = Emitter(builder := ir.IRBuilder(function.append_basic_block()))
    capacity = builder.add(
        builder.or_(builder.add(length, builder.lshr(length, I64(1))), I64(63)), I64(1)
    )
    block = emit.call("aligned_alloc", ADDRESS, I64(64), builder.mul(capacity, size))
    emit.require(builder.icmp_unsigned("!=", block, ADDRESS(None)), I1(0))
    old, kept = builder.load(emit.word(buffer, DATA)), builder.load(emit.word(buffer, LENGTH))
    cgutils.raw_memcpy(builder, block, old, kept, size)
    emit.call("free", ir.VoidType(), old)
    builder.store(block, emit.word(buffer, DATA))
    builder.store(capacity, emit.word(buffer, CAPACITY))
    builder.ret(I1(1))
    return function


def _as_array(held: Handle) -> Handle:
    return Handle(Kind.ARRAY, held.element)


def _view(emit: Emitter, buffer: Any) -> Any:
    return emit.ir.load(emit.ir.bitcast(buffer, SPAN.as_pointer()))


def _resize(emit: Emitter, buffer: Any, length: Any) -> Any:
    capacity = emit.ir.load(emit.word(buffer, CAPACITY))
    with emit.ir.if_then(emit.ir.icmp_signed(">", length, capacity), likely=False):
        arguments = [buffer, length, item_size(emit.types[0])]
        grown = emit.ir.call(_grow_function(emit.ir.module), arguments)
        emit.require(grown, I32(primitives.OUT_OF_MEMORY))
    emit.ir.store(length, emit.word(buffer, LENGTH))
    return _view(emit, buffer)


def _add(emit: Emitter, buffer: Any) -> Any:
    length = emit.ir.load(emit.word(buffer, LENGTH))
    _resize(emit, buffer, emit.ir.add(length, I64(1)))
    return emit.element(0, buffer, length)


implements(primitives.view, _as_array)(_view)
implements(primitives.resize, _as_array)(_resize)
implements(primitives.add, lambda held: _value_type(held.element))(_add)


@implements(primitives.push)
def _push(emit: Emitter, buffer: Any, value: Any) -> None:
    emit.write(_add(emit, buffer), emit.types[0].element, value)


@implements(primitives.poll)
def _poll(emit: Emitter, control: Any) -> None:
    stop = emit.ir.load_atomic(emit.pointer(control, I64(0), I64), "monotonic", 8)
    emit.require(emit.ir.icmp_signed("==", stop, I64(0)), I32(primitives.STOPPED))


@implements(primitives.require)
def _require(emit: Emitter, condition: Any, failure: Any) -> None:
    emit.require(condition, emit.ir.trunc(failure, I32))


@implements(primitives.fill)
def _fill(emit: Emitter, array: Any, byte: Any) -> None:
    data, length = emit.span(emit.types[0], array)
    size = emit.ir.mul(length, item_size(emit.types[0]))
    cgutils.memset(emit.ir, data, size, emit.ir.trunc(byte, I8))


@implements(primitives.copy)
def _copy(emit: Emitter, target: Any, to: Any, source: Any, start: Any, count: Any) -> None:
    ends = emit.element(0, target, to, count), emit.element(2, source, start, count)
    cgutils.raw_memmove(emit.ir, *ends, count, item_size(emit.types[0]))


@implements(primitives.prefetch)
def _prefetch(emit: Emitter, array: Any, index: Any) -> None:
    data = emit.span(emit.types[0], array)[DATA]
    address = emit.ir.gep(data, [emit.ir.mul(index, item_size(emit.types[0]))])
    emit.call("llvm.prefetch.p0", ir.VoidType(), address, I32(0), I32(3), I32(1))


@implements(primitives.low_bits)
def _low_bits(emit: Emitter, count: Any) -> Any:
    some = emit.ir.not_(emit.ir.shl(I64(-1), count))
    return emit.ir.select(emit.ir.icmp_signed("<", count, I64(64)), some, I64(-1))


implements(primitives.lowest_bit)(lambda emit, bits: emit.ir.cttz(bits, I1(0)))
implements(primitives.bit_count)(lambda emit, bits: emit.ir.ctpop(bits))
implements(primitives.fused_multiply_add)(
    lambda emit, *terms: emit.call("llvm.fma.f64", ir.DoubleType(), *terms)
)


def _extreme(comparison: str) -> Callable[..., Any]:
    """Two-argument min or max as one instruction: numba's own are compiled for each use."""

    def declared(a: Any, b: Any) -> Any: ...

    def typer(*given: Any) -> Any:
        common = types.float64 if types.float64 in given else types.int64
        return signature(common, common, common)

    def select(emit: Emitter, a: Any, b: Any) -> Any:
        compare = emit.ir.icmp_signed if a.type == I64 else emit.ir.fcmp_ordered
        return emit.ir.select(compare(comparison, a, b), a, b)

    _register(declared, (), typer, select)
    return declared


BUILTINS = {"min": _extreme("<"), "max": _extreme(">")}
