"""Store the folders of bosonic i-PI runs as one run, with a chain for each <system>."""

import hashlib
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element

import numpy as np

from pimcdash.runs.description import CONVERTED, Description
from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.writing import Imported
from pimcdash.runs.pimd.agreement import check_agreement
from pimcdash.runs.pimd.beads import Trajectories, read_trajectories
from pimcdash.runs.pimd.exchange import RingPolymers, sectors_of
from pimcdash.runs.pimd.properties import POTENTIAL, Property, read_properties
from pimcdash.runs.pimd.settings import SAME_SETTING, Simulation, read_simulations
from pimcdash.runs.sums import FINGERPRINT_SWEEPS, is_distinctive
from pimcdash.runs.weighted_rows import BY_SECTOR, SECTOR, STEP, WEIGHTS, Rows, observables_only
from sampler.checking import flag
from sampler.errors import UserError
from sampler.layout import Batch, Coordinate, Layout, Variable
from sampler.store.creation import create_run
from sampler.units import constant

_PIECE_BYTES = 2**25
_LONG_NAMES = {"energy": "total energy", "kinetic": "kinetic energy", "potential": "potential energy"}


def input_file(path: Path) -> Path | None:
    """i-PI's input, if the path is such a file or its folder."""
    with suppress(OSError):
        if not path.is_dir():
            return path if path.suffix.lower() == ".xml" else None
        inputs = [file for file in sorted(path.glob("*.xml")) if _is_input(file)]
        if path / "input.xml" in inputs:
            return path / "input.xml"
        if len(inputs) > 1:
            raise UserError(f"{path} holds {len(inputs)} inputs of i-PI; name the one that was run")
        return next(iter(inputs), None)
    return None


def _is_input(file: Path) -> bool:
    """Other codes keep an input.xml beside their tables, too."""
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        start = opened.read(2**20).replace(b"\0", b"")  # as in UTF-16
    return all(re.search(tag, start) for tag in (rb"<simulation[\s>]", rb"<(system|output|ff[a-z]+)[\s>_]"))


