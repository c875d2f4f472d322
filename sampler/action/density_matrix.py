"""The exact two-body Coulomb density matrix, summed over partial waves.

Lengths are in units of σ = √(τ/μ) and times in units of τ, so H = −∇²/2 + γ/r with γ = z τ/σ for a pair potential z/r.
The pair action u = −ln(ρ/ρ_free) depends on the end points only through q = (r + r')/2 and s = |r − r'|, so it is
enough to take r = r' = q and vary the angle between them.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import eval_jacobi, eval_legendre, roots_legendre

Array = NDArray[np.float64]

# Good to 1e-7 for q ≤ 6 and s ≤ 5.5. A path from q = 6 feels the wall with probability e^−32.
WALL = 10.0
BASIS_SIZE = 56
PARTIAL_WAVES = 60


def pair_action(dim: int, gamma: float, q: Array, s: Array) -> tuple[Array, Array]:
    """u and w = γ ∂u/∂γ at the radii q (n,) and the link lengths s (n, m), with s ≤ 2q.

    By Coulomb scaling w also gives the time derivative: τ ∂u/∂τ = (w − r·∇u − r'·∇'u)/2.
    """
    cosine = np.clip(1 - 0.5 * (s / q[:, None]) ** 2, -1, 1)
    rho, slope = np.zeros_like(s), np.zeros_like(s)
    nodes, weights = roots_legendre(BASIS_SIZE + PARTIAL_WAVES + 3)
    radii = WALL * (nodes + 1) / 2
    volume = weights * WALL / 2 * radii ** (dim - 1)
    for wave in range(PARTIAL_WAVES):
        if dim == 3:
            angular = (2 * wave + 1) / (4 * np.pi) * eval_legendre(wave, cosine)
        else:
            angular = (2 if wave else 1) / (2 * np.pi) * np.cos(wave * np.arccos(cosine))
        radial, radial_slope = _radial_density(dim, wave, gamma, q, radii, volume)
        rho += angular * radial[:, None]
        slope += angular * radial_slope[:, None]
    free = np.exp(-s * s / 2) / (2 * np.pi) ** (dim / 2)
    return -np.log(rho / free), -gamma * slope / rho


def _radial_density(dim: int, wave: int, gamma: float, q: Array, radii: Array, volume: Array) -> tuple[Array, Array]:
    """ρ_l(q, q) and its γ-derivative, from the radial eigenproblem in a spectral basis."""
    basis, basis_slope = _basis(dim, wave, radii)
    norms = np.sqrt(volume @ basis**2)
    basis, basis_slope = basis / norms, basis_slope / norms
    coulomb = basis.T * (volume / radii) @ basis
    centrifugal = wave * (wave + dim - 2) * basis.T * (volume / radii**2) @ basis
    hamiltonian = (basis_slope.T * volume @ basis_slope + centrifugal) / 2 + gamma * coulomb

    # The low levels are the large eigenvalues of the resolvent, so they keep their full relative precision.
    shift = 1 + 2 * min(gamma, 0) ** 2
    inverse_levels, states = np.linalg.eigh(np.linalg.inv(hamiltonian + shift * np.eye(BASIS_SIZE)))
    levels = 1 / inverse_levels - shift
    waves = _basis(dim, wave, q)[0] / norms @ states

    # First-order perturbation of e^−H: ∂ρ/∂γ = Σ ψ_m ψ_n V_mn (e^−E_m − e^−E_n)/(E_m − E_n).
    gaps = np.maximum(np.abs(levels[:, None] - levels), 1e-100)
    response = np.exp(-np.minimum(levels[:, None], levels)) * np.expm1(-gaps) / gaps
    return waves**2 @ np.exp(-levels), np.sum(waves @ (response * (states.T @ coulomb @ states)) * waves, axis=1)


def _basis(dim: int, wave: int, r: Array) -> tuple[Array, Array]:
    """Orthogonal functions r^l (1 − r/WALL) × Jacobi polynomial, and their derivatives."""
    order, power = np.arange(BASIS_SIZE), 2 * wave + dim - 1
    t = r[:, None] / WALL
    jacobi = eval_jacobi(order, 2, power, 2 * t - 1)
    jacobi_slope = (order > 0) * (order + power + 3) * eval_jacobi(np.maximum(order - 1, 0), 3, power + 1, 2 * t - 1)
    envelope = t**wave * (1 - t)
    envelope_slope = t**wave * (wave * (1 - t) / t - 1)
    return envelope * jacobi, (envelope_slope * jacobi + envelope * jacobi_slope) / WALL
