import itertools

import numpy as np
import pytest

from tests.pulls import XI, collect_pulls
from tests.synthetic import exact_value, ideal_gas, sectors_of, synthetic_run
from validation.calibration import sharpened_runs

REPLICAS = 30


def test_error_bars_have_the_size_of_the_errors():
    sectors = sectors_of(ideal_gas(8))[["log_c", "energy"]]
    truth = [np.array([exact_value(sectors, xi, name) for xi in XI]) for name in ("energy", "sign")]
    pairs = (
        [synthetic_run(8, xi_ref=xi_ref, sweeps=10_000, seed=seed, sectors=sectors, tau=6) for xi_ref in (0.5, 1)]
        for seed in range(REPLICAS)
    )
    pulls, p_values = collect_pulls(pairs, *truth)
    for label, values in pulls.items():
        assert np.isfinite(values).mean() > 0.6, label
        # The root mean square of 30 pulls scatters by 0.13. Ignoring the autocorrelation would make it 2.4.
        assert 0.5 < np.sqrt(np.nanmean(values**2)) < 1.5, label
    assert 0.55 < np.mean(np.abs(np.concatenate([v[np.isfinite(v)] for v in pulls.values()])) < 1) < 0.81
    assert abs(p_values.mean() - 0.5) < 4 / np.sqrt(12 * REPLICAS)


@pytest.mark.slow
def test_the_control_variates_leave_error_bars_of_the_right_size():
    """The scatter of 60 runs is known to 9 %, so an error bar that is off by a factor of two does not pass."""
    results, _ = sharpened_runs(60, 6000)
    for name, xi in itertools.product(("energy", "potential"), (1, 0, -1)):
        value, error = (results[name].sel(xi=xi, stat=stat).dropna("run").values for stat in ("value", "error"))
        assert len(value) > 50
        assert value.std(ddof=1) / np.sqrt(np.mean(error**2)) == pytest.approx(1, abs=0.36)
