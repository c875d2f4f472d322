import numpy as np
import pytest

from pimcdash.analysis.extrapolation.model_referenced import ModelFit
from pimcdash.analysis.limits import anchors
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.uncertain import Uncertain
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.ensembles import ensemble_of


@pytest.mark.parametrize(("name", "largest"), [("energy", 0.002), ("potential", 0.002)])
def test_hydrogen_tied_to_its_box_is_sharper_and_agrees_with_the_direct_value(name, largest):
    box = ensemble_of(bundled_folder() / "hydrogen-p16.zarr")
    loose = ModelFit([box], box=box).fermions(name)
    tied, judgement = anchors.anchored(loose, [box], name)
    direct, direct_error = reweight(box, -1, [name])[name].values.ravel()
    assert judgement.verdict == "trusted"
    assert tied.error() < min(loose.error(), largest)
    assert abs(tied.value - direct) < 4 * np.hypot(tied.error(), direct_error) < 0.02


@pytest.mark.parametrize(("gap", "value", "error", "verdict"), [(5, 11.8, 2.4, "trusted"), (20, 10, 3, "doubtful")])
def test_two_independent_values_give_their_weighted_mean_unless_they_disagree(monkeypatch, gap, value, error, verdict):
    limit, other = Uncertain.noise(("size", "a"), [3]) + 10, Uncertain.noise(("size", "b"), [4]) + (10 + gap)
    monkeypatch.setattr(anchors, "_gap", lambda *_: other - limit)
    tied, judgement = anchors.anchored(limit, [None], "energy")
    assert (tied.value[0], tied.error()[0], judgement.verdict) == (pytest.approx(value), pytest.approx(error), verdict)
