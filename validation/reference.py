"""Our results beside exact, independent and published ones. Prints Markdown tables.

python -m validation.reference [ideal] [independent] [primitive] [published] [ions] [beryllium] [pressure]

A bundled run is used where there is one. The rest is sampled with fixed seeds and, unless said, default settings.
"""

import itertools
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pimcdash
from pimcdash import ElectronGas, Plasma, QuantumDot
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.records import shown_unit
from pimcdash.formatting import value_error
from pimcdash.overlays.reference import load_references
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.ensembles import ensemble_of
from sampler.systems import System, constant
from tests.sampler.ions import bound_energy
from tests.sampler.two_electrons import two_electron_dot

Row = tuple[str, str, tuple[float, float], tuple[float, float]]  # system, quantity, reference, ours

SCRATCH = tempfile.TemporaryDirectory()
BERYLLIUM = Plasma(element="Be", atoms=10, density=7.5, temperature_ev=155.5)
# This reference is off by its own time-step error, as the part `primitive` shows.
COARSE_REFERENCE = (ElectronGas(n=14, rs=0.5, theta=1).label, "potential, ξ = 1")


def gas(n: int, rs: float = 0.5, theta: float = 1, coupling: float = 1) -> ElectronGas:
    return ElectronGas(n=n, rs=rs, theta=theta, coupling=coupling)


def dot(n: int, dim: int, beta: float = 1) -> QuantumDot:
    return QuantumDot(n_up=n, dim=dim, coupling=0.5, beta=beta)


def bundled(pattern: str) -> list[Path]:
    return sorted(bundled_folder().glob(f"{pattern}.zarr"))


