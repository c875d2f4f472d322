"""Sampling weights for the model-referenced fit. The model predicts the N_pp histogram, so no pilot run is needed."""

import numpy as np
from scipy.special import logsumexp

from pimcdash.analysis.reweighting.weights import log_powers, normalised
from pimcdash.analysis.theory.dielectric.infinite import condensation_xi
from pimcdash.analysis.theory.dielectric.model import Matter, box_model, theory_for
from pimcdash.analysis.theory.exact import ideal_sectors
from pimcdash.analysis.thresholds.model import CONDENSED
from sampler.systems import StatePoint

NODES = 25
BOLTZMANN_SHARE = 0.25  # of the sweeps at ξ = 0, the end of the data that is nearest to fermions
LOW_SECTORS, LOW_SHARE = 3, 0.02  # a hot gas must still visit these, or it would not show any change with ξ


def model_log_weights(state: StatePoint) -> tuple[float, ...] | None:
    """ln w(k) that spreads the sweeps over the ξ ≥ 0 that the fit uses. None if the model has no solution."""
    matter = Matter.of(state)
    model = box_model(matter, state.populations, theory_for(matter))
    if model is None:
        return None
    curves, ideal = model.positive, ideal_sectors(state)["log_c"].values
    k, effective = np.arange(len(ideal)), np.linspace(0, matter.reach, 40 * NODES)
    shift = curves("shift", effective)
    log_c = ideal + np.append(
        0, np.interp(k[1:] - 0.5, state.particles * curves("exchanges", effective), shift).cumsum()
    )
    within = (effective <= CONDENSED * condensation_xi(state.theta)) & (effective <= np.exp(shift))
    xi = np.linspace(0, max(effective[within][-1], effective[1]), NODES)
    histogram = normalised(ideal + log_powers(xi, k)).mean(axis=0) * (1 - BOLTZMANN_SHARE)
    histogram[0] += BOLTZMANN_SHARE
    histogram[:LOW_SECTORS] = np.maximum(histogram[:LOW_SECTORS], LOW_SHARE)
    # Far sectors keep the weights of the last ξ, in logarithms since their shares underflow.
    tail = ideal + log_powers(xi[-1], k)[0]
    weights = np.logaddexp(np.log(histogram + 1e-300), tail - logsumexp(tail) - np.log(NODES**2)) - log_c
    return tuple((weights - weights[0]).round(6).tolist())
