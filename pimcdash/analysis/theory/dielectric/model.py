"""The dielectric model of a state point, as smooth curves in ξ and in atomic units.

The electron gas gets STLS. A plasma gets the RPA for electrons and classical nuclei, and so does a gas for which STLS
finds no solution.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BarycentricInterpolator, make_interp_spline

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.theory.dielectric.box import Box
from pimcdash.analysis.theory.dielectric.infinite import continuum, infinite_response
from pimcdash.analysis.theory.dielectric.lindhard import COOLING, IdealResponse, WaveNumbers
from pimcdash.analysis.theory.dielectric.screening import Screening
from sampler.systems import StatePoint

Theory = Literal["STLS", "RPA"]
Table = dict[str, Floats]  # by quantity, each shaped (xi, ...)

# Between these values of ξ a box has a second, unphysical branch of Z, which brings the zeros. At them it has none.
PHYSICAL_XI = np.array([-1, -1 / 2, -1 / 3, -1 / 6, 0])
GAS_REACH, PLASMA_REACH = 1.05, 1.6  # of |ξ|; attraction can make exchange more frequent than in the ideal gas
BOX_NODES, BULK_NODES = 17, 12
SPLINE_ORDER = 5


@dataclass(frozen=True)
class Matter:
    """A state point without its box."""

    theta: float
    fermi_wave_number: float
    spins: int
    coupling: float = 1.0
    nuclear_charge: int = 0

    @classmethod
    def of(cls, state: StatePoint) -> "Matter":
        """Rounded, so that boxes of all sizes give the same."""
        theta, wave_number = (float(f"{value:.11g}") for value in (state.theta, state.fermi_wave_number))
        return cls(theta, wave_number, 1 if state.polarized else 2, state.coupling, state.nuclear_charge)

    @property
    def fermi_energy(self) -> float:
        return self.fermi_wave_number**2 / 2

    @property
    def temperature(self) -> float:
        return self.theta * self.fermi_energy

    @property
    def density(self) -> float:
        return self.spins * self.fermi_wave_number**3 / (6 * math.pi**2)

    @property
    def rs(self) -> float:
        return (3 / (4 * math.pi * self.density)) ** (1 / 3)

    @property
    def strength(self) -> float:
        """n v(q_F)/E_F, which with Θ fixes all energies in units of E_F."""
        return 4 * self.spins * self.coupling / (3 * math.pi * self.fermi_wave_number)

    @property
    def reach(self) -> float:
        return PLASMA_REACH if self.nuclear_charge else GAS_REACH


class Curves:
    """The model's quantities per electron, as functions of the ξ of the ideal gas that it is built on.

    - `exchanges`, `log_partition` and `ideal_energy`: N_pp/N, ln[Z(ξ)/Z(0)]/N and the energy of that ideal gas;
    - `exchange`: the RPA energy of the electrons in units of its own, whose rise with ξ measures screened exchange;
    - `potential`, `xc_free_energy` and `xc_energy`: what the interaction adds;
    - `shift`: ln(ξ*/ξ), where the interacting gas at ξ has the N_pp of the ideal one at ξ*;
    - `energy`: that of the interacting gas with the ideal gas's N_pp;
    - in a box, `ssf`, `chi` and `ideal_ssf` on all its wave numbers.
    """

    def __init__(self, xi: Floats, table: Mapping[str, Floats], temperature: float) -> None:
        self.xi = xi
        self._splines = {name: make_interp_spline(xi, values, SPLINE_ORDER) for name, values in table.items()}
        # The interaction multiplies the weight of a sector by exp(−βN f_xc), whose slope in N_pp rescales ξ.
        shift = -self.slope("xc_free_energy", xi) / (temperature * self.slope("exchanges", xi))
        energy = table["ideal_energy"] + table["xc_energy"] - shift * xi * self.slope("ideal_energy", xi)
        for name, values in (("shift", shift), ("energy", energy)):
            self._splines[name] = make_interp_spline(xi, values, SPLINE_ORDER)

    def __call__(self, name: str, xi: ArrayLike) -> Floats:
        return np.asarray(self._splines[name](xi))

    def slope(self, name: str, xi: ArrayLike) -> Floats:
        return np.asarray(self._splines[name](xi, 1))

    def xi_with(self, exchanges: Floats) -> Floats:
        """The ξ at which the ideal gas has this N_pp/N; NaN beyond the model's reach."""
        fine = np.linspace(self.xi[0], self.xi[-1], 1000)
        xi = np.interp(exchanges, self("exchanges", fine), fine, right=np.nan)
        return xi + (exchanges - self("exchanges", xi)) / self.slope("exchanges", xi)


@dataclass(frozen=True)
class BoxModel:
    positive: Curves  # for ξ ≥ 0
    negative: Curves  # for ξ ≤ 0: the branch that leads to fermions
    grid: WaveNumbers
    shells: np.ndarray  # n² of the grid's first wave numbers


