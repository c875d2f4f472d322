"""Whether error bars, reliability marks and predicted errors mean what they say. Prints Markdown tables.

python -m validation.calibration [synthetic] [sampler] [overlap] [unresolved] [advisor]
"""

import itertools
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pimcdash.analysis.advice.advise import advise, predict_error, recommend_xi_ref
from pimcdash.analysis.advice.aims import aim_of
from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.compare import compare_runs
from pimcdash.analysis.reweighting.ensemble import Ensemble, build_ensemble
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.analysis.reweighting.weights import log_powers, normalised
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.summary import summarise_arrays, summarise_run
from sampler.chain import Chain
from sampler.layout import layout_of
from sampler.runner.planning import complete_spec
from sampler.spec import RunSpec
from sampler.systems import ElectronGas
from tests.pulls import XI, collect_pulls
from tests.synthetic import exact_value, ideal_gas, sectors_of, synthetic_run

REFERENCES = (0.5, 1)


def synthetic(replicas: int = 500) -> None:
    sectors = sectors_of(ideal_gas())[["log_c", "energy"]]
    pairs = (
        [synthetic_run(xi_ref=xi_ref, sweeps=60_000, seed=seed, sectors=sectors, tau=8) for xi_ref in REFERENCES]
        for seed in range(replicas)
    )
    print_coverage(f"{replicas} pairs of synthetic runs, 14 ideal electrons", pairs, exact_curves(sectors))


def sampler(replicas: int = 400) -> None:
    for coupling in (0, 1):
        system = ElectronGas(n=8, rs=2, theta=1, coupling=coupling)
        seeds = itertools.count(10_000 * coupling)
        pairs = [[sampled_run(system, xi_ref, next(seeds)) for xi_ref in REFERENCES] for _ in range(replicas)]
        if coupling:  # all runs together are 28 times as precise as one
            pooled = [
                replace(runs[0], chains=sum((run.chains for run in runs), ())) for runs in zip(*pairs, strict=True)
            ]
            best = reweight(build_ensemble(pooled, cut=0), XI, ["energy"]).sel(stat="value")
            truth = [best["energy"].values, best["sign"].values]
        else:
            truth = exact_curves(sectors_of(system))
        print_coverage(f"{replicas} pairs of sampled runs: {system.label}", pairs, truth)


def overlap(replicas: int = 50) -> None:
    """Runs that are short or far from the ξ asked for: do the marks part good error bars from bad?"""
    rng, rows = np.random.default_rng(0), []
    cases = list(itertools.product([(4, 1), (14, 0.5), (14, 1), (14, 8), (40, 1), (66, 1), (200, 2)], [0.1, 0.5, 1]))
    for case, ((n, theta), xi_ref) in enumerate(cases):
        sectors = sectors_of(ideal_gas(n, theta))[["log_c", "energy"]]
        with np.errstate(divide="ignore", invalid="ignore"):
            truth = exact_curves(sectors)[0]
        for seed in range(case * replicas, (case + 1) * replicas):
            run = synthetic_run(n, theta, xi_ref, int(10 ** rng.uniform(2, 4.7)), seed=seed, sectors=sectors)
            result = reweight(build_ensemble([run]), XI, ["energy"])
            value, error = result["energy"].values
            rows.append([XI, result["reliable"].values, np.abs(value - truth) / error])
    xi, reliable, pulls = np.concatenate(rows, axis=1)
    table = []
    for side, marked in itertools.product((True, False), (1, 0)):
        chosen = pulls[((xi >= 0) == side) & (reliable == marked) & np.isfinite(pulls)]
        shares = [f"{np.mean(chosen < 1):.0%}", *(f"{np.mean(chosen > limit):.2%}" for limit in (3, 5))]
        table.append(["ξ ≥ 0" if side else "ξ < 0", "reliable" if marked else "unreliable", len(chosen), *shares])
    print(f"\nE/N of {len(rows)} synthetic runs of 200 to 10⁵ sweeps\n")
    print_table(["Range", "Marked", "Points", "Within 1σ", "Beyond 3σ", "Beyond 5σ"], table)


