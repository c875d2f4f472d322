"""The physical systems: what a user gives, and the state point in Hartree units that follows from it."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sampler.checking import checked
from sampler.errors import UserError

# Nuclear charge and standard atomic weight (IUPAC).
ELEMENTS = {"H": (1, 1.008), "He": (2, 4.002602), "Li": (3, 6.94), "Be": (4, 9.0121831)}

# The bounds keep β and every length well inside the range of float32.
Positive = Annotated[float, Field(ge=1e-6, le=1e6)]
Coupling = Annotated[float, Field(ge=0, le=1e3)]


def constant(name: str) -> float:
    """A CODATA value. SciPy is imported late so that `--help` stays quick."""
    from scipy.constants import value

    return float(value(name))


@dataclass(frozen=True)
class StatePoint:
    """What the sampler and the analysis need to know of a system, in Hartree units (oscillator units for a dot)."""

    kind: Literal["ueg", "dot", "plasma"]
    populations: tuple[int, ...]  # electrons of each occupied spin
    dim: int
    beta: float
    coupling: float
    box_length: float | None = None  # None in a trap
    nuclei: int = 0
    nuclear_charge: int = 0
    nuclear_mass: float = 0.0

    @property
    def electrons(self) -> int:
        return sum(self.populations)

    @property
    def max_n_pp(self) -> int:
        return self.electrons - len(self.populations)

    @property
    def density(self) -> float:
        """Electrons per bohr³ in a box."""
        if self.box_length is None:
            raise ValueError("a trap has no uniform density")
        return self.electrons / self.box_length**3

    @property
    def rs(self) -> float:
        return (3 / (4 * math.pi * self.density)) ** (1 / 3)

    @property
    def fermi_wave_number(self) -> float:
        return _fermi_wave_number(self.rs, polarized=self.kind == "ueg" and len(self.populations) == 1)

    @property
    def theta(self) -> float:
        return 2 / (self.beta * self.fermi_wave_number**2)


def _fermi_wave_number(rs: float, *, polarized: bool) -> float:
    return (9 * math.pi / (2 if polarized else 4)) ** (1 / 3) / rs


def _box_length(electrons: int, rs: float) -> float:
    return (4 * math.pi * electrons / 3) ** (1 / 3) * rs


def _occupied(*populations: int) -> tuple[int, ...]:
    return tuple(count for count in populations if count)


class Schema(BaseModel):
    """Parameters are immutable and finite, and an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _PublicSchema(Schema):
    """Users construct these themselves, so a mistake must be a UserError and not pydantic's."""

    if not TYPE_CHECKING:  # type checkers keep the signature that the fields give

        def __init__(self, /, **values: Any) -> None:
            checked(type(self), values)
            super().__init__(**values)

        # Or pydantic would call it from `model_validate`, whose callers word the faults in their own way.
        __init__.__pydantic_base_init__ = True

        def __setattr__(self, name: str, value: Any) -> None:
            raise UserError(f"a system cannot be changed; make a new {type(self).__name__} with that {name}")


class ElectronGas(_PublicSchema):
    """The uniform electron gas in a periodic cube."""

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
        beta = 2 / (self.theta * _fermi_wave_number(self.rs, polarized=self.polarized) ** 2)
        populations = (self.n,) if self.polarized else (self.n // 2, self.n // 2)
        return StatePoint("ueg", populations, 3, beta, self.coupling, _box_length(self.n, self.rs))

    @property
    def label(self) -> str:
        name = "Electron gas" if self.coupling else "Ideal gas"
        extras = ", polarized" * self.polarized + f", coupling {self.coupling:g}" * (self.coupling not in (0, 1))
        return f"{name}, N = {self.n}, rs = {self.rs:g}, Θ = {self.theta:g}{extras}"


class QuantumDot(_PublicSchema):
    """Electrons in a harmonic trap: H = Σ (p² + r²)/2 + λ Σ 1/r in oscillator units."""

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
        return StatePoint("dot", _occupied(self.n_up, self.n_down), self.dim, self.beta, self.coupling)

    @property
    def label(self) -> str:
        return f"{self.dim}D dot, {self.n_up}↑ {self.n_down}↓, λ = {self.coupling:g}, β = {self.beta:g}"


class Plasma(_PublicSchema):
    """All electrons and mobile nuclei of one element in a periodic cube."""

    kind: Literal["plasma"] = "plasma"
    element: Literal["H", "He", "Li", "Be"] = Field(description="Chemical element.")
    atoms: int = Field(ge=1, le=10**6, description="Number of atoms.")
    density: Positive | None = Field(default=None, description="Mass density in g/cm³ (or give rs).")
    rs: Positive | None = Field(
        default=None, description="Wigner-Seitz radius of the electrons in bohr (or give density)."
    )
    temperature_ev: Positive | None = Field(default=None, description="Temperature in eV (or give theta).")
    theta: Positive | None = Field(
        default=None, description="Temperature over the Fermi energy (or give temperature_ev)."
    )

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.density is None) == (self.rs is None):
            raise ValueError("give exactly one of density and rs")
        if (self.temperature_ev is None) == (self.theta is None):
            raise ValueError("give exactly one of temperature_ev and theta")
        return self

    @property
    def state(self) -> StatePoint:
        charge, weight = ELEMENTS[self.element]
        electrons = charge * self.atoms
        atom_kg = weight * constant("atomic mass constant")
        if self.density is None:
            assert self.rs is not None
            rs = self.rs
        else:
            volume = atom_kg / (1e3 * self.density) / constant("Bohr radius") ** 3
            rs = (3 * volume / (4 * math.pi * charge)) ** (1 / 3)
        if self.temperature_ev is None:
            assert self.theta is not None
            beta = 2 / (self.theta * _fermi_wave_number(rs, polarized=False) ** 2)
        else:
            beta = constant("Hartree energy in eV") / self.temperature_ev
        populations = _occupied(electrons - electrons // 2, electrons // 2)
        mass = atom_kg / constant("electron mass") - charge
        return StatePoint("plasma", populations, 3, beta, 1.0, _box_length(electrons, rs), self.atoms, charge, mass)

    @property
    def label(self) -> str:
        density = f"rs = {self.rs:g}" if self.density is None else f"{self.density:g} g/cm³"
        temperature = f"Θ = {self.theta:g}" if self.temperature_ev is None else f"{self.temperature_ev:g} eV"
        return f"{self.element}, {self.atoms} atom{'s' * (self.atoms > 1)}, {density}, {temperature}"


System = Annotated[ElectronGas | QuantumDot | Plasma, Field(discriminator="kind")]


def check_system(system: object) -> None:
    if not isinstance(system, _PublicSchema):
        remedy = "give its .system" if hasattr(system, "system") else "give one like ElectronGas(n=14, rs=0.5, theta=1)"
        raise UserError(f"the {type(system).__name__} that was given is not a system; {remedy}")
