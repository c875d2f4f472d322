"""Sort runs into state points, whatever their N, P and weights, and take each to the bulk limit."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pimcdash.analysis.limits.bulk import BoxValue, BulkValue, bulk_limit, by_size, without_runs
from pimcdash.analysis.reweighting.combine import shared_samples
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.analysis.theory.reference_gas import MOST_PER_SPIN
from pimcdash.runs.catalogue import RunEntry, bundled_folder, list_runs
from pimcdash.runs.ensembles import ensemble_of
from pimcdash.runs.summary import summarise_run
from sampler.errors import UserError
from sampler.systems import System

SIZE_FIELDS = ("n", "atoms")
SAME_MATTER = 1e-6  # a relative difference that rounding explains, as when one run was given rs and one the density

Place = tuple[float, float]  # rs and Θ, rounded


@dataclass(frozen=True, eq=False)
class BulkPoint:
    """The runs of one state point. Nothing is read or computed until it is asked for, and then only once."""

    system: System  # of one of its runs
    entries: tuple[RunEntry, ...]
    weaker: tuple["BulkPoint", ...] = ()  # the same gas at the same Θ and a weaker interaction, for the free energy
    notes: tuple[str, ...] = ()  # further warnings

    @property
    def matter(self) -> Matter:
        """With `rs`, `theta`, `spins`, `coupling` and `nuclear_charge`."""
        return Matter.of(self.system.state)

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of the system without its size, with rs and Θ even if it was given others."""
        given = self.system.model_dump(mode="json", exclude_none=True, exclude=set(SIZE_FIELDS))
        return given | {name: given.get(name, getattr(self.matter, name)) for name in ("rs", "theta")}

    @property
    def label(self) -> str:
        return matter_label(self.system)

    @property
    def helpers(self) -> list["BulkPoint"]:
        """Those of `weaker` that exist for this point's sake: at its rs, and without fermions of their own."""
        return [
            one
            for one in self.weaker
            if one.is_helper and math.isclose(one.matter.rs, self.matter.rs, rel_tol=SAME_MATTER)
        ]

    @property
    def is_helper(self) -> bool:
        return all(entry.info and entry.info.xi_ref == 0 for entry in self.entries)

    @property
    def runs(self) -> list[RunEntry]:
        return [entry for point in (self, *self.helpers) for entry in point.entries]

    @property
    def cpu_seconds(self) -> float:
        return sum(entry.info.cpu_seconds or 0.0 for entry in self.runs if entry.info)

    @property
    def ensembles(self) -> list[Ensemble]:
        """One for each N, P and action."""
        return self._opened[0]

    @cached_property
    def results(self) -> dict[str, BulkValue]:
        """For fermions, N → ∞ and P → ∞. What the runs cannot give is left out."""
        weaker = [one.ensembles for one in self.weaker if one.ensembles]
        return bulk_limit(self.ensembles, weaker) if self.ensembles else without_runs(self.matter)

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.notes, *(text for point in (self, *self.helpers) for text in point._opened[1])]
        if self.system.state.is_jellium and "potential" in self.results and "xc_free_energy" not in self.results:
            warnings.append(
                "The free energy needs runs at the same Θ and a smaller --coupling or rs too, as `solve` makes them."
            )
        return warnings

    def by_size(self, quantity: str = "potential") -> list[BoxValue]:
        """The raw and the size-corrected energy, kinetic, potential or pressure of each box."""
        return by_size(self.ensembles, quantity)

    @cached_property
    def _opened(self) -> tuple[list[Ensemble], list[str]]:
        boxes: dict[tuple[Any, ...], list[RunSummary]] = {}
        ensembles, warnings = [], []
        for entry in self.entries:
            try:
                run = summarise_run(entry.path)
                box = boxes.setdefault(_box_key(run.info), []) if run.chains else None
                if box is None:
                    raise UserError("it has no sweeps yet")
                if repeat := next(filter(None, (shared_samples(run, other) for other in box)), None):
                    raise UserError(f"beside another run, {repeat}")
                box.append(run)
            except UserError as error:
                warnings.append(f"Run {entry.name!r} is left out: {error}.")
        for runs in boxes.values():
            prefix = f"Run {runs[0].info.name!r}: " if len(runs) == 1 else f"N = {runs[0].info.particles}: "
            try:
                ensembles.append(ensemble_of(runs))
            except UserError as error:
                warnings.append(f"{prefix}left out, because {error}.")
            else:  # a run at ξ = 0 is warned that it knows no other, which is all that is asked of it here
                texts = ensembles[-1].flaws if self.is_helper else ensembles[-1].warnings
                warnings += [prefix + text for text in texts]
        return ensembles, warnings


