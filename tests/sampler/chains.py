"""Short sampler runs, and a plain block jackknife that shares no code with the analysis package."""

import numpy as np

from sampler.chain import Chain
from sampler.spec import RunSpec

BLOCKS = 100


def make_chain(system, xi_ref=1.0, slices=16, seed=1, index=0, checkpoint=None, **settings):
    settings = {"q_shells": 0, "warmup": 1000, "chains": 1, **settings}
    return Chain(RunSpec(system=system, xi_ref=xi_ref, slices=slices, seed=seed, **settings), index, checkpoint)


def sample(system, sweeps, *arguments, **settings):
    return make_chain(system, *arguments, **settings).advance(sweeps).rows


def mean_and_error(values, weights=None):
    """The weighted mean over the first axis, and its error."""
    values = np.asarray(values, float)
    weights = np.ones(len(values)) if weights is None else weights
    weights = weights.reshape(-1, *[1] * (values.ndim - 1))
    sums = (values * weights).reshape(BLOCKS, -1, *values.shape[1:]).sum(axis=1)
    norms = weights.reshape(BLOCKS, -1, *weights.shape[1:]).sum(axis=1)
    left_out = (sums.sum(axis=0) - sums) / (norms.sum(axis=0) - norms)
    return sums.sum(axis=0) / norms.sum(axis=0), left_out.std(axis=0) * np.sqrt(BLOCKS - 1)


def at_xi(rows, values, xi, xi_ref=1.0):
    return mean_and_error(values, (xi / xi_ref) ** rows["n_pp"])


def sign_at(rows, xi, xi_ref=1.0):
    return at_xi(rows, np.sign(xi) ** rows["n_pp"], abs(xi), xi_ref)


def assert_agrees(estimate, answer, largest_error, answer_error=0.0):
    """Within 4σ, with σ small enough for that to mean something."""
    value, error = estimate
    assert np.all(error <= largest_error), f"error {np.max(error)} is above {largest_error}"
    assert np.all(np.abs(value - answer) <= 4 * np.hypot(error, answer_error) + 1e-6), f"{value} ± {error} ≠ {answer}"
