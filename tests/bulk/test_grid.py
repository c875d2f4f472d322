import numpy as np
import pytest

from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.analysis.theory.published import GDSMFB
from pimcdash.bulk.points import bundled_grid, find_points, same_matter
from pimcdash.bulk.request import problem_from_file


@pytest.fixture(scope="module")
def points():
    found, warnings = find_points([bundled_grid()])
    assert not warnings
    return found


def test_the_grid_is_that_of_its_run_file_and_small(points):
    asked = [Matter.of(system.state) for system in problem_from_file(bundled_grid() / "grid.toml", {}).systems]
    assert len(points) == len(asked) == 25
    assert all(any(same_matter(point.matter, matter) for point in points) for matter in asked)
    assert sum(file.stat().st_size for file in bundled_grid().rglob("*")) < 20e6


@pytest.mark.parametrize("theta", [pytest.param(theta, marks=pytest.mark.slow) for theta in (0.5, 0.75, 1, 2, 4)])
def test_the_grid_agrees_with_the_published_fit(points, theta):
    for point in (point for point in points if point.matter.theta == theta):
        accepted = GDSMFB.values(point.matter.rs, theta)
        for name, largest in (("potential", 0.013), ("xc_free_energy", 0.02), ("xc_energy", 0.04)):
            result, size = point.results[name], abs(accepted[name])
            assert result.verdict == "trusted"
            assert abs(result.value - accepted[name]) < 3 * np.hypot(result.error, GDSMFB.accuracy * size)
            assert result.error < largest * size
