"""The operations of `lanes` in portable LLVM IR. Only `lookup` names a processor's instructions."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir

from . import lanes
from .lanes import CELLS, GATHERED, TABLE
from .lowering import I1, I8, I16, I32, I64, LENGTH, VECTORS, Emitter, implements
from .targets import chosen_target

TARGET = chosen_target()
WIDTH = TARGET.width
VECTORS[lanes.Lanes].shape = LANES = ir.VectorType(I8, WIDTH)
VECTORS[lanes.Cells].shape = SCORES = ir.VectorType(I32, CELLS)
PIECE = ir.VectorType(I8, 16)  # byte shuffles stay within 16 bytes on most processors


def _shuffle(emit: Emitter, a: Any, b: Any, order: Iterable[int]) -> Any:
    places = list(order)
    return emit.ir.shuffle_vector(a, b, ir.VectorType(I32, len(places))(places))


def _join(emit: Emitter, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        order = range(2 * pieces[0].type.count)
        pieces = [_shuffle(emit, pieces[k], pieces[k + 1], order) for k in range(0, len(pieces), 2)]
    return pieces[0]


def _splat(emit: Emitter, value: Any, shape: Any) -> Any:
    narrow = emit.ir.trunc(value, shape.element)
    first = emit.ir.insert_element(shape(ir.Undefined), narrow, I32(0))
    return _shuffle(emit, first, first, [0] * shape.count)


def _load(emit: Emitter, array: Any, index: Any, shape: Any) -> Any:
    address = emit.element(0, array, index, I64(shape.count))
    return emit.ir.load(emit.ir.bitcast(address, shape.as_pointer()), align=1)


def _store(emit: Emitter, array: Any, index: Any, vector: Any, argument: int = 0) -> None:
    address = emit.element(argument, array, index, I64(vector.type.count))
    emit.ir.store(vector, emit.ir.bitcast(address, vector.type.as_pointer()), align=1)


def _intrinsic(name: str) -> Any:
    return lambda emit, a, b: emit.call(
        f"llvm.{name}.v{a.type.count}{a.type.element}", a.type, a, b
    )


_maximum = _intrinsic("smax")

implements(lanes.width)(lambda emit: I64(WIDTH))
implements(lanes.lane_numbers)(lambda emit: LANES(list(range(WIDTH))))
implements(lanes.splat)(lambda emit, value: _splat(emit, value, LANES))
implements(lanes.splat_cells)(lambda emit, value: _splat(emit, value, SCORES))
implements(lanes.load)(lambda emit, array, index: _load(emit, array, index, LANES))
implements(lanes.load_cells)(lambda emit, array, index: _load(emit, array, index, SCORES))
implements(lanes.store)(_store)
implements(lanes.maximum)(_maximum)
implements(lanes.plus)(lambda emit, a, b: emit.ir.add(a, b))
implements(lanes.minus)(lambda emit, a, b: emit.ir.sub(a, b))
implements(lanes.plus_saturating)(_intrinsic("sadd.sat"))
implements(lanes.minus_saturating)(_intrinsic("ssub.sat"))
implements(lanes.minus_to_zero)(_intrinsic("usub.sat"))
implements(lanes.shift)(lambda emit, a, b: _shuffle(emit, a, b, range(CELLS - 1, 2 * CELLS - 1)))


@implements(lanes.greater)
def _greater(emit: Emitter, a: Any, b: Any) -> Any:
    mask = emit.ir.bitcast(emit.ir.icmp_signed(">", a, b), ir.IntType(a.type.count))
    return emit.ir.zext(mask, I64)


@implements(lanes.keep_above)
def _keep_above(emit: Emitter, a: Any, floor: Any, otherwise: Any) -> Any:
    return emit.ir.select(emit.ir.icmp_signed(">", a, floor), a, otherwise)


@implements(lanes.choose)
def _choose(emit: Emitter, mask: Any, a: Any, b: Any) -> Any:
    bits = emit.ir.trunc(mask, ir.IntType(a.type.count))
    return emit.ir.select(emit.ir.bitcast(bits, ir.VectorType(I1, a.type.count)), a, b)


@implements(lanes.running_maximum)
def _running_maximum(emit: Emitter, cells: Any) -> Any:
    for half in (1, 2, 4, 8):  # the upper half of each group takes in the end of its lower half
        order = [i // half * half - 1 if i & half else i for i in range(CELLS)]
        cells = _maximum(emit, cells, _shuffle(emit, cells, cells, order))
    return cells


@implements(lanes.splat_last)
def _splat_last(emit: Emitter, cells: Any) -> Any:
    return _shuffle(emit, cells, cells, [CELLS - 1] * CELLS)


@implements(lanes.largest)
def _largest(emit: Emitter, cells: Any) -> Any:
    return emit.ir.sext(emit.call(f"llvm.vector.reduce.smax.v{CELLS}i32", I32, cells), I64)


@implements(lanes.lookup)
def _lookup(emit: Emitter, tables: Any, index: Any, letters: Any) -> Any:
    if TARGET.name == "avx512":
        table = _load(emit, tables, index, ir.VectorType(I8, TABLE))
        twice = _join(emit, [table, table])
        return emit.call("llvm.x86.avx512.permvar.qi.512", LANES, twice, letters)
    if TARGET.name == "generic":
        table, result = emit.element(0, tables, index, I64(TABLE)), LANES(ir.Undefined)
        for lane in map(I32, range(WIDTH)):
            letter = emit.ir.and_(emit.ir.extract_element(letters, lane), I8(TABLE - 1))
            result = emit.ir.insert_element(
                result, emit.ir.load(emit.ir.gep(table, [letter])), lane
            )
        return result
    halves = [_load(emit, tables, emit.ir.add(index, I64(start)), PIECE) for start in (0, 16)]
    if TARGET.name == "neon":
        parts = [_shuffle(emit, letters, letters, range(k, k + 16)) for k in range(0, WIDTH, 16)]
        name = "llvm.aarch64.neon.tbl2.v16i8"
        return _join(emit, [emit.call(name, PIECE, *halves, part) for part in parts])
    # pshufb gives zero for an index of 128 or more, which each half gets for the other's letters.
    name = "llvm.x86.avx2.pshuf.b" if WIDTH == 32 else "llvm.x86.avx512.pshuf.b.512"
    indices = [emit.ir.add(letters, LANES([bias] * WIDTH)) for bias in (112, -16)]
    low, high = (
        emit.call(name, LANES, _join(emit, [half] * (WIDTH // 16)), places)
        for half, places in zip(halves, indices, strict=True)
    )
    return emit.ir.or_(low, high)


@implements(lanes.unpack)
def _unpack(emit: Emitter, words: Any, index: Any, low_bit: Any, bits: Any) -> Any:
    shape = ir.VectorType(I16, WIDTH)
    shifted = emit.ir.lshr(_load(emit, words, index, shape), _splat(emit, low_bit, shape))
    mask = emit.ir.not_(emit.ir.shl(I64(-1), bits))
    return emit.ir.and_(emit.ir.trunc(shifted, LANES), _splat(emit, mask, LANES))


@implements(lanes.gather)
def _gather(emit: Emitter, symbols: Any, starts: Any, offset: Any, columns: Any) -> None:
    last = emit.ir.sub(emit.span(emit.types[0], symbols)[LENGTH], I64(GATHERED))

    def piece(lane: int) -> Any:
        start = emit.ir.load(emit.ir.bitcast(emit.element(1, starts, I64(lane)), I64.as_pointer()))
        inside = emit.call("llvm.umin.i64", I64, emit.ir.add(start, offset), last)
        return _load(emit, symbols, inside, PIECE)

    rows = [_join(emit, [piece(lane) for lane in range(k, WIDTH, 16)]) for k in range(16)]
    # Four rounds of interleaving row k with row k + 8 transpose each 16 x 16 tile.
    orders = [
        [i // 16 * 16 + half + i % 16 // 2 + i % 2 * WIDTH for i in range(WIDTH)] for half in (0, 8)
    ]
    for _ in range(4):
        rows = [_shuffle(emit, rows[k], rows[k + 8], order) for k in range(8) for order in orders]
    for j, row in enumerate(rows):
        _store(emit, columns, I64(j * WIDTH), row, argument=3)
