"""Two number types that NumPy formulas accept: one emits LLVM vector instructions, one carries a derivative.

A formula may use + − × /, powers with a constant exponent, and NumPy's sqrt, exp, log, rint, maximum and minimum.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.lib.mixins import NDArrayOperatorsMixin

from sampler.action.link import horner

# LLVM splits the vector to fit the machine. Two AVX2 registers in step hide the latency of the long polynomials.
WIDTH = 16
VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
WORDS = ir.VectorType(ir.IntType(32), WIDTH)

_ARITHMETIC = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"}
_INTRINSICS = {np.sqrt: "llvm.sqrt", np.rint: "llvm.rint"}
_MANTISSA_BITS = 23
_LARGEST_EXPONENT = 87.0  # exp of ± this is still a normal float32


@dataclass(frozen=True, eq=False)
class Traced(NDArrayOperatorsMixin):
    """Sixteen float32 values in a function under compilation."""

    builder: ir.IRBuilder
    value: ir.Value

    @classmethod
    def broadcast(cls, builder: ir.IRBuilder, scalar: ir.Value) -> "Traced":
        first = builder.insert_element(VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
        return cls(builder, builder.shuffle_vector(first, first, WORDS(None)))

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(operand, Dual) for operand in inputs):
            return NotImplemented
        if ufunc in _COMPOSED:
            return _COMPOSED[ufunc](*inputs)
        builder = self.builder
        values = [x.value if isinstance(x, Traced) else VECTOR([float(x)] * WIDTH) for x in inputs]
        if ufunc in _ARITHMETIC:
            return Traced(builder, getattr(builder, _ARITHMETIC[ufunc])(*values, flags=["contract"]))
        if ufunc in _INTRINSICS:
            return self._call(_INTRINSICS[ufunc])
        outcomes = {
            np.maximum: values,
            np.minimum: values[::-1],
            np.greater: [VECTOR([1.0] * WIDTH), VECTOR([0.0] * WIDTH)],
        }
        if ufunc not in outcomes:
            raise TypeError(f"the kernel cannot trace numpy.{ufunc.__name__}. {__doc__.splitlines()[-1]}")
        return Traced(builder, builder.select(builder.fcmp_ordered(">", *values), *outcomes[ufunc]))

    def _call(self, name: str, flags: tuple[str, ...] = ()) -> "Traced":
        kind = ir.FunctionType(VECTOR, [VECTOR])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"{name}.v{WIDTH}f32")
        return Traced(self.builder, self.builder.call(function, [self.value], fastmath=flags))

    def _power(self, exponent: float) -> Any:
        if exponent == -0.5:  # these flags let LLVM take the processor's estimate and one Newton step
            flags = ("afn", "arcp", "contract", "ninf", "nsz", "reassoc")
            root = self._call("llvm.sqrt", flags).value
            return Traced(self.builder, self.builder.fdiv(VECTOR([1.0] * WIDTH), root, flags=flags))
        if exponent < 0:
            return (1.0 / self) ** -exponent
        if exponent != int(exponent):
            return np.exp(exponent * np.log(self))
        if exponent < 2:
            return self if exponent else 1.0
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def _exp(self: Any) -> Any:
        """2^n e^x with |x| ≤ ln 2/2."""
        builder, clamped = self.builder, np.minimum(np.maximum(self, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
        doublings: Any = np.rint(clamped * (1 / math.log(2)))
        series = horner([1 / math.factorial(n) for n in range(7)], clamped - doublings * math.log(2))
        exponent = builder.shl(builder.fptosi((doublings + 127.0).value, WORDS), WORDS([_MANTISSA_BITS] * WIDTH))
        return series * Traced(builder, builder.bitcast(exponent, VECTOR))

    def _log(self) -> Any:
        """Of positive, normal numbers m 2^n with 1/2 ≤ m < 1, from the series of 2 atanh z."""
        builder = self.builder
        bits = builder.bitcast(self.value, WORDS)
        fraction = builder.and_(bits, WORDS([2**_MANTISSA_BITS - 1] * WIDTH))
        m = Traced(builder, builder.bitcast(builder.or_(fraction, WORDS([126 << _MANTISSA_BITS] * WIDTH)), VECTOR))
        n = Traced(builder, builder.sitofp(builder.lshr(bits, WORDS([_MANTISSA_BITS] * WIDTH)), VECTOR))
        z = (m - math.sqrt(0.5)) / (m + math.sqrt(0.5))
        return (n - 126.5) * math.log(2) + z * horner([2 / (2 * n + 1) for n in range(5)], z * z)


_COMPOSED: dict[Any, Any] = {
    np.power: Traced._power,
    np.exp: Traced._exp,
    np.log: Traced._log,
    np.negative: lambda x: -1.0 * x,
}


@dataclass(frozen=True, eq=False)
class Dual(NDArrayOperatorsMixin):
    """A value and its derivative. Operands of any other type are constants."""

    value: Any
    slope: Any

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        values = [x.value if isinstance(x, Dual) else x for x in inputs]
        result = ufunc(*values)
        if ufunc is np.rint:
            return result
        terms = [_chain_rule(ufunc, values, result, at, x.slope) for at, x in enumerate(inputs) if isinstance(x, Dual)]
        return Dual(result, sum(terms[1:], terms[0]))

    def polynomial(self, coefficients: Any) -> "Dual":
        """`horner` at this number, with the chain rule applied once and not at every step."""
        values = [c.value if isinstance(c, Dual) else c for c in coefficients]
        value, derivative = values[-1] * self.value + values[-2], values[-1]
        for coefficient in reversed(values[:-2]):
            value, derivative = value * self.value + coefficient, derivative * self.value + value
        slopes = [c.slope if isinstance(c, Dual) else 0.0 for c in coefficients]
        while slopes and isinstance(slopes[-1], float) and not slopes[-1]:
            slopes.pop()
        slope = derivative * self.slope
        return Dual(value, slope + horner(slopes, self.value) if slopes else slope)


def _chain_rule(ufunc: Any, values: list[Any], result: Any, at: int, slope: Any) -> Any:
    """The part of the result's derivative that comes through operand `at`."""
    match ufunc:
        case np.add:
            return slope
        case np.subtract | np.negative:
            return -slope if at or ufunc is np.negative else slope
        case np.multiply:
            return slope * values[1 - at]
        case np.divide:
            return (-slope * result if at else slope) * (1.0 / values[1])
        case np.sqrt:
            return 0.5 * slope * (1.0 / result)
        case np.power:
            return values[1] * slope * (result**3 if values[1] == -0.5 else values[0] ** (values[1] - 1))
        case np.exp:
            return slope * result
        case np.log:
            return slope * (1.0 / values[0])
    first_wins = np.greater(*{np.maximum: values, np.minimum: values[::-1]}[ufunc])
    return slope * (1.0 - first_wins if at else first_wins)
