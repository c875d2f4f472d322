"""The action of a pair on sixteen links at once: the model's `LinkAction`, compiled."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sampler.action import link
from sampler.action.link import BETA_SLOPE, BY_COUPLING, FLOOR_SQUARED, STRENGTH, VALUE, LinkAction, Number, Vector
from sampler.kernel import state
from sampler.kernel.compiling import inlined, intrinsic
from sampler.kernel.lanes import LANES, WIDTH, Lanes, load, store, traced
from sampler.kernel.memory import Pointer, address
from sampler.kernel.tracing import VECTOR, Dual, Traced

Table = Callable[[int, int], Traced]  # by plane and column


def _image(formula: LinkAction, r: Vector) -> Vector:
    return link.nearest_image(r) if formula.periodic else r


def _midpoint_and_link(formula: LinkAction, start: Vector, end: Vector) -> tuple[Vector, Vector]:
    step = [b - a for a, b in zip(start, end, strict=True)]
    return _image(formula, [a + 0.5 * d for a, d in zip(start, step, strict=True)]), step


def _plane(table: Table, plane: int) -> link.Column:
    return lambda index: table(plane, index)


def _with_slopes(table: Table) -> link.Column:
    return lambda index: Dual(table(VALUE, index), table(BETA_SLOPE, index))


def _moving(r: Vector, slope: Vector) -> Vector:
    return [Dual(*pair) for pair in zip(r, slope, strict=True)]


def _three(invariants: Vector) -> list[Number]:
    return [*invariants, *invariants, *invariants][:3]


def _invariants(formula: LinkAction, table: Table, r: Vector) -> list[Number]:
    return _three(formula.invariants(_image(formula, r)))


def _moving_invariants(formula: LinkAction, table: Table, r: Vector, slope: Vector) -> list[Number]:
    """Their values, and then their slopes."""
    invariants = _invariants(formula, table, _moving(r, slope))
    return [x.value for x in invariants] + [x.slope for x in invariants]


def _far(formula: LinkAction, table: Table, invariants: Vector) -> list[Number]:
    column = _plane(table, VALUE)
    return [column(STRENGTH) * formula.far(invariants, column(FLOOR_SQUARED), column)]


def _far_energy(formula: LinkAction, table: Table, invariants: Vector, slopes: Vector) -> list[Number]:
    """The action S, which is also its derivative by the log of the coupling, and dS/d ln β along d r/d ln β."""
    potential = formula.far(_moving(invariants, slopes), _with_slopes(table)(FLOOR_SQUARED), _plane(table, VALUE))
    return [table(VALUE, STRENGTH) * potential.value, table(VALUE, STRENGTH) * (potential.value + potential.slope)]


def _beyond_reach(formula: LinkAction, table: Table, ends_sum: Vector) -> list[Number]:
    """Negative on the links that have a near term."""
    return [link.norm_squared(_image(formula, [0.5 * x for x in ends_sum])) - table(VALUE, link.REACH_SQUARED)]


def _near(formula: LinkAction, table: Table, start: Vector, end: Vector) -> list[Number]:
    return [formula.near(*_midpoint_and_link(formula, start, end), _plane(table, VALUE))]


def _near_energy(
    formula: LinkAction, table: Table, start: Vector, end: Vector, start_slope: Vector, end_slope: Vector
) -> list[Number]:
    """The action S, its derivative by the log of the coupling, and dS/d ln β."""
    moving = _midpoint_and_link(formula, _moving(start, start_slope), _moving(end, end_slope))
    action = formula.near(*moving, _with_slopes(table))
    by_coupling = formula.near(*_midpoint_and_link(formula, start, end), _plane(table, BY_COUPLING))
    return [action.value, by_coupling, action.slope]


def _pair_intrinsic(terms: Callable[..., list[Number]], outputs: int = 1) -> Any:
    """Call the result with the model, the `pair_table` of the pair, and a tuple of vectors."""

    @intrinsic
    def evaluate(typing_context: Any, model: Any, columns: Any, vectors: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            first = builder.bitcast(values[1], VECTOR.as_pointer())

            def table(plane: int, column: int) -> Traced:
                return Traced(builder, builder.load(builder.gep(first, [cgutils.intp_t(3 * column + plane)]), align=4))

            results = terms(model.field("formula").value, table, *traced(context, builder, vectors, values[2]))
            lanes = [term.value for term in results]
            return lanes[0] if outputs == 1 else context.make_tuple(builder, signature.return_type, lanes)

        return (LANES if outputs == 1 else types.UniTuple(LANES, outputs))(model, columns, vectors), emit

    return evaluate


invariants = _pair_intrinsic(_invariants, 3)
moving_invariants = _pair_intrinsic(_moving_invariants, 6)
far_action = _pair_intrinsic(_far)
far_energy = _pair_intrinsic(_far_energy, 2)
beyond_reach = _pair_intrinsic(_beyond_reach)
near_action = _pair_intrinsic(_near)
near_energy = _pair_intrinsic(_near_energy, 3)


@intrinsic
def periodic(typing_context: Any, model: Any) -> Any:
    """A constant to the compiler."""
    return types.boolean(model), lambda *_: cgutils.bool_t(model.field("formula").value.periodic)


@intrinsic
def invariant_count(typing_context: Any, model: Any) -> Any:
    count = len(model.field("formula").value.invariants([1.0, 1.0, 1.0]))
    return types.intp(model), lambda *_: cgutils.intp_t(count)


@intrinsic
def has_nuclei(typing_context: Any, model: Any) -> Any:
    return types.boolean(model), lambda *_: cgutils.bool_t(model.field("atom_radius") != types.none)


@inlined
def kind_of(model: state.Model, particle: int) -> int:
    return state.NUCLEUS if has_nuclei(model) and particle >= model.exchanging else state.EXCHANGING


@inlined
def pair_table(model: state.Model, i: int, j: int) -> Pointer:
    return address(model.pairs, (kind_of(model, i) + kind_of(model, j), 0, 0, 0))


@inlined
def park(model: state.Model, room: Pointer, n: int, values: tuple[Lanes, Lanes, Lanes]) -> None:
    """Keep the n-th pair's invariants between the two loops. `fetch` brings them back."""
    count = invariant_count(model)
    store(room, n * count * WIDTH, values[0])
    if count > 1:
        store(room, (n * count + 1) * WIDTH, values[1])
        store(room, (n * count + 2) * WIDTH, values[2])


