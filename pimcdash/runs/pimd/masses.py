"""The masses of the atoms, by the rules with which i-PI initialises them."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from pimcdash.analysis.jackknife import Floats
from pimcdash.runs.pimd.document import Document, read_document, setting
from pimcdash.runs.pimd.notation import file_in
from sampler.units import constant

# What i-PI takes these labels to weigh, in daltons. Heavier atoms hardly exchange, and a checkpoint gives theirs.
_DALTONS = {
    **{"H": 1.00794, "D": 2.0141, "T": 3.016049, "H2": 2.016, "He": 4.002602, "Li": 6.941, "Be": 9.012182},
    **{"B": 10.811, "C": 12.0107, "N": 14.00674, "O": 15.9994, "F": 18.998403, "Ne": 20.1797, "Na": 22.98977},
    **{"Ar": 39.948, "K": 39.0983, "Rb": 85.4678, "Cs": 132.90545},
}
_ELECTRON_LABELS = ("X", "L")


def stated_masses(document: Document, system: Element, labels: Sequence[str]) -> Floats:
    """In electron masses, and NaN where the file does not say. A later entry of <initialize> overrides an earlier."""
    masses = _of_beads(document, system, len(labels))
    for element in system.findall("initialize/*"):
        mode = setting(element, "mode", "chk")
        if element.tag not in ("file", "masses") or (element.tag, mode) == ("file", "manual"):
            continue
        atom = document.whole(setting(element, "index", "-1"), "the index of a mass")
        if atom >= len(labels):
            raise document.refusal(f"<masses> names atom {atom}, but the trajectories have {len(labels)} atoms")
        own = slice(None) if atom < 0 else slice(atom, atom + 1)
        if mode == "manual":
            masses[own] = _listed_masses(document, element, len(masses[own]))
        elif mode == "chk":
            masses[own] = _of_checkpoint(document, element, len(masses[own]))
        elif system.find("initialize/labels") is None:
            masses[own] = [_of_label(label) for label in labels[own]]
        else:
            masses[own] = np.nan  # they go by the labels of the file, and the trajectories show others
    return masses


def _of_label(label: str) -> float:
    return 1.0 if label in _ELECTRON_LABELS else _DALTONS.get(label, np.nan) / constant("electron mass in u")


def _of_beads(document: Document, system: Element | None, atoms: int) -> Floats:
    element = None if system is None else system.find("beads/m")
    return np.full(atoms, np.nan) if element is None else _listed_masses(document, element, atoms)


def _of_checkpoint(document: Document, element: Element, atoms: int) -> Floats:
    file = file_in(document.path.parent, (element.text or "").strip())
    if file is None:
        return np.full(atoms, np.nan)
    saved = read_document(file)
    return _of_beads(saved, saved.root.find("system"), atoms)


def _listed_masses(document: Document, element: Element, atoms: int) -> Floats:
    masses = [document.amount(entry, element, "mass") for entry in document.entries(element)]
    if len(masses) not in (1, atoms):
        raise document.refusal(f"it lists {len(masses)} masses for {atoms} atoms; give the file of these trajectories")
    return np.full(atoms, masses)
