"""Is a trusted fermionic energy right? Recommendations against independent direct runs and exact answers.

python -m validation.extrapolation [gases] [large] [bound]
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pimcdash.analysis.extrapolation import Recommendation, recommend
from pimcdash.analysis.reweighting.ensemble import Ensemble, build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.analysis.theory.exact import ideal
from pimcdash.formatting import value_error
from pimcdash.runs.summary import summarise_arrays
from sampler.chain import Chain
from sampler.spec import RunSpec
from sampler.systems import ElectronGas, Plasma, QuantumDot, System
from tests.synthetic import ideal_gas, sectors_of, synthetic_run

SLICES = 16  # both runs of a case share their time-step error
SWEEPS = 100_000
DIRECT_UPDATES = 3_000_000  # sweeps times electrons
INTERACTING = [  # N, rs, Θ
    *[(4, 0.5, 0.5), (4, 4, 0.5), (6, 2, 0.5), (6, 10, 0.5), (8, 10, 0.5)],
    *[(6, 0.5, 0.75), (8, 4, 0.75), (14, 10, 0.75)],
    *[(4, 0.5, 1), (6, 4, 1), (8, 1, 1), (10, 2, 1), (14, 0.5, 1), (14, 4, 1), (14, 10, 1), (20, 2, 1), (20, 10, 1)],
    *[(10, 0.5, 1.5), (8, 10, 2), (14, 2, 2), (20, 0.5, 2)],
]
IDEAL = [(14, 0.5), (20, 0.5), (20, 1)]  # N, Θ
HOTTER = [(28, 0.5), (40, 0.75), (40, 1), (66, 0.75), (66, 1), (200, 1)]  # N, Θ
HEATING = 1.25
PLASMAS = [  # element, atoms, g/cm³, eV
    *[("H", 8, 0.33, 12.5), ("H", 8, 0.1, 5), ("He", 4, 1, 15), ("He", 4, 1, 30)],
    *[("Li", 3, 0.5, 30), ("Be", 3, 2, 45), ("Be", 4, 2, 60), ("Be", 4, 7.5, 100)],
]
DOTS = [(8, 0, 2, 0.5, 0.5), (4, 4, 2, 1, 0.7), (8, 0, 3, 0.5, 0.8), (6, 0, 3, 4, 1)]  # up, down, dimensions, λ, β
LARGEST_PULL = 3
TRUSTED_SHARE = 0.8


@dataclass(frozen=True)
class Case:
    label: str
    warm: bool  # a gas at Θ ≥ 1, where most values should be trusted
    ensemble: Ensemble
    answer: float
    answer_error: float = 0.0

    def pull(self, value: float, error: float) -> float:
        return (value - self.answer) / math.hypot(error, self.answer_error)


def sample(system: System, xi_ref: float, sweeps: int, seed: int) -> RunSummary:
    spec = RunSpec(system=system, xi_ref=xi_ref, slices=SLICES, q_shells=0, warmup=1000, chains=1, seed=seed)
    rows = Chain(spec, 0).advance(sweeps).rows
    chain = xr.Dataset({name: ("sweep", rows[name]) for name in ("n_pp", "energy")})
    return summarise_arrays(RunInfo(system.label, xi_ref, system=system, slices=SLICES, seed=seed), [chain])


def _against_direct(system: System, label: str, warm: bool, seed: int) -> Iterator[Case]:
    bosons = sample(system, 1.0, DIRECT_UPDATES // max(system.state.particles, 6), 100 + seed)
    direct = reweight(build_ensemble([bosons]), -1, "energy").isel(xi=0)
    if direct["reliable"]:
        yield Case(label, warm, build_ensemble([sample(system, 0.5, SWEEPS, seed)]), *direct["energy"].values)
    else:
        print(f"Left out for want of a reliable direct answer: {system.label}", file=sys.stderr)


def gases() -> Iterator[Case]:
    for seed, (n, rs, theta) in enumerate(INTERACTING):
        yield from _against_direct(ElectronGas(n=n, rs=rs, theta=theta), f"{n}, {rs}, {theta}", theta >= 1, seed)
    for seed, (n, theta) in enumerate(IDEAL, len(INTERACTING)):
        gas = ideal_gas(n, theta)
        yield Case(f"{n}, ideal, {theta}", theta >= 1, build_ensemble([sample(gas, 0.5, SWEEPS, seed)]), _exact(gas))


def bound() -> Iterator[Case]:
    """Electrons on nuclei and in traps."""
    systems = [Plasma(element=e, atoms=n, density=density, temperature_ev=t) for e, n, density, t in PLASMAS]
    systems += [QuantumDot(n_up=up, n_down=down, dim=dim, coupling=c, beta=beta) for up, down, dim, c, beta in DOTS]
    for seed, system in enumerate(systems, 50):
        yield from _against_direct(system, system.label, False, seed)


def large() -> Iterator[Case]:
    """Sizes with no direct answer. The data are those of a hotter ideal gas than the reference that the fit uses."""
    for seed, (n, theta) in enumerate(HOTTER):
        gas, truth = ideal_gas(n, theta), ideal_gas(n, HEATING * theta)
        run = synthetic_run(system=gas, sectors=sectors_of(truth), sweeps=1_000_000, seed=seed, tau=1.0, chains=1)
        yield Case(f"{n}, {theta}", theta >= 1, build_ensemble([run]), _exact(truth))


def _exact(gas: ElectronGas) -> float:
    return ideal(gas.state, -1)["energy"].item()


def _cells(case: Case, result: Recommendation) -> list[str]:
    method = "direct" if result.method == "direct" else f"order {result.order}"
    verdict = "" if result.verdict == "trusted" else f", **{result.verdict}**"
    value, error = float(result.value), float(result.total_error)
    return [f"{value_error(value, error)} {method}{verdict}", f"{case.pull(value, error):+.1f}"]


def judge(cases: Iterator[Case]) -> bool:
    """Print a Markdown table and its summary; true if the verdicts hold."""
    print("| System | Answer | Recommended | Pull | Fit alone | Pull | Parabola | Pull |\n" + "|---" * 8 + "|")
    done = []
    for case in cases:
        shipped, withheld = (recommend(case.ensemble, use_direct=use, use_model=False) for use in (True, False))
        answer = value_error(case.answer, case.answer_error) if case.answer_error else f"{case.answer:.4f}"
        parabola = [value_error(*shipped.parabola.values), f"{case.pull(*shipped.parabola.values):+.1f}"]
        cells = [case.label, answer, *_cells(case, shipped), *_cells(case, withheld)]
        print("| " + " | ".join(map(str, cells + parabola)) + " |", flush=True)
        done.append((case, shipped, withheld))
    print()
    passed = True
    for name, results in (
        ("Recommended", [(case, shipped) for case, shipped, _ in done]),
        ("Fit alone", [(case, withheld) for case, _, withheld in done]),
        ("Recommended, with the model", [(case, recommend(case.ensemble)) for case, _, _ in done]),
    ):
        pulls = [case.pull(float(r.value), float(r.total_error)) for case, r in results if r.verdict == "trusted"]
        warm = [result.verdict == "trusted" for case, result in results if case.warm]
        largest, spread = np.abs(pulls).max(), np.sqrt(np.mean(np.square(pulls)))
        print(
            f"{name}: {len(pulls)} of {len(results)} trusted, {sum(warm)} of {len(warm)} at Θ ≥ 1; "
            f"their largest pull is {largest:.1f}, and the root mean square {spread:.2f}."
        )
        passed &= bool(largest <= LARGEST_PULL and sum(warm) >= TRUSTED_SHARE * len(warm))
    misses = sum(abs(case.pull(*shipped.parabola.values)) > LARGEST_PULL for case, shipped, _ in done)
    print(f"Parabola: {misses} of {len(done)} are off by more than {LARGEST_PULL} errors.\n")
    return passed


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gases, large, bound)}
    sys.exit(not all([judge(parts[name]()) for name in sys.argv[1:] or parts]))  # noqa: C419
