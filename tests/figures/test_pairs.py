import numpy as np
import pytest

from pimcdash.figures import pairs
from pimcdash.figures.curves import Curves
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.ensembles import ensemble_of
from sampler.errors import UserError


def bundled(name):
    return Curves(ensemble_of(bundled_folder() / f"{name}.zarr"))


def test_the_exchange_hole_opens_as_xi_slides_to_fermions():
    figure = pairs.spin_figure(bundled("pairs-ueg-n14"), Units("ev"), fermions=True)

    def near_contact(series, xi):
        table = figure.at(xi).table
        return table[table["series"] == series]["g(r)"].to_numpy()[2]

    bosons, boltzmannons, fermions = (near_contact("same spin", xi) for xi in (1, 0, -1))
    # Exchange multiplies the contact value by 1 + ξ, whatever the interaction.
    np.testing.assert_allclose([bosons, fermions], [2 * boltzmannons, 0], atol=0.15)
    assert boltzmannons == pytest.approx(near_contact("opposite spins", 0), abs=0.03)
    ideal = [near_contact("ideal gas, same spin", xi) for xi in (1, 0, -1)]
    np.testing.assert_allclose(ideal, [2, 1, 0], atol=0.2)
    assert near_contact("fermions, same spin", 1) == near_contact("fermions, same spin", -1)
    assert figure.x.label == "r (Å)"


def test_a_run_without_g_says_how_to_get_it():
    with pytest.raises(UserError, match="--r-bins"):
        pairs.total_figure([bundled("ueg-n4-xi1")], Units())
