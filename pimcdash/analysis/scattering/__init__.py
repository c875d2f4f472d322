"""F(q,τ), the temperature and the absolute intensity from an X-ray scattering spectrum."""

from pimcdash.analysis.scattering.analyse import analyse_scattering
from pimcdash.analysis.scattering.spectrum import make_spectrum, synthetic_measurement

__all__ = ["analyse_scattering", "make_spectrum", "synthetic_measurement"]
