import numpy as np
import pytest

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.theory.exact import ideal, ideal_sectors
from pimcdash.figures import explore, structure
from pimcdash.figures.best import best_curve, extrapolation
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import reliable_window, written
from pimcdash.figures.grid import XI_GRID, xi_index
from pimcdash.figures.headline import headlines
from pimcdash.figures.units import Units
from tests.synthetic import synthetic_run


@pytest.fixture(scope="module")
def large():
    """An ideal gas whose samples reach neither end of ξ."""
    return Curves(build_ensemble([synthetic_run(n=40, xi_ref=0.3, q_shells=1, sweeps=200_000, tau=1, noise=1)]))


@pytest.mark.parametrize(("name", "largest"), [("energy", 0.04), ("sign", 0.5)])
def test_the_best_value_is_right_at_every_xi(large, name, largest):
    best, exact = best_curve(large, name), ideal(large.ensemble.state, XI_GRID)[name].values
    assert not large.reliable[0] and not large.reliable[-1]
    assert (np.abs(best.value - exact) <= 4 * best.error + 1e-12).all()
    assert (best.error < largest * exact).all()
    assert best.extrapolated[~large.reliable & (XI_GRID < 0)].all()


def test_the_headline_says_how_each_value_is_known(large):
    frames, best = headlines(large, Units()), recommend(large.ensemble)
    direct = reweight(large.ensemble, 0.3)["energy"].values[:, 0]
    assert f"<b>{written(best.value, best.total_error)}</b><small>extrapolated" in frames[0]
    assert f"<b>{written(*direct)}</b><small>direct" in frames[xi_index(0.3)]
    assert best_curve(large, "energy").verdict[-1] == "doubtful"  # the verdict of the fit is one for fermions


@pytest.mark.parametrize("poor", [{"sweeps": 6}, {"xi_ref": 0.0}, {"n": 14, "theta": 0.125}])
def test_where_nothing_supports_a_value_there_is_none(poor):
    curves = Curves(build_ensemble([synthetic_run(**{"n": 8, "sweeps": 2000, **poor})]))
    frames = headlines(curves, Units())
    assert recommend(curves.ensemble).verdict == "unsupported"
    assert '<b class="muted">no value</b>' in frames[0]
    assert not any(word in frame for frame in frames for word in ("nan", "undefined", "(?)"))
    assert not best_curve(curves, "energy").extrapolated.any()


def test_an_array_is_extrapolated_only_beyond_the_reliable_range_and_ends_at_the_recommendation(large):
    fitted, best = extrapolation(large, "ssf"), recommend(large.ensemble, "ssf")
    assert np.array_equal(np.isfinite(fitted.values[0, :, 0]), ~large.reliable & (XI_GRID < 0))
    np.testing.assert_allclose(fitted.values[:, 0], [best.value, best.total_error], rtol=1e-6)
    assert set(structure.static_figure([large], "ssf", Units()).at(-1).table["series"]) == {"extrapolated"}


def test_the_histogram_and_the_map_go_on_beyond_the_samples(large):
    bars = explore.sector_figure(large).at(-1).table.query("series == 'extrapolated'")
    exact = np.exp(ideal_sectors(large.ensemble.state)["log_c"].values)
    k = bars["N_pp"].to_numpy(int)
    np.testing.assert_allclose(bars["weight / largest"], (-1.0) ** k * exact[k] / exact.max(), atol=0.1)
    assert k[-1] > exact.argmax()
    cells = structure.itcf_map_figure(large, Units()).at(-1).table
    np.testing.assert_allclose(cells["value"], recommend(large.ensemble, "itcf").value.values.ravel(), rtol=1e-6)


def test_unreliable_points_appear_only_when_asked_for_and_named_so(large):
    hidden, shown = (explore.observable_figure(large, failures=one).printed(0).table for one in (False, True))
    assert "re-weighted, unreliable" not in set(hidden["series"])
    points = shown[shown["series"] == "re-weighted, unreliable"]
    raw = reweight(large.ensemble, points["ξ"].to_numpy(), "energy")
    assert not raw["reliable"].any()
    np.testing.assert_allclose(points["E/N (Ha)"], raw["energy"].values[0])


def test_the_default_window_is_the_reliable_range(large):
    low, high = reliable_window(large)
    assert large.reliable[xi_index(low) : xi_index(high) + 1].all()
    assert not large.reliable[xi_index(high + 0.05)]