@lru_cache(maxsize=512)
def theory_for(matter: Matter) -> Theory:
    solved = not matter.nuclear_charge and np.isfinite(_bulk_table(matter, "STLS")["potential"]).all()
    return "STLS" if solved else "RPA"


@lru_cache(maxsize=512)
def bulk_model(matter: Matter, theory: Theory) -> Curves:
    """For N → ∞ and ξ ≤ 0."""
    return Curves(_negative_nodes(matter), _bulk_table(matter, theory), matter.temperature)


@lru_cache(maxsize=256)
def box_model(matter: Matter, populations: tuple[int, ...], theory: Theory) -> BoxModel | None:
    """None if the theory has no solution, or if no two particles can exchange."""
    if max(populations) < 2:
        return None
    box, positive = Box(populations, matter.spins, matter.theta), np.linspace(0, matter.reach, BOX_NODES)
    responses = box.responses(_temperatures(matter), np.concatenate([PHYSICAL_XI[:-1], positive]))
    table = _table(matter, box.wave_numbers, responses, theory)
    if not np.isfinite(table["potential"]).all():
        return None
    physical = {name: values[: len(PHYSICAL_XI)] for name, values in table.items()}
    return BoxModel(
        Curves(positive, {name: values[-BOX_NODES:] for name, values in table.items()}, matter.temperature),
        Curves(_negative_nodes(matter), _continued(physical, bulk_model(matter, theory)), matter.temperature),
        box.wave_numbers,
        box.shells,
    )


def boltzmann_potential(matter: Matter, theory: Theory, couplings: Floats) -> Floats:
    """V/N for N → ∞ and ξ = 0, with the matter's own coupling multiplied by each of these."""
    grid = continuum(matter.theta, matter.spins)
    ideal = infinite_response(matter.theta, np.zeros(1), grid.x)
    screenings = [_screening(replace(matter, coupling=matter.coupling * one), grid, ideal, theory) for one in couplings]
    return matter.fermi_energy * np.concatenate([screening.potential_energy() for screening in screenings])


def _negative_nodes(matter: Matter) -> Floats:
    return -matter.reach * np.linspace(1, 0, BULK_NODES) ** 1.5  # a cold gas changes fastest near ξ = 0


def _temperatures(matter: Matter) -> tuple[float, float]:
    return matter.theta, matter.theta / (1 + COOLING)


@lru_cache(maxsize=64)
def _bulk_table(matter: Matter, theory: Theory) -> Table:
    grid = continuum(matter.theta, matter.spins)
    table = _table(matter, grid, _bulk_responses(matter.theta, matter.spins, tuple(_negative_nodes(matter))), theory)
    return {name: values for name, values in table.items() if values.ndim == 1}


@lru_cache(maxsize=16)
def _bulk_responses(theta: float, spins: int, xi: tuple[float, ...]) -> list[IdealResponse]:
    x = continuum(theta, spins).x
    return [infinite_response(one, np.array(xi), x) for one in (theta, theta / (1 + COOLING))]


def _screening(matter: Matter, grid: WaveNumbers, ideal: IdealResponse, theory: Theory) -> Screening:
    rpa = Screening(grid, ideal, matter.strength, matter.nuclear_charge)
    return rpa.with_stls() if theory == "STLS" and matter.strength else rpa


def _table(matter: Matter, grid: WaveNumbers, responses: list[IdealResponse], theory: Theory) -> Table:
    ideal, cooler = responses
    screening, unit = _screening(matter, grid, ideal, theory), matter.fermi_energy
    free = screening.free_energy()
    structure, response = screening.electron_structure()
    nuclei = 1.5 * matter.temperature / matter.nuclear_charge if matter.nuclear_charge else 0.0
    return {
        "exchanges": ideal.exchanges,
        "log_partition": ideal.log_partition,
        "ideal_energy": unit * ideal.kinetic + nuclei,
        "exchange": Screening(grid, ideal, matter.strength).pair_energy(),
        "potential": unit * screening.potential_energy(),
        "xc_free_energy": unit * free,
        "xc_energy": unit * (free + (replace(screening, ideal=cooler).free_energy() - free) / COOLING),
        "ssf": structure,
        "ideal_ssf": ideal.structure,
        "chi": -matter.density / unit * response,
    }


def _continued(physical: Table, bulk: Curves) -> Table:
    """A box at all ξ ≤ 0. Its small difference from infinite matter is interpolated between the physical points."""
    xi, table = bulk.xi, {}
    for name, values in physical.items():
        if values.ndim > 1:
            table[name] = BarycentricInterpolator(bulk("exchange", PHYSICAL_XI), values)(bulk("exchange", xi))
        elif name != "exchanges":
            difference = BarycentricInterpolator(PHYSICAL_XI, values - bulk(name, PHYSICAL_XI))
            table[name] = bulk(name, xi) + difference(xi)
            if name == "log_partition":
                table["exchanges"] = bulk("exchanges", xi) + xi * difference.derivative(xi)
    return table
