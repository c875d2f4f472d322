"""State points from the parameters that users give."""

import pytest
from pydantic import ValidationError

from sampler.checking import checked, flag
from sampler.defaults import default_slices
from sampler.errors import UserError
from sampler.spec import RunSpec
from sampler.systems import ElectronGas, Plasma, QuantumDot


def test_electron_gas():
    state = ElectronGas(n=14, rs=0.5, theta=1).state
    assert (state.box_length, state.beta) == pytest.approx((1.942565, 0.135753), abs=1e-6)
    polarized = ElectronGas(n=7, rs=0.5, theta=1, polarized=True).state
    assert polarized.beta == pytest.approx(state.beta / 2 ** (2 / 3))
    assert (polarized.rs, polarized.theta) == pytest.approx((0.5, 1))


def test_beryllium_has_the_papers_rs_and_theta():
    state = Plasma(element="Be", atoms=10, density=7.5, temperature_ev=155.5).state
    assert (state.rs, state.theta) == pytest.approx((0.93, 2.68), abs=0.005)
    same = Plasma(element="Be", atoms=10, rs=state.rs, theta=state.theta).state
    assert (same.beta, same.box_length) == pytest.approx((state.beta, state.box_length))


def test_colder_systems_get_more_slices():
    for warm, cold in (
        (ElectronGas(n=4, rs=1, theta=1), ElectronGas(n=4, rs=1, theta=0.25)),
        (Plasma(element="H", atoms=2, rs=4, theta=1), Plasma(element="H", atoms=2, rs=4, theta=0.25)),
        (QuantumDot(n_up=2, dim=2, coupling=1, beta=1), QuantumDot(n_up=2, dim=2, coupling=1, beta=4)),
    ):
        assert default_slices(cold.state) >= 3 * default_slices(warm.state)


@pytest.mark.parametrize(
    ("settings", "cause"), [({"slices": 4}, "use at least 14"), ({"slices": 64, "action": "primitive"}, "fall into")]
)
def test_an_action_that_would_collapse_is_refused(settings, cause):
    cold = Plasma(element="H", atoms=2, rs=4, temperature_ev=0.9)
    with pytest.raises(ValidationError, match=cause):
        RunSpec(system=cold, xi_ref=1, q_shells=0, warmup=0, chains=1, seed=0, **settings)


@pytest.mark.parametrize(
    ("model", "values", "cause"),
    [
        (ElectronGas, {"n": 7, "rs": 1, "theta": 1}, "^an unpolarized gas needs an even n"),
        (ElectronGas, {"n": 4, "rs": -1, "theta": 1}, "^rs cannot be '-1'"),
        (ElectronGas, {"n": 4, "rs": 1, "teta": 1}, "did you mean theta"),
        (QuantumDot, {"n_up": 2, "dim": 2, "beta": 1}, "^coupling is missing"),
        (Plasma, {"element": "H", "atoms": 2, "theta": 1}, "^give exactly one of density and rs"),
    ],
)
def test_a_mistake_in_a_system_is_a_user_error(model, values, cause):
    with pytest.raises(UserError, match=cause):
        model(**values)


def test_other_front_ends_keep_their_own_spelling():
    with pytest.raises(UserError, match=r"^--n-up cannot be '-1'"):
        checked(QuantumDot, {"n_up": -1, "dim": 2, "coupling": 0, "beta": 1}, flag)


def test_a_system_cannot_be_changed():
    with pytest.raises(UserError, match="make a new ElectronGas"):
        ElectronGas(n=4, rs=1, theta=1).rs = 2
