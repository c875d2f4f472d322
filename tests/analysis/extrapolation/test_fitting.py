import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.extrapolation import MAX_ORDER, METHODS, convergence, fit, ideal_referenced
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.theory.exact import ideal
from sampler.errors import UserError
from sampler.systems import QuantumDot
from tests.analysis.extrapolation.cases import assert_close, dressed, dressed_ensemble, ensemble_of
from tests.synthetic import exact_value, synthetic_run


def test_the_parabola_is_the_unweighted_fit_on_eleven_points():
    ensemble, _ = dressed_ensemble()
    xi = np.linspace(0, 1, 11)
    points = reweight(ensemble, xi, "energy")["energy"].sel(stat="value").values
    coefficients = np.polyfit(xi, points, 2)
    parabola = fit(ensemble, "energy", "polynomial", xi=xi)
    assert parabola.label == "Parabola"
    assert parabola.fermions.values[0] == pytest.approx(np.polyval(coefficients, -1), rel=1e-12)
    np.testing.assert_allclose(parabola.residuals[0], points - np.polyval(coefficients, xi), atol=1e-12)


@pytest.mark.parametrize("observable", ["energy", "sign", "n_pp"])
def test_the_taylor_series_touches_the_direct_curve_to_its_order(observable):
    ensemble, _ = dressed_ensemble()
    for order in (1, 2, 3):
        near, far = fit(ensemble, observable, "taylor", order, xi=[-0.01, -0.02]).residuals.values[0]
        # In the sign the even powers of ln Z cancel.
        power = order + 1 + (observable == "sign" and order % 2)
        assert far / near == pytest.approx(2**power, rel=0.1)


@pytest.mark.parametrize(("n", "theta"), [(14, 0.5), (66, 1.0)])
def test_the_ideal_referenced_fit_finds_a_quadratic_interaction(n, theta):
    ensemble, sectors = dressed_ensemble(n, theta)
    assert_close(fit(ensemble).fermions, exact_value(sectors, -1, "energy"), 0.04)
    sign = exact_value(sectors, -1, "sign")
    assert_close(fit(ensemble, "sign").fermions, sign, 0.12 * sign)


@pytest.mark.parametrize(("observable", "tolerance"), [("energy", 3e-6), ("itcf", 3e-6), ("sign", 1e-3)])
def test_the_saddle_point_agrees_with_the_sum_where_both_work(monkeypatch, observable, tolerance):
    ensemble, _ = dressed_ensemble(66, 1.0, q_shells=1)
    monkeypatch.setattr(ideal_referenced, "form_of", lambda _: ideal_referenced.Form.SUM)
    summed = fit(ensemble, observable, xi=[-1, -0.4, -0.01, 0.5]).curve
    monkeypatch.setattr(ideal_referenced, "form_of", lambda _: ideal_referenced.Form.SADDLE)
    at_saddle = fit(ensemble, observable, xi=summed["xi"]).curve
    assert not at_saddle.equals(summed)
    np.testing.assert_allclose(at_saddle[0], summed[0], rtol=tolerance)
    np.testing.assert_allclose(at_saddle[1], summed[1], rtol=0.02)


def test_the_parabola_misses_a_cold_gas():
    ensemble, sectors = dressed_ensemble(14, 0.5)
    value, error = fit(ensemble, method="polynomial").fermions.values
    assert abs(value - exact_value(sectors, -1, "energy")) > 10 * error


def test_a_parameter_for_every_sector_gives_the_direct_result():
    ensemble, _ = dressed_ensemble(4, 0.5)
    result = fit(ensemble, order=5)
    np.testing.assert_allclose(result.fermions, reweight(ensemble, -1)["energy"].isel(xi=0), rtol=1e-6)
    assert "equals the direct" in result.notes[0]


