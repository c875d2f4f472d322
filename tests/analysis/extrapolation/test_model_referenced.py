import numpy as np
import pytest

from pimcdash.analysis.extrapolation import fit, recommend
from pimcdash.analysis.extrapolation.model_choice import contradicts_direct, model_choice
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.ensembles import ensemble_of
from sampler.errors import UserError
from tests.analysis.extrapolation.cases import dressed_ensemble, without_state_point
from tests.analysis.extrapolation.cases import ensemble_of as synthetic_ensemble
from tests.synthetic import ideal_gas, sectors_of

pytestmark = pytest.mark.filterwarnings("error")


def bundled(pattern):
    return ensemble_of(sorted(bundled_folder().glob(pattern)))


def test_sixty_six_electrons_get_a_small_systematic_error():
    result = recommend(bundled("ueg-n66-*"))
    assert (result.method, result.verdict) == ("model-referenced", "trusted")
    assert 0 < result.systematic <= 0.01


@pytest.mark.parametrize(
    ("observable", "largest_error"), [("potential", 2e-3), ("ssf", 0.01), ("lfc", 0.5), ("pair_correlation_same", 0.1)]
)
def test_the_fit_agrees_with_the_direct_value_of_a_small_box(observable, largest_error):
    ensemble = bundled("pairs-ueg-n14*" if "pair" in observable else "ueg-n14-xi*")
    choice, (direct, error) = (
        model_choice(ensemble, observable),
        reweight(ensemble, -1, observable)[observable].values[:, 0],
    )
    np.testing.assert_array_less(np.abs(choice.replicas[0] - direct), 4 * np.hypot(error, choice.total_error))
    assert choice.total_error.max() < largest_error
    assert contradicts_direct(ensemble, "potential") is False


def test_the_curve_follows_the_data_and_ends_at_the_recommended_value():
    ensemble = bundled("ueg-n66-*")
    best = recommend(ensemble, "kinetic")
    result = fit(ensemble, "kinetic", *best.best_fit, xi=[-1, 0.3, 0.6, 0.9])
    np.testing.assert_allclose(result.fermions, [best.value, best.error], rtol=0.03)
    assert float(result.fermions[0]) == pytest.approx(float(best.value), abs=1e-5)
    np.testing.assert_array_less(np.abs(result.residuals.values[0, 1:]), 1e-3)


@pytest.mark.parametrize("observable", ["sign", "n_pp"])
def test_what_the_model_lacks_is_refused(observable):
    for ensemble in (dressed_ensemble()[0], without_state_point(14, 1.0, sweeps=1000)):
        with pytest.raises(UserError, match="choose another method"):
            fit(ensemble, observable, "model")


def test_data_that_are_not_those_of_the_state_point_get_no_model_value():
    assert model_choice(dressed_ensemble()[0], "potential") is None  # which is 0 in these synthetic runs


def test_an_error_as_large_as_the_quantity_is_not_trusted():
    system = ideal_gas(14, 0.75)
    sectors = sectors_of(system)[["log_c", "energy"]]
    sectors["parity"] = 1.0 + 0 * sectors["energy"].drop_attrs()
    short = synthetic_ensemble(system, sectors, sweeps=300, chains=1, noise=3.0, seed=1)
    result = recommend(short, "parity")
    assert result.total_error > 0.5 * np.hypot(1, 3)
    assert result.verdict == "doubtful"
    assert any("next to nothing" in reason for reason in result.reasons)
