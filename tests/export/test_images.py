import io
import re
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.text import Text
from PIL import Image

from pimcdash.export.drawing import draw, paper_style
from pimcdash.export.figure import figure_bytes
from pimcdash.export.gallery import gallery
from pimcdash.export.lettering import conditions, worded
from pimcdash.export.provenance import Provenance
from pimcdash.export.results import export_results, open_curves
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.marks import Line, Points
from pimcdash.figures.units import Units
from tests.export.helpers import keep_only_energy
from tests.synthetic import synthetic_run


def test_a_png_is_one_column_wide_at_600_dpi_and_names_its_run(run, tmp_path):
    with Image.open(export_results(run, tmp_path / "ssf.png", figure="ssf", xi=0.5)) as image:
        assert (image.width, round(image.info["dpi"][0])) == (2040, 600)
        assert "name = gas" in image.info["Description"]
        assert "xi = 0.5" in image.info["Description"]
        assert image.info["Software"].startswith("pimcdash")


def test_a_pdf_has_a_page_for_each_figure_and_one_for_their_origin(tmp_path):
    run = synthetic_run(n=4, sweeps=2000, edit=keep_only_energy)
    content = export_results(run, tmp_path / "all.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", content)) == len(gallery(open_curves(run), Units())) + 1
    assert b"/Type3" not in content


@pytest.mark.parametrize("name", ["energy", "itcf-map", "lfc"])
def test_all_words_are_on_the_sheet_and_no_legend_covers_the_data(run, name):
    with paper_style():
        sheet = draw(gallery(open_curves(run), Units())[name]().printed(0.5), ["Electron gas, N = 4"])
        sheet.draw_without_rendering()
        parts = [part.get_tightbbox() for part in (sheet.axes[0], *sheet.legends)]
    assert all(sheet.bbox.padded(1).containsx(part.x0) and sheet.bbox.padded(1).contains(*part.max) for part in parts)
    assert all(part.count_overlaps(parts) == 1 for part in parts)


def test_a_drawing_holds_the_numbers_and_shades_what_is_unreliable(run):
    curves = open_curves(run)
    with paper_style():
        sheet = draw(gallery(curves, Units())["energy"]().printed(-1))
    (line,) = [line for line in sheet.axes[0].lines if line.get_color() == curves.colour]
    np.testing.assert_array_equal(line.get_ydata(), curves.direct("energy").sel(stat="value"))
    assert np.isnan(line.get_ydata()[0])
    shade = sheet.axes[0].patches[0]
    assert shade.get_x() < -1 < shade.get_x() + shade.get_width()
    assert "unreliable" in [text.get_text() for text in sheet.findobj(Text)]


def test_a_name_stays_text_in_an_svg():
    name = r"_$\bad{$ --> <script>x</script> " + "\x01&"
    figure = Figure(name, Axis(name), Axis("N_{pp} " + name), [Line([0, 1], [0, 1], label=name)], note=name)
    with paper_style():
        sheet = draw(figure)
    for text in (sheet.axes[0].xaxis.label, *sheet.legends[0].texts):
        assert text.get_text().startswith(r"_\$\bad{\$ --> <script>")
    with mpl.rc_context({"text.usetex": True}):  # a user's own setting must not send names to LaTeX
        content = figure_bytes(figure, "svg", Provenance([{"name": name}]))
    root = ElementTree.parse(io.BytesIO(content)).getroot()
    assert not [
        element for element in root.iter() if "script" in element.tag.rpartition("}")[2].replace("description", "")
    ]
    assert r"name = _$\bad{$ --> <script>x</script>" in "".join(root.itertext())


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["$", "\\", "_{a}", "^", "{", "}", " ", "%", "#", "x", "ξ", "_"]), max_size=7).map("".join)
)
@example(r"\_{a}^\_{a}")
def test_no_name_is_read_as_broken_mathematics(name):
    with paper_style():
        text = mpl.figure.Figure().text(0, 0, worded(f"x{name}"))
        assert text.get_window_extent().width > 0


def words_on(figure, state_points=(), **options):
    with paper_style():
        return "\n".join(text.get_text() for text in draw(figure, state_points, **options).findobj(Text))


def test_a_figure_has_its_state_point_and_no_title_or_verdict_unless_asked():
    figure = Figure("Energy", Axis("x"), Axis("y"), [Line([0, 1], [0, 1])], note="Fermions: 1.0(1), trusted", xi=0.5)
    plain = words_on(figure, ["Electron gas, N = 14, rs = 2"])
    assert r"Electron gas, $N$ = 14, $r_\mathrm{s}$ = 2, $ξ$ = 0.5" in plain
    assert "Energy" not in plain and "trusted" not in plain
    assert "Energy\nFermions: 1.0(1), trusted" in words_on(figure, titled=True)
    assert conditions(figure, ["Gas, N = 4, rs = 2", "Gas, N = 8, rs = 2"]) == "Gas, rs = 2, ξ = 0.5"


@pytest.mark.parametrize("label", ["recommended", "recommended (doubtful)"])
def test_a_doubtful_value_is_called_so_exactly_once(label):
    figure = Figure("Energy", Axis("x"), Axis("y"), [Points(-1, 1, label=label)], note="Fermions: 1.0(1), doubtful")
    assert words_on(figure).count("doubtful") == 1


def test_any_figure_of_doubtful_data_says_so():
    figure = Figure("Sign", Axis("x"), Axis("y"), [Line([0, 1], [0, 1])])
    assert b"doubtful" in figure_bytes(figure, "svg", Provenance(doubted=True))
    assert b"doubtful" not in figure_bytes(figure, "svg", Provenance())


def test_each_kind_of_point_is_in_the_legend():
    marks = [Points(0, 1, label="positive"), Points(1, 1, hollow=True, label="negative", listed=False)]
    words = words_on(Figure("", Axis("x"), Axis("y"), [*marks, Points(2, 1, label="more", listed=False)]))
    assert "positive" in words and "negative" in words and "more" not in words


@pytest.mark.parametrize(
    ("label", "typeset"),
    [
        ("E/N (Ha)", "$E$/$N$ (Ha)"),
        ("E/N (K)", "$E$/$N$ (K)"),
        ("F(q, τ)", "$F$($q$, $τ$)"),
        ("N_{pp} at ξ_ref", r"$N_\mathrm{pp}$ at $ξ_\mathrm{ref}$"),
        ("S_{eI}(q)", r"$S_\mathrm{eI}$($q$)"),
        ("H, 14 atoms, 7.5 g/cm³, Θ = 1", "H, 14 atoms, 7.5 g/cm³, Θ = 1"),
        ("a run's X-ray ueg-n14 my_e b.res 2D", "a run's X-ray ueg-n14 my_e b.res 2D"),
    ],
)
def test_symbols_are_italic_and_units_elements_and_names_upright(label, typeset):
    assert worded(label) == typeset
