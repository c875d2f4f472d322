"""Explicit SIMD for numba: a type of sixteen float32 lanes.

The hot loops run over 16 or 32 time slices, too few for LLVM's loop vectoriser, whose alias checks and scalar tails
would take most of the time. Loads and stores are not bounds-checked: arrays are padded for them.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sampler.action.link import horner
from sampler.kernel.compiling import intrinsic
from sampler.kernel.memory import element_pointer
from sampler.kernel.tracing import VECTOR, WIDTH, WORDS, Traced

Lanes = Any  # in annotations; the type exists only in compiled code


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


LANES = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        super().__init__(manager, numba_type, VECTOR)


def traced(context: Any, builder: ir.IRBuilder, kind: Any, value: ir.Value) -> Any:
    """A compiled value as formulas take it: lanes and numbers become `Traced`, tuples become lists."""
    if isinstance(kind, types.Tuple | types.UniTuple):
        items = zip(kind.types, cgutils.unpack_tuple(builder, value), strict=True)
        return [traced(context, builder, *item) for item in items]
    if kind == LANES:
        return Traced(builder, value)
    return Traced.broadcast(builder, context.cast(builder, value, kind, types.float32))


def lanewise(formula: Callable[..., Any], outputs: int = 1) -> Any:
    """Compile a NumPy formula for lanes. Call the result with one tuple of lanes and numbers."""

    @intrinsic
    def apply(typing_context: Any, operands: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            result = formula(*traced(context, builder, operands, values[0]))
            if outputs == 1:
                return result.value
            return context.make_tuple(builder, signature.return_type, [part.value for part in result])

        return (LANES if outputs == 1 else types.UniTuple(LANES, outputs))(operands), emit

    return apply


def cos_sin_formula(turns: Any) -> tuple[Any, Any]:
    """cos and sin of 2π × turns, from the Taylor series of the half angle."""
    half = math.pi * (turns - np.rint(turns))
    cosine = horner([(-1) ** n / math.factorial(2 * n) for n in range(7)], half * half)
    sine = half * horner([(-1) ** n / math.factorial(2 * n + 1) for n in range(7)], half * half)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine


cos_sin = lanewise(cos_sin_formula, outputs=2)


def _holds_lanes(array: Any) -> bool:
    return bool(array.dtype == types.float32 and getattr(array, "layout", "C") == "C")


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """The sixteen values from array[index] on."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        pointer = element_pointer(context, builder, signature.args, values)
        return builder.load(builder.bitcast(pointer, VECTOR.as_pointer()), align=4)

    return (LANES(array, index), emit) if _holds_lanes(array) else None


@intrinsic
def store(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        pointer = element_pointer(context, builder, signature.args, values)
        builder.store(values[2], builder.bitcast(pointer, VECTOR.as_pointer()), align=4)

    return (types.void(array, index, LANES), emit) if _holds_lanes(array) else None


def _reduction(combine: np.ufunc) -> Any:
    @intrinsic
    def reduce(typing_context: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            vector = values[0]
            for distance in (8, 4, 2, 1):
                partners = builder.shuffle_vector(vector, vector, WORDS([lane ^ distance for lane in range(WIDTH)]))
                vector = combine(Traced(builder, vector), Traced(builder, partners)).value
            return builder.fpext(builder.extract_element(vector, ir.IntType(32)(0)), ir.DoubleType())

        return types.float64(LANES), emit

    return reduce


total = _reduction(np.add)  # of the lanes, as a float64
largest = _reduction(np.maximum)


@intrinsic
def running_sum(typing_context: Any, lanes: Any) -> Any:
    """Each lane plus all before it."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        vector = values[0]
        for distance in (1, 2, 4, 8):
            earlier = WORDS([lane - distance if lane >= distance else WIDTH for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, VECTOR(None), earlier))
        return vector

    return LANES(LANES), emit


@intrinsic
def load_integers(typing_context: Any, array: Any, index: Any) -> Any:
    """The 64 bytes from array[index] on, read as signed 32-bit integers."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        pointer = element_pointer(context, builder, signature.args, values)
        return builder.sitofp(builder.load(builder.bitcast(pointer, WORDS.as_pointer()), align=4), VECTOR)

    return LANES(array, index), emit


@intrinsic
def negative_lanes(typing_context: Any, lanes: Any) -> Any:
    """An integer with a bit set for each lane that is below zero."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        signs = builder.icmp_signed("<", builder.bitcast(values[0], WORDS), WORDS(None))
        return builder.zext(builder.bitcast(signs, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(LANES), emit


@intrinsic
def lane_numbers(typing_context: Any) -> Any:
    return LANES(), lambda *_: VECTOR([float(lane) for lane in range(WIDTH)])


@intrinsic
def splat(typing_context: Any, number: Any) -> Any:
    return LANES(number), lambda context, builder, signature, values: traced(context, builder, number, values[0]).value


@intrinsic
def first_lanes(typing_context: Any, count: Any, lanes: Any, otherwise: Any) -> Any:
    """`lanes` in the first `count` lanes and `otherwise` in the rest, whatever garbage `lanes` holds there."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        limit, *choices = (traced(context, builder, *item).value for item in zip(signature.args, values, strict=True))
        return builder.select(builder.fcmp_ordered("<", VECTOR([float(n) for n in range(WIDTH)]), limit), *choices)

    return LANES(count, lanes, otherwise), emit


maximum = lanewise(np.maximum)


def _define_operator(operation: Any, ufunc: np.ufunc) -> None:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return ufunc(*(traced(context, builder, *item) for item in zip(signature.args, values, strict=True))).value

    type_callable(operation)(lambda context: lambda left, right: LANES if LANES in (left, right) else None)
    for operands in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(operation, *operands)(emit)


for _name, _ufunc in (("add", np.add), ("sub", np.subtract), ("mul", np.multiply)):
    _define_operator(getattr(operator, _name), _ufunc)
    _define_operator(getattr(operator, f"i{_name}"), _ufunc)
