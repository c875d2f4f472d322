import io
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

from pimcdash.analysis.advice.aims import aim_of
from pimcdash.analysis.limits.timestep import time_step_limit
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.export.gallery import gallery
from pimcdash.figures import compare, explore, extrapolate, structure
from pimcdash.figures.canvas import Canvas, shape_of
from pimcdash.figures.common import unreliable
from pimcdash.figures.curves import Curves
from pimcdash.figures.extrapolate import FitSettings, Probe
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.marks import Line, Points
from pimcdash.figures.markup import tag
from pimcdash.figures.text import as_html, as_mathtext, as_unicode
from pimcdash.figures.timestep import time_step_figure
from pimcdash.figures.units import Units
from tests.synthetic import synthetic_run

ATOMIC, EV = Units(), Units("ev")
ENERGY = Probe("energy", {})


def curves_of(label="a", **settings):
    return Curves(build_ensemble([synthetic_run(**{"n": 8, "sweeps": 4000, "q_shells": 2, **settings})]), label)


@pytest.fixture(scope="module")
def runs():
    return [curves_of("$a_$ {b}"), curves_of("b", xi_ref=1.0)]


@pytest.fixture(scope="module")
def large():
    return curves_of(n=66, q_shells=1, sweeps=10_000)


def all_figures(runs):
    curves, settings = runs[0], FitSettings()
    return [
        *(make() for make in gallery(curves, Units()).values()),
        compare.overlay_figure(runs, "energy", ATOMIC),
        compare.error_figure(runs, "energy", ATOMIC),
        compare.pull_figure(runs, "energy"),
        compare.histogram_figure(runs),
        compare.cycles_figure(runs),
        compare.range_forecast_figure(curves, "energy", ATOMIC),
        *([compare.forecast_figure(curves, ATOMIC)] if aim_of(curves.ensemble, "physical") else []),
        extrapolate.fit_figure(curves, Probe("itcf", {"q": 0, "tau": 2}), settings, ATOMIC),
        extrapolate.residual_figure(curves, ENERGY, settings, ATOMIC),
        extrapolate.order_figure(curves, ENERGY, settings, ATOMIC),
        extrapolate.zeros_figure(curves),
        extrapolate.free_energy_figure(curves),
        extrapolate.extrapolated_sign_figure(curves),
        structure.itcf_map_figure(curves, ATOMIC),
        structure.static_figure(runs, "chi", EV, fermions=True),
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_every_figure_renders_with_matplotlib(runs):
    series = [curves_of(slices=slices, q_shells=0).ensemble for slices in (4, 8)]
    for figure in [*all_figures(runs), time_step_figure(time_step_limit(series), ATOMIC.named("energy"), 1)]:
        still = figure.printed(-0.5)
        sheet = hv.render(still.plot("matplotlib"), backend="matplotlib")
        assert np.allclose([sheet.axes[0].get_xlim(), sheet.axes[0].get_ylim()], still.limits), figure.title
        assert len(still.table) > 0, figure.title
        if figure.title == "Pulls":  # its legend holds the awkward name
            sheet.savefig(io.BytesIO(), format="svg")
        pyplot.close(sheet)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("poor", [{"sweeps": 6}, {"xi_ref": 0.0}, {"n": 2}, {"n": 14, "theta": 0.25}])
def test_poor_runs_give_figures_with_sound_axes(poor):
    for figure in all_figures([curves_of(**poor), curves_of("b", seed=1, **poor)]):
        assert all(np.isfinite([low, high]).all() and low < high for low, high in figure.limits), figure.title
        assert all(layer.glyph_columns() for layer in figure.layers)


def test_unreliable_points_are_shaded_not_drawn_and_leave_the_axes_alone(large):
    figure = explore.observable_figure(large)
    table, shade = figure.printed(0).table, figure.marks[0]
    raw = reweight(large.ensemble, XI_GRID, "energy")
    assert not raw["reliable"][0]
    assert np.array_equal(table[table["series"] == "re-weighted"]["ξ"], XI_GRID[raw["reliable"].values])
    assert shade.starts[0] < -1 < shade.ends[0] == XI_GRID[raw["reliable"].values][0]
    low, high = figure.limits[1]
    assert 8 < low < high < 14
    assert not {"positive", "negative"} & set(explore.cycle_figure(large).at(-1).table["series"])
    assert "re-weighted" not in set(structure.static_figure([large], "ssf", ATOMIC).at(-1).table["series"])


def test_a_wild_fit_does_not_flatten_the_data(large):
    tame, wild = (
        extrapolate.fit_figure(large, ENERGY, FitSettings("polynomial", order, (0.4, 0.5)), ATOMIC) for order in (1, 6)
    )
    assert np.ptp(wild.limits[1]) < 2.5 * np.ptp(tame.limits[1])
    assert shape_of(wild) == shape_of(tame)  # so that a change of fit needs no new plot


def test_the_histogram_at_fermions_adds_up_to_the_sign(runs):
    table = explore.sector_figure(runs[1]).at(-1).table
    weights = table[table["series"] == "re-weighted"]["weight / largest"]
    assert weights.sum() / weights.abs().sum() == pytest.approx(float(reweight(runs[1].ensemble, -1)["sign"][0, 0]))


def test_units_convert_values_errors_and_axes(runs):
    atomic, ev = (structure.static_figure(runs[:1], "chi", units).at(0.3).table for units in (ATOMIC, EV))
    assert list(ev.columns) == ["series", "q (Å⁻¹)", "χ(q) (Å⁻³ eV⁻¹)", "error"]
    per_volume_and_energy = 1 / (0.529177**3 * 27.21139)
    ratios = ev.iloc[:, 1:].to_numpy() / atomic.iloc[:, 1:].to_numpy()
    assert np.allclose(ratios, [1 / 0.529177, per_volume_and_energy, per_volume_and_energy], rtol=1e-5)
    in_kelvin = runs[0].template("energy").assign_attrs(units="K")
    assert (EV.of(in_kelvin).label, EV.of(in_kelvin).factor) == ("E/N (K)", 1)


def test_a_band_breaks_at_a_gap():
    figure = Figure("", Axis("x"), Axis("y"), [Line([0, 1, 2, 3, 4], [1, 1, np.nan, 2, 2], 0.5)])
    outline = Canvas(figure).plot.renderers[0].data_source.data
    assert np.array_equal(outline["x"], [np.nan, 0, 1, 1, 0, np.nan, 3, 4, 4, 3, np.nan], equal_nan=True)


@given(st.lists(st.booleans(), min_size=1, max_size=12))
def test_shading_covers_exactly_the_unreliable_points(reliable):
    xi = np.arange(len(reliable))
    shade = unreliable(reliable, xi)
    covered = [any(start < point < end for start, end in zip(shade.starts, shade.ends, strict=True)) for point in xi]
    assert covered == [not sound for sound in reliable]


@given(st.lists(st.sampled_from(["<", ">", "$", "\\", "[", "(", "_{", "}", "b", '"', "&"]), max_size=10).map("".join))
def test_text_stays_text(text):
    assert not set(as_html(text).replace("<sub>", "").replace("</sub>", "")) & set('<>"')
    assert tag("p", title=text).count('"') == 2
    assert not any(opening in as_unicode(text) for opening in ("$$", "\\[", "\\("))
    assert as_mathtext("$" + text).startswith("\\$")


def labels_of(figure):
    return {mark.label for mark in figure.marks}


def test_rescaled_ideal_zeros_are_not_called_measured(large):
    figure = extrapolate.zeros_figure(large)
    assert "rescaled" in figure.note
    assert "ideal gas, rescaled" in labels_of(figure) and not {"measured", "resolved"} & labels_of(figure)


def test_a_fit_without_state_point_is_called_a_polynomial():
    run = synthetic_run(n=8, sweeps=4000)
    bare = Curves(build_ensemble([replace(run, info=replace(run.info, system=None, particles=None))]))
    for draw in (extrapolate.fit_figure, extrapolate.order_figure):
        labels = " ".join(labels_of(draw(bare, ENERGY, FitSettings(), ATOMIC)))
        assert "polynomial" in labels and "Ideal" not in labels


@pytest.mark.parametrize(("first", "flattened"), [(60, False), (0, True)])
def test_flaring_errors_set_the_axis_only_at_the_fermions_or_in_a_still(first, flattened):
    y, error = np.tile([0.0, 1.0], (len(XI_GRID), 1)), np.full((len(XI_GRID), 2), 0.01)
    y[:first], error[first : first + 5] = np.nan, 5
    figure = Figure("", Axis("q"), Axis("G"), [Points([1, 2], y, error, trimmed=True)])
    assert (figure.limits[1][1] > 2) == flattened
    assert figure.at(XI_GRID[first]).limits[1][1] > 6