def find_points(places: Iterable[str | Path]) -> tuple[list[BulkPoint], list[str]]:
    """The state points of these runs and folders of runs, and a warning for each run that belongs to none.

    Only metadata are read. The points are sorted by element, spin, Θ and rs.
    """
    groups: list[list[RunEntry]] = []
    warnings = []
    for entry in list_runs(places):
        if reason := _why_unusable(entry):
            warnings.append(f"Run {entry.name!r} is left out: {reason}.")
            continue
        matter = Matter.of(_system(entry).state)
        group = next((group for group in groups if same_matter(Matter.of(_system(group[0]).state), matter)), None)
        groups.append([entry]) if group is None else group.append(entry)
    points: list[BulkPoint] = []
    for group in sorted(groups, key=lambda group: Matter.of(_system(group[0]).state).strength):
        point = BulkPoint(_system(group[0]), tuple(group))
        points.append(dataclasses.replace(point, weaker=tuple(one for one in points if _is_weaker(one, point))))
    serving = {one for point in points for one in point.weaker if one.is_helper}
    return sorted((point for point in points if point not in serving), key=_order), warnings


def existing_points(places: Sequence[Path]) -> tuple[list[BulkPoint], list[str]]:
    """As `find_points`, but a place without runs is the user's mistake."""
    for place in places:
        if not list_runs([place]):
            fault = (
                "holds no runs" if place.is_dir() else "is no run and no folder" if place.exists() else "does not exist"
            )
            raise UserError(f"{place} {fault}; give runs, or folders with runs in them")
    points, warnings = find_points(places)
    if not points:
        raise UserError(f"no run is of the electron gas or a plasma. {' '.join(warnings[:1])}".strip())
    return points, warnings


def bundled_grid() -> Path:
    """The folder of the electron gas's equation of state that comes with the program."""
    return bundled_folder().parent / "bulk"


def same_matter(first: Matter, second: Matter) -> bool:
    pairs = zip(dataclasses.astuple(first), dataclasses.astuple(second), strict=True)
    return all(math.isclose(a, b, rel_tol=SAME_MATTER) for a, b in pairs)


def matter_label(system: System) -> str:
    """The system's label without its size."""
    return ", ".join(part for part in system.label.split(", ") if not part.startswith("N = ") and " atom" not in part)


def _system(entry: RunEntry) -> System:
    assert entry.info is not None
    assert entry.info.system is not None
    return entry.info.system


def _why_unusable(entry: RunEntry) -> str | None:
    if entry.info is None:
        return entry.error
    if entry.info.state is None:
        return "it does not record its state point; import it again with one"
    if not entry.info.state.is_coulomb_box:
        return "a bulk limit is known only for the electron gas and for plasmas"
    if max(entry.info.state.populations) > MOST_PER_SPIN:
        return f"the model takes at most {MOST_PER_SPIN} electrons of a spin"
    return None


def _box_key(info: RunInfo) -> tuple[Any, ...]:
    return info.state and info.state.particles, info.slices, info.action


def _is_weaker(other: BulkPoint, point: BulkPoint) -> bool:
    """A smaller rs at the same Θ is the same as a smaller coupling."""
    first, second = other.matter, point.matter
    alike = first.spins == second.spins and math.isclose(first.theta, second.theta, rel_tol=SAME_MATTER)
    gases = not first.nuclear_charge and not second.nuclear_charge
    return alike and gases and 0 < first.strength < second.strength * (1 - SAME_MATTER)


def _order(point: BulkPoint) -> tuple[float, ...]:
    matter = point.matter
    return matter.nuclear_charge, -matter.spins, matter.theta, round(matter.rs, 6), matter.coupling


def place_of(point: BulkPoint) -> Place:
    return float(f"{point.matter.rs:.6g}"), float(f"{point.matter.theta:.6g}")


def kind_of(point: BulkPoint) -> list[str]:
    matter = point.matter
    extras = ["polarized"] * (matter.spins == 1) + [f"coupling {matter.coupling:g}"] * (matter.coupling != 1)
    return [point.parameters.get("element", "ueg"), *extras]
