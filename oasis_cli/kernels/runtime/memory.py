"""Data that Python and kernels share: structs, typed arrays and growing buffers.

A kernel takes one pointer to a struct, so a call needs neither numba's dispatcher nor its runtime.
Inside a kernel an array is a pointer and a length: an index never wraps round, and every integer
is read as an int64.
"""

import array
import ctypes
import enum
import functools
import struct
from typing import Annotated, Any, ClassVar, Generic, TypeVar, get_args, get_origin

import numpy as np

Bytes = np.ndarray[Any, np.dtype[np.uint8]]
Int8s = np.ndarray[Any, np.dtype[np.int8]]
UInt16s = np.ndarray[Any, np.dtype[np.uint16]]
Int32s = np.ndarray[Any, np.dtype[np.int32]]
UInt32s = np.ndarray[Any, np.dtype[np.uint32]]
Int64s = np.ndarray[Any, np.dtype[np.int64]]
Floats = np.ndarray[Any, np.dtype[np.float64]]
Flags = np.ndarray[Any, np.dtype[np.bool_]]
Records = np.ndarray[Any, np.dtype[np.void]]  # Annotated[Records, SomeStruct] names the fields

Int32 = Annotated[int, np.int32]
UInt32 = Annotated[int, np.uint32]

Element = TypeVar("Element")

_free = ctypes.CDLL(None).free
_free.argtypes, _free.restype = [ctypes.c_void_p], None
_TWO_WORDS = struct.Struct("QQ")


class _Bytes(ctypes.Array[ctypes.c_char]):
    _type_, _length_ = ctypes.c_char, 1 << 46  # one type for any size: ctypes keeps all it makes


class _OwnedBytes(_Bytes):
    def __del__(self, free: Any = _free) -> None:
        free(self)


class Buffer(Generic[Element]):
    """An array that a kernel grows with `resize`, `push` or `add`. Its struct frees it."""

    def __init__(self, owner: "Struct", field: "Field") -> None:
        self._owner, self._field = owner, field

    def __len__(self) -> int:
        return int(_TWO_WORDS.unpack_from(self._owner.memory, self._field.offset)[1])

    def __getitem__(self, index: int) -> Any:
        return self._borrow()[index]

    def __setitem__(self, index: int, value: Any) -> None:
        self._borrow()[index] = value

    def _borrow(self, kind: Any = _Bytes) -> np.ndarray[Any, Any]:
        address, count = _TWO_WORDS.unpack_from(self._owner.memory, self._field.offset)
        dtype = self._field.dtype
        if not count:
            return np.empty(0, dtype)
        return np.frombuffer(kind.from_address(address), dtype, count)

    def copy(self, count: int | None = None) -> np.ndarray[Any, Any]:
        """The first `count` elements, or all, in memory that numpy owns."""
        part = self._borrow()[:count]
        return part.view(np.uint8).copy().view(part.dtype)

    def take(self) -> np.ndarray[Any, Any]:
        """Hand the memory over to an array, and leave the buffer empty."""
        taken = self._borrow(_OwnedBytes)
        if len(taken):
            struct.pack_into("QQQ", self._owner.memory, self._field.offset, 0, 0, 0)
        return taken


class Kind(enum.Enum):
    """What a field holds. All but a scalar are whole 64-bit words."""

    SCALAR = "value"
    STRUCT = "address"
    ARRAY = "address, length"
    STRUCTS = "address of addresses, length"
    BUFFER = "address, length, capacity"


_WORDS = {Kind.STRUCT: 1, Kind.ARRAY: 2, Kind.STRUCTS: 2, Kind.BUFFER: 3}


