"""How the action of atoms in a box grows with β and with the box: ∂U/∂ln β + ½ ∂U/∂ln L."""

from sampler.action.link import nearest_image
from sampler.kernel.compiling import compiled, entry_point, inlined
from sampler.kernel.lanes import WIDTH, Lanes, first_lanes, lanewise, negative_lanes, splat, total
from sampler.kernel.memory import reference
from sampler.kernel.pairs import beyond_reach, far_energy, link_ends, moving_invariants, near_energy, pair_table
from sampler.kernel.state import Doubles, Floats, Model

Separation = tuple[Lanes, Lanes, Lanes]

# Half the separation r, in the image that is the nearest at another one.
_half_image = lanewise(lambda r, at: [0.5 * (x + y - z) for x, y, z in zip(r, nearest_image(at), at, strict=True)], 3)


@inlined
def _link_virial(model: Model, start: Separation, end: Separation) -> Lanes:
    table, both = pair_table(model, 0, 0), (start[0] + end[0], start[1] + end[1], start[2] + end[2])
    moving = moving_invariants(model, table, (start, _half_image((start, start))))
    virial = far_energy(model, table, (moving[:3], moving[3:]))[1]
    if negative_lanes(beyond_reach(model, table, (both,))):
        midpoint = 0.5 * both[0], 0.5 * both[1], 0.5 * both[2]
        slopes = _half_image((start, midpoint)), _half_image((end, midpoint))
        virial += near_energy(model, table, (start, end, slopes[0], slopes[1]))[2]
    return virial


@compiled
def _frame_virial(model: Model, beads: Floats) -> float:
    virial = 0.0
    for i in range(model.particles):
        for t in range(0, model.slices, WIDTH):
            block = splat(0.0)
            for j in range(i):
                start, end = link_ends(beads, i, j, t)
                block += _link_virial(model, start, end)
            virial += total(first_lanes(model.slices - t, block, 0.0))
    return virial


@entry_point
def pair_virials(model: Model, frames: Floats, virials: Doubles) -> None:
    for frame in range(len(virials)):
        virials[frame] = _frame_virial(reference(model), frames[frame])
