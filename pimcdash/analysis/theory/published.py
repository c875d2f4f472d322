"""Published fits to the free energy of the electron gas. They are for comparison, and enter none of our results.

Both have the form f_xc = −(ωa + b√rs + c rs)/(rs (1 + d√rs + e rs)), where a to e depend on Θ alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.theory.dielectric.infinite import fermi_gas
from sampler.errors import UserError

_STEP = 1e-20  # of a derivative by a complex step, which loses no digits


class _Coefficients(NamedTuple):
    b: tuple[float, float, float, float]  # the fifth follows from the Debye-Hückel limit
    c: tuple[float, float, float]
    d: tuple[float, float, float, float, float]
    e: tuple[float, float, float, float, float]


@dataclass(frozen=True)
class PublishedFit:
    name: str
    source: str
    accuracy: float  # relative, of f_xc and V, as its authors give it
    unpolarized: _Coefficients
    polarized: _Coefficients | None

    def covers(self, *, polarized: bool) -> bool:
        return not polarized or self.polarized is not None

    def values(self, rs: ArrayLike, theta: ArrayLike, *, polarized: bool = False) -> dict[str, Floats]:
        """Every quantity of a bulk result, for N → ∞, per electron and in atomic units. rs and Θ are broadcast."""
        coefficients = self.polarized if polarized else self.unpolarized
        if coefficients is None:
            raise UserError(f"{self.name} is a fit to the unpolarized gas only")
        rs, theta = np.broadcast_arrays(np.asarray(rs, dtype=float), np.asarray(theta, dtype=float))
        omega = 2 ** (1 / 3) if polarized else 1.0
        by_rs = _free_energy(coefficients, omega, rs * (1 + _STEP * 1j), theta)
        by_theta = _free_energy(coefficients, omega, rs, theta * (1 + _STEP * 1j))
        free = by_rs.real
        potential, xc_energy = 2 * free + by_rs.imag / _STEP, free - by_theta.imag / _STEP
        fermi_energy = (omega * (9 * np.pi / 4) ** (1 / 3) / rs) ** 2 / 2
        ideal_energy, ideal_free = (fermi_energy * part for part in np.vectorize(fermi_gas)(theta))
        energy = ideal_energy + xc_energy
        return {
            "energy": energy,
            "kinetic": energy - potential,
            "potential": potential,
            "pressure": (2 * energy - potential) / (4 * np.pi * rs**3),
            "xc_energy": xc_energy,
            "xc_free_energy": free,
            "free_energy": ideal_free + free,
        }


def _free_energy(fit: _Coefficients, omega: float, rs: np.ndarray, theta: np.ndarray) -> np.ndarray:
    def rational(p: tuple[float, ...]) -> np.ndarray:
        return (p[0] + p[1] * theta**2 + p[2] * theta**4) / (1 + p[3] * theta**2 + p[4] * theta**4)

    scale = (4 / (9 * np.pi)) ** (1 / 3)
    # The Hartree-Fock limit, in the fit of Perrot and Dharma-wardana, Phys. Rev. A 30, 2619 (1984).
    a = (0.75 + 3.04363 * theta**2 - 0.09227 * theta**3 + 1.7035 * theta**4) * np.tanh(1 / theta) / (np.pi * scale)
    a = a / (1 + 8.31051 * theta**2 + 5.1105 * theta**4)
    b = np.tanh(theta**-0.5) * rational((*fit.b, fit.b[2] * np.sqrt(1.5) * omega / scale))
    d = np.tanh(theta**-0.5) * rational(fit.d)
    e = np.tanh(1 / theta) * rational(fit.e)
    c = (fit.c[0] + fit.c[1] * np.exp(-fit.c[2] / theta)) * e
    return -(omega * a + b * np.sqrt(rs) + c * rs) / (rs * (1 + d * np.sqrt(rs) + e * rs))


GDSMFB = PublishedFit(
    "GDSMFB",
    "Groth, Dornheim, Sjostrom, Malone, Foulkes and Bonitz, Phys. Rev. Lett. 119, 135001 (2017)",
    0.003,
    _Coefficients(
        (0.3436902, 7.82159531356, 0.300483986662, 15.8443467125),
        (0.8759442, -0.230130843551, 1.0),
        (0.72700876, 2.38264734144, 0.30221237251, 4.39347718395, 0.729951339845),
        (0.25388214, 0.815795138599, 0.0646844410481, 15.0984620477, 0.230761357474),
    ),
    _Coefficients(
        (0.84987704, 3.04033012073, 0.0775730131248, 7.57703592489),
        (0.91126873, -0.0307957123308, 1.0),
        (1.48658718, 4.92684905511, 0.0849387225179, 8.3269821188, 0.218864952126),
        (0.27454097, 0.400994856555, 2.88773194962, 6.33499237092, 24.823008753),
    ),
)
CORR_KSDT = PublishedFit(
    "corrKSDT",
    "Karasiev, Dufty and Trickey, Phys. Rev. Lett. 120, 076401 (2018)",
    0.003,
    _Coefficients(
        (0.342554, 9.141315, 0.448483, 18.553096),
        (0.87513, -0.25632, 0.953988),
        (0.725917, 2.237347, 0.280748, 4.185911, 0.692183),
        (0.255415, 0.931933, 0.115398, 17.234117, 0.451437),
    ),
    None,  # the correction left the polarized gas as it was
)
PUBLISHED_FITS = (GDSMFB, CORR_KSDT)
