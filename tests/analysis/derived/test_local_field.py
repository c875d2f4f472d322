import numpy as np
import pytest

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.observables import all_observables
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.theory.exact import ideal
from sampler.errors import UserError
from sampler.systems import ElectronGas
from tests.analysis.extrapolation.cases import assert_close, assert_recommends, ensemble_of
from tests.synthetic import ideal_gas, sectors_of


def test_an_ideal_response_means_g_is_one_even_on_few_slices():
    """χ = χ⁰ cancels the mean field exactly. At large q this needs the quadrature errors to cancel too."""
    ensemble = ensemble_of(ElectronGas(n=4, rs=10, theta=1), None, q_shells=6, slices=4, noise=1e-4, sweeps=5000)
    assert_close(reweight(ensemble, [-1, 0, 1], "lfc")["lfc"], 1, 0.02)


def test_a_shifted_itcf_gives_the_factor_that_the_definition_implies():
    system = ElectronGas(n=14, rs=4, theta=1, coupling=0.5)
    state, sectors = system.state, sectors_of(system, q_shells=2, slices=32)
    sectors["itcf"] -= 0.2
    q = sectors["q"].values
    free = ideal(state, -1, q)["chi"].values[0]
    truth = 1 + (1 / (free + 0.2 * state.density * state.beta) - 1 / free) * q**2 / (2 * np.pi)
    ensemble = ensemble_of(system, sectors, q_shells=2, slices=32)
    result = recommend(ensemble, "lfc")
    assert result.value.attrs["long_name"] == "static local field factor"
    assert_recommends(result, truth, 0.1)


def test_an_ideal_gas_has_no_local_field():
    ensemble = ensemble_of(ideal_gas(4), None, q_shells=1, sweeps=500)
    assert "lfc" not in all_observables(ensemble)
    with pytest.raises(UserError, match="interacting"):
        reweight(ensemble, -1, "lfc")
