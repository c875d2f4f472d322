"""The pair action of a Coulomb box in plain NumPy: every pair on its own, in float64, with no lists or sums kept."""

import numpy as np

from sampler.action import coulomb, link
from sampler.spec import RunSpec


def spec_of(system, slices):
    return RunSpec(system=system, xi_ref=1, slices=slices, q_shells=0, warmup=0, chains=1, seed=0)


def plain_action(spec, beads, by_coupling=False):
    """For beads (..., particle, slices + 1, 3) in units of the box."""
    state, formula, tau = spec.system.state, coulomb.Coulomb(periodic=True), spec.system.state.beta / spec.slices
    first, second = np.triu_indices(state.particles + state.nuclei, 1)
    kinds = (first >= state.particles) * 1 + (second >= state.particles)
    columns = formula.table(state, tau, exact=True)[kinds, link.BY_COUPLING if by_coupling else link.VALUE].T[..., None]
    gaps = np.moveaxis(beads[..., first, :, :] - beads[..., second, :, :], -1, 0)
    starts, middles, links = gaps[..., :-1], (gaps[..., 1:] + gaps[..., :-1]) / 2, np.diff(gaps)
    far = formula.far(formula.invariants(link.nearest_image(starts)), columns[link.FLOOR_SQUARED], columns.__getitem__)
    with np.errstate(divide="ignore"):  # two nuclei have a reach of 0
        near = formula.near(link.nearest_image(middles), links, columns.__getitem__)
    variances = tau / state.length**2 / np.repeat([1, state.nuclear_mass], [state.particles, state.nuclei])
    background = np.pi / 3 * (variances[first] + variances[second])[:, None] - np.pi / 9 * link.norm_squared(links)
    pairs = np.sum(columns[link.STRENGTH] * (far + background) + near, axis=(-2, -1))
    return pairs + state.beta * formula.constant_energy(state)
