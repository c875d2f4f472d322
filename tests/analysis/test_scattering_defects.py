from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pimcdash.analysis.scattering import analyse_scattering, make_spectrum, synthetic_measurement
from pimcdash.analysis.scattering.pixels import Line, mended
from sampler.errors import UserError
from tests.spectra import HARTREE_EV, SyntheticPlasmon

PLASMON = SyntheticPlasmon()
(LOSS, COUNTS, ERROR), LINE = PLASMON.tables()


def at(*losses):
    return [int(np.abs(LOSS - loss).argmin()) for loss in losses]


def analysed(counts=COUNTS, kept=slice(None), line=LINE, errors=True):
    columns = (LOSS[kept], counts[kept], np.sqrt(np.abs(counts[kept]) + 1))[: 2 + errors]
    result = analyse_scattering(make_spectrum(*columns), make_spectrum(*line), PLASMON.q)
    return result, " ".join(text for text in result.attrs["warnings"] if "no errors" not in text)


def assert_right(result, case=PLASMON, largest_error=0.1):
    value, *errors = result["temperature"].values * HARTREE_EV
    assert abs(value - case.temperature) < 4 * np.hypot(*errors) < 4 * largest_error
    itcf = result["itcf"].isel(tau=0)
    assert not result["reliable"][0] or abs(itcf[0] - case.itcf([0])[0]) < 4 * np.hypot(*itcf.values[1:])


@pytest.mark.parametrize("errors", [True, False])
@pytest.mark.parametrize(
    ("losses", "value"),
    [([-45], 3000), ([-30, -29.25, -28.5], 9000), ([-48, -45], 2000), ([-3], 0), ([24, 24.75], 0), ([-90], 5000)],
    ids=["hot", "cosmic ray", "two hot", "dead on a flank", "two dead", "hot at the end"],
)
def test_bad_pixels_are_named_and_bridged(losses, value, errors):
    counts = COUNTS.copy()
    counts[at(*losses)] = value
    result, warnings = analysed(counts, errors=errors)
    assert f"at {', '.join(f'{loss:g} eV' for loss in losses)}." in warnings
    assert result["reliable"][0]
    assert_right(result)


def test_a_hot_pixel_that_is_higher_than_the_instrument_function_is_not_taken_for_its_peak():
    counts = LINE[1].copy()
    counts[at(-60)] = 10 * counts.max()
    result, warnings = analysed(line=(LOSS, counts, LINE[2]))
    assert "at -60 eV" in warnings
    assert_right(result)


@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize(("low", "high", "reliable"), [(-6, 9, False), (18, 30, True), (-30, -21, True)])
def test_a_gap_is_named_and_its_doubt_is_in_the_errors(low, high, reliable, zeros):
    outside = (low >= LOSS) | (high <= LOSS)
    result, warnings = analysed(COUNTS * outside) if zeros else analysed(kept=outside)
    assert f"gap, with no points or only dead ones, at {low} to {high} eV" in warnings
    assert "hot or dead" not in warnings
    assert_right(result, largest_error=1.8)
    assert reliable or not result["reliable"].any()


def test_a_masked_end_is_not_taken_for_a_signal_that_has_vanished():
    result, warnings = analysed(COUNTS * (LOSS >= -27))
    assert "to nothing at -90 to -27.75 eV" in warnings
    assert "temperature" not in result


@pytest.mark.parametrize("photons", [300, 1e4, 1e9])
def test_sound_counts_have_no_bad_pixels_however_few_they_are(photons):
    for seed in range(3):
        pair = synthetic_measurement(20, 4, elastic=0.3, photons=photons, seed=seed)
        line = Line.of(pair[1], robust=True)
        for one in pair:
            assert mended(one, line).attrs["warnings"] == one.attrs["warnings"]
            assert (
                len(mended(make_spectrum(one["loss"], one["intensity"], unit="hartree"), line).attrs["warnings"]) == 1
            )


@pytest.mark.parametrize("resolution", [0.2, 0.3, 0.5, 0.8, 1.2])
def test_an_elastic_line_of_a_few_pixels_is_no_hot_pixel(resolution):
    pair = replace(PLASMON, resolution=resolution).measure()
    assert [mended(one, Line.of(pair[1], robust=True)).attrs["warnings"] for one in pair] == [[], []]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.randoms(), st.lists(st.integers(0, len(LOSS) - 1), min_size=1, max_size=30))
def test_rows_in_any_order_and_written_twice_give_the_same_spectrum(random, repeats):
    rows = [*range(len(LOSS)), *repeats]
    random.shuffle(rows)
    spectrum = make_spectrum(LOSS[rows], COUNTS[rows], ERROR[rows])
    for name, expected in make_spectrum(LOSS, COUNTS, ERROR).variables.items():
        np.testing.assert_allclose(spectrum[name], expected, rtol=1e-14)
    assert "averaged" in spectrum.attrs["warnings"][-1]


def test_two_measurements_at_each_energy_are_averaged():
    spectrum = make_spectrum(np.tile(LOSS, 2), np.concatenate([COUNTS, COUNTS + 2]), np.tile(ERROR, 2))
    np.testing.assert_allclose(spectrum["intensity"], COUNTS + 1)
    np.testing.assert_allclose(spectrum["error"], ERROR / np.sqrt(2))
    assert "sorted" in spectrum.attrs["warnings"][0]


def test_swapped_columns_are_not_sorted_into_a_spectrum():
    with pytest.raises(UserError, match="energy comes first"):
        make_spectrum(COUNTS, LOSS + 100)


def test_a_digitised_spectrum_with_a_short_broad_instrument_function_gives_its_temperature():
    case = SyntheticPlasmon(18, 5.9, plasmon=110, damping=55, resolution=8, loss=360, line_floor=1e-3)
    rng = np.random.default_rng(0)
    picked = [np.array(table)[:2, np.argsort(table[0] + rng.normal(0, 2, len(table[0])))] for table in case.tables()]
    assert_right(analyse_scattering(*(make_spectrum(*table) for table in picked), case.q), case, largest_error=1.8)
