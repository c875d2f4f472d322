"""A state point: all that the sampler and the analysis know of a system."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sampler.units import ATOMIC, UnitSystem


@dataclass(frozen=True)
class PairPotential:
    """V(r) between two particles, in the system's units. In a box it is summed over nearest images."""

    name: str
    formula: Callable[[Any], Any] = field(compare=False)  # in NumPy's operations, so that the kernel can trace it
    core: float = 0.0  # V is taken as flat below this distance, which no pair should reach
    hard_core: bool = False  # whether V repels at least as 1/r³ at contact; only then is there a pair action for it


COULOMB = PairPotential("coulomb", lambda r: 1.0 / r)  # Ewald-summed in a box


@dataclass(frozen=True)
class StatePoint:
    """In the system's own `units`, with ħ = 1: a free particle's energy is k²/(2 × mass)."""

    kind: str
    populations: tuple[int, ...]  # exchanging particles of each occupied spin
    dim: int
    beta: float
    coupling: float  # a factor on the pair potential
    box_length: float | None = None  # None in a harmonic trap, whose units make its mass and frequency 1
    nuclei: int = 0  # particles of a second species, which never exchange
    nuclear_charge: int = 0
    nuclear_mass: float = 0.0
    potential: PairPotential = COULOMB
    units: UnitSystem = ATOMIC
    mass: float = 1.0  # of an exchanging particle
    particle: str = "electron"  # what one is called; energies are per such particle
    physical_xi: float = -1.0  # the statistics that nature gives them
    needed_slices: float = field(default=1.0, compare=False)  # to resolve every time scale; the default follows from it
    longest_step: float = field(default=math.inf, compare=False)  # the β/P beyond which the action is not to be used

    @property
    def particles(self) -> int:
        """N, the number of exchanging particles."""
        return sum(self.populations)

    @property
    def max_n_pp(self) -> int:
        return self.particles - len(self.populations)

    @property
    def trapped(self) -> bool:
        return self.box_length is None

    @property
    def is_coulomb_box(self) -> bool:
        """Charges in a periodic box, for which the virial theorem and the dielectric models hold."""
        return not self.trapped and self.potential == COULOMB

    @property
    def is_neutral_fluid(self) -> bool:
        """Atoms with a hard core in a periodic box."""
        return not self.trapped and self.potential != COULOMB

    @property
    def is_jellium(self) -> bool:
        """One kind of charge on a uniform background."""
        return self.is_coulomb_box and not self.nuclei

    @property
    def length(self) -> float:
        """The side of the box, or the oscillator length of the trap."""
        return self.box_length or 1.0

    @property
    def density(self) -> float:
        """Exchanging particles per volume in a box."""
        if self.box_length is None:
            raise ValueError("a trap has no uniform density")
        return self.particles / self.box_length**3

    @property
    def rs(self) -> float:
        return (3 / (4 * math.pi * self.density)) ** (1 / 3)

    @property
    def polarized(self) -> bool:
        """The lone electron of a hydrogen atom does not count as a polarized gas."""
        return len(self.populations) == 1 and not self.nuclei

    @property
    def fermi_wave_number(self) -> float:
        return fermi_wave_number(self.rs, polarized=self.polarized)

    @property
    def theta(self) -> float:
        return 2 * self.mass / (self.beta * self.fermi_wave_number**2)


def fermi_wave_number(rs: float, *, polarized: bool) -> float:
    return (9 * math.pi / (2 if polarized else 4)) ** (1 / 3) / rs


def cube_side(particles: int, rs: float) -> float:
    return (4 * math.pi * particles / 3) ** (1 / 3) * rs


def occupied(*populations: int) -> tuple[int, ...]:
    return tuple(count for count in populations if count)
