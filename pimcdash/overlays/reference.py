"""The bundled published values, and which of them belong to a state point."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Literal

from pimcdash.runs.catalogue import bundled_folder
from sampler.systems import Schema, StatePoint, System

# Sources round their parameters to about three digits (rs = 0.93 for 0.9297).
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Reference:
    """One published number, in its system's own units, with energies per particle."""

    system: System
    observable: str
    xi: float
    q: float | None
    value: float
    error: float | None
    source: str
    caveat: str

    @property
    def citation(self) -> str:
        return f"{self.source} ({self.caveat})" if self.caveat else self.source

    def describes(self, state: StatePoint) -> bool:
        """The same particles under the same conditions. Values for N → ∞ are in `analysis.theory.published`."""
        own = self.system.state
        return _particles(own) == _particles(state) and _close(_conditions(own), _conditions(state))


class _Point(Schema):
    q: float | None = None
    q_over_qf: float | None = None
    value: float
    error: float | None = None


class _Table(Schema):
    system: System
    observable: Literal["energy", "total_energy", "sign", "ssf", "chi", "lfc"]
    xi: float
    source: str
    data: str = ""
    caveat: str = ""
    points: list[_Point]

    def reference(self, point: _Point) -> Reference:
        observable, q, particles = str(self.observable), point.q, 1
        if observable == "total_energy":
            observable, particles = "energy", self.system.state.particles
        if point.q_over_qf is not None:
            q = point.q_over_qf * self.system.state.fermi_wave_number
        error = None if point.error is None else point.error / particles
        return Reference(self.system, observable, self.xi, q, point.value / particles, error, self.source, self.caveat)


def _particles(state: StatePoint) -> tuple[object, ...]:
    return state.potential, state.mass, state.dim, sorted(state.populations), state.nuclei, state.nuclear_charge


def _conditions(state: StatePoint) -> tuple[float, ...]:
    return state.beta, state.coupling, state.box_length or 0.0


def _close(first: tuple[float, ...], second: tuple[float, ...]) -> bool:
    return all(math.isclose(a, b, rel_tol=TOLERANCE) for a, b in zip(first, second, strict=True))


@cache
def load_references() -> tuple[Reference, ...]:
    path = bundled_folder().parent / "reference" / "published.toml"
    tables = [_Table.model_validate(table) for table in tomllib.loads(path.read_text(encoding="utf-8"))["table"]]
    return tuple(table.reference(point) for table in tables for point in table.points)


def references_for(state: StatePoint | None, observable: str | None = None) -> list[Reference]:
    """The published values for this state point, of one observable or of all."""
    if state is None:
        return []
    return [found for found in load_references() if observable in (None, found.observable) and found.describes(state)]
