"""Particles in a harmonic trap."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sampler.systems.base import BaseSystem, Coupling, Positive, Preset
from sampler.systems.state import COULOMB, PairPotential, StatePoint, occupied
from sampler.units import OSCILLATOR

DIPOLE = PairPotential("dipole", lambda r: r**-3, core=1e-4, hard_core=True)
WEAKEST_DIPOLES = 0.01  # the pair action's fit is tested down to this coupling
_FLAT = {"dim": 2, "coupling": 0.5, "xi_ref": 1, "time": "1m"}


class QuantumDot(BaseSystem):
    """Electrons or dipolar atoms in a harmonic trap: H = Σ (p² + r²)/2 + λ Σ 1/r, or 1/r³, in oscillator units."""

    title = "Quantum dot"
    presets = (
        Preset(title, "dot", _FLAT | {"n_up": 3, "beta": 1}),
        Preset("Trapped dipolar atoms", "dipoles", _FLAT | {"n_up": 4, "beta": 1, "interaction": "dipole"}),
    )

    kind: Literal["dot"] = "dot"
    n_up: int = Field(ge=0, le=10**6, description="Number of spin-up particles.")
    n_down: int = Field(default=0, ge=0, le=10**6, description="Number of spin-down particles.")
    dim: int = Field(ge=2, le=3, description="Dimensions, 2 or 3.")
    coupling: Coupling = Field(description="Coupling λ; 0 is the ideal trap.")
    beta: Positive = Field(description="Inverse temperature in 1/ħω.")
    interaction: Literal["coulomb", "dipole"] = Field(
        default="coulomb", description="The repulsion: λ/r between electrons, or λ/r³ between dipolar atoms."
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.n_up + self.n_down == 0:
            raise ValueError("a dot needs at least one electron; raise n_up or n_down")
        if self.interaction == "dipole" and 0 < self.coupling < WEAKEST_DIPOLES:
            raise ValueError(f"the coupling of dipoles must be 0, or at least {WEAKEST_DIPOLES:g}")
        return self

    @property
    def state(self) -> StatePoint:
        dipoles = self.interaction == "dipole"
        return StatePoint(
            self.kind,
            occupied(self.n_up, self.n_down),
            self.dim,
            self.beta,
            self.coupling,
            potential=DIPOLE if dipoles else COULOMB,
            units=OSCILLATOR,
            particle="atom" if dipoles else "electron",
            needed_slices=16 * self.beta,
            longest_step=0.5 if dipoles else 4.0,  # a link's variance, sinh τ, must stay modest
        )

    @property
    def label(self) -> str:
        name = "trap of dipoles" if self.interaction == "dipole" else "dot"
        return f"{self.dim}D {name}, {self.n_up}↑ {self.n_down}↓, λ = {self.coupling:g}, β = {self.beta:g}"
