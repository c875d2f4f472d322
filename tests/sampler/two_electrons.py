"""Two particles in a trap, solved without paths: the centre of mass separates, and the rest is a radial problem."""

import numpy as np
from scipy.linalg import eigh_tridiagonal


def _relative_levels(dim, coupling, power, wave, cells):
    """Levels of −∇² + r²/4 + λ/r^power, by finite volumes."""
    faces = np.linspace(0, 16, cells + 1)
    radii, step = (faces[1:] + faces[:-1]) / 2, faces[1]
    volumes, flux = radii ** (dim - 1) * step, faces ** (dim - 1) / step
    potential = radii**2 / 4 + coupling / radii**power + wave * (wave + dim - 2) / radii**2
    diagonal = (flux[1:] + flux[:-1]) / volumes + potential
    beside = -flux[1:-1] / np.sqrt(volumes[1:] * volumes[:-1])
    return eigh_tridiagonal(diagonal, beside, eigvals_only=True, select="i", select_range=(0, 14))


def two_electron_dot(dim, coupling, beta, xi, power=1):
    """The total energy and the sign of two electrons of equal spin. Exchange multiplies wave l by (−1)^l."""
    waves = np.arange(30)
    coarse, fine = (np.array([_relative_levels(dim, coupling, power, wave, n) for wave in waves]) for n in (500, 1000))
    levels = (4 * fine - coarse) / 3
    degeneracy = 2 * waves + 1 if dim == 3 else np.minimum(waves + 1, 2)

    def weights(xi):
        return (degeneracy * (1 + xi * (-1.0) ** waves))[:, None] * np.exp(-beta * levels)

    energy = np.average(levels, weights=weights(xi)) + dim / 2 / np.tanh(beta / 2)
    return energy, weights(xi).sum() / weights(abs(xi)).sum()
