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

from pimcdash.export.drawing import draw, paper_style, worded
from pimcdash.export.figure import figure_bytes
from pimcdash.export.gallery import gallery
from pimcdash.export.provenance import Provenance
from pimcdash.export.results import export_results, open_curves
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.marks import Line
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
        sheet = draw(gallery(open_curves(run), Units())[name]().printed(0.5), "ξ = 0.5")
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
@given(st.lists(st.sampled_from(["$", "\\", "_{a}", "^", "{", "}", " ", "%", "#", "x"]), max_size=7).map("".join))
@example(r"\_{a}^\_{a}")
def test_no_name_is_read_as_broken_mathematics(name):
    with paper_style():
        text = mpl.figure.Figure().text(0, 0, worded(f"x{name}"))
        assert text.get_window_extent().width > 0
