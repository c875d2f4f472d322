import pytest
from hypothesis import given
from hypothesis import strategies as st

from pimcdash.sampling.request import Settings, parse_request
from sampler.errors import UserError

GAS = {"system": "ueg", "n": 14, "rs": 0.5, "theta": 1}
DOT = {"system": "dot", "n_up": 3, "dim": 2, "coupling": 0.5, "beta": 1}
PLASMA = {"system": "plasma", "element": "Be", "atoms": 2, "density": 7.5, "temperature_ev": 155.5}


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90s", 90),
        ("10m", 600),
        ("2h", 7200),
        ("1.5 H", 5400),
        ("1h30m", 5400),
        ("5 minutes", 300),
        ("2d", 172800),
        ("01:30:05", 5405),
        ("1-02:00:00", 93600),
        ("45", 45),
        (0.5, 0.5),
    ],
)
def test_times(text, seconds):
    assert parse_request(GAS | {"time": text}).settings.time == seconds


@pytest.mark.parametrize("text", ["", "10:00", "5ms", "1 month", "-3s", "0s", "inf", "nan", "1,5h", "m", "30m1h"])
def test_a_time_that_could_be_misread_is_refused(text):
    with pytest.raises(UserError, match="time cannot be"):
        parse_request(GAS | {"time": text})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (GAS | {"n": 0}, "n cannot be '0'"),
        (GAS | {"n": 7}, "even n"),
        (GAS | {"n": 4.5}, "n cannot be '4.5'"),
        (GAS | {"n": True, "polarized": True}, "n cannot be true"),
        (GAS | {"rs": -1}, "rs cannot be '-1'"),
        (GAS | {"rs": "0,5"}, "rs cannot be '0,5'"),
        (GAS | {"theta": "nan"}, "theta cannot be 'nan': it should be a finite number"),
        (GAS | {"theta": None}, r"theta is missing \(Temperature over"),
        (GAS | {"theta": 1e-6}, "too cold"),
        (GAS | {"xi_ref": -1}, "re-weighting"),
        (GAS | {"xi_ref": "nan"}, "from 0 to 1"),
        (GAS | {"xi_ref": 0, "target_error": 0.1}, "no fermionic energy"),
        (GAS | {"slices": 7}, "multiple of 2"),
        (GAS | {"sweeps": 10, "time": "1s"}, "give one of them"),
        (GAS | {"sweeps": "1.5e0"}, "sweeps cannot be"),
        (GAS | {"n": 10**6, "slices": 10**4}, "GB of memory"),
        (GAS | {"thetta": 1}, "did you mean theta"),
        (GAS | {"system": "gas"}, "no system 'gas'"),
        (DOT | {"q_shells": 3}, "no wave-number shells"),
        (PLASMA | {"rs": 1}, "exactly one of density and rs"),
        (PLASMA | {"element": "Fe"}, "'Li', 'Be', 'B' or 'C'"),
    ],
)
def test_impossible_parameters_are_named(values, message):
    with pytest.raises(UserError, match=message):
        parse_request(values)


def test_text_means_the_same_as_numbers():
    text = PLASMA | {"element": "be", "atoms": "2", "sweeps": "1e6", "xi_ref": "AUTO", "compact": "true"}
    assert parse_request(text) == parse_request(PLASMA | {"sweeps": 10**6, "xi_ref": "auto", "compact": True})


def test_a_seed_is_fresh_unless_given():
    assert parse_request(GAS).spec().seed != parse_request(GAS).spec().seed
    assert parse_request(GAS | {"seed": 0}).spec().seed == 0


VALUES = st.one_of(
    st.integers(), st.floats(), st.booleans(), st.text(max_size=5), st.sampled_from([1, 2, 0.5, "1e400"])
)


@given(st.sampled_from([GAS, DOT, PLASMA]), st.data())
def test_any_value_is_refused_or_survives_the_command_line(system, data):
    names = st.sampled_from([*system, *Settings.model_fields])
    try:
        request = parse_request(system | data.draw(st.dictionaries(names, VALUES, max_size=2)))
    except UserError:
        return
    kind, *options = request.arguments()
    pairs = (option.removeprefix("--").partition("=") for option in options)
    assert parse_request({"system": kind} | {n.replace("-", "_"): v or True for n, _, v in pairs}) == request
