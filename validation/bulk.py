"""Are the values for infinite matter right? Prints the Markdown tables of docs/bulk.md.

python -m validation.bulk [PART]... [--folder FOLDER] [--time TIME]

The parts are grid, held_out, ideal, sizes, direct, derivative, plasmas, direct_plasma and cold. Their runs stay in the
folder, so a second call only analyses them, and a longer --time for each state point extends them.
"""

import argparse
import itertools
import math
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

import pimcdash
from pimcdash.analysis.advice.model_weights import model_log_weights
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.extrapolation.model_choice import model_choice
from pimcdash.analysis.limits.bulk import BulkValue, size_corrected
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.theory.dielectric.model import Matter, bulk_model
from pimcdash.analysis.theory.exact import ideal as ideal_box
from pimcdash.analysis.theory.published import GDSMFB
from pimcdash.bulk.points import BulkPoint, bundled_grid, find_points
from pimcdash.bulk.request import Effort, Problem
from pimcdash.bulk.solving import solve_problem
from pimcdash.formatting import value_error
from pimcdash.runs.catalogue import describe_run
from pimcdash.runs.ensembles import ensemble_of
from sampler.runner.drive import drive, start_run
from sampler.runner.planning import complete_spec
from sampler.runner.session import open_session
from sampler.store.records import Goal
from sampler.systems import ElectronGas, Plasma, System
from sampler.units import constant

# rs, Θ. Fixed before the method's expected sizes and verdict rules were, and used for none of them.
HELD_OUT = [
    *[(0.7, 0.55), (1.5, 0.6), (3, 0.5), (6, 0.5), (8, 0.65), (0.6, 0.9), (3, 0.85)],
    *[(0.8, 1.5), (1.5, 1.2), (6, 1.4), (0.5, 3), (1.2, 6), (2.5, 2.5), (7, 3)],
]
HELD_OUT_POLARIZED = [(0.8, 0.6), (3, 0.5), (5, 0.75), (0.5, 1), (2, 1), (10, 1), (6, 2), (1, 4)]
COLD = [(2, 0.35), (10, 0.35), (2, 0.25), (10, 0.25)]
SIZES = {14: 800_000, 34: 400_000, 66: 200_000, 200: 80_000}  # sweeps by N, at rs = 2 and Θ = 2
DIRECT = [(6, 1, False), (6, 4, False), (8, 10, False), (14, 10, False), (4, 4, True)]  # N, rs, polarized; Θ = 0.5
DIRECT_SWEEPS = 400_000
# The FPEOS table of Militzer et al., Phys. Rev. E 103, 013203 (2021): the system, K, GPa and Ha an atom.
PLASMAS = [
    ({"element": "H", "rs": 2}, 125_000, 541.3, 0.4377),
    ({"element": "H", "rs": 2}, 250_000, 1220.0, 1.6769),
    ({"element": "He", "density": 0.387289}, 250_000, 445.7, 0.954),
]
LARGE_PLASMA_ATOMS, LARGE_PLASMA_SWEEPS = 66, 200_000  # a box that `solve` cannot afford, for the first of them
DIRECT_PLASMA_SWEEPS = 3_000_000
IN_EV = constant("Boltzmann constant in eV/K")
GIGAPASCAL = constant("Hartree energy") / constant("Bohr radius") ** 3 / 1e9
COMPARED = ("potential", "xc_free_energy", "xc_energy")
LARGEST_PULL, LARGEST_RMS, PRESSURE_TOLERANCE = 3, 1.3, 0.015


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)).replace("-", "−") + " |", flush=True)


def header(*cells: str) -> None:
    print("\n| " + " | ".join(cells) + " |\n" + "|---" * len(cells) + "|")


def solved(systems: Iterable[System], folder: Path, time: str) -> list[BulkPoint]:
    effort = Effort.model_validate({"time": time, "seed": 1, "chains": 1, "compact": True})
    return solve_problem(Problem(tuple(systems), effort, folder), progress=False)


def sampled(system: System, path: Path, sweeps: int, **settings: object) -> Ensemble:
    if describe_run(path).status != "finished":
        if not path.exists():
            start_run(path, complete_spec(system, chains=1, seed=1, **settings), Goal(sweeps=sweeps))
        with open_session(progress=False) as session:
            drive(path, session)
    return ensemble_of(path)


def percent(result: BulkValue, reference: float) -> str:
    """The distance from the reference in % of its size."""
    if result.verdict == "unsupported":
        return "unsupported"
    mark = "" if result.verdict == "trusted" else " doubtful"
    return f"{100 * (result.value - reference) / abs(reference):+.2f} ± {100 * result.error / abs(reference):.2f}{mark}"


