import numpy as np
import pytest

from pimcdash.analysis.limits.timestep import fermionic_limit, time_step_limit, time_step_series
from sampler.errors import UserError
from tests.synthetic import exact_value, ideal_gas, sectors_of, synthetic_run

SECTORS = sectors_of(ideal_gas(4))[["log_c", "energy"]]


def series(error_at, slices=(8, 16, 32), **settings):
    shifted = {count: SECTORS.assign(energy=SECTORS["energy"] + error_at(count)) for count in slices}
    runs = [synthetic_run(4, sweeps=10_000, slices=count, sectors=shifted[count], **settings) for count in slices]
    return time_step_series(runs[::-1])


@pytest.mark.parametrize(("action", "power"), [("pair", 2), ("primitive", 1.5)])
def test_the_limit_removes_the_leading_error(action, power):
    result = time_step_limit(series(lambda count: 0.5 * (8 / count) ** power, action=action), xi=0)
    value, error = result.limit.values
    assert result.power == power
    assert abs(value - exact_value(SECTORS, 0, "energy")) < 4 * error < 0.01
    assert result.fitted.all()
    np.testing.assert_allclose(result.curve.sel(step=0), result.limit)


def test_a_run_too_coarse_for_the_law_is_left_out():
    result = time_step_limit(series(lambda count: 10 / count**2 + 1e6 / count**10, (4, 8, 16, 32)), xi=0)
    assert result.fitted.values.tolist() == [False, True, True, True]
    assert "P = 4 is too coarse" in result.notes[0]


@pytest.mark.parametrize("power", [1.5, 2.5])
def test_the_systematic_error_covers_another_power(power):
    result = time_step_limit(series(lambda count: 0.5 * (8 / count) ** power, (8, 16)), xi=0)
    value, error = result.limit.values
    assert 5 * error < abs(value - exact_value(SECTORS, 0, "energy")) < result.systematic < 0.3
    assert "cannot test" in result.notes[0]


def test_the_fermionic_limit():
    value, error = fermionic_limit(series(lambda count: 64 / count**2)).limit.values
    assert abs(value - exact_value(SECTORS, -1, "energy")) < 4 * error < 0.5


def test_the_itcf_is_taken_on_the_times_that_all_runs_share():
    ensembles = time_step_series([synthetic_run(4, sweeps=2000, q_shells=1, slices=count) for count in (8, 12)])
    result = time_step_limit(ensembles, "itcf", 0.5)
    np.testing.assert_allclose(result.limit["tau"] / ensembles[0].state.beta, [0, 0.25, 0.5])
    value, error = result.limit.values
    exact = exact_value(sectors_of(ideal_gas(4), q_shells=1, slices=4), 0.5, "itcf")
    assert (np.abs(value - exact) < 4 * error).all()
    assert error.max() < 0.005


def test_what_is_no_series_is_refused():
    run = synthetic_run(4, sweeps=20)
    others = {
        "two different": synthetic_run(4, sweeps=20, seed=1),
        "physics differs": synthetic_run(4, theta=2, sweeps=20, slices=8),
        "primitive action": synthetic_run(4, sweeps=20, slices=8, action="primitive"),
        "fewer than two": synthetic_run(4, sweeps=20, slices=8),
    }
    for reason, other in others.items():
        with pytest.raises(UserError, match=reason):
            time_step_limit(time_step_series([run, other]))