@inlined
def fetch(model: state.Model, room: Pointer, n: int) -> tuple[Lanes, Lanes, Lanes]:
    return position(address(room, n * invariant_count(model) * WIDTH), WIDTH)


@inlined
def position(beads: Pointer, row: int) -> tuple[Lanes, Lanes, Lanes]:
    """From the address of a bead's first coordinate, and the padded length of a row."""
    return load(beads, 0), load(beads, row), load(beads, 2 * row)


@inlined
def separation(here: tuple[Lanes, Lanes, Lanes], beads: Pointer, row: int, j: int) -> tuple[Lanes, Lanes, Lanes]:
    """From particle j, given the address of particle 0 on the same slice."""
    x, y, z = position(address(beads, 3 * row * j), row)
    return here[0] - x, here[1] - y, here[2] - z


@inlined
def link_ends(beads: state.Floats, i: int, j: int, t: int) -> tuple[Any, Any]:
    """The separations on slices t and t + 1."""
    row, start, end = beads.shape[2], address(beads, (0, 0, t)), address(beads, (0, 0, t + 1))
    return (
        separation(position(address(start, 3 * row * i), row), start, row, j),
        separation(position(address(end, 3 * row * i), row), end, row, j),
    )


@inlined
def pair_index(i: int, j: int) -> int:
    """The row of Paths.action."""
    high, low = (i, j) if i > j else (j, i)
    return (high * (high - 1) >> 1) + low


@inlined
def pair_stride(model: state.Model, paths: state.Paths) -> int:
    """From one row of Paths.action to the next. With a cutoff all pairs share one."""
    return 0 if model.cutoff else paths.action.shape[1]
