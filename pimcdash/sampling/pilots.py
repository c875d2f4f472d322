"""Learn the sampling weights from short runs. They last a number of sweeps, not a time, so a seed fixes the outcome."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pimcdash.analysis.advice.advise import flat_log_weights, recommend_xi_ref
from pimcdash.analysis.reweighting.ensemble import Ensemble, build_ensemble
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.runs.summary import summarise_run
from pimcdash.sampling.scan import derived_seed
from sampler.errors import UserError
from sampler.runner.drive import drive, start_run
from sampler.runner.planning import default_sweeps
from sampler.runner.session import Session
from sampler.spec import RunSpec
from sampler.store.creation import scratch_folder
from sampler.store.records import Goal

MOST_ROUNDS = 5
MOST_CHAINS = 8
FEWEST_SWEEPS = 1000
SETTLED_XI_REF = 0.15  # the advice is good this near to the ξ_ref of the pilot
SETTLED_LOG_WEIGHT = 0.7  # a histogram that is flat within a factor of two is flat enough


def _pilot(spec: RunSpec, number: int, scratch: Path, out: Path, session: Session) -> RunSummary:
    path = scratch / f"pilot-{number}.zarr"
    cheap = {
        "q_shells": 0,
        "r_bins": 0,
        "chains": min(spec.chains, MOST_CHAINS),
        "seed": derived_seed(f"{spec.seed} {number}"),
    }
    start_run(path, spec.model_copy(update=cheap), Goal(sweeps=max(default_sweeps(spec) // 10, FEWEST_SWEEPS)))
    drive(path, session, name=f"pilot {number} for {out.name}")
    return summarise_run(path)


def _combined(*choices: list[RunSummary]) -> Ensemble | None:
    """The first choice of pilots that link up through shared values of N_pp."""
    for pilots in choices:
        with suppress(UserError):
            return build_ensemble(pilots)
    return None


def _halfway(one: RunSpec, other: RunSpec) -> RunSpec:
    if one.xi_ref and other.xi_ref:
        return one.model_copy(update={"xi_ref": round(math.sqrt(one.xi_ref * other.xi_ref), 2)})
    weights = np.add(one.sector_log_weights, other.sector_log_weights) / 2
    return one.model_copy(update={"xi_ref": None, "log_weights": tuple(weights.tolist())})


def learn_weights(
    spec: RunSpec, method: Literal["auto", "flat"], out: Path, session: Session
) -> tuple[RunSpec, dict[str, Any]]:
    """The spec with the learnt weights, and what the pilots cost. Their sweeps are not kept."""
    pilots: list[RunSummary] = []
    linked: list[RunSummary] = []
    settled, last_linked, overshoots = spec.system.state.max_n_pp == 0, spec, 0
    with scratch_folder(out) as scratch:
        while not settled and len(pilots) < MOST_ROUNDS + min(overshoots, MOST_ROUNDS):
            pilots.append(_pilot(spec, len(pilots) + 1, scratch, out, session))
            ensemble = _combined(pilots, [*linked, pilots[-1]]) if linked else build_ensemble(pilots)
            if ensemble is None:  # the step went too far, as it can in a dense liquid
                spec, overshoots = _halfway(last_linked, spec), overshoots + 1
                continue
            linked, last_linked = list(ensemble.runs), spec
            if method == "auto":
                xi_ref = recommend_xi_ref(ensemble)
                settled = any(abs(xi_ref - (pilot.info.xi_ref or 0)) <= SETTLED_XI_REF for pilot in linked)
                spec = spec.model_copy(update={"xi_ref": xi_ref})
            else:
                weights = flat_log_weights(ensemble)
                settled = (
                    spec.xi_ref is None and np.ptp(np.subtract(weights, spec.sector_log_weights)) < SETTLED_LOG_WEIGHT
                )
                spec = spec.model_copy(update={"xi_ref": None, "log_weights": weights})
    if pilots:
        choice = f"ξ_ref = {spec.xi_ref:g}" if method == "auto" else "flat weights"
        doubt = "" if settled else ", which had not settled; results stay right, but may cost more"
        session.display.note(f"{out}: {len(pilots)} pilot run{'s' * (len(pilots) > 1)} gave {choice}{doubt}.")
    return spec, {"pilot_cpu_seconds": sum(pilot.info.cpu_seconds or 0.0 for pilot in pilots)}
