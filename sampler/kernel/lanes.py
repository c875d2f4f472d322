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
from numba import extending, njit, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from sampler.action.link import horner
from sampler.kernel.tracing import VECTOR, WIDTH, WORDS, Traced

Lanes = Any  # in annotations; the type exists only in compiled code

# Kernel functions allocate nothing, so they can do without numba's reference counting.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp"},
    "_nrt": False,
    "no_cpython_wrapper": True,
}
compiled: Any = njit(**_OPTIONS)
inlined: Any = njit(forceinline=True, **_OPTIONS)
intrinsic: Any = extending.intrinsic  # numba's own annotation takes the typing context for an argument of the call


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


def element_pointer(context: Any, builder: ir.IRBuilder, kinds: Any, values: Any) -> ir.Value:
    """The address of array[index], from the types and values of an array and a tuple of indices."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    indices = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    offsets = [context.cast(builder, index, kind, types.intp) for index, kind in indices]
    return cgutils.get_item_pointer(context, builder, kinds[0], array, offsets)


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


def cos_sin(turns: Any) -> tuple[Any, Any]:
    """cos and sin of 2π × turns, from the Taylor series of the half angle."""
    half = math.pi * (turns - np.rint(turns))
    cosine = horner([(-1) ** n / math.factorial(2 * n) for n in range(7)], half * half)
    sine = half * horner([(-1) ** n / math.factorial(2 * n + 1) for n in range(7)], half * half)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine


def _holds_lanes(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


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


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """The sum of the lanes, as a float64."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        vector = values[0]
        for distance in (8, 4, 2, 1):
            partners = WORDS([lane ^ distance for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, partners))
        return builder.fpext(builder.extract_element(vector, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(LANES), emit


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


LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)
_greater = lanewise(np.greater)


@inlined
def first_lanes(count: int) -> Lanes:
    """1 in the first `count` lanes, 0 in the rest."""
    return _greater((count, load(LANE_NUMBERS, (0,))))


_broadcast = lanewise(lambda value: value)


@inlined
def splat(value: float) -> Lanes:
    return _broadcast((value,))


def _overload_operator(operation: Any, in_place: Any, ufunc: np.ufunc) -> None:
    apply = lanewise(ufunc)

    def implementation(left, right):  # type: ignore[no-untyped-def]  # numba compares this signature with the lambda's
        return (lambda left, right: apply((left, right))) if LANES in (left, right) else None

    for function in (operation, in_place):
        overload(function, jit_options={"forceinline": True})(implementation)


_overload_operator(operator.add, operator.iadd, np.add)
_overload_operator(operator.sub, operator.isub, np.subtract)
_overload_operator(operator.mul, operator.imul, np.multiply)
