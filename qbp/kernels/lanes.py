"""Explicit vectors for Numba kernels.

Whether LLVM vectorises a plain loop depends on its shape, and a miss costs a factor of thirty.
These operations emit vector instructions directly. LLVM splits them to fit whatever the
processor has: AVX-512, AVX2, SSE2 or NEON. They work only inside a kernel and check no bounds.

A vector is a fixed number of *lanes*, each of which holds one number. `+`, `-`, `*`, `>>`, `abs`,
`vmax`, `vmin` and `excess` work lane by lane, and their second operand may be a plain number.
All of them take signed integers, and the first three take floats too.

Each operation is a Numba *intrinsic*, which runs while a kernel is being compiled. It is called
with a typing context and the types of its arguments, not their values. It returns `None` to
refuse those types, or else a signature and a function `emit`, which writes the LLVM instructions.
The values arrive in that function's `args`.
"""

import operator
from collections.abc import Callable
from functools import wraps
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, overload, register_model

_INT32 = ir.IntType(32)
# Numba's type hints count the typing context as an argument, which callers do not pass.
intrinsic: Any = extending.intrinsic


def _register_bytes() -> int:
    """The size of a vector register on the processor for which Numba compiles."""
    described = config.CPU_FEATURES  # type: ignore[attr-defined]
    if described is None:
        described = get_host_cpu_features()
    features = described.split(",")
    if "+avx512bw" in features:
        return 64
    if "+avx2" in features:
        return 32
    return 16


# A loop that holds more vectors than fit in the registers runs at half the speed. So a kernel may
# shape its loops by this number, but its data and its results must never depend on it.
REGISTER_BYTES = _register_bytes()


class Lanes(types.Type):
    """The Numba type of `width` numbers held in registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(name=f"Lanes({dtype} x {width})")


@register_model(Lanes)
class LanesModel(models.PrimitiveModel):
    """Tells Numba to represent `Lanes` as an LLVM vector."""

    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        vector = ir.VectorType(element, lanes.width)
        super().__init__(manager, lanes, vector)  # type: ignore[no-untyped-call]


def _address(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: Lanes
) -> Any:
    """Emit a pointer to the vector that begins at `array.flat[index]`."""
    data = context.make_array(array_type)(context, builder, array).data
    element = builder.gep(data, [index])
    return builder.bitcast(element, context.get_value_type(lanes).as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    """Emit `vector[order]`."""
    mask = ir.VectorType(_INT32, len(order))(order)
    return builder.shuffle_vector(vector, vector, mask)


def _broadcast(context: Any, builder: Any, value: Any, value_type: Any, lanes: Lanes) -> Any:
    """Emit a vector with a number in every lane. A value that is a vector is left as it is."""
    if isinstance(value_type, Lanes):
        return value
    number = context.cast(builder, value, value_type, lanes.dtype)
    zeros = context.get_value_type(lanes)(None)
    in_first_lane = builder.insert_element(zeros, number, _INT32(0))
    return _shuffle(builder, in_first_lane, [0] * lanes.width)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """Read `array.flat[index : index + width]` from a contiguous array. `width` is a constant."""
    if not isinstance(width, types.IntegerLiteral) or array.layout != "C":
        return None
    lanes = Lanes(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        array_value, index_value, _ = args
        address = _address(context, builder, array, array_value, index_value, lanes)
        return builder.load(address, align=1)

    return lanes(array, types.intp, width), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the lanes to `array.flat[index:]`."""
    if array.dtype != lanes.dtype or array.layout != "C":
        return None

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        array_value, index_value, vector = args
        address = _address(context, builder, array, array_value, index_value, lanes)
        builder.store(vector, address, align=1)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def filled(_: Any, like: Any, number: Any) -> Any:
    """Lanes of the same type as `like`, each holding `number`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        _, number_value = args
        return _broadcast(context, builder, number_value, number, like)

    return like(like, number), emit


@intrinsic(prefer_literal=True)
def shifted(_: Any, lanes: Any, step: Any) -> Any:
    """Lane `i` takes the value of lane `i + step`, or of the end lane if there is none."""
    if not isinstance(step, types.IntegerLiteral):
        return None
    last = lanes.width - 1
    order = [min(max(lane + step.literal_value, 0), last) for lane in range(lanes.width)]

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector, _ = args
        return _shuffle(builder, vector, order)

    return lanes(lanes, step), emit


@intrinsic
def widened(_: Any, lanes: Any) -> Any:
    """Convert lanes of bytes to sixteen bits, or lanes of sixteen bits to thirty-two."""
    wide = Lanes(types.int16 if lanes.dtype == types.uint8 else types.int32, lanes.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        (vector,) = args
        extend = builder.sext if lanes.dtype.signed else builder.zext
        return extend(vector, context.get_value_type(wide))

    return wide(lanes), emit


@intrinsic
def narrowed(_: Any, lanes: Any) -> Any:
    """Convert lanes of thirty-two bits to sixteen, clipping what does not fit."""
    narrow = Lanes(types.int16, lanes.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        (vector,) = args
        lowest = vector.type([-(2**15)] * lanes.width)
        highest = vector.type([2**15 - 1] * lanes.width)
        clipped = _smaller(builder, _larger(builder, vector, lowest), highest)
        return builder.trunc(clipped, context.get_value_type(narrow))

    return narrow(lanes), emit


@intrinsic
def add_pair_products(_: Any, total: Any, pairs: Any, pair: Any) -> Any:
    """Add `pairs[2i] * pair[0] + pairs[2i + 1] * pair[1]` to each lane `i` of `total`.

    `total` has lanes of thirty-two bits. `pairs` has twice as many lanes of sixteen bits, and
    `pair` has two.
    """

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        total_value, pairs_value, pair_value = args
        # The pair is repeated along a vector by treating it as one number of thirty-two bits.
        as_one_number = builder.bitcast(pair_value, _INT32)
        repeated = _broadcast(context, builder, as_one_number, types.int32, total)
        repeated = builder.bitcast(repeated, pairs_value.type)
        # On x86, LLVM recognises the widening, multiplying and adding as one `pmaddwd`.
        wide = ir.VectorType(_INT32, pairs.width)
        products = builder.mul(builder.sext(pairs_value, wide), builder.sext(repeated, wide))
        even = _shuffle(builder, products, list(range(0, pairs.width, 2)))
        odd = _shuffle(builder, products, list(range(1, pairs.width, 2)))
        return builder.add(total_value, builder.add(even, odd))

    return total(total, pairs, pair), emit


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _saturating_difference(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned(">", a, b), builder.sub(a, b), a.type(None))


def _lanewise(of_integers: Callable[..., Any], of_floats: Callable[..., Any] | None = None) -> Any:
    """Make an intrinsic of two operands from the functions that emit it for each type."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        operation = of_floats if isinstance(left.dtype, types.Float) else of_integers
        if operation is None:
            return None

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            left_value, right_value = args
            right_vector = _broadcast(context, builder, right_value, right, left)
            return operation(builder, left_value, right_vector)

        return left(left, right), emit

    return intrinsic(typed)


