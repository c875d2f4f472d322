"""Synthetic spectra of known temperature, built by numerical convolution and so independent of the product's own."""

from dataclasses import dataclass

import numpy as np

from pimcdash.analysis.scattering import make_spectrum

HARTREE_EV = 27.211386246
BOHR_ANGSTROM = 0.52917721


def gaussian(x, width):
    return np.exp(-0.5 * (x / width) ** 2) / (width * np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class SyntheticPlasmon:
    """A damped plasmon in detailed balance and an elastic peak, seen through a lopsided instrument. Energies in eV."""

    temperature: float = 12.0
    q: float = 1.5  # 1/Å
    plasmon: float = 25.0
    damping: float = 6.0
    resolution: float = 3.0
    elastic: float = 0.5
    gain: float = 90.0
    loss: float = 90.0
    photons: float = 1e6
    floor: float = 1.0  # detector noise, in counts a point
    background: float = 0.0
    line_floor: float = 0.0  # the instrument function is recorded only where it is above this share of its peak

    @property
    def fine(self):
        return np.linspace(-1, 1, 2001) * 10 * self.plasmon

    def inelastic(self):
        """Weights on the fine grid, scaled to the f-sum rule."""
        weights = gaussian(np.abs(self.fine) - self.plasmon, self.damping) / (1 + np.exp(-self.fine / self.temperature))
        return weights * (self.q * BOHR_ANGSTROM) ** 2 / 2 * HARTREE_EV / (weights @ self.fine)

    def itcf(self, tau):
        """At τ in 1/hartree."""
        return np.exp(-np.outer(tau, self.fine) / HARTREE_EV) @ self.inelastic() + self.elastic

    def instrument(self, x):
        return 0.7 * gaussian(x, self.resolution) + 0.3 * gaussian(x - 2 * self.resolution, 2 * self.resolution)

    def tables(self, seed=0):
        """Columns of loss, counts and error, for the spectrum and for the instrument function."""
        generator = np.random.default_rng(seed)
        loss = np.linspace(-self.gain, self.loss, 241)
        line = self.instrument(loss)
        tables = []
        for shape, background in (
            (self.instrument(loss[:, None] - self.fine) @ self.inelastic() + self.elastic * line, self.background),
            (line, 0),
        ):
            mean = self.photons * shape / shape.sum() + background
            error = np.sqrt(mean + self.floor**2)
            tables.append((loss, generator.normal(mean, error), error))
        recorded = line >= self.line_floor * line.max()
        return [tables[0], tuple(column[recorded] for column in tables[1])]

    def measure(self, seed=0, errors=True):
        spectrum, instrument = (table[: 2 + errors] for table in self.tables(seed))
        return make_spectrum(*spectrum, name="synthetic plasmon"), make_spectrum(*instrument, name="synthetic line")
