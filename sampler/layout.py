"""What a sweep records: names, dimensions, types and units. The store and the analysis work from this alone."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.spec import RunSpec
from sampler.systems import StatePoint

RADIAL_BINS = 48


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]  # after the leading "sweep"
    dtype: str
    units: str
    long_name: str


@dataclass(frozen=True)
class Coordinate:
    values: NDArray[Any]
    units: str
    long_name: str


@dataclass(frozen=True)
class Layout:
    variables: dict[str, Variable]
    coordinates: dict[str, Coordinate]

    def row_shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coordinates[dim].values) for dim in self.variables[name].dims)


@dataclass(frozen=True)
class Snapshot:
    """The paths after one sweep. Particles are in the order spin up, spin down, nuclei."""

    n_pp: int
    positions: NDArray[np.float32]  # (particle, slices + 1, dim); a row is not wrapped, so it can leave the box
    successors: NDArray[np.int32]  # the particle whose first bead is this one's last


@dataclass(frozen=True)
class Batch:
    """Consecutive sweeps of one chain, and a snapshot for each N_pp that they are the first to reach."""

    rows: dict[str, NDArray[Any]]
    snapshots: list[Snapshot]


def shell_norms(shells: int) -> list[int]:
    """n² of the first shells of wave vectors 2πn/L."""
    reach = range(math.isqrt(2 * shells) + 2)
    return sorted({x * x + y * y + z * z for x, y, z in itertools.product(reach, repeat=3)})[1 : shells + 1]


def radial_reach(state: StatePoint) -> float:
    """A radius that holds a dot: the classical cloud or the Fermi sea, plus thermal and zero-point tails."""
    cloud = max((state.coupling * state.electrons) ** (1 / 3) * 1.3, (2 * state.electrons) ** (0.5 / state.dim))
    return cloud + 4 * math.sqrt(0.5 / math.tanh(state.beta / 2))


def layout_of(spec: RunSpec) -> Layout:
    state = spec.system.state
    energy = "hbar omega" if state.kind == "dot" else "hartree"
    variables = {
        "n_pp": Variable((), "int32", "1", "number of pair permutations"),
        "energy": Variable((), "float64", energy, "total energy per electron"),
        "kinetic": Variable((), "float64", energy, "kinetic energy per electron"),
        "potential": Variable((), "float64", energy, "potential energy per electron"),
        "cycle_counts": Variable(("length",), "int32", "1", "number of permutation cycles of each length"),
    }
    coordinates = {"length": Coordinate(np.arange(1, max(state.populations) + 1), "1", "cycle length")}
    if state.box_length is None:
        radii = (np.arange(RADIAL_BINS) + 0.5) * radial_reach(state) / RADIAL_BINS
        coordinates["r"] = Coordinate(radii, "l_0", "distance from the centre of the trap")
        variables["density"] = Variable(("r",), "float32", f"l_0^-{state.dim}", "radial density")
    elif spec.q_shells:
        q = 2 * np.pi / state.box_length * np.sqrt(shell_norms(spec.q_shells))
        coordinates["q"] = Coordinate(q, "1/bohr", "wave number")
        tau = np.linspace(0, state.beta / 2, spec.slices // 2 + 1)
        coordinates["tau"] = Coordinate(tau, "1/hartree", "imaginary time")
        variables["itcf"] = Variable(("q", "tau"), "float32", "1", "imaginary-time density correlation function")
        if state.nuclei:
            variables["ssf_ei"] = Variable(("q",), "float32", "1", "electron-nucleus static structure factor")
            variables["ssf_ii"] = Variable(("q",), "float32", "1", "nucleus-nucleus static structure factor")
    return Layout(variables, coordinates)