def unresolved(replicas: int = 1000) -> None:
    """The sign of 66 electrons is about 10⁻⁶ with the Coulomb repulsion, which suppresses each exchange by a fifth."""
    ideal = sectors_of(ideal_gas(66))[["log_c"]]
    sectors = ideal.assign(log_c=ideal["log_c"] + np.log(0.8) * ideal["k"])
    rng, passed, naive = np.random.default_rng(0), 0, 0
    for seed in range(replicas):
        xi_ref, sweeps = float(rng.choice([0.01, 0.1, 0.3, 0.5, 1])), int(10 ** rng.uniform(1, 10))
        if sweeps < 10**5:
            run = synthetic_run(66, xi_ref=xi_ref, sweeps=sweeps, seed=seed, sectors=sectors, tau=rng.uniform(1, 30))
        else:
            run = independent_run(sectors["log_c"].values, xi_ref, sweeps, rng)
        ensemble = build_ensemble([run])
        passed += bool(assess(ensemble, -1)["reliable"].item())
        sign, error = reweight(ensemble, -1, [])["sign"].values[:, 0]
        naive += bool(sign > 3 * error)
    print(f"\nN = 66, true sign {exact_value(sectors, -1, 'sign'):.1e}, {replicas} runs of 10 to 10¹⁰ sweeps:")
    print(f"{passed} are reliable at ξ = -1; {naive} show a sign more than 3 errors above zero.")


def advisor() -> None:
    references, xi = (0.1, 0.5, 1), np.round(np.linspace(-1, 1, 41), 2)
    ensembles = [build_ensemble([summarise_run(bundled_folder() / f"ueg-n40-xi{one:g}.zarr")]) for one in references]
    for observable, shown in (("energy", [0, 0.1, 0.3, 0.5, 0.8, 1]), ("sign", [-0.1, -0.3, -0.5, -0.8, -1])):
        result = compare_runs(ensembles, xi, observable)
        print(f"\nN = 40: error of the {observable} at 1 CPU hour (* unreliable). {result.attrs['verdict']}\n")
        errors, reliable = result["error_at_equal_cost"], result["reliable"]
        rows = [
            [one, *(f"{errors[run].sel(xi=x):.1e}" + "*" * (not reliable[run].sel(xi=x)) for x in shown)]
            for run, one in enumerate(references)
        ]
        print_table(["ξ_ref", *(f"ξ = {x:g}" for x in shown)], rows)

        print(f"\nPredicted over measured error of the {observable}, at every reliable ξ\n")
        rows = []
        for pilot, ensemble in zip(references, ensembles, strict=True):
            hours = (ensemble.cpu_seconds or np.nan) / 3600
            predicted = predict_error(ensemble, references, xi, observable).values * np.sqrt(hours)
            ratios = predicted / errors.where(reliable & (errors > 0)).values
            rows.append([pilot, *(f"{np.nanmin(one):.2f} to {np.nanmax(one):.2f}" for one in ratios)])
            rows[-1].append(recommend_xi_ref(ensemble))
        print_table(["Pilot", *(f"ξ_ref = {one:g}" for one in references), "`auto` takes"], rows)
    _advised_totals(references, ensembles)


def _advised_totals(references: Sequence[float], ensembles: Sequence[Ensemble]) -> None:
    print("\nTotal error of the fermionic E/N: predicted from each pilot, at the CPU time of the other run\n")
    totals = [float(recommend(ensemble).total_error) for ensemble in ensembles]
    rows = [["measured", *(f"{total:.4f}" for total in totals), "", ""]]
    for reference, pilot in zip(references, ensembles, strict=True):
        aim, advice = aim_of(pilot, "physical"), advise(pilot)
        assert aim is not None
        sampled = normalised(aim.model.log_c + log_powers(references, aim.model.k))
        efforts = [(one.cpu_seconds or np.nan) / (pilot.cpu_seconds or np.nan) for one in ensembles]
        predicted = (f"{aim.error(*run):.4f}" for run in zip(sampled, efforts, strict=True))
        rows.append([f"{reference:g}", *predicted, f"{advice.xi_ref:g}", f"{advice.gain:.2g}"])
    print_table(["Pilot", *(f"ξ_ref = {one:g}" for one in references), "Advises", "Gain"], rows)

    print("\nThe same for the last part of the run at ξ_ref = 0.5\n")
    (run,), shares = ensembles[1].runs, (1, 2, 3, 4, 6, 8)
    parts = [build_ensemble([run], int(run.sweeps / len(run.chains) * (1 - 1 / share))) for share in shares]
    print_table([f"1/{share}" for share in shares], [[f"{float(recommend(one).total_error):.4f}" for one in parts]])


def exact_curves(sectors: xr.Dataset) -> list[Floats]:
    return [np.array([exact_value(sectors, xi, name) for xi in XI]) for name in ("energy", "sign")]