def against_the_fit(points: Sequence[BulkPoint]) -> bool:
    header("rs", "Θ", "CPU s", "V/N", "f_xc", "e_xc")
    pulls: dict[str, list[float]] = {name: [] for name in COMPARED}
    for point in points:
        matter, cells = point.matter, []
        accepted = GDSMFB.values(matter.rs, matter.theta, polarized=matter.spins == 1)
        for name in COMPARED:
            result, reference = point.results.get(name), float(accepted[name])
            cells.append(percent(result, reference) if result else "none")
            if result and result.verdict == "trusted":
                pulls[name].append((result.value - reference) / math.hypot(result.error, GDSMFB.accuracy * reference))
        row(
            f"{matter.rs:.3g}" + " polarized" * (matter.spins == 1),
            f"{matter.theta:g}",
            f"{point.cpu_seconds:.0f}",
            *cells,
        )
    header("", "Trusted", "Largest pull", "Root mean square")
    passed = True
    for name, found in pulls.items():
        if found:
            largest, spread = np.abs(found).max(), np.sqrt(np.mean(np.square(found)))
            row(name, f"{len(found)} of {len(points)}", f"{largest:.1f}", f"{spread:.2f}")
            passed &= bool(largest <= LARGEST_PULL and spread < LARGEST_RMS)
    return passed


def grid(folder: Path, time: str) -> bool:
    return against_the_fit(find_points([bundled_grid()])[0])


def held_out(folder: Path, time: str) -> bool:
    systems = [ElectronGas(n=2, rs=rs, theta=theta) for rs, theta in HELD_OUT]
    systems += [ElectronGas(n=2, rs=rs, theta=theta, polarized=True) for rs, theta in HELD_OUT_POLARIZED]
    return against_the_fit(solved(systems, folder, time))


def cold(folder: Path, time: str) -> bool:
    passed = against_the_fit(solved([ElectronGas(n=2, rs=rs, theta=theta) for rs, theta in COLD], folder, time))
    header("Hydrogen at 1 eV", "E/N", "Reason")
    for point in solved([Plasma(element="H", atoms=2, rs=rs, temperature_ev=1) for rs in (4, 10)], folder, time):
        result = point.results.get("energy")
        row(point.label, result.verdict if result else "none", result.reasons[0] if result else "")
        passed &= result is None or result.verdict == "unsupported"
    return passed


def ideal(folder: Path, time: str) -> bool:
    """Against the exact recursion for 400 and 800 electrons, taken to N → ∞ as a line in 1/N."""
    header("Θ", "E/N of the ideal gas at rs = 1", "Exact", "Pull")
    pulls = []
    for point in solved([ElectronGas(n=2, rs=1, theta=theta, coupling=0) for theta in (0.5, 2)], folder, time):
        small, large = (
            ideal_box(point.system.model_copy(update={"n": n}).state, -1)["energy"].item() for n in (400, 800)
        )
        result, exact = point.results["energy"], 2 * large - small
        pulls.append((result.value - exact) / result.error)
        row(f"{point.matter.theta:g}", value_error(result.value, result.error), f"{exact:.5f}", f"{pulls[-1]:+.1f}")
    return bool(np.abs(pulls).max() <= LARGEST_PULL)


def sizes(folder: Path, time: str) -> bool:
    """The errors leave out the size and the time step, so that they cannot hide a trend with N."""
    header("N", "Raw V/N", "Corrected V/N", "Raw E/N", "Corrected E/N")
    for n, sweeps in SIZES.items():
        gas = ElectronGas(n=n, rs=2, theta=2)
        settings = {"log_weights": model_log_weights(gas.state), "q_shells": 0, "r_bins": 0}
        sampled(gas, folder / f"n{n}.zarr", sweeps, **settings)
    (point,), _ = find_points([folder])
    for boxes in zip(point.by_size("potential"), point.by_size("energy"), strict=True):
        cells = [
            (value_error(one.raw, one.raw_error), value_error(one.corrected, one.corrected_error)) for one in boxes
        ]
        row(boxes[0].particles, *itertools.chain(*cells))
    limits = [size_corrected(ensemble)["potential"] for ensemble in point.ensembles]
    return all(
        abs(a.value - b.value) <= LARGEST_PULL * math.hypot(a.error, b.error)
        for a, b in itertools.combinations(limits, 2)
    )


def direct(folder: Path, time: str) -> bool:
    """The fit in a run's own box against that run's direct value. For an array, its worst element."""
    names = ("potential", "energy", "ssf", "chi", "pair_correlation")
    header("N, rs", "Direct V/N", "Fit", *(f"Pull of {symbol}" for symbol in ("V/N", "E/N", "S(q)", "χ(q)", "g(r)")))
    passed = True
    for n, rs, polarized in DIRECT:
        gas = ElectronGas(n=n, rs=rs, theta=0.5, polarized=polarized)
        path = folder / f"n{n}-rs{rs}{'-polarized' * polarized}.zarr"
        ensemble = sampled(gas, path, DIRECT_SWEEPS, xi_ref=1, slices=16, q_shells=3, r_bins=6)
        fermions, fits = reweight(ensemble, -1, names).isel(xi=0), [model_choice(ensemble, name) for name in names]
        if not fermions["reliable"] or not all(fits):
            row(f"{n}, {rs}", "unresolved", *[""] * (len(names) + 1))
            continue
        pulls = []
        for name, choice in zip(names, fits, strict=True):
            value, error = fermions[name].values.reshape(2, -1)
            pulls.append(max((choice.replicas[0] - value) / np.hypot(error, choice.total_error), key=abs))
        values = value_error(*fermions["potential"].values), value_error(fits[0].replicas[0, 0], fits[0].total_error[0])
        row(f"{n}{' polarized' * polarized}, {rs}", *values, *(f"{pull:+.1f}" for pull in pulls))
        passed &= bool(np.abs(pulls).max() <= LARGEST_PULL + 0.5)  # the worst of a dozen
    return passed


