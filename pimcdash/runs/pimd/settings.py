"""What input.xml says of one <system>: the ensemble, the atoms, and the files that hold its output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from pimcdash.runs.pimd.document import Document, read_document, setting
from pimcdash.runs.pimd.exchange import RingPolymers
from pimcdash.runs.pimd.masses import stated_masses
from pimcdash.runs.pimd.notation import file_in, name_and_unit
from pimcdash.text.cells import quoted
from sampler.errors import UserError

TRAJECTORY_LINE = '<trajectory filename="pos" stride="100"> positions </trajectory>'
MOST_BEADS = 10**5
MOST_BOSONS = 2000  # the work for a frame grows as the cube of this, and its memory as the square
SAME_SETTING = 2e-4  # relative; i-PI's constants and atomic weights differ from today's by less

_THERMAL = ("nvt", "npt", "nst")
_EXTENSIONS = {"xyz": "xyz", "ase": "extxyz"}  # pdb has too few digits for the springs


@dataclass(frozen=True)
class Simulation:
    document: Document
    system: Element

    @property
    def name(self) -> str:
        prefix = setting(self.system, "prefix", "")
        return str(self.document.path) + (f", system {quoted(prefix)}" if prefix else "")

    @property
    def temperature(self) -> float:
        """In hartree."""
        element = self.system.find("ensemble/temperature")
        if element is None:
            raise self.document.refusal("<ensemble> gives no <temperature>; give the file that i-PI ran")
        return self.document.amount(element.text, element, "temperature")

    @property
    def beads(self) -> int:
        stated = setting(self.system.find("beads"), "nbeads", setting(self.system.find("initialize"), "nbeads", ""))
        beads = self.document.whole(stated, "nbeads")
        if not 1 <= beads <= MOST_BEADS:
            raise self.document.refusal(f"nbeads is {beads}; give the file that i-PI ran")
        return beads

    @property
    def pins_centre_of_mass(self) -> bool:
        return self.system.findtext("motion/fixcom", "true").strip().lower() == "true"

    @property
    def has_known_trap(self) -> bool:
        """What lies behind a socket cannot be known."""
        return any((pes.text or "").strip() == "harmonic" for pes in self.document.root.findall("ffdirect/pes"))

    def check_ensemble(self) -> None:
        """Re-weighting needs samples of the plain bosonic ensemble."""
        motion, dynamics = self.system.find("motion"), self.system.find("motion/dynamics")
        mode = setting(motion, "mode", "dummy")
        if mode == "dynamics":
            mode = setting(dynamics, "mode", "nve")
        faults = {
            f"its motion has the mode {quoted(mode)}; run <dynamics> in nvt or npt": mode not in _THERMAL,
            "it has a <bias>; run it without": self.system.find("ensemble/bias/*") is not None,
            "it has an <smotion>; run it without": setting(self.document.root.find("smotion"), "mode", "dummy")
            != "dummy",
            **{
                f"it has <{path.rpartition('/')[2]}>; run it without": bool(self._entries(path))
                for path in ("normal_modes/open_paths", "motion/fixatoms", "motion/fixatoms_dof")
            },
        }
        if fault := next((text for text, found in faults.items() if found), None):
            raise UserError(f"{self.name} does not sample closed, unbiased paths at one temperature, since {fault}")
        if not self._entries("normal_modes/bosons"):
            raise UserError(
                f"{self.name} has no bosons, so its atoms never exchange; "
                "list them in <normal_modes propagator='bab'>, as in <bosons> [0, 1, 2] </bosons>, and run it again"
            )

    def _entries(self, path: str) -> list[str]:
        element = self.system.find(path)
        return [] if element is None else self.document.entries(element)

    def _output_name(self, output: Element, default: str, *, of_system: bool = True) -> str:
        prefix = setting(self.document.root.find("output"), "prefix", "i-pi")
        name = ".".join(filter(None, (prefix, setting(output, "filename", default))))
        return "_".join(filter(None, (setting(self.system, "prefix", "") * of_system, name)))

    def _outputs(self, tag: str) -> list[Element]:
        if self.document.root.find("output") is not None:
            return self.document.root.findall(f"output/{tag}")
        default = Element(tag, {"trajectory": {"filename": "pos"}, "properties": {"filename": "md"}}.get(tag, {}))
        default.text = "positions"
        return [default]

    def _stride(self, output: Element) -> int:
        return self.document.whole(setting(output, "stride", "1"), "a stride")

    def bead_files(self) -> list[Path]:
        """Of the most frequent trajectory that holds every bead."""
        usable = [
            output
            for output in self._outputs("trajectory")
            if name_and_unit(output.text or "")[0] == "positions"
            and setting(output, "format", "xyz") in _EXTENSIONS
            and setting(output, "bead", "-1") == "-1"
        ]
        if not usable:
            raise UserError(
                f"{self.name} writes no xyz trajectory of all beads, and only those tell how the bosons exchange; "
                f"add this line to its <output>, and run it again: {TRAJECTORY_LINE}"
            )
        folder, digits, absent = self.document.path.parent, len(str(self.beads)), []
        for output in sorted(usable, key=self._stride):
            stem, extension = self._output_name(output, "traj"), _EXTENSIONS[setting(output, "format", "xyz")]
            names = [f"{stem}_{bead:0{digits}d}.{extension}" for bead in range(self.beads)]
            files = [file_in(folder, name) for name in names]
            if all(files):
                return list(filter(None, files))
            absent.append(names[files.index(None)])
        raise UserError(
            f"{folder} lacks the bead trajectory {quoted(absent[0])}; copy the files of all {self.beads} beads there. "
            f"i-PI writes them if its <output> has the line {TRAJECTORY_LINE}"
        )

    def property_files(self) -> list[tuple[Path, int]]:
        """Those that exist, each with its stride, the most frequent first."""
        outputs = sorted(self._outputs("properties"), key=self._stride)
        files = [file_in(self.document.path.parent, self._output_name(output, "out")) for output in outputs]
        return [(file, self._stride(output)) for file, output in zip(files, outputs, strict=True) if file]

    def _checkpoint(self) -> "Simulation | None":
        """The same system as i-PI last saved it. A checkpoint that a crash has cut off is passed over."""
        names = [self._output_name(output, "restart", of_system=False) for output in self._outputs("checkpoint")]
        index = self.document.root.findall("system").index(self.system)
        for file in filter(None, (file_in(self.document.path.parent, name) for name in ("RESTART", *names))):
            try:
                saved = read_document(file)
                return Simulation(saved, saved.root.findall("system")[index])
            except (UserError, IndexError):
                continue
        return None

    def ring_polymers(self, labels: Sequence[str]) -> RingPolymers:
        """`labels` are those of the atoms in the trajectories."""
        masses, saved = stated_masses(self.document, self.system, labels), self._checkpoint()
        if saved:
            own = stated_masses(saved.document, saved.system, labels)
            self._check_against(saved, np.nanmax(np.abs(masses / own - 1), initial=0))
            masses = np.where(np.isnan(own), masses, own)
        if unknown := [label for label, mass in zip(labels, masses, strict=True) if np.isnan(mass)]:
            raise self.document.refusal(
                f"the mass of {quoted(unknown[0])} is not stated; put i-PI's RESTART file "
                'into the folder, or end <initialize> with <masses mode="manual" units="dalton"> [ ... ] </masses>'
            )
        bosons = self._bosons(labels)
        if np.ptp(masses[bosons]):
            raise self.document.refusal("the bosons have different masses, which i-PI forbids; check the file")
        return RingPolymers(1 / self.temperature, masses, bosons)

    def _check_against(self, saved: "Simulation", mass_change: float) -> None:
        changes = {
            "temperature": not math.isclose(self.temperature, saved.temperature, rel_tol=SAME_SETTING),
            "number of beads": self.beads != saved.beads,
            "masses": mass_change > SAME_SETTING,
        }
        if changed := next((name for name, differs in changes.items() if differs), None):
            raise UserError(
                f"{self.name} and the checkpoint {saved.document.path} differ in the {changed}; give the input that "
                "i-PI ran, or move the checkpoint away if it is of another run"
            )

    def _bosons(self, labels: Sequence[str]) -> list[int]:
        entries = self._entries("normal_modes/bosons")
        if setting(self.system.find("normal_modes/bosons"), "id", "index") == "label":
            bosons = [atom for atom, label in enumerate(labels) if label in entries]
            sound = set(entries) <= set(labels)
        else:
            bosons = [self.document.whole(entry, "the index of a boson") for entry in entries]
            sound = len(set(bosons)) == len(bosons) and set(bosons) <= set(range(len(labels)))
        if not sound:
            raise self.document.refusal(
                f"<bosons> does not fit the {len(labels)} atoms of the trajectories; give the file that i-PI ran"
            )
        if len(bosons) > MOST_BOSONS:
            raise self.document.refusal(f"{len(bosons):,} bosons are too many; up to {MOST_BOSONS:,} can be imported")
        return bosons


def read_simulations(path: Path) -> list[Simulation]:
    document = read_document(path)
    if document.root.find("system_template") is not None or document.root.find("system") is None:
        raise document.refusal("it has no plain <system>; give the run's RESTART file under a name that ends in .xml")
    simulations = [Simulation(document, system) for system in document.root.findall("system")]
    for simulation in simulations:
        simulation.check_ensemble()
    return simulations
