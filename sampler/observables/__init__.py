"""What a sweep can record, one module for each estimator."""

from sampler.observables import energies, permutations, radial_density, structure
from sampler.observables.record import Observable

_ALL = (
    permutations.N_PP,
    *energies.OBSERVABLES,
    permutations.CYCLE_COUNTS,
    *radial_density.OBSERVABLES,
    *structure.OBSERVABLES,
)
MEASURED: dict[str, Observable] = {observable.name: observable for observable in _ALL}
