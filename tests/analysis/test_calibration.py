import numpy as np

from tests.pulls import XI, collect_pulls
from tests.synthetic import exact_value, ideal_gas, sectors_of, synthetic_run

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
