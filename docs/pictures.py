"""Draws the manual's plots from the bundled runs: python docs/pictures.py"""

from dataclasses import replace
from pathlib import Path

from pimcdash.dashboard.bundled import bundled, bundled_path, gas_by_reference, gas_by_size
from pimcdash.export.drawing import draw, paper_style
from pimcdash.figures import compare, explore, paper, paths
from pimcdash.figures.figure import Figure
from pimcdash.figures.units import Units
from pimcdash.runs.snapshots import load_snapshots

DOTS_PER_INCH = 150


def pictures() -> dict[str, Figure]:
    dot, gas = paper.state_of(bundled("dot-2d-n6")), bundled("ueg-n20-xi0.5")
    scene = paths.Scene.of(load_snapshots(bundled_path("dot-2d-n6"))[2], dot)
    forty = [replace(run, label=paper.reference_label(run)) for run in gas_by_reference(40, ("0.1", "0.5", "1"))]
    return {
        "paths": paths.time_figure(scene, Units.at(dot, "atomic")),
        "weights": explore.sector_figure(gas).printed(-0.6),
        "energy": explore.observable_figure(gas).printed(-1),
        "errors": compare.error_figure(forty, "energy", Units()).printed(-1),
        "sizes": paper.size_figure(gas_by_size("0.5"), gas_by_size("1"), Units()),
    }


if __name__ == "__main__":
    for name, figure in pictures().items():
        with paper_style():
            draw(replace(figure, note="")).savefig(Path(__file__).parent / "images" / f"{name}.png", dpi=DOTS_PER_INCH)
