"""The uniform electron gas."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from sampler.systems.base import BaseSystem, Coupling, Positive, Preset
from sampler.systems.state import StatePoint, cube_side, fermi_wave_number

_DENSE = {"rs": 0.5, "theta": 1, "xi_ref": 0.5}


class ElectronGas(BaseSystem):
    """The uniform electron gas in a periodic cube."""

    title = "Electron gas"
    presets = (
        Preset("Small electron gas", "small-gas", _DENSE | {"n": 4, "time": "1m"}),
        Preset("Electron gas, N = 14", "gas-n14", _DENSE | {"n": 14, "time": "2m"}),
        Preset("Electron gas, N = 66", "gas-n66", _DENSE | {"n": 66, "time": "5m"}),
        Preset("Ideal gas, to check", "ideal-gas", _DENSE | {"n": 14, "coupling": 0, "time": "1m"}),
    )

    kind: Literal["ueg"] = "ueg"
    n: int = Field(ge=1, le=10**6, description="Number of electrons.")
    rs: Positive = Field(description="Wigner-Seitz radius in bohr.")
    theta: Positive = Field(description="Temperature over the Fermi energy.")
    polarized: bool = Field(default=False, description="Give all electrons the same spin.")
    coupling: Coupling = Field(default=1.0, description="Factor on the Coulomb interaction; 0 is the ideal gas.")

    @model_validator(mode="after")
    def _spins_balance(self) -> Self:
        if self.n % 2 and not self.polarized:
            raise ValueError(f"an unpolarized gas needs an even n, not {self.n}; change n or make it polarized")
        return self

    @property
    def state(self) -> StatePoint:
        beta = 2 / (self.theta * fermi_wave_number(self.rs, polarized=self.polarized) ** 2)
        populations = (self.n,) if self.polarized else (self.n // 2, self.n // 2)
        # A link must be short against the distance between electrons, and against a plasma oscillation.
        slices = max(28 * beta / self.rs**2, 8 * beta * math.sqrt(3 * self.coupling / self.rs**3))
        side = cube_side(self.n, self.rs)
        return StatePoint(self.kind, populations, 3, beta, self.coupling, side, needed_slices=slices)

    @property
    def label(self) -> str:
        name = "Electron gas" if self.coupling else "Ideal gas"
        extras = ", polarized" * self.polarized + f", coupling {self.coupling:g}" * (self.coupling not in (0, 1))
        return f"{name}, N = {self.n}, rs = {self.rs:g}, Θ = {self.theta:g}{extras}"
