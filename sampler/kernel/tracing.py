"""Two number types that NumPy formulas accept: one emits LLVM vector instructions, one carries a derivative."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.lib.mixins import NDArrayOperatorsMixin

# LLVM splits the vector to fit the machine. Two AVX2 registers in step hide the latency of the long polynomials.
WIDTH = 16
VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
WORDS = ir.VectorType(ir.IntType(32), WIDTH)

_ARITHMETIC = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"}
_INTRINSICS = {np.sqrt: "llvm.sqrt", np.rint: "llvm.rint"}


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
        builder = self.builder
        values = [x.value if isinstance(x, Traced) else VECTOR([float(x)] * WIDTH) for x in inputs]
        if ufunc in _ARITHMETIC:
            return Traced(builder, getattr(builder, _ARITHMETIC[ufunc])(*values, flags=["contract"]))
        if ufunc in _INTRINSICS:
            name = f"{_INTRINSICS[ufunc]}.v{WIDTH}f32"
            function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(VECTOR, [VECTOR]), name)
            return Traced(builder, builder.call(function, values))
        if ufunc is np.frexp:
            return self._mantissa_and_exponent()
        outcomes = {
            np.maximum: values,
            np.minimum: values[::-1],
            np.greater: [VECTOR([1.0] * WIDTH), VECTOR([0.0] * WIDTH)],
        }
        return Traced(builder, builder.select(builder.fcmp_ordered(">", *values), *outcomes[ufunc]))

    def _mantissa_and_exponent(self) -> tuple["Traced", "Traced"]:
        """frexp of positive, normal numbers."""
        builder = self.builder
        bits = builder.bitcast(self.value, WORDS)
        mantissa = builder.or_(builder.and_(bits, WORDS([2**23 - 1] * WIDTH)), WORDS([126 << 23] * WIDTH))
        exponent = builder.sub(builder.lshr(bits, WORDS([23] * WIDTH)), WORDS([126] * WIDTH))
        return Traced(builder, builder.bitcast(mantissa, VECTOR)), Traced(builder, builder.sitofp(exponent, VECTOR))

    def any_below(self, limit: "Traced") -> ir.Value:
        bits = self.builder.bitcast(self.builder.fcmp_ordered("<", self.value, limit.value), ir.IntType(WIDTH))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))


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


def _chain_rule(ufunc: Any, values: list[Any], result: Any, at: int, slope: Any) -> Any:
    """The part of the result's derivative that comes through operand `at`."""
    if ufunc is np.add:
        return slope
    if ufunc is np.subtract:
        return -1.0 * slope if at else slope
    if ufunc is np.multiply:
        return slope * values[1 - at]
    if ufunc is np.divide:
        return (-1.0 * slope * result if at else slope) * (1.0 / values[1])
    if ufunc is np.sqrt:
        return 0.5 * slope * (1.0 / result)
    first_wins = np.greater(*{np.maximum: values, np.minimum: values[::-1]}[ufunc])
    return slope * (1.0 - first_wins if at else first_wins)
