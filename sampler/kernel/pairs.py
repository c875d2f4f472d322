"""The pair action on sixteen links at once: `sampler.action.link`, compiled."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sampler.action import link
from sampler.kernel import state
from sampler.kernel.lanes import LANES, Lanes, element_pointer, inlined, intrinsic, load, traced
from sampler.kernel.tracing import VECTOR, Dual, Traced


def _far(column: Callable[[int], link.Number], periodic: bool, start: link.Vector, end: link.Vector) -> link.Number:
    """The terms that every pair has, at any distance."""
    from sampler.action.ewald import remainder_coefficients  # needed only while compiling

    remainder = remainder_coefficients() if periodic else None
    action = column(state.STRENGTH) * link.far(start, column(state.FLOOR_SQUARED), remainder)
    if not periodic:
        return action
    _, step = _midpoint_and_link(start, end, periodic)
    return action + column(state.BACKGROUND) * link.background(step, column(state.VARIANCE))


def _midpoint_and_link(start: link.Vector, end: link.Vector, periodic: bool) -> tuple[link.Vector, link.Vector]:
    midpoint = [0.5 * (a + b) for a, b in zip(start, end, strict=True)]
    return link.nearest_image(midpoint) if periodic else midpoint, [b - a for a, b in zip(start, end, strict=True)]


Column = Callable[[int], Traced]
Terms = tuple[list[Traced], Callable[[], list[Traced]]]  # far terms, and what emits the near ones


def _fit(column: Column, first: int) -> list[Traced]:
    return [column(first + term) for term in range(link.FIT_SIZE)]


def _action_terms(column: Column, periodic: bool, start: link.Vector, end: link.Vector) -> Terms:
    def near() -> list[Traced]:
        scales = [column(state.VARIANCE), column(state.REACH_SQUARED), column(state.GAMMA)]
        midpoint, step = _midpoint_and_link(start, end, periodic)
        return [link.near(midpoint, step, scales[0], scales[1], scales[2], _fit(column, state.ACTION_FIT))]

    return [_far(column, periodic, start, end)], near


def _energy_terms(
    column: Column,
    periodic: bool,
    start: link.Vector,
    end: link.Vector,
    start_slope: link.Vector,
    end_slope: link.Vector,
) -> Terms:
    """The action S, z ∂S/∂z and dS/d ln β, along the given d r/d ln β of the link's two ends."""

    def scaling(index: int, power: float) -> Dual:
        return Dual(column(index), power * column(index))

    moving_start = [Dual(*pair) for pair in zip(start, start_slope, strict=True)]
    moving_end = [Dual(*pair) for pair in zip(end, end_slope, strict=True)]

    def near() -> list[Traced]:
        variance, reach, gamma = scaling(state.VARIANCE, 1), scaling(state.REACH_SQUARED, 1), scaling(state.GAMMA, 0.5)
        coupling_fit = _fit(column, state.COUPLING_FIT)
        fit = [Dual(u, 0.5 * w) for u, w in zip(_fit(column, state.ACTION_FIT), coupling_fit, strict=True)]
        action = link.near(*_midpoint_and_link(moving_start, moving_end, periodic), variance, reach, gamma, fit)
        geometry = _midpoint_and_link(start, end, periodic)
        return [
            action.value,
            link.near(*geometry, variance.value, reach.value, gamma.value, coupling_fit),
            action.slope,
        ]

    far = _far(lambda index: scaling(index, 1), periodic, moving_start, moving_end)  # all its columns are ∝ β
    return [far.value, far.value, far.slope], near


def _link_intrinsic(terms: Callable[..., Terms], outputs: int) -> Any:
    """Compile `terms` for a box and for open space. The near terms are skipped unless some lane needs them."""

    @intrinsic
    def evaluate(typing_context: Any, pairs: Any, row: Any, periodic: Any, vectors: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            first_column = element_pointer(context, builder, signature.args, values)
            operands = traced(context, builder, vectors, values[3])
            results = [cgutils.alloca_once(builder, VECTOR) for _ in range(outputs)]

            def column(index: int) -> Traced:
                return Traced.broadcast(builder, builder.load(builder.gep(first_column, [ir.IntType(32)(index)])))

            with builder.if_else(values[2]) as branches:
                for branch, in_box in zip(branches, (True, False), strict=True):
                    with branch:
                        far, near = terms(column, in_box, *operands)
                        for result, term in zip(results, far, strict=True):
                            builder.store(term.value, result)
                        midpoint, _ = _midpoint_and_link(operands[0], operands[1], in_box)
                        with builder.if_then(link.norm_squared(midpoint).any_below(column(state.REACH_SQUARED))):
                            for result, term, correction in zip(results, far, near(), strict=True):
                                builder.store((term + correction).value, result)
            return context.make_tuple(builder, signature.return_type, [builder.load(result) for result in results])

        return types.UniTuple(LANES, outputs)(pairs, row, types.boolean, vectors), emit

    return evaluate


link_action = _link_intrinsic(_action_terms, 1)
link_energy = _link_intrinsic(_energy_terms, 3)


@inlined
def separation(beads: state.Floats, i: int, j: int, t: int) -> tuple[Lanes, Lanes, Lanes]:
    return (
        load(beads, (i, 0, t)) - load(beads, (j, 0, t)),
        load(beads, (i, 1, t)) - load(beads, (j, 1, t)),
        load(beads, (i, 2, t)) - load(beads, (j, 2, t)),
    )


@inlined
def pair_index(i: int, j: int) -> int:
    high, low = max(i, j), min(i, j)
    return (high * (high - 1) >> 1) + low


@inlined
def kind_of(model: state.Model, particle: int) -> int:
    return state.NUCLEUS if particle >= model.electrons else state.ELECTRON
