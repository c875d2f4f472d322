"""An ensemble's results on the slider's grid of ξ, with what is unreliable left out. Each is computed only once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pimcdash.analysis.extrapolation import Recommendation, recommend
from pimcdash.analysis.jackknife import estimate
from pimcdash.analysis.records import RECORDS, record_of
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import memo_of
from pimcdash.analysis.reweighting.observables import all_observables, template_of
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.reweighting.reweight import reweight_replicas
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.style import PALETTE
from pimcdash.figures.units import Quantity, Units
from sampler.observables import MEASURED

Result = TypeVar("Result")
REPLICA_BYTES = 32 * 2**20  # worked on at a time


@dataclass(frozen=True)
class Curves:
    ensemble: Ensemble
    label: str = "re-weighted"
    colour: str = PALETTE[0]

    def once(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """`compute()`, shared by all who look at this ensemble. The result must not refer to the ensemble."""
        return memo_of(self.ensemble)(key, compute)

    @property
    def token(self) -> object:
        """Stands for the ensemble in another's cache key, without keeping it alive."""
        return memo_of(self.ensemble)

    @property
    def reliable(self) -> NDArray[np.bool_]:
        return self.once("reliable", lambda: assess(self.ensemble, XI_GRID)["reliable"].values)

    @property
    def observables(self) -> list[str]:
        """All that was measured or follows from it, the energies first."""

        def rank(name: str) -> tuple[int, ...]:
            record = record_of(self.template(name))
            if record is None:
                return (1,)
            return (0 if record.per_particle and name in MEASURED else 2, list(RECORDS).index(name))

        return self.once("observables", lambda: sorted(all_observables(self.ensemble), key=rank))

    @property
    def scalars(self) -> list[str]:
        return [name for name in self.observables if not self.template(name).dims]

    @property
    def references(self) -> list[float]:
        return sorted({run.info.xi_ref for run in self.ensemble.runs if run.info.xi_ref is not None})

    def template(self, name: str) -> xr.DataArray:
        return template_of(self.ensemble, name)

    def quantity(self, name: str, units: Units) -> Quantity:
        return units.of(self.template(name))

    def direct(self, name: str, **where: int | tuple[int, ...]) -> xr.DataArray:
        """Value and error (stat, xi, ...), NaN where unreliable. `where` picks indices of its own dimensions."""
        return self.once((name, *where.items()), lambda: self._masked(name, where, self.reliable))

    def unreliable(self, name: str, **where: int | tuple[int, ...]) -> xr.DataArray:
        """What `direct` leaves out, to show how re-weighting fails."""
        return self.once(("unreliable", name, *where.items()), lambda: self._masked(name, where, ~self.reliable))

    def recommended(self, name: str) -> Recommendation:
        return recommend(self.ensemble, name)

    def _masked(self, name: str, where: dict[str, int | tuple[int, ...]], kept: NDArray[np.bool_]) -> xr.DataArray:
        indices = {dim: index if isinstance(index, int) else list(index) for dim, index in where.items()}
        if name not in self.ensemble.means:
            result = estimate(reweight_replicas(self.ensemble, XI_GRID, name)).isel(indices)
        else:
            means = self.ensemble.sector_means(name).isel(indices)
            narrowed = replace(self.ensemble, means=means.to_dataset())
            pieces = 1 + means.nbytes // means.sizes["k"] * len(XI_GRID) // REPLICA_BYTES
            parts = np.array_split(XI_GRID, min(pieces, len(XI_GRID)))
            result = xr.concat([estimate(reweight_replicas(narrowed, xi, name)) for xi in parts], "xi")
        return result.where(xr.DataArray(kept, dims="xi")).transpose("stat", "xi", ...).rename(name)
