"""The one table of physical dimensions, and of the units in which each kind of system is stored and shown."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple


def constant(name: str) -> float:
    """A CODATA value. SciPy is imported late so that `--help` stays quick."""
    from scipy.constants import value

    return float(value(name))


class Dimension(NamedTuple):
    """Powers of the base quantities. A volume is a length to the power of the system's number of dimensions."""

    energy: int = 0
    length: int = 0
    volume: int = 0


PURE = Dimension()
ENERGY = Dimension(energy=1)
TIME = Dimension(energy=-1)  # imaginary time, with ħ = 1
LENGTH = Dimension(length=1)
WAVE_NUMBER = Dimension(length=-1)
DENSITY = Dimension(volume=-1)
PRESSURE = Dimension(energy=1, volume=-1)
RESPONSE = Dimension(energy=-1, volume=-1)


class Unit(NamedTuple):
    name: str  # in a store's `units` attributes
    symbol: str  # in text and plots
    size: str | float | None = None  # in joules or metres, or that CODATA constant; None with no absolute scale

    @property
    def in_si(self) -> float | None:
        return constant(self.size) if isinstance(self.size, str) else self.size

    def raised(self, power: int) -> str:
        base = f"({self.symbol})" if " " in self.name else self.symbol
        return self.symbol if power == 1 else base + str(power).translate(_SUPERSCRIPTS)


_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class UnitSystem:
    energy: Unit
    length: Unit
    pressure: tuple[str, float] | None = None  # the customary unit of text and plots, and its size in pascals

    def _powers(self, dimension: Dimension, dim: int) -> list[tuple[Unit, int]]:
        powers = (self.energy, dimension.energy), (self.length, dimension.length + dim * dimension.volume)
        return [(unit, power) for unit, power in powers if power]

    def stored(self, dimension: Dimension, dim: int = 3) -> str:
        """The `units` attribute, such as "1/bohr" or "hartree/bohr^3". These texts are part of the store format."""
        powers = self._powers(dimension, dim)
        if len(powers) == 1 and powers[0][1] < -1:
            return f"{powers[0][0].name}^{powers[0][1]}"
        above, below = (
            [unit.name + f"^{abs(power)}" * (abs(power) > 1) for unit, power in powers if power * sign > 0]
            for sign in (1, -1)
        )
        divisor = f"/({' '.join(below)})" if len(below) > 1 else "".join(f"/{name}" for name in below)
        return (" ".join(above) or "1") + divisor

    def symbol(self, dimension: Dimension, dim: int = 3) -> str:
        """Such as "bohr⁻¹"; empty for a pure number."""
        powers = sorted(self._powers(dimension, dim), key=lambda part: (part[1] < 0, part[1]))
        return " ".join(unit.raised(power) for unit, power in powers)

    def in_si(self, dimension: Dimension, dim: int = 3) -> float | None:
        """The size of the unit in joules and metres, or None if it has no absolute scale."""
        size = 1.0
        for unit, power in self._powers(dimension, dim):
            if (base := unit.in_si) is None:
                return None
            size *= base**power
        return size


_ANGSTROM = Unit("angstrom", "Å", 1e-10)
ATOMIC = UnitSystem(Unit("hartree", "Ha", "Hartree energy"), Unit("bohr", "bohr", "Bohr radius"), ("GPa", 1e9))
OSCILLATOR = UnitSystem(Unit("hbar omega", "ħω"), Unit("l_0", "ℓ₀"))
KELVIN_ANGSTROM = UnitSystem(Unit("kelvin", "K", "Boltzmann constant"), _ANGSTROM, ("bar", 1e5))
EV_ANGSTROM = UnitSystem(Unit("eV", "eV", "electron volt"), _ANGSTROM, ("GPa", 1e9))  # for showing only


def shown_as(stored: str, dimension: Dimension, wanted: UnitSystem | None = None) -> tuple[str, float] | None:
    """The symbol for text and plots, and the factor to it, of a `units` attribute; None if it is none of ours.

    The unit is that of the `wanted` system, if the stored one has an absolute scale.
    """
    for own, dim in itertools.product((ATOMIC, OSCILLATOR, KELVIN_ANGSTROM), (3, 2)):
        if own.stored(dimension, dim) == stored:
            size = own.in_si(dimension, dim)
            if size and dimension == PRESSURE and own.pressure:
                return own.pressure[0], size / own.pressure[1]
            if size and wanted and (other := wanted.in_si(dimension, dim)):
                return wanted.symbol(dimension, dim), size / other
            return own.symbol(dimension, dim), 1.0
    return None
