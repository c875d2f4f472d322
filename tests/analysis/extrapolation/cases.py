"""Synthetic runs whose answer is known and differs from that of their ideal reference."""

import dataclasses
from functools import cache

import numpy as np

from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.sectors import RunSummary
from sampler.systems import ElectronGas
from tests.synthetic import sectors_of, synthetic_run


def dressed(n=14, theta=1.0, q_shells=0, cubic=0.0):
    """A gas whose ln c_k and means differ from the ideal ones by quadratics in k, as large as real ones at rs = 0.5."""
    system = ElectronGas(n=n, rs=0.5, theta=theta)
    sectors = sectors_of(system, q_shells)
    k = sectors["k"]
    sectors["log_c"] += -0.2 * k + 0.1 * k**2 / n
    sectors["energy"] += -0.8 + 1.5 * k / n - 2 * (k / n) ** 2 + cubic * k * (k - 1) * (k - 2)
    if q_shells:
        sectors["itcf"] += -0.1 - 0.3 * k / n
    return system, sectors


def ensemble_of(system, sectors, **settings):
    return build_ensemble([synthetic_run(system=system, sectors=sectors, **{"tau": 1.0, **settings})])


@cache
def dressed_ensemble(n=14, theta=1.0, q_shells=0, **settings):
    system, sectors = dressed(n, theta, q_shells)
    return ensemble_of(system, sectors, **settings), sectors


def without_state_point(n, theta, **settings):
    run = synthetic_run(n, theta, tau=1.0, **settings)
    return build_ensemble([RunSummary(dataclasses.replace(run.info, system=None, particles=None), run.chains)])


def assert_close(estimate, truth, largest_error):
    """An estimate (stat, ...) lies within 4 errors of the truth, and its error is small."""
    value, error = np.asarray(estimate)
    np.testing.assert_array_less(np.abs(value - truth), 4 * error + 1e-9)
    np.testing.assert_array_less(error, largest_error)


def assert_recommends(result, truth, largest_error):
    assert_close([result.value, result.total_error], truth, largest_error)
