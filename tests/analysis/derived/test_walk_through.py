"""The example in docs/architecture.md works as printed."""

import re
from pathlib import Path

import pytest

from pimcdash.analysis.derived import DERIVED
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.theory.exact import ideal
from pimcdash.export.dataset import results_table
from pimcdash.export.results import named_figure
from pimcdash.report import render_report, report_of
from tests.synthetic import synthetic_run

PAGE = Path(__file__).parents[3] / "docs" / "architecture.md"


def test_a_record_and_a_registry_line_give_an_observable_everywhere(monkeypatch):
    module = {}
    exec(re.search(r"## Adding a derived observable.*?```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], module)
    monkeypatch.setitem(DERIVED, "enthalpy", module["ENTHALPY"])
    ensemble = build_ensemble([synthetic_run(4, sweeps=4000)])

    report = report_of(ensemble)
    best = report["extrapolated"]["enthalpy"]["recommended"]
    exact = 5 / 3 * ideal(ensemble.state, -1)["energy"].item()
    assert best["value"] == pytest.approx(exact, abs=4 * best["error"]) and best["error"] < 0.01 * exact
    assert "H/N (Ha)" in render_report(report)
    assert named_figure(ensemble, "enthalpy", -1, "ev").y.label == "H/N (eV)"
    assert named_figure(ensemble, None, -1, "ev").y.label == "E/N (eV)"
    assert "enthalpy" in set(results_table(ensemble, [1])["observable"])
