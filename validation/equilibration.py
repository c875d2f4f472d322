"""Whether runs that are out of equilibrium are caught, and sound ones left alone. Prints Markdown tables.

python -m validation.equilibration [report] [design] [sampler]

The rules of the diagnostics were chosen on `design`. `report` has other seeds, shapes and particle numbers.
"""

import itertools
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.runs.summary import summarise_arrays
from sampler.chain import Chain
from sampler.defaults import default_slices, default_warmup
from sampler.spec import RunSpec
from sampler.systems import ElectronGas, Plasma, System
from tests.spoiled import Gas, decay, energy_sectors, slow_mode
from tests.synthetic import exact_value
from validation.calibration import print_table

XI = np.array([-1, -0.5, 0, 0.5, 1])
ZERO = XI == 0
KINDS = ("sound", "sound, short chains", "drift", "slow mode", "short chains")
SIZES = (0.1, 1, 10, 100)  # the shift of the run's mean, in errors of a sound run: from harmless to gross
SEEDS = 8
SLOW_SYSTEMS: dict[str, tuple[System, int]] = {
    "4 H, rs = 4, 1 eV": (Plasma(element="H", atoms=4, rs=4, temperature_ev=1), 40_000),
    "4 H, rs = 3, 1.5 eV": (Plasma(element="H", atoms=4, rs=3, temperature_ev=1.5), 40_000),
    "4 H, rs = 2, 2 eV": (Plasma(element="H", atoms=4, rs=2, temperature_ev=2), 30_000),
    "14 electrons, rs = 100, Θ = 1": (ElectronGas(n=14, rs=100, theta=1), 20_000),
    "14 electrons, rs = 100, Θ = 0.25": (ElectronGas(n=14, rs=100, theta=0.25), 10_000),
}


@dataclass(frozen=True)
class Cases:
    seed: int
    particles: Sequence[int]
    decays: Sequence[str]
    modes: Sequence[str]


DESIGN = Cases(1, (14,), ("exponential", "ramp"), ("diffusive",))
REPORT = Cases(
    4, (8, 20), ("two decays", "stretched", "melting", "ringing", "power law", "bell"), ("two states", "two times")
)


@dataclass(frozen=True)
class Outcome:
    size: float
    shape: str
    flawed: bool
    warned: bool
    pulls: Floats  # of E/N over XI; NaN where it is not called reliable


def replica(kind: str, cases: Cases, rng: np.random.Generator) -> tuple[RunSummary, Gas, float, str]:
    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    short = "short" in kind
    chains = round(between(8, 48)) if short else int(rng.choice([1, 2, 4]))
    sweeps = round(between(200, 1000) if short else between(4000, 40_000) / chains)
    n, xi_ref = int(rng.choice(cases.particles)), float(rng.choice([0.5, 1]))
    gas = Gas(sweeps, chains, n, xi_ref, tau=between(1, 10), noise=between(0.01, 0.1))
    if "sound" in kind:
        return gas.run(rng), gas, 0.0, ""
    size, target = between(SIZES[0], SIZES[-1]), "n_pp" if rng.random() < 0.25 else "energy"
    if kind == "slow mode":
        ratio, shape = between(0.01, 1), str(rng.choice(cases.modes))
        scale = size / np.sqrt(2 * ratio * (1 + ratio * np.expm1(-1 / ratio)) / chains)  # over the scatter of its mean
        shift = scale * slow_mode(shape, sweeps, chains, sweeps * ratio, rng)
        if target == "n_pp" and shape != "two states":  # which would change the true histogram
            return gas.run(rng, n_pp=shift, n_pp_variance=scale**2), gas, size, shape
        return gas.run(rng, energy=shift), gas, size, shape
    time = sweeps * (between(0.02, 0.3) if short else between(0.05, 0.7))
    shape = str(rng.choice(cases.decays))
    shift = decay(shape, sweeps, chains, time)
    return gas.run(rng, **{target: shift * rng.choice([-1, 1]) * size / shift.mean()}), gas, size, shape


def outcome(run: RunSummary, gas: Gas, size: float, shape: str) -> Outcome:
    ensemble = build_ensemble([run])
    result = reweight(ensemble, XI, ["energy"])
    value, error = result["energy"].values
    truth = [exact_value(energy_sectors(gas.n), xi, "energy") for xi in XI]
    pulls = np.where(result["reliable"], np.abs(value - truth) / error, np.nan)
    return Outcome(size, shape, bool(ensemble.flaws), bool(ensemble.diagnostics[0].warnings), pulls)


