"""The free energy of the electron gas, by switching on the interaction.

The integral f_xc = ∫ V(λ) dλ/λ is taken at ξ = 0, where nothing is extrapolated, and the N_pp histogram at full
coupling then leads from ξ = 0 to fermions. So f_xc does not rest on the fermionic V/N, and each can check the other.
"""

from collections.abc import Sequence

import numpy as np

from pimcdash.analysis.extrapolation.model_referenced import ModelFit
from pimcdash.analysis.extrapolation.verdict import Judgement, doubt, objection, support
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.theory.dielectric.lindhard import unit_quadrature
from pimcdash.analysis.theory.dielectric.model import boltzmann_potential
from pimcdash.analysis.thresholds import model as limits
from pimcdash.analysis.uncertain import Uncertain

NODES = 10  # in √λ, in which Debye screening is smooth
POWERS = np.arange(1, 5)  # of √λ in the model's relative error, which vanishes without coupling


def xc_free_energy(
    fit: ModelFit, weaker: Sequence[Sequence[Ensemble]], judgement: Judgement
) -> tuple[Uncertain, Judgement]:
    """`judgement` is that of the fit's potential energy, which rests on the same assumptions."""
    exchange = None if judgement.objections else fit.exchange_free_energy()
    if exchange is None:
        return Uncertain(np.full(1, np.nan)), judgement
    if not fit.matter.coupling:
        return exchange, judgement
    measured = [one for other in (fit, *map(ModelFit, weaker)) if (one := _relative_offset(other, fit))]
    if len(measured) < 2:
        return exchange, objection("The runs at weaker coupling are too short, or have not sampled ξ = 0.")
    roots = np.array([root for root, _ in measured])
    couplings = ", ".join(f"{root**2:.2g}" for root in np.unique(roots.round(6)))
    judgement += support(f"The interaction is switched on at ξ = 0, with runs at {couplings} times its full strength.")
    if np.diff(np.sort(roots**2), prepend=0).max() > limits.WIDEST_COUPLING_GAP:
        judgement += doubt("The runs leave a wide gap in the coupling. Add one at a smaller --coupling or rs.")
    return exchange + _boltzmann_free_energy(fit, roots, [offset for _, offset in measured]), judgement


def _relative_offset(node: ModelFit, top: ModelFit) -> tuple[float, Uncertain] | None:
    """√λ, and V/V_model − 1 at ξ = 0."""
    offset = node.boltzmann_offset("potential") if node.theory == top.theory and node.matter.coupling else None
    fitted = node.fitted("potential")
    if offset is None or fitted is None or not fitted.consistent:
        return None
    relative = offset * (1 / node.bulk("potential", 0))
    if abs(relative.value[0]) > limits.LARGEST_OFFSET:
        return None
    return float(np.sqrt(node.matter.strength / top.matter.strength)), relative


def _boltzmann_free_energy(fit: ModelFit, roots: np.ndarray, offsets: list[Uncertain]) -> Uncertain:
    """The model's integral, and that of a polynomial through the measured offsets."""
    nodes, weights = unit_quadrature(NODES)
    shares = 2 * weights / nodes * boltzmann_potential(fit.matter, fit.theory, nodes**2)
    integrals, design = shares @ nodes[:, None] ** POWERS, roots[:, None] ** POWERS
    expected = np.hypot(max(abs(offset.value[0]) for offset in offsets), limits.POTENTIAL.size)
    errors = np.array([offset.error()[0] for offset in offsets])
    influence = np.linalg.solve(design @ design.T + np.diag(errors / expected) ** 2, design @ integrals)
    missed = expected * np.linalg.norm(influence @ design - integrals)
    total = Uncertain.noise(("extrapolation", "coupling"), [missed]) + shares.sum()
    for offset, weight in zip(offsets, influence, strict=True):
        total += offset * weight
    return total
