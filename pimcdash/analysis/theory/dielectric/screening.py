"""From the ideal response to the interacting one: χ = χ⁰/(1 − v(1 − G)χ⁰), with G = 0 in the RPA.

Classical nuclei respond at zero frequency only. With them the theory is the RPA for the density of charge.
"""

from dataclasses import dataclass

import numpy as np

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.theory.dielectric.lindhard import ORDER_WEIGHTS, ORDERS, IdealResponse, WaveNumbers

NEWTON_STEPS = 60
SETTLED_FIELD = 1e-4  # Newton's next step would be its square
LARGEST_STEP = 0.25  # of G; a longer one can overshoot into a charge-density wave


@dataclass(frozen=True)
class Screening:
    """Energies are per electron and in units of E_F."""

    grid: WaveNumbers
    ideal: IdealResponse
    strength: float  # n v(q) is this over x²
    nuclear_charge: int = 0
    local_field: Floats | float = 0.0  # G (xi, wave number)

    def potential_energy(self) -> Floats:
        return self._energy(self._charge_fluctuations())

    def pair_energy(self) -> Floats:
        """The potential energy of the pairs per unit of `strength`, so that an ideal gas has one too."""
        return self._charge_fluctuations() @ (self.grid.weights / self.grid.x**2) / 2

    def free_energy(self) -> Floats:
        """The integral of the potential energy over the coupling, with G held fixed."""
        polarisability = self._polarisability()
        screened = self._interaction() * polarisability
        small = np.abs(screened) < 1e-6
        loss = np.where(small, screened / 2, 1 - np.log1p(screened) / np.where(small, 1, screened))
        return self._energy(self.ideal.structure - 1 - self.ideal.theta * (polarisability * loss) @ ORDER_WEIGHTS)

    def electron_structure(self) -> tuple[Floats, Floats]:
        """S(q) and the static −χ(q)/n of the electrons, each shaped (xi, wave number)."""
        own, interaction = self.ideal.polarisability, self._interaction()
        loss = interaction * own**2 / (1 + interaction * self._polarisability())
        return self.ideal.structure - self.ideal.theta * loss @ ORDER_WEIGHTS, (own - loss)[..., 0]

    def with_stls(self) -> "Screening":
        """The G of Singwi, Tosi, Land and Sjölander, by Newton's method. It is NaN where that finds none."""
        kernel, own = _stls_kernel(self.grid), self.ideal.polarisability
        bare = self.strength / self.grid.x**2
        field = np.zeros_like(self.ideal.structure) + self.local_field
        for _ in range(NEWTON_STEPS):
            screening = Screening(self.grid, self.ideal, self.strength, 0, field)
            response = own / (1 + screening._interaction() * own)
            slope = self.ideal.theta * bare * (response**2 @ ORDER_WEIGHTS)  # ∂S/∂G
            mismatch = self.grid.origin - screening._charge_fluctuations() @ kernel.T - field
            step = np.linalg.solve(np.eye(len(bare)) + kernel * slope[:, None], mismatch[..., None])[..., 0]
            size = np.abs(step).max(axis=1, keepdims=True)
            field = field + step / np.maximum(size / LARGEST_STEP, 1)
            if size.max() < SETTLED_FIELD:
                break
        stable = (bare * (1 - field) * own[..., 0] > -1).all(axis=1, keepdims=True)
        return Screening(
            self.grid, self.ideal, self.strength, 0, np.where(stable & (size < SETTLED_FIELD), field, np.nan)
        )

    def _interaction(self) -> Floats:
        return (self.strength / self.grid.x**2 * (1 - self.local_field))[..., None]

    def _polarisability(self) -> Floats:
        return self.ideal.polarisability + self.nuclear_charge / self.ideal.theta * (ORDERS == 0)

    def _charge_fluctuations(self) -> Floats:
        """The structure factor of the charge, less what each charge adds with itself. Only S − S⁰ is a sum."""
        polarisability = self._polarisability()
        screened = self._interaction() * polarisability
        return (
            self.ideal.structure - 1 - self.ideal.theta * (polarisability * screened / (1 + screened)) @ ORDER_WEIGHTS
        )

    def _energy(self, fluctuations: Floats) -> Floats:
        pairs = fluctuations @ (self.grid.weights / self.grid.x**2)
        return self.strength / 2 * (pairs + (1 + self.nuclear_charge) * self.grid.madelung)


def _stls_kernel(grid: WaveNumbers) -> Floats:
    """G(q) = −Σ_k kernel(q, k) [S(k) − 1], where the kernel is q·(q − k)/|q − k|² averaged over directions."""
    q, k = grid.x[:, None], grid.x
    ratio = np.clip(np.minimum(q, k) / np.maximum(q, k), 0, 1 - 1e-12)
    return (1 + (q**2 - k**2) / (q * k) * np.arctanh(ratio)) / 2 * grid.weights
