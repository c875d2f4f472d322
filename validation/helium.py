"""Helium, dipoles and carbon beside exact, independent and published results. Prints Markdown tables.

python -m validation.helium [--keep FOLDER] [small] [large] [dipoles] [carbon] [time_step] [fermions]

With --keep the runs stay in that folder, and are used again or extended. Seeds are fixed.
"""

import argparse
import itertools
import math
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pimcdash
from pimcdash import Helium, QuantumDot
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.records import shown_unit
from pimcdash.formatting import value_error
from pimcdash.runs.ensembles import ensemble_of
from sampler.systems import System
from tests.sampler.two_electrons import two_electron_dot
from validation.reference import bundled, direct

SMALL = Helium(isotope=4, atoms=16, density=0.02198, temperature_k=2)
LARGEST_PULL = 3
FERMION_CASES = [
    (14, 1.5, 6000),
    (14, 2.5, 40_000),
    (14, 5, 40_000),
    (38, 3.5, 14_000),
    (38, 5, 10_000),
]  # N, T, sweeps


class Checks:
    def __init__(self, folder: Path) -> None:
        self._folder, self.failed = folder, False

    def _sampled(self, system: System, sweeps: int, **settings) -> list[Path]:
        settings = {"xi_ref": 1, "q_shells": 0, "r_bins": 0, "warmup": 600, "chains": 1} | settings
        seed = zlib.crc32(repr((system.label, sorted(settings.items()))).encode())
        out = self._folder / f"{system.kind}-{seed}.zarr"
        if out.exists():
            pimcdash.resume(out, sweeps=sweeps, progress=False)
        else:
            pimcdash.sample(system, out, sweeps=sweeps, seed=seed, progress=False, **settings)
        return [out]

    def _compared(self, runs: list[Path], name: str, xi: float, reference: tuple[float, float]) -> list[str]:
        ensemble, ours = ensemble_of(runs), direct(runs, name, xi)
        pull = (ours[0] - reference[0]) / math.hypot(ours[1], reference[1])
        self.failed |= not abs(pull) < LARGEST_PULL
        info = ensemble.runs[0].info
        shown = value_error(*reference) if reference[1] else f"{reference[0]:.6g}"
        cost = f"{ensemble.cpu_seconds:.0f}", f"{1 / (ours[1] ** 2 * ensemble.cpu_seconds):.3g}"
        return [
            info.system.label,
            str(info.slices),
            f"{name}, ξ = {xi}",
            shown,
            value_error(*ours),
            f"{pull:+.1f}",
            *cost,
        ]

    _COMPARISON = ("System", "P", "Quantity", "Reference", "Ours", "Pull", "CPU s", "1/(error² CPU s)")

    def small(self) -> Iterator[list[str]]:
        """The DelMaestroGroup/pimc worm code, with a fourth-order action and 128 slices."""
        yield list(self._COMPARISON)
        runs = self._sampled(SMALL, 20_000, slices=48)
        for name, *reference in (
            ("potential", -21.552, 0.027),
            ("energy", -6.84, 0.10),
            ("superfluid_fraction", 0.68, 0.1),
        ):
            yield self._compared(runs, name, 1, tuple(reference))

    def large(self) -> Iterator[list[str]]:
        """From VesaApaja/Book_Codes: worm runs, and Boninsegni (2005), whose N and potential are assumed."""
        yield list(self._COMPARISON)
        for density, kelvin, potential, sweeps, rows in (
            (0.02183, 1.6, "aziz1979", 4000, {"kinetic": (14.334, 0.034), "potential": (-21.3435, 0.0037)}),
            (0.02191, 2.353, "aziz1979", 11_000, {"kinetic": (15.821, 0.062), "potential": (-21.5791, 0.0072)}),
            (0.0218478, 1.6129, "aziz1995", 24_000, {"superfluid_fraction": (0.828, 0.029)}),
        ):
            system = Helium(isotope=4, atoms=64, density=density, temperature_k=kelvin, potential=potential)
            runs = self._sampled(system, sweeps)
            for name, reference in rows.items():
                yield self._compared(runs, name, 1, reference)

    def dipoles(self) -> Iterator[list[str]]:
        """Radial diagonalisation."""
        yield list(self._COMPARISON)
        for dim, coupling, beta in (2, 0.5, 2), (2, 0.01, 1), (3, 3, 1):
            runs = self._sampled(
                QuantumDot(n_up=2, dim=dim, coupling=coupling, beta=beta, interaction="dipole"), 800_000
            )
            for xi in (1, -1):
                energy, sign = two_electron_dot(dim, coupling, beta, xi, power=3)
                yield self._compared(runs, "energy", xi, (energy / 2, 0))
            yield self._compared(runs, "sign", -1, (sign, 0))

    def carbon(self) -> Iterator[list[str]]:
        """The FPEOS table (Militzer et al., PRE 103, 013203). Its cell and nodes differ, so the test is 2 %."""
        yield ["Quantity", "FPEOS", "Ours", "Verdict", "Difference"]
        runs = bundled("carbon")
        for name, title, table in ("pressure", "p in GPa", (33466, 12)), ("energy", "Ha an atom", (34.711, 0.022)):
            best = pimcdash.extrapolate(runs, name)
            factor = shown_unit(name, best["value"].attrs["units"])[1] if name == "pressure" else 6
            value, error = float(best["value"]) * factor, math.hypot(best["error"], best["systematic"]) * factor
            self.failed |= name == "pressure" and not abs(value / table[0] - 1) < 0.02
            yield [
                title,
                value_error(*table),
                value_error(value, error),
                best.attrs["verdict"],
                f"{value / table[0] - 1:+.2%}",
            ]

    def time_step(self) -> Iterator[list[str]]:
        """Boltzmannons, whose energies have the least noise."""
        names = "energy", "kinetic", "potential", "pressure"
        yield ["1/τ in K", "E/N", "K/N", "V/N", "p in bar"]
        factors = [1, 1, 1, shown_unit("pressure", "kelvin/angstrom^3")[1]]
        for slices, sweeps in (16, 20_000), (24, 20_000), (48, 20_000), (96, 15_000):
            runs = self._sampled(SMALL, sweeps, xi_ref=0, slices=slices)
            results = (np.multiply(direct(runs, name, 0), f) for name, f in zip(names, factors, strict=True))
            yield [f"{slices * SMALL.temperature_k:g}", *(value_error(*result) for result in results)]

    def fermions(self) -> Iterator[list[str]]:
        """Helium-3: each run's recommendation, and its fit alone, against the direct value of another run."""
        yield ["N", "T", "Sign", "Direct E/N", "Recommended", "Fit alone", "Trusted values", "Largest pull"]
        for atoms, kelvin, sweeps in FERMION_CASES:
            system = Helium(isotope=3, atoms=atoms, density=0.016355, temperature_k=kelvin)
            runs = [self._sampled(system, sweeps, xi_ref=xi_ref) for xi_ref in (0.5, 1)]
            pulls = [pull for run, other in (runs, runs[::-1]) for pull in _trusted_pulls(run, other)]
            self.failed |= any(abs(pull) > LARGEST_PULL for pull in pulls)
            energies = [recommend(ensemble_of(runs[0]), use_direct=flag) for flag in (True, False)]
            yield [
                str(atoms),
                f"{kelvin:g}",
                *(value_error(*direct(runs[1], name, -1)) for name in ("sign", "energy")),
                *(f"{value_error(float(e.value), float(e.total_error))}, {e.verdict}" for e in energies),
                str(len(pulls)),
                f"{max(pulls, key=abs):+.1f}" if pulls else "",
            ]


def _trusted_pulls(run: list[Path], other: list[Path]) -> list[float]:
    pulls = set()  # a recommendation that is the fit counts once
    for name, use_direct in itertools.product(("energy", "kinetic", "potential", "pressure", "sign"), (True, False)):
        best = recommend(ensemble_of(run), name, use_direct=use_direct)
        value, error = recommend(ensemble_of(other), name).direct.values
        if best.verdict == "trusted" and math.isfinite(error):
            pulls.add((float(best.value) - value) / math.hypot(best.total_error, error))
    return list(pulls)


def main() -> int:
    parts = "small", "large", "dipoles", "carbon", "time_step", "fermions"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        checks = Checks(options.keep or Path(scratch))
        for part in options.parts or parts:
            rows = getattr(checks, part)()
            header = next(rows)
            print(f"\n{part}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
            for row in rows:
                print(f"| {' | '.join(row)} |", flush=True)
    return checks.failed


if __name__ == "__main__":
    sys.exit(main())
