"""Least squares in which every coefficient has an expected size, so that there may be more terms than data.

A term that the data determine adds to the statistical error. One that they leave open stays at zero, and adds its
expected size to the systematic error. No order has to be chosen, and longer runs move error from the one to the other.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from pimcdash.analysis.jackknife import Floats, deviations_of
from pimcdash.analysis.uncertain import Source, Uncertain


@dataclass(frozen=True)
class Data:
    """A few correlated measurements from one ensemble."""

    key: Hashable  # names the ensemble's noise
    replicas: Floats  # (replica, measurement, element)
    design: Floats  # (measurement, term)
    floor: Floats  # (element,) an error that no measurement is taken to be below


class Regression:
    def __init__(self, data: Sequence[Data], sources: Sequence[Source], sizes: Floats) -> None:
        """`sizes` (element, term) are the expected sizes, and `sources` say to which error each term belongs."""
        self._sources, self._sizes = sources, sizes
        self._keys = [one.key for one in data]
        self._noise, designs, values = zip(*map(_whitened, data), strict=True)
        self._design = np.concatenate(designs, axis=1) * sizes[:, None]  # (element, measurement, term)
        self._values = np.concatenate(values, axis=1)
        # The QR factors of the design with the expected sizes as further rows: the normal equations would lose digits.
        unit = np.broadcast_to(np.eye(len(sources)), (len(sizes), len(sources), len(sources)))
        orthogonal, _ = np.linalg.qr(np.concatenate([self._design, unit], axis=1))
        upper, lower = np.split(orthogonal, [self._values.shape[1]], axis=1)
        self._gain, self._left_open = lower @ upper.mT, lower @ lower.mT
        self._scaled = (self._gain @ self._values[..., None])[..., 0]

    @property
    def coefficients(self) -> Floats:
        """(element, term)"""
        return self._scaled * self._sizes

    def coefficient_replicas(self) -> Floats:
        """(replica, element, term), for a fit to one ensemble."""
        (noise,) = self._noise
        moves = np.moveaxis(self._gain @ noise, -1, 0) * self._sizes
        return self.coefficients + np.concatenate([0 * moves[:1], moves / np.sqrt(1 - 1 / len(moves))])

    def predict(self, terms: Floats) -> Uncertain:
        """The sum of the coefficients times these values of the terms, for each element."""
        row = (terms * self._sizes)[:, None]
        edges = np.cumsum([noise.shape[1] for noise in self._noise])[:-1]
        weights = np.split(row @ self._gain, edges, axis=2)
        sources: dict[Source, Floats] = {
            ("statistical", key): (weight @ noise)[:, 0]
            for key, weight, noise in zip(self._keys, weights, self._noise, strict=True)
        }
        missed = (row @ self._left_open)[:, 0]
        sources |= {source: missed[:, [index]] for index, source in enumerate(self._sources)}
        # The measurements have errors of 1 here. What their noise leaves of that is the floor's.
        noisy = sum((sources["statistical", key] ** 2).sum(axis=1) for key in self._keys)
        floor = np.sqrt(np.maximum(((row @ self._gain) ** 2).sum(axis=(1, 2)) - noisy, 0))
        sources["extrapolation", ("floor", self._sources[0], *self._keys)] = floor[:, None]
        return Uncertain((row[:, 0] * self._scaled).sum(axis=1), sources)

    def p_value(self) -> Floats:
        """For each element, the chance that noise and terms of the expected sizes would fit as badly."""
        misses = self._values - (self._design @ self._scaled[..., None])[..., 0]
        return np.asarray(chdtrc(misses.shape[1], (misses**2).sum(axis=1) + (self._scaled**2).sum(axis=1)))


def _whitened(data: Data) -> tuple[Floats, Floats, Floats]:
    """The jackknife's deviations, the design and the values, in combinations that have independent errors of 1."""
    groups, measurements = len(data.replicas) - 1, len(data.design)
    deviations = deviations_of(data.replicas).transpose(2, 1, 0)
    # Weights from a measured covariance favour what looks precise by chance. This factor undoes that on average.
    deviations = deviations * np.sqrt((groups - 1) / groups) * (groups - 1) / max(groups - measurements, 1)
    covariance = deviations @ deviations.mT
    floor = data.floor**2 + 1e-12 * np.trace(covariance, axis1=1, axis2=2) + 1e-100
    whitening = np.linalg.inv(np.linalg.cholesky(covariance + floor[:, None, None] * np.eye(measurements)))
    return whitening @ deviations, whitening @ data.design, (whitening @ data.replicas[0].T[..., None])[..., 0]