def sampled_run(system: ElectronGas, xi_ref: float, seed: int, sweeps: int = 6000) -> RunSummary:
    spec = RunSpec(system=system, xi_ref=xi_ref, slices=4, q_shells=0, warmup=300, chains=1, seed=seed)
    chain = Chain(spec, 0)
    chain.warm_up(spec.warmup)
    rows = chain.advance(sweeps).rows
    data = xr.Dataset({name: ("sweep", rows[name]) for name in ("n_pp", "energy")})
    return summarise_arrays(RunInfo(f"seed-{seed}", xi_ref, system=system, action=spec.action, seed=seed), [data])


SHARPENED_GAS, SHARPENED_NAMES = ElectronGas(n=8, rs=1, theta=1), ("energy", "potential", "n_pp", "sign")


def sharpened_runs(replicas: int, sweeps: int) -> tuple[xr.Dataset, xr.Dataset]:
    """Short runs with the control variate and the swap rates, and the plain means of all of them together."""
    system, names = SHARPENED_GAS, SHARPENED_NAMES
    values, chains = [], []
    for seed in range(replicas):
        spec = complete_spec(system, slices=4, q_shells=0, r_bins=0, warmup=400, chains=1, seed=seed)
        rows, layout = Chain(spec, 0).advance(sweeps).rows, layout_of(spec)
        scalars = {name: {"long_name": one.long_name} for name, one in layout.variables.items() if not one.dims}
        chains.append(xr.Dataset({name: ("sweep", rows[name], attrs) for name, attrs in scalars.items()}))
        run = summarise_arrays(RunInfo(f"seed-{seed}", spec.xi_ref, system=system, seed=seed), chains[-1:])
        values.append(reweight(build_ensemble([run]), [-1, 0, 1], names)[list(names)])
    plain = [chain[["n_pp", "energy", "potential"]] for chain in chains]
    pooled = summarise_arrays(RunInfo("all", spec.xi_ref, system=system, seed=0), [xr.concat(plain, "sweep")])
    return xr.concat(values, "run"), reweight(build_ensemble([pooled], cut=0), [-1, 0, 1], names)


def sharpened(replicas: int = 200, sweeps: int = 6000) -> None:
    system, names = SHARPENED_GAS, SHARPENED_NAMES
    (results, truth), rows = sharpened_runs(replicas, sweeps), []
    for name, xi in [*itertools.product(names[:3], (1, 0, -1)), ("sign", -1)]:
        value, error = (results[name].sel(xi=xi, stat=stat).dropna("run").values for stat in ("value", "error"))
        answer, answer_error = truth[name].sel(xi=xi).values
        if answer_error:
            pulls = np.abs(value - value.mean()) / error
            bias = (value.mean() - answer) / answer_error
            cover = f"{np.mean(pulls < 1):.0%}", f"{np.mean(pulls > 3):.1%}"
            rows.append([f"{name} at ξ = {xi}", *cover, f"{bias:+.1f}"])
    print(f"\n{replicas} runs of {system.label}, with sharpened estimators\n")
    print_table(["Value", "Within 1σ", "Beyond 3σ", "Mean less the plain mean, in its errors"], rows)


def independent_run(log_c: Floats, xi_ref: float, sweeps: int, rng: np.random.Generator) -> RunSummary:
    """Block histograms drawn directly, for runs too long to draw sweep by sweep."""
    k, length = np.arange(len(log_c)), sweeps // 256
    counts = rng.multinomial(length, normalised(log_c + log_powers(xi_ref, k))[0], size=256)
    chain = xr.Dataset({"count": (("block", "k"), counts)}, {"k": k, "start": ("block", length * np.arange(256))})
    return RunSummary(RunInfo("independent", xi_ref, system=ideal_gas(66)), (chain,))


def print_coverage(title: str, pairs: Iterable[Sequence[RunSummary]], truth: Sequence[Floats]) -> None:
    pulls, p_values = collect_pulls(pairs, *truth)
    rows = []
    for label, values in pulls.items():
        shown = np.abs(values[np.isfinite(values)])
        cover = [f"{np.mean(shown < 1):.0%}", f"{np.mean(shown > 3):.1%}"] if len(shown) >= 50 else ["-", "-"]
        rows.append([label, f"{len(shown) / len(values):.0%}", *cover])
    print(f"\n{title}\n")
    print_table(["Value", "Shown as reliable", "Within 1σ", "Beyond 3σ"], rows)
    below = ", ".join(f"below {level:g} in {np.mean(p_values < level):.1%}" for level in (0.32, 0.05, 0.003))
    print(f"\nThe p-value of the agreement of a pair is {below}.")


def print_table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


if __name__ == "__main__":
    parts = {
        "synthetic": synthetic,
        "sampler": sampler,
        "sharpened": sharpened,
        "overlap": overlap,
        "unresolved": unresolved,
        "advisor": advisor,
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()!r}; choose from {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