def row(label: str, outcomes: Sequence[Outcome]) -> list[object]:
    pulls = np.array([one.pulls for one in outcomes])
    every, at_zero = (part[np.isfinite(part)] for part in (pulls, pulls[:, ZERO]))
    flags = [np.mean([one.flawed for one in outcomes]), np.mean([one.warned for one in outcomes])]
    misses = [f"{np.mean(part > 3):.1%}" if len(part) else "–" for part in (every, at_zero)]
    within = f"{np.mean(every < 1):.0%}" if len(every) else "–"
    return [label, len(outcomes), *(f"{share:.1%}" for share in flags), len(every), within, *misses]


def synthetic(cases: Cases, replicas: int = 200) -> None:
    rows, spoiled = [], []
    for index, kind in enumerate(KINDS):
        generators = (np.random.default_rng([cases.seed, index, number]) for number in range(replicas))
        outcomes = [outcome(*replica(kind, cases, rng)) for rng in generators]
        rows.append(row(kind, outcomes))
        if kind == "slow mode" and len(cases.modes) > 1:
            rows += [row(f"of these, {mode}", [one for one in outcomes if one.shape == mode]) for mode in cases.modes]
        spoiled += [one for one in outcomes if one.size]
    for low, high in itertools.pairwise(SIZES):
        rows.append(row(f"all three, {low:g} to {high:g} errors", [one for one in spoiled if low <= one.size < high]))
    print_table(
        ["Runs", "Replicas", "Flawed", "Any warning", "Reliable values", "Within 1σ", "Beyond 3σ", "At ξ = 0"], rows
    )


def sampler() -> None:
    """Our own sampler where it mixes slowly. No truth is known, so runs are held against each other."""
    rows = []
    for label, (system, sweeps) in SLOW_SYSTEMS.items():
        rows += agreement(label, system, [sampled_chain(system, seed, sweeps) for seed in range(1, SEEDS + 1)])
    print_table(
        ["System", "Sweeps", "Runs", "Flawed", "Reliable values", "Pairs within 1σ", "Beyond 3σ", "Worst"], rows
    )


def sampled_chain(system: System, seed: int, sweeps: int) -> xr.Dataset:
    slices, warmup = default_slices(system.state), default_warmup(system.state)
    chain = Chain(RunSpec(system=system, xi_ref=1, slices=slices, q_shells=0, warmup=warmup, chains=1, seed=seed), 0)
    chain.warm_up(warmup)
    rows = chain.advance(sweeps).rows
    return xr.Dataset({name: ("sweep", rows[name]) for name in ("n_pp", "energy", "kinetic", "potential")})


def agreement(label: str, system: System, chains: Sequence[xr.Dataset]) -> list[list[object]]:
    """Each chain is one run, and then each quarter of it. Pulls are those of E/N between two reliable runs."""
    rows = []
    for pieces in (1, 4):
        length = chains[0].sizes["sweep"] // pieces
        parts = [one.isel(sweep=slice(i * length, (i + 1) * length)) for one in chains for i in range(pieces)]
        ensembles = [build_ensemble([summarise_arrays(RunInfo(label, 1, system=system), [part])]) for part in parts]
        results = [reweight(ensemble, XI, ["energy"]) for ensemble in ensembles]
        value, error = np.stack([one["energy"].where(one["reliable"]).values for one in results], axis=1)
        first, second = np.triu_indices(len(parts), 1)
        pulls = np.abs(value[first] - value[second]) / np.hypot(error[first], error[second])
        pulls = pulls[np.isfinite(pulls)]
        shares = (
            [f"{np.mean(pulls < 1):.0%}", f"{np.mean(pulls > 3):.1%}", f"{pulls.max():.1f}"] if len(pulls) else "–––"
        )
        flawed = sum(bool(ensemble.flaws) for ensemble in ensembles)
        rows.append([label, f"{length:,}", len(parts), flawed, np.isfinite(value).sum(), *shares])
    return rows


if __name__ == "__main__":
    parts = {"report": lambda: synthetic(REPORT), "design": lambda: synthetic(DESIGN), "sampler": sampler}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()!r}; choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
