"""What a sweep can record, one module for each estimator."""

from sampler.observables import energies, pair_correlation, permutations, pressure, radial_density, structure, winding
from sampler.observables.record import Observable

_ALL = (
    permutations.N_PP,
    *energies.OBSERVABLES,
    *energies.CONTROLS,
    pressure.PRESSURE_OF_ATOMS,
    winding.SUPERFLUID_FRACTION,
    permutations.CYCLE_COUNTS,
    *permutations.SWAP_RATES,
    *radial_density.OBSERVABLES,
    *structure.OBSERVABLES,
    *pair_correlation.OBSERVABLES,
)
MEASURED: dict[str, Observable] = {observable.name: observable for observable in _ALL}