def derivative(folder: Path, time: str) -> bool:
    """V = (1/rs) ∂(rs² f_xc)/∂rs, integrated between the grid's rs, with V/V_STLS interpolated in ln rs."""
    points, _ = find_points([bundled_grid()])
    header("Θ", *(f"rs = {a.matter.rs:.3g} to {b.matter.rs:.3g}" for a, b in itertools.pairwise(points[:5])))
    pulls = []
    for theta, group in itertools.groupby(points, lambda point: point.matter.theta):
        line = list(group)
        rs = np.array([point.matter.rs for point in line])
        fine = np.geomspace(rs[:-1], rs[1:], 7).T

        def stls(radius: float, theta: float = theta) -> float:
            return float(bulk_model(Matter.of(ElectronGas(n=2, rs=radius, theta=theta).state), "STLS")("potential", -1))

        potential, free = ([point.results[name] for point in line] for name in ("potential", "xc_free_energy"))
        ratio = CubicSpline(np.log(rs), [one.value / stls(radius) for one, radius in zip(potential, rs, strict=True)])
        integrals = simpson(fine * ratio(np.log(fine)) * np.vectorize(stls)(fine), x=fine)
        gaps = np.diff(rs**2 * [one.value for one in free]) / integrals - 1
        of_free, of_potential = (
            rs**2 * [one.error for one in free],
            np.array([one.error / one.value for one in potential]),
        )
        errors = np.hypot(np.hypot(of_free[1:], of_free[:-1]) / integrals, (of_potential[1:] + of_potential[:-1]) / 2)
        row(f"{theta:g}", *(f"{100 * gap:+.2f} ± {100 * error:.2f}" for gap, error in zip(gaps, errors, strict=True)))
        pulls += list(gaps / errors)
    return bool(np.abs(pulls).max() <= LARGEST_PULL)


def plasmas(folder: Path, time: str) -> bool:
    systems = [Plasma(atoms=2, temperature_ev=round(kelvin * IN_EV, 4), **given) for given, kelvin, *_ in PLASMAS]
    large = systems[0].model_copy(update={"atoms": LARGE_PLASMA_ATOMS})
    settings = {"log_weights": model_log_weights(large.state), "q_shells": 0, "r_bins": 0}
    sampled(large, folder / "large.zarr", LARGE_PLASMA_SWEEPS, **settings)
    header("Plasma", "CPU s", "P (GPa)", "From FPEOS (%)", "E an atom (Ha)", "FPEOS", "Corrected P, by electrons")
    passed = True
    for point, (_, _, pressure, energy) in zip(solved(systems, folder, time), PLASMAS, strict=True):
        found, total, charge = point.results["pressure"], point.results["energy"], point.matter.nuclear_charge
        boxes = {
            one.particles: value_error(GIGAPASCAL * one.corrected, GIGAPASCAL * one.corrected_error)
            for one in point.by_size("pressure")
        }
        row(
            point.label,
            f"{point.cpu_seconds:.0f}",
            value_error(GIGAPASCAL * found.value, GIGAPASCAL * found.error),
            percent(found, pressure / GIGAPASCAL),
            value_error(charge * total.value, charge * total.error),
            energy,
            ", ".join(f"{n}: {text}" for n, text in boxes.items()),
        )
        passed &= abs(GIGAPASCAL * found.value / pressure - 1) <= PRESSURE_TOLERANCE
    return passed


def direct_plasma(folder: Path, time: str) -> bool:
    """The pressure in a small box of the coldest of those plasmas, extrapolated and direct."""
    system = Plasma(element="H", atoms=14, rs=2, temperature_ev=round(PLASMAS[0][1] * IN_EV, 4))
    ensemble = sampled(system, folder / "h14.zarr", DIRECT_PLASMA_SWEEPS, xi_ref=1, slices=16, q_shells=0, r_bins=0)
    fit = recommend(ensemble, "pressure", use_direct=False)
    pairs = GIGAPASCAL * fit.direct.values, GIGAPASCAL * np.array([fit.value, fit.total_error])
    header("Direct P (GPa)", "Extrapolated")
    row(*(value_error(*pair) for pair in pairs))
    return bool(abs(pairs[0][0] - pairs[1][0]) <= LARGEST_PULL * math.hypot(pairs[0][1], pairs[1][1]))


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (grid, held_out, ideal, sizes, direct, derivative, plasmas, direct_plasma, cold)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--folder", type=Path, default=Path("runs/validation"))
    parser.add_argument("--time", default="1m")
    options = parser.parse_args()
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"there is no part {unknown.pop()}")
    warnings.simplefilter("ignore")
    print(f"pimcdash {pimcdash.__version__}")
    sys.exit(not all([parts[name](options.folder / name, options.time) for name in options.parts or parts]))  # noqa: C419
