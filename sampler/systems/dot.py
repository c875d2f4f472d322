"""Particles in a harmonic trap."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sampler.systems.base import BaseSystem, Coupling, Positive, Preset
from sampler.systems.state import StatePoint, occupied
from sampler.units import OSCILLATOR


class QuantumDot(BaseSystem):
    """Electrons in a harmonic trap: H = Σ (p² + r²)/2 + λ Σ 1/r in oscillator units."""

    title = "Quantum dot"
    presets = (Preset(title, "dot", {"n_up": 3, "dim": 2, "coupling": 0.5, "beta": 1, "xi_ref": 1, "time": "1m"}),)

    kind: Literal["dot"] = "dot"
    n_up: int = Field(ge=0, le=10**6, description="Number of spin-up electrons.")
    n_down: int = Field(default=0, ge=0, le=10**6, description="Number of spin-down electrons.")
    dim: int = Field(ge=2, le=3, description="Dimensions, 2 or 3.")
    coupling: Coupling = Field(description="Coulomb coupling λ; 0 is the ideal trap.")
    beta: Positive = Field(description="Inverse temperature in 1/ħω.")

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.n_up + self.n_down == 0:
            raise ValueError("a dot needs at least one electron; raise n_up or n_down")
        return self

    @property
    def state(self) -> StatePoint:
        return StatePoint(
            self.kind,
            occupied(self.n_up, self.n_down),
            self.dim,
            self.beta,
            self.coupling,
            units=OSCILLATOR,
            needed_slices=16 * self.beta,
            longest_step=4.0,  # a link's variance, sinh τ, must stay modest
        )

    @property
    def label(self) -> str:
        return f"{self.dim}D dot, {self.n_up}↑ {self.n_down}↓, λ = {self.coupling:g}, β = {self.beta:g}"
