"""The trap of tests/fixtures/ipi: its exact values, and exact samples of it in i-PI's files."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
from scipy.constants import value

IPI_FIXTURE = Path(__file__).parent / "fixtures" / "ipi"
MILLIELECTRONVOLT = 1e-3 / value("Hartree energy in eV")
ANGSTROM = 1e-10 / value("Bohr radius")
BETA = 1 / (30 * value("kelvin-hartree relationship"))
STIFFNESS, BEADS = 1e-8, 4
LABELS, MASSES, BOSONS = ("E", "Mu", "E", "E"), np.array([1.0, 2, 1, 1]), [0, 2, 3]


def pair_permutations(successors):
    """Particles less cycles: the swaps that sort the permutation."""
    successors, swaps = list(successors), 0
    for index in range(len(successors)):
        while (target := successors[index]) != index:
            successors[index], successors[target] = successors[target], target
            swaps += 1
    return swaps


def _actions(beta=BETA, stiffness=STIFFNESS):
    """For each permutation of the bosons: its N_pp, and the matrix A of the action x·A·x/2 along one axis."""
    atoms, tau = len(MASSES), beta / BEADS
    for permutation in itertools.permutations(range(len(BOSONS))):
        following = np.roll(np.arange(BEADS * atoms).reshape(BEADS, atoms), -1, axis=0)
        following[-1, BOSONS] = np.take(BOSONS, permutation)
        links = np.eye(BEADS * atoms) - np.eye(BEADS * atoms)[following.ravel()]
        springs = links.T @ (np.tile(MASSES, BEADS)[:, None] * links) / tau
        yield pair_permutations(permutation), springs + tau * stiffness * np.eye(BEADS * atoms)


def _z(xi, beta=BETA, stiffness=STIFFNESS):
    return sum(xi**n_pp * np.linalg.det(beta * action) ** -1.5 for n_pp, action in _actions(beta, stiffness))


def exact_trap(xi, stiffness=STIFFNESS):
    """Per boson, at four beads, from the Gaussian integral of every permutation."""
    step = 1e-5
    energy = -math.log(_z(xi, BETA * (1 + step), stiffness) / _z(xi, BETA * (1 - step), stiffness)) / (2 * step * BETA)
    stiffer, softer = (_z(xi, stiffness=stiffness * (1 + change)) for change in (step, -step))
    potential = -math.log(stiffer / softer) / (2 * step * BETA)
    values = {"energy": energy, "kinetic": energy - potential, "potential": potential}
    return {name: total / len(BOSONS) for name, total in values.items()} | {
        "sign": _z(xi, BETA, stiffness) / _z(abs(xi), BETA, stiffness)
    }


def sampled_beads(frames, rng, memory=0.0, stiffness=STIFFNESS):
    """Positions (frame, bead, atom, axis) of bosons. A frame repeats the last with the chance `memory`."""
    # i-PI keeps only rings of consecutive atoms, (0)(1)(2), (01)(2), (0)(12) and (012), with these multiplicities.
    kept = {0: 1, 1: 2, 2: 1, 3: 2}
    actions = [action for _, action in _actions(BETA, stiffness)]
    shares = np.array([count * np.linalg.det(BETA * actions[index]) ** -1.5 for index, count in kept.items()])
    roots = np.array([np.linalg.cholesky(np.linalg.inv(actions[index])) for index in kept])
    chosen = rng.choice(len(kept), frames, p=shares / shares.sum())
    beads = (roots[chosen] @ rng.normal(size=(frames, len(roots[0]), 3))).reshape(frames, BEADS, len(MASSES), 3)
    return beads[np.maximum.accumulate(np.arange(frames) * (rng.random(frames) >= memory))]


def write_output(folder, beads):
    """As i-PI would with the fixture's input, but with the potential alone among the properties."""
    folder.mkdir()
    (folder / "input.xml").write_text(re.sub(r'stride="\d+"', 'stride="1"', (IPI_FIXTURE / "input.xml").read_text()))
    potential = STIFFNESS / 2 * (beads**2).sum(axis=(1, 2, 3)) / BEADS
    header = "column   1     --> step : The step.\ncolumn   2     --> potential : The potential."
    np.savetxt(folder / "trap.out", np.c_[np.arange(len(beads)), potential], "%16.8e", header=header)
    atoms = "".join(f"{label:>8} %12.5e %12.5e %12.5e\n" for label in LABELS)
    frame = f"{len(LABELS)}\n# CELL(abcABC): 9 9 9 90 90 90  Step: %11d  Bead: %7d positions{{atomic_unit}}\n{atoms}"
    for bead in range(BEADS):
        text = "".join(frame % (step, bead, *xyz.ravel()) for step, xyz in enumerate(beads[:, bead]))
        (folder / f"trap.pos_{bead}.xyz").write_text(text)
    return folder


def last_written(file, steps):
    """The rows of a property file for these steps, as the last restart left them."""
    rows = {int(row[0]): row for row in np.loadtxt(file)}
    return np.array([rows[step] for step in steps])