def sampled(system: System, sweeps: int, xi_ref: float = 1, q_shells: int = 0, **settings) -> list[Path]:
    out = Path(tempfile.mkdtemp(dir=SCRATCH.name)) / "run.zarr"
    settings |= {"chains": 2, "seed": 1, "progress": False, "compact": True}
    return [pimcdash.sample(system, out, xi_ref=xi_ref, sweeps=sweeps // 2, q_shells=q_shells, **settings).path]


def direct(runs: list[Path], name: str, xi: float, **where: float) -> tuple[float, float]:
    result = pimcdash.reweight(runs, xi, name)[name]
    value, error = result.isel(xi=0).sel(where, method="nearest").values
    return value, error


def ideal() -> Iterator[Row]:
    runs, system = bundled("ideal-n14"), gas(14, coupling=0)
    q, half = 2 * np.pi / system.state.box_length, system.state.beta / 2
    for name, xi, where in [
        *[("energy", xi, {}) for xi in (-1, 0, 1)],
        ("sign", -1, {}),
        ("cycles", 0.5, {"length": 2}),
        *[("itcf", -1, {"q": q, "tau": tau}) for tau in (0, half)],
    ]:
        exact = pimcdash.ideal_gas(system, xi, q=[q])[name].isel(xi=0).sel(where, method="nearest")
        yield system.label, quantity(name, xi, **where), (float(exact), 0), direct(runs, name, xi, **where)
    system = gas(4, coupling=0)
    exact = pimcdash.ideal_gas(system, -1)["energy"].item()
    yield system.label, quantity("energy", -1), (exact, 0), direct(sampled(system, 2_000_000), "energy", -1)
    system = gas(66, coupling=0)
    runs = sampled(system, 200_000, 0.5)
    for name in ("energy", "sign"):
        best, exact = pimcdash.extrapolate(runs, name), pimcdash.ideal_gas(system, -1)[name].item()
        ours = float(best["value"]), math.hypot(best["error"], best["systematic"])
        yield system.label, f"{quantity(name, -1)}, extrapolated", (exact, 0), ours


def independent() -> Iterator[Row]:
    """A separate float64 sampler with the primitive action, two public codes, and radial diagonalisation."""
    other_sampler = {
        (4, 32): [("energy", -1, 10.772, 0.004), ("sign", -1, 0.5365, 0.0004)],
        (14, 16): [
            ("energy", 1, 9.0902, 0.0013),
            ("potential", 1, -0.7666, 0.0003),
            ("energy", -1, 11.236, 0.025),
            ("sign", -1, 0.0711, 0.0008),
        ],
        (66, 16): [("energy", 0.5, 9.7959, 0.0018)],
    }
    for (n, slices), rows in other_sampler.items():
        variants = {"": bundled(f"ueg-n{n}-xi*")}
        if n < 66:
            variants[f", primitive, P = {slices}"] = sampled(gas(n), 1_500_000, action="primitive", slices=slices)
        for (remark, runs), (name, xi, value, error) in itertools.product(variants.items(), rows):
            yield gas(n).label + remark, quantity(name, xi), (value, error), direct(runs, name, xi)
    for dim in (2, 3):
        runs = sampled(dot(2, dim), 2_000_000)
        for xi in (1, -1):
            energy, sign = two_electron_dot(dim, 0.5, 1, xi)
            yield dot(2, dim).label, quantity("energy", xi), (energy / 2, 0), direct(runs, "energy", xi)
        yield dot(2, dim).label, quantity("sign", -1), (sign, 0), direct(runs, "sign", -1)
    yield dot(6, 3).label, quantity("energy", 1), (3.73, 0.02), direct(sampled(dot(6, 3), 200_000), "energy", 1)


def primitive() -> Iterator[Row]:
    """The default action against our primitive one with many slices."""
    for slices, sweeps in ((64, 600_000), (256, 300_000)):
        fine = sampled(gas(14), sweeps, action="primitive", slices=slices)
        for name in ("energy", "potential"):
            ours = direct(bundled("ueg-n14-xi*"), name, 1)
            yield f"{gas(14).label}, against P = {slices}", quantity(name, 1), direct(fine, name, 1), ours


def published() -> Iterator[Row]:
    sources = {
        gas(14): lambda: bundled("ueg-n14-xi*"),
        gas(66, 20): lambda: sampled(gas(66, 20), 60_000, q_shells=6),
        gas(66, 4, 8): lambda: sampled(gas(66, 4, 8), 80_000),
        dot(3, 2): lambda: sampled(dot(3, 2), 2_000_000),
        dot(6, 2, 0.3): lambda: bundled("dot-2d-n6"),
        dot(6, 3): lambda: sampled(dot(6, 3), 2_000_000),
        (hydrogen := Plasma(element="H", atoms=14, rs=2, theta=1)): lambda: sampled(hydrogen, 200_000),
        BERYLLIUM: lambda: bundled("beryllium-xi*"),
    }
    finite = load_references()
    for system in dict.fromkeys(found.system for found in finite):
        runs = sources[system]()
        for found in finite:
            if found.system == system:
                where = {} if found.q is None else {"q": found.q}
                ours = direct(runs, found.observable, found.xi, **where)
                yield system.label, quantity(found.observable, found.xi, **where), (found.value, found.error), ours


def ions() -> Iterator[Row]:
    for element, charge in (("H", 1), ("Be", 4)):
        yield f"One electron on {element}", "1s energy", (-(charge**2) / 2, 0), bound_energy(element, 800_000)


def beryllium() -> Iterator[Row]:
    """Each run's extrapolation, with the direct value withheld, against the other run's direct value."""
    per_angstrom = constant("Bohr radius") * 1e10
    runs = bundled("beryllium-xi*")
    for run, other in (runs, runs[::-1]):
        ensemble = ensemble_of(run)
        label = f"Beryllium from ξ_ref = {ensemble.runs[0].info.xi_ref:g}"
        points = [("chi", {"q": q}) for q in (2.32, 3.28, 8.03)]
        points += [("itcf", {"q": q, "tau": BERYLLIUM.state.beta * t}) for q in (3.28, 8.03) for t in (0, 0.25, 0.5)]
        for name, where in points:
            where["q"] *= per_angstrom
            best = recommend(ensemble, name, use_direct=False)
            ours = [float(part.sel(where, method="nearest")) for part in (best.value, best.total_error)]
            yield label, quantity(name, -1, **where), direct([other], name, -1, **where), (ours[0], ours[1])


def pressure() -> Iterator[Row]:
    """Hydrogen against the FPEOS table (Militzer et al., PRE 103, 013203), in GPa.

    The table's own cell and nodes differ from ours, so the test is agreement within 1 %, not within the errors.
    """
    for kelvin, sweeps, table in ((125_000, 384_000, (541.3, 0.6)), (250_000, 32_000, (1220.0, 0.7))):
        system = Plasma(element="H", atoms=32, rs=2, temperature_ev=kelvin * constant("Boltzmann constant in eV/K"))
        best = pimcdash.extrapolate(sampled(system, sweeps, 0.5), "pressure")
        factor = shown_unit("pressure", best["value"].attrs["units"])[1]
        ours = float(best["value"]) * factor, math.hypot(best["error"], best["systematic"]) * factor
        yield system.label, f"pressure, ξ = -1, {best.attrs['verdict']}", table, ours


def quantity(name: str, xi: float, **where: float) -> str:
    return ", ".join([name, f"ξ = {xi:g}", *(f"{key} = {value:.3g}" for key, value in where.items())])


def main(names: list[str]) -> int:
    checks = {check.__name__: check for check in (ideal, independent, primitive, published, ions, beryllium, pressure)}
    failed = False
    for name in names or checks:
        print(f"\n{name}\n\n| System | Quantity | Reference | Ours | Pull |\n|---|---|---|---|---|")
        for system, what, reference, ours in checks[name]():
            pull = (ours[0] - reference[0]) / math.hypot(ours[1], reference[1])
            shown = value_error(*reference) if reference[1] else f"{reference[0]:.6g}"
            print(f"| {system} | {what} | {shown} | {value_error(*ours)} | {pull:+.1f} |", flush=True)
            agrees = abs(ours[0] / reference[0] - 1) < 0.01 if name == "pressure" else abs(pull) < 4
            failed |= not agrees and (system, what) != COARSE_REFERENCE
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
