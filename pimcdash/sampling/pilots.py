"""Learn the sampling weights from short runs. They last a number of sweeps, not a time, so a seed fixes the outcome."""

from pathlib import Path
from typing import Any, Literal

import numpy as np

from pimcdash.analysis.advice.advise import flat_log_weights, recommend_xi_ref
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.runs.summary import summarise_run
from pimcdash.sampling.scan import derived_seed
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


def learn_weights(
    spec: RunSpec, method: Literal["auto", "flat"], out: Path, session: Session
) -> tuple[RunSpec, dict[str, Any]]:
    """The spec with the learnt weights, and what the pilots cost. Their sweeps are not kept."""
    pilots: list[RunSummary] = []
    settled = spec.system.state.max_n_pp == 0
    goal = Goal(sweeps=max(default_sweeps(spec) // 10, FEWEST_SWEEPS))
    with scratch_folder(out) as scratch:
        while not settled and len(pilots) < MOST_ROUNDS:
            number = len(pilots) + 1
            path = scratch / f"pilot-{number}.zarr"
            cheap = {
                "q_shells": 0,
                "r_bins": 0,
                "chains": min(spec.chains, MOST_CHAINS),
                "seed": derived_seed(f"{spec.seed} {number}"),
            }
            start_run(path, spec.model_copy(update=cheap), goal)
            drive(path, session, name=f"pilot {number} for {out.name}")
            pilots.append(summarise_run(path))
            ensemble = build_ensemble(pilots)
            if method == "auto":
                xi_ref = recommend_xi_ref(ensemble)
                settled = any(abs(xi_ref - (pilot.info.xi_ref or 0)) <= SETTLED_XI_REF for pilot in pilots)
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