@dataclass(frozen=True)
class _Chain:
    simulation: Simulation
    polymers: RingPolymers
    trajectories: Trajectories
    properties: dict[str, Property]
    frames: np.ndarray  # those of the trajectories that are imported
    notes: list[str]

    @property
    def bosons(self) -> int:
        return len(self.polymers.bosons)

    def layout(self) -> Layout:
        variables = {
            "n_pp": Variable((), "int32", "1", "number of pair permutations, drawn from its weights"),
            STEP: Variable((), "int64", "1", "step of the molecular dynamics"),
            WEIGHTS: Variable((SECTOR,), "float64", "1", "probability of each N_pp"),
        }
        for name in _LONG_NAMES if POTENTIAL in self.properties else ["kinetic"]:
            variables[name] = Variable((), "float64", "hartree", f"{_LONG_NAMES[name]} per boson")
            if name != "potential":
                meaning = f"{_LONG_NAMES[name]} per boson at each N_pp"
                variables[name + BY_SECTOR] = Variable((SECTOR,), "float64", "hartree", meaning)
        return Layout(variables, {SECTOR: Coordinate(np.arange(self.bosons), "1", "number of pair permutations")})

    def pieces(self) -> Iterator[dict[str, np.ndarray]]:
        """One N_pp is also drawn for each frame, so that `n_pp` and the energies mean what they do in any run."""
        frame_bytes = 72 * self.simulation.beads * len(self.polymers.masses) + 16 * (self.bosons + 1) ** 2
        size = max(1, _PIECE_BYTES // frame_bytes)
        last = self.trajectories.positions(self.frames[-1:])
        rng = np.random.default_rng(list(hashlib.sha256(last.tobytes()).digest()))  # other runs draw other numbers
        for start in range(0, len(self.frames), size):
            frames = self.frames[start : start + size]
            steps, positions = self.trajectories.steps[frames], self.trajectories.positions(frames)
            sectors = sectors_of(positions, self.polymers)
            check_agreement(steps, positions, self.polymers, sectors, self.properties)
            n_pp = (sectors.weights.cumsum(axis=1)[:, :-1] < rng.random((len(frames), 1))).sum(axis=1)
            rows = {"n_pp": n_pp, STEP: steps, WEIGHTS: sectors.weights}
            by_sector = {"kinetic": sectors.kinetic / self.bosons}
            if POTENTIAL in self.properties:
                rows["potential"] = self.properties[POTENTIAL].at(steps) / self.bosons
                by_sector["energy"] = by_sector["kinetic"] + rows["potential"][:, None]
            for name, values in by_sector.items():
                rows |= {name + BY_SECTOR: values, name: values[np.arange(len(frames)), n_pp]}
            yield rows


def _read_chain(simulation: Simulation, scratch: IO[bytes]) -> _Chain:
    trajectories, notes = read_trajectories(simulation.bead_files(), scratch), list[str]()
    polymers = simulation.ring_polymers(trajectories.labels)
    properties = read_properties(simulation.property_files(), trajectories, notes)
    frames = np.arange(len(trajectories.steps))
    if POTENTIAL in properties:
        frames = frames[np.isfinite(properties[POTENTIAL].at(trajectories.steps))]
    if not len(frames):
        raise UserError(f"{simulation.name}: no step is in all of its files; give the files of one run")
    chain = _Chain(simulation, polymers, trajectories, properties, frames, notes)
    notes += [f"{simulation.name}: {text}" for text in _remarks(chain)]
    return chain


def _remarks(chain: _Chain) -> Iterator[str]:
    trajectories, simulation, atoms = chain.trajectories, chain.simulation, len(chain.polymers.masses)
    kelvin = simulation.temperature / constant("kelvin-hartree relationship")
    yield (
        f"the energy of {atoms} atoms, {chain.bosons} of them bosons, at {kelvin:.6g} K with {simulation.beads} beads "
        f"{CONVERTED} hartree per boson."
    )
    if trajectories.rewritten:
        yield f"a restart wrote {trajectories.rewritten:,} of the frames again, and the later ones are kept."
    if trajectories.incomplete:
        yield f"{trajectories.incomplete:,} of the frames are cut off or lack a bead, and are left out."
    if unmatched := len(trajectories.steps) - len(chain.frames):
        yield (
            f"{unmatched:,} of the {len(trajectories.steps):,} frames have no potential energy at their step, and are "
            "left out. Equal strides for the trajectory and the properties would use them all."
        )
    if POTENTIAL not in chain.properties:
        yield "no property file holds the potential, so there is no total energy. Add potential to <properties>."
    if simulation.pins_centre_of_mass and not simulation.has_known_trap:
        yield (
            "i-PI held the centre of mass fixed. That is harmless with forces between the atoms alone, but in a trap "
            "or on a surface the energies are wrong. There, add <fixcom> False </fixcom> to <motion>."
        )


def _flaws(simulation: Simulation) -> tuple[str, ...]:
    pinned = (
        "i-PI held the centre of mass fixed in a trap, so the potential energy lacks that motion's share. "
        "Add <fixcom> False </fixcom> to <motion>, and run it again."
    )
    return (pinned,) if simulation.pins_centre_of_mass and simulation.has_known_trap else ()


def _check_options(options: ImportOptions, chain: _Chain) -> None:
    known = {"xi_ref": 1, "n": chain.bosons, "slices": chain.simulation.beads}
    for name, value in options.model_dump(exclude_defaults=True, exclude={"cpu_seconds"}).items():
        if name not in known:
            raise UserError(f"{flag(name)} does not apply to a run of i-PI, whose input says it all; leave it out")
        if value != known[name]:
            raise UserError(
                f"{chain.simulation.name} has {name} = {known[name]}, not {value:g}; leave out {flag(name)}"
            )


def _outline(element: Element) -> Any:
    """An element's content, but for spacing and for what only says where and how fast the forces are computed."""
    if element.tag in ("address", "port", "slots", "timeout", "latency"):
        return None
    return (
        element.tag,
        "".join((element.text or "").split()),
        element.get("weight"),
        list(filter(None, map(_outline, element))),
    )


def _physics(chain: _Chain) -> dict[str, Any]:
    system, root = chain.simulation.system, chain.simulation.document.root
    forces = [*system.findall("forces"), *(field for field in root if field.tag.startswith("ff"))]
    return {
        "temperature": np.array([chain.simulation.temperature]),
        "masses": chain.polymers.masses,
        "number of beads": chain.simulation.beads,
        "bosons": sorted(chain.polymers.bosons),
        "forces": list(map(_outline, forces)),
        "pressure": list(map(_outline, system.findall("ensemble/pressure"))),
        "<fixcom>": chain.simulation.pins_centre_of_mass,
        "properties": POTENTIAL in chain.properties,
    }


def _check_alike(first: _Chain, other: _Chain) -> None:
    for (name, a), b in zip(_physics(first).items(), _physics(other).values(), strict=True):
        if not (a.shape == b.shape and np.allclose(a, b, SAME_SETTING, 0) if isinstance(a, np.ndarray) else a == b):
            raise UserError(
                f"{other.simulation.name} differs from {first.simulation.name} in its {name}; "
                "only runs of one system are chains of one run, so import them separately"
            )


def _check_new(head: Rows, name: str, beginnings: dict[bytes, str]) -> None:
    """The same frames twice would shrink the error bar and add nothing."""
    kinetic = head["kinetic" + BY_SECTOR][:, :1]
    if is_distinctive(kinetic):
        if kinetic.tobytes() in beginnings:
            raise UserError(
                f"{name} begins with the same frames as {beginnings[kinetic.tobytes()]}; "
                "leave one out, and give each run its own <seed>"
            )
        beginnings[kinetic.tobytes()] = name


def import_ipi(paths: Sequence[Path], out: Path, options: ImportOptions, *, force: bool) -> Imported:
    inputs = {path: input_file(path) for path in paths}
    if other := next((path for path, file in inputs.items() if file is None), None):
        raise UserError(f"{other} is no run of i-PI, unlike the others; import it separately")
    simulations = [simulation for file in filter(None, inputs.values()) for simulation in read_simulations(file)]
    first, notes, sweeps, beginnings = None, list[str](), 0, dict[bytes, str]()
    with create_run(out, "imported", force=force) as draft:
        for simulation in simulations:
            with tempfile.TemporaryFile(dir=draft.folder.parent) as scratch:
                chain = _read_chain(simulation, scratch)
                first = first or chain
                _check_options(options, chain)
                _check_alike(first, chain)
                notes += chain.notes
                description = Description(
                    xi_ref=1,
                    particles=chain.bosons,
                    slices=simulation.beads,
                    action="primitive",
                    cpu_seconds=options.cpu_seconds,
                    notes=tuple(notes),
                    flaws=_flaws(simulation),
                )
                draft.update(details=description.model_dump(mode="json"))  # the chain copies these attributes
                writer = draft.add_chain(chain.layout())
                for rows in chain.pieces():
                    writer.append(Batch(rows, []))
                writer.commit()
            _check_new(
                writer.run.chain(draft.record.chains - 1).read(0, FINGERPRINT_SWEEPS), simulation.name, beginnings
            )
            sweeps += writer.sweeps
    observables = tuple(name for name in observables_only(chain.layout()).variables if name != "n_pp")
    return Imported(out, sweeps, len(simulations), observables, (*notes, *description.flaws))