vmax = _lanewise(_larger)
vmin = _lanewise(_smaller)
# `excess(a, b)` is `vmax(a - b, 0)` in one instruction, provided that neither is negative.
excess = _lanewise(_saturating_difference)
_add = _lanewise(ir.IRBuilder.add, ir.IRBuilder.fadd)
_subtract = _lanewise(ir.IRBuilder.sub, ir.IRBuilder.fsub)
_multiply = _lanewise(ir.IRBuilder.mul, ir.IRBuilder.fmul)
_shift = _lanewise(ir.IRBuilder.ashr)


def _plus(left: Any, right: Any) -> Any:
    return _add(left, right)


def _minus(left: Any, right: Any) -> Any:
    return _subtract(left, right)


def _times(left: Any, right: Any) -> Any:
    return _multiply(left, right)


def _shifted_right(left: Any, right: Any) -> Any:
    return _shift(left, right)


def _magnitude(lanes: Any) -> Any:
    return vmax(lanes, filled(lanes, 0) - lanes)


# These must be named functions. Numba tells lambdas apart by a count that differs between
# processes, so one lambda's machine code could be taken for another's when it comes from the cache.
OPERATORS: dict[Callable[..., Any], Callable[..., Any]] = {
    operator.add: _plus,
    operator.sub: _minus,
    operator.mul: _times,
    operator.rshift: _shifted_right,
    abs: _magnitude,
}


def _overload_for_lanes(operation: Callable[..., Any], implementation: Callable[..., Any]) -> None:
    """Let kernels apply a Python operator to lanes."""

    @wraps(implementation)  # Numba wants the two signatures to agree
    def choose(first: Any, *_: Any) -> Any:
        return implementation if isinstance(first, Lanes) else None

    overload(operation)(choose)


for _operation, _implementation in OPERATORS.items():
    _overload_for_lanes(_operation, _implementation)
