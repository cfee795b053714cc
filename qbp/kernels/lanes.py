"""Explicit vectors for Numba kernels.

Whether LLVM vectorises a plain loop depends on its shape, and a miss costs a factor of thirty.
These operations emit vector instructions directly. LLVM splits them to fit whatever the
processor has: AVX-512, AVX2, SSE2 or NEON. They work only inside a kernel and check no bounds.

`+`, `-`, `*`, `>>`, `abs`, `vmax`, `vmin` and `excess` work lane by lane; the second operand may
be a number. Lanes hold signed integers, or for the first three, floats too.
"""

import operator
from collections.abc import Callable
from functools import wraps
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, overload, register_model

_INDEX = ir.IntType(32)
intrinsic: Any = extending.intrinsic  # its own hints count the typing context as an argument


def _register_bytes() -> int:
    chosen = config.CPU_FEATURES  # type: ignore[attr-defined]
    features = (get_host_cpu_features() if chosen is None else chosen).split(",")
    return 64 if "+avx512bw" in features else 32 if "+avx2" in features else 16


# A loop that holds more than its registers do runs at half the speed. This may shape a kernel's
# loops, but never its data or its results.
REGISTER_BYTES = _register_bytes()


class Lanes(types.Type):
    """The Numba type of `width` numbers held in registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Lanes({dtype} x {width})")


@register_model(Lanes)
class LanesModel(models.PrimitiveModel):
    """Lanes are an LLVM vector."""

    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))  # type: ignore[no-untyped-call]


def _address(context: Any, builder: Any, array: Any, value: Any, index: Any, lanes: Lanes) -> Any:
    data = context.make_array(array)(context, builder, value).data
    return builder.bitcast(builder.gep(data, [index]), context.get_value_type(lanes).as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(context.get_value_type(lanes)(None), number, _INDEX(0))
    return _shuffle(builder, first, [0] * lanes.width)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """`array.flat[index : index + width]`, of a contiguous array. `width` is a constant."""
    if not isinstance(width, types.IntegerLiteral) or array.layout != "C":
        return None
    lanes = Lanes(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], lanes), align=1)

    return lanes(array, types.intp, width), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the lanes to `array.flat[index:]`."""
    if array.dtype != lanes.dtype or array.layout != "C":
        return None

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], lanes), align=1)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def filled(_: Any, like: Any, number: Any) -> Any:
    """Lanes of the same type as `like`, each holding `number`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _spread(context, builder, args[1], number, like)

    return like(like, number), emit


@intrinsic(prefer_literal=True)
def shifted(_: Any, lanes: Any, step: Any) -> Any:
    """Lane `i` takes the value of lane `i + step`, or of the last lane that way."""
    if not isinstance(step, types.IntegerLiteral):
        return None
    order = [min(max(i + step.literal_value, 0), lanes.width - 1) for i in range(lanes.width)]
    return lanes(lanes, step), lambda _, builder, __, args: _shuffle(builder, args[0], order)


@intrinsic
def widened(_: Any, lanes: Any) -> Any:
    """Bytes as sixteen-bit lanes, or sixteen-bit lanes as thirty-two-bit ones."""
    wide = Lanes(types.int16 if lanes.dtype == types.uint8 else types.int32, lanes.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        extend = builder.sext if lanes.dtype.signed else builder.zext
        return extend(args[0], context.get_value_type(wide))

    return wide(lanes), emit


@intrinsic
def narrowed(_: Any, lanes: Any) -> Any:
    """Thirty-two-bit lanes as sixteen-bit ones, held within their range."""
    narrow = Lanes(types.int16, lanes.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        low, high = (args[0].type([bound] * lanes.width) for bound in (-(2**15), 2**15 - 1))
        held = _smaller(builder, _larger(builder, args[0], low), high)
        return builder.trunc(held, context.get_value_type(narrow))

    return narrow(lanes), emit


@intrinsic
def add_pair_products(_: Any, total: Any, pairs: Any, pair: Any) -> Any:
    """Lane `i` gains `pairs[2i] * pair[0] + pairs[2i + 1] * pair[1]`: one instruction on x86."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        both = _spread(context, builder, builder.bitcast(args[2], _INDEX), types.int32, total)
        wide = ir.VectorType(_INDEX, pairs.width)
        factors = (builder.sext(v, wide) for v in (args[1], builder.bitcast(both, args[1].type)))
        products = builder.mul(*factors)
        halves = (_shuffle(builder, products, list(range(k, pairs.width, 2))) for k in (0, 1))
        return builder.add(args[0], builder.add(*halves))

    return total(total, pairs, pair), emit


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


def _beyond(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned(">", a, b), builder.sub(a, b), a.type(None))


def _lanewise(of_integers: Callable[..., Any], of_floats: Callable[..., Any] | None = None) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        operation = of_floats if isinstance(left.dtype, types.Float) else of_integers
        if operation is None:
            return None

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return operation(builder, args[0], _spread(context, builder, args[1], right, left))

        return left(left, right), emit

    return intrinsic(typed)


vmax, vmin = _lanewise(_larger), _lanewise(_smaller)
excess = _lanewise(_beyond)  # `vmax(a - b, 0)` in one instruction, if neither is negative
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


# Each has a name of its own. Numba tells lambdas apart by a count that differs between processes,
# so the machine code of one could be taken for another's when kernels come from the cache.
OPERATORS: dict[Callable[..., Any], Callable[..., Any]] = {
    operator.add: _plus,
    operator.sub: _minus,
    operator.mul: _times,
    operator.rshift: _shifted_right,
    abs: _magnitude,
}


def _define(operation: Callable[..., Any], implementation: Callable[..., Any]) -> None:
    """Let kernels apply a Python operator to lanes."""

    @wraps(implementation)  # Numba wants the two signatures to agree
    def choose(first: Any, *_: Any) -> Any:
        return implementation if isinstance(first, Lanes) else None

    overload(operation)(choose)


for _operation, _implementation in OPERATORS.items():
    _define(_operation, _implementation)
