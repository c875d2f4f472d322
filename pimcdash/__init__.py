"""Sample fictitious identical particles once, and re-weight the run to every ξ from bosons to fermions.

The names in `__all__` are the public interface; every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from sampler.lazy import lazy_names

if TYPE_CHECKING:
    from pimcdash.analysis.scattering import analyse_scattering, make_spectrum
    from pimcdash.api.bulk import equation_of_state, solve
    from pimcdash.api.results import extrapolate, fit, ideal_gas, plot, reweight
    from pimcdash.api.runs import Run, compact_run, import_arrays, import_run, open_run
    from pimcdash.api.sampling import resume, sample, sample_config
    from pimcdash.export.results import export_results
    from pimcdash.overlays.spectrum import read_spectrum
    from sampler import ElectronGas, Helium, Plasma, QuantumDot, UserError

    __version__: str
else:
    _public = lazy_names(__name__, __file__)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            from sampler.version import program_version

            return program_version()
        return _public(name)


__all__ = [
    "ElectronGas",
    "Helium",
    "Plasma",
    "QuantumDot",
    "Run",
    "UserError",
    "analyse_scattering",
    "compact_run",
    "equation_of_state",
    "export_results",
    "extrapolate",
    "fit",
    "ideal_gas",
    "import_arrays",
    "import_run",
    "make_spectrum",
    "open_run",
    "plot",
    "read_spectrum",
    "resume",
    "reweight",
    "sample",
    "sample_config",
    "solve",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