def describe(annotation: Any) -> tuple[Kind, Any]:
    """An annotation's kind, and its element: a numpy scalar type or a struct class."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation in (int, float):
        return Kind.SCALAR, np.int64 if annotation is int else np.float64
    if origin is Annotated:
        return Kind.SCALAR if arguments[0] is int else Kind.ARRAY, arguments[1]
    if origin is np.ndarray:
        return Kind.ARRAY, get_args(arguments[1])[0]
    if origin is not None:
        return {Buffer: Kind.BUFFER, list: Kind.STRUCTS}[origin], arguments[0]
    return Kind.STRUCT, annotation


def dtype_of(element: Any) -> np.dtype[Any]:
    return element.dtype if issubclass(element, Struct) else np.dtype(element)


class Field:
    """A struct's field, and the descriptor through which Python reads and writes it.

    A field that points at an object keeps it in the struct's dictionary, from where it is read.
    """

    def __init__(self, name: str, kind: Kind, element: Any, offset: int) -> None:
        self.name, self.kind, self.element, self.offset = name, kind, element, offset
        self.word = offset // 8

    @functools.cached_property
    def dtype(self) -> np.dtype[Any]:
        return dtype_of(self.element)

    def __set__(self, owner: "Struct", value: Any) -> None:
        raise TypeError(f"{self.name} is for a kernel to fill")


class _ScalarField(Field):
    def __get__(self, owner: "Struct", _: type) -> Any:
        return struct.unpack_from(self.dtype.char, owner.memory, self.offset)[0]

    def __set__(self, owner: "Struct", value: Any) -> None:
        struct.pack_into(self.dtype.char, owner.memory, self.offset, value)


class _StructField(Field):
    def __set__(self, owner: "Struct", value: Any) -> None:
        owner.memory[self.word], owner.__dict__[self.name] = value.address, value


class _ArrayField(Field):
    def __set__(self, owner: "Struct", value: Any) -> None:
        if value.dtype != self.dtype or not value.flags.c_contiguous:
            raise TypeError(f"{self.name} must be a contiguous array of {self.element}")
        _TWO_WORDS.pack_into(owner.memory, self.offset, value.ctypes.data, len(value))
        owner.__dict__[self.name] = value


class _StructsField(Field):
    def __set__(self, owner: "Struct", value: Any) -> None:
        addresses = array.array("Q", [item.address for item in value])
        _TWO_WORDS.pack_into(owner.memory, self.offset, *addresses.buffer_info())
        owner.__dict__.update({self.name: value, f"addresses of {self.name}": addresses})


class _BufferField(Field):
    def __get__(self, owner: "Struct", _: type) -> Buffer[Any]:
        return Buffer(owner, self)


_FIELDS = {
    Kind.SCALAR: _ScalarField,
    Kind.STRUCT: _StructField,
    Kind.ARRAY: _ArrayField,
    Kind.STRUCTS: _StructsField,
    Kind.BUFFER: _BufferField,
}


class Struct:
    """A C struct, declared by annotations.

    Fields start at zero or empty, and a struct field that is not given starts as a new struct.
    A struct of scalars alone can also be the element of an array, whose dtype is `dtype`.
    """

    layout: ClassVar[dict[str, Field]]
    nbytes: ClassVar[int]
    dtype: ClassVar[np.dtype[np.void]]
    _memory_type: ClassVar[Any]
    _buffers: ClassVar[list[int]]
    _structs: ClassVar[list[Field]]

    def __init_subclass__(cls) -> None:
        cls.layout, offset, widest = {}, 0, 1
        for name, annotation in cls.__annotations__.items():
            kind, element = describe(annotation)
            unit = np.dtype(element if kind is Kind.SCALAR else np.uint64)
            offset += -offset % unit.itemsize
            cls.layout[name] = _FIELDS[kind](name, kind, element, offset)
            setattr(cls, name, cls.layout[name])
            offset += unit.itemsize * _WORDS.get(kind, 1)
            widest = max(widest, unit.itemsize)
        cls.nbytes = offset + -offset % widest
        cls._memory_type = ctypes.c_uint64 * (cls.nbytes // 8 + 1)
        fields = cls.layout.values()
        cls._buffers = [field.word for field in fields if field.kind is Kind.BUFFER]
        cls._structs = [field for field in fields if field.kind is Kind.STRUCT]
        if all(field.kind is Kind.SCALAR for field in fields):
            cls.dtype = np.dtype([(field.name, field.element) for field in fields], align=True)

    def __init__(self, **values: Any) -> None:
        self.memory = self._memory_type()
        self.address = ctypes.addressof(self.memory)
        for field in self._structs:
            if field.name not in values:
                field.__set__(self, field.element())
        for name, value in values.items():
            self.layout[name].__set__(self, value)

    def __del__(self, free: Any = _free) -> None:
        for word in self._buffers:
            if address := self.memory[word]:
                free(address)
