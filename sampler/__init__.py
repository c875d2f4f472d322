"""Path integral Monte Carlo with permutation sampling, written sweep by sweep to Zarr.

The names in `__all__` are the public interface; every submodule is internal.
"""

from typing import TYPE_CHECKING

from sampler.lazy import lazy_names

if TYPE_CHECKING:
    from sampler.api import read_snapshots, read_sweeps, resume, sample
    from sampler.errors import UserError
    from sampler.systems import ElectronGas, Helium, Plasma, QuantumDot
else:
    __getattr__ = lazy_names(__name__, __file__)

__all__ = [
    "ElectronGas",
    "Helium",
    "Plasma",
    "QuantumDot",
    "UserError",
    "read_snapshots",
    "read_sweeps",
    "resume",
    "sample",
]


def __dir__() -> list[str]:
    return __all__