def test_arrays_keep_their_coordinates_and_units():
    ensemble, sectors = dressed_ensemble(q_shells=2)
    for method in ("ideal", "polynomial", "taylor"):
        result = fit(ensemble, "itcf", method, xi=[-1, 0.5])
        assert result.curve.dims == ("stat", "xi", "q", "tau")
        np.testing.assert_array_equal(result.fermions["tau"], ensemble.means["tau"])
        assert result.curve.attrs == ensemble.means["itcf"].attrs
    assert_close(fit(ensemble, "itcf").fermions, exact_value(sectors, -1, "itcf"), 0.003)
    assert fit(ensemble, "cycles").fermions[0].sum() == pytest.approx(1)


def test_the_density_of_a_dot_refers_to_the_ideal_trap():
    dot = QuantumDot(n_up=4, n_down=3, dim=2, coupling=0, beta=1)
    ensemble = ensemble_of(dot, None, sweeps=5000)
    assert_close(fit(ensemble, "density").fermions, ideal(dot.state, -1)["density"].values[0], 0.02)


def test_combined_runs_and_flat_weights_share_one_likelihood():
    system, sectors = dressed(40)
    flat = tuple(-sectors["log_c"].values[np.minimum(np.arange(39), 9)])
    runs = [
        synthetic_run(system=system, sectors=sectors, xi_ref=xi_ref, log_weights=weights, tau=1.0, seed=seed)
        for seed, (xi_ref, weights) in enumerate([(0.0, None), (0.1, None), (None, flat)])
    ]
    alone, together = fit(build_ensemble(runs[1:2])).fermions, fit(build_ensemble(runs)).fermions
    assert_close(together, exact_value(sectors, -1, "energy"), min(alone.values[1], 0.02))


def test_a_window_leaves_out_the_sectors_beyond_it():
    system, sectors = dressed()
    spoiled = sectors.copy(deep=True)
    spoiled["energy"].values[4:] += 1
    clean, dirty = (ensemble_of(system, one, xi_ref=1.0, sweeps=5000) for one in (sectors, spoiled))
    assert fit(dirty, window=(0, 0.1)).fermions[0] == pytest.approx(fit(clean, window=(0, 0.1)).fermions.values[0])
    assert abs(fit(dirty).fermions[0] - fit(clean).fermions[0]) > 0.1


def test_convergence_lists_each_order_and_leaves_the_unsupported_ones_out():
    ensemble, _ = dressed_ensemble(xi_ref=0.05)
    table = convergence(ensemble)
    np.testing.assert_allclose(table.sel(order=2), fit(ensemble).fermions)
    assert table.sel(order=MAX_ORDER).isnull().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "spline"}, "choose from ideal"),
        ({"order": 2.5}, "whole number"),
        ({"order": 7}, "from 0 to 6"),
        ({"window": (1, 0)}, "lower one first"),
        ({"window": (0, 2)}, "out of range"),
        ({"observable": "viscosity"}, "not measured"),
        ({"observable": "lfc"}, "needs an interacting electron gas with F"),
        ({"order": 4, "window": (0, 0.01)}, "widen the window"),
    ],
)
def test_impossible_settings_are_refused(arguments, message):
    with pytest.raises(UserError, match=message):
        fit(dressed_ensemble()[0], **arguments)


@pytest.mark.filterwarnings("error")
@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    st.sampled_from([(4, 0.5), (14, 0.5), (66, 1.0), (200, 1.0)]),
    st.sampled_from(["energy", "sign"]),
    st.sampled_from(list(METHODS)),
    st.integers(0, MAX_ORDER),
    st.lists(st.integers(-10, 10), min_size=2, max_size=2, unique=True),
)
def test_any_setting_gives_a_fit_or_a_message(case, observable, method, order, ends):
    try:
        result = fit(dressed_ensemble(*case)[0], observable, method, order, tuple(np.sort(ends) / 10), xi=[-1, 0, 1])
    except UserError as error:
        assert ";" in str(error)  # the remedy follows the cause
    else:
        np.testing.assert_allclose(result.curve.sel(xi=-1), result.fermions, rtol=1e-3, atol=1e-12)
        assert np.isfinite(result.fermions).all() or "breaks down" in result.notes[-1]
