"""Explicit vectors for Numba kernels.

Whether LLVM vectorises a plain loop depends on its shape, and a miss costs a factor of thirty.
These operations emit vector instructions directly. LLVM splits them to fit whatever the
processor has: AVX-512, AVX2, SSE2 or NEON. They work only inside a kernel and check no bounds.

`+`, `-`, `*`, `abs`, `vmax` and `vmin` work lane by lane; the second operand may be a number.
"""

import operator
from collections.abc import Callable
from functools import wraps
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

_INDEX = ir.IntType(32)
intrinsic: Any = extending.intrinsic  # its own hints count the typing context as an argument


class Lanes(types.Type):
    """The Numba type of `width` numbers held in registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Lanes({dtype} x {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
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
def add_product(_: Any, total: Any, lanes: Any, number: Any) -> Any:
    """`total + lanes * number`, for floats, fused where the processor can."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        factor = _spread(context, builder, args[2], number, lanes)
        fused = ("contract",)
        return builder.fadd(args[0], builder.fmul(args[1], factor, flags=fused), flags=fused)

    return total(total, lanes, number), emit


def _lanewise(whole: Callable[..., Any], real: Callable[..., Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        operation = real if isinstance(left.dtype, types.Float) else whole

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return operation(builder, args[0], _spread(context, builder, args[1], right, left))

        return left(left, right), emit

    return intrinsic(typed)


vmax = _lanewise(
    lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b),
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
)
vmin = _lanewise(
    lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b),
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
)
_multiply = _lanewise(ir.IRBuilder.mul, ir.IRBuilder.fmul)
_add = _lanewise(ir.IRBuilder.add, ir.IRBuilder.fadd)
_subtract = _lanewise(ir.IRBuilder.sub, ir.IRBuilder.fsub)


def _define(operation: Callable[..., Any], implementation: Callable[..., Any]) -> None:
    """Let kernels apply a Python operator to lanes."""

    @wraps(implementation)  # Numba wants the two signatures to agree
    def choose(first: Any, *_: Any) -> Any:
        return implementation if isinstance(first, Lanes) else None

    overload(operation)(choose)


_define(operator.add, lambda left, right: _add(left, right))
_define(operator.sub, lambda left, right: _subtract(left, right))
_define(operator.mul, lambda left, right: _multiply(left, right))
_define(abs, lambda lanes: vmax(lanes, filled(lanes, 0) - lanes))
