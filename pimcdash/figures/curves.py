"""An ensemble's results on the slider's grid of ξ, with what is unreliable left out. Each is computed only once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from cachetools import LRUCache
from numpy.typing import NDArray

from pimcdash.analysis.derived.local_field import has_local_field, local_field_factor
from pimcdash.analysis.extrapolation import Fit, Recommendation, recommend
from pimcdash.analysis.jackknife import estimate
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reliability import assess
from pimcdash.analysis.reweighting.reweight import reweight_replicas
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.style import PALETTE
from pimcdash.figures.units import KNOWN, Quantity, Units

Result = TypeVar("Result")
RESULT_BYTES = 16 * 2**20  # kept for each ensemble, for as long as it lives
REPLICA_BYTES = 32 * 2**20  # worked on at a time

_results: WeakKeyDictionary[Ensemble, tuple[threading.RLock, LRUCache[Hashable, Any]]] = WeakKeyDictionary()
_registering = threading.Lock()


def _weight(result: object) -> int:
    size = 2 * result.curve.nbytes if isinstance(result, Fit) else getattr(result, "nbytes", 0)
    return min(size + 2**16, RESULT_BYTES)


@dataclass(frozen=True)
class Curves:
    ensemble: Ensemble
    label: str = "re-weighted"
    colour: str = PALETTE[0]

    def once(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """`compute()`, shared by all who look at this ensemble. The result must not refer to the ensemble."""
        lock, known = self._turn()
        with lock:
            if key not in known:
                known[key] = compute()
            return known[key]

    @property
    def token(self) -> object:
        """Stands for the ensemble in another's cache key, without keeping it alive."""
        return self._turn()[0]

    @property
    def reliable(self) -> NDArray[np.bool_]:
        return self.once("reliable", lambda: assess(self.ensemble, XI_GRID)["reliable"].values)

    @property
    def observables(self) -> list[str]:
        """All that was measured or follows from it, the energies first."""
        names = self.ensemble.observables + ["lfc"] * has_local_field(self.ensemble)
        energies = [name for name in ("energy", "kinetic", "potential") if name in names]
        imported = [name for name in names if name not in KNOWN]
        return list(dict.fromkeys([*energies, *imported, *(name for name in KNOWN if name in names)]))

    @property
    def scalars(self) -> list[str]:
        return [name for name in self.observables if not self.template(name).dims]

    @property
    def references(self) -> list[float]:
        return sorted({run.info.xi_ref for run in self.ensemble.runs if run.info.xi_ref is not None})

    def template(self, name: str) -> xr.DataArray:
        """An array with an observable's own dimensions, coordinates and units."""
        if name == "sign":
            return xr.DataArray(0.0, name=name)
        means = self.ensemble.sector_means("chi" if name == "lfc" else name)
        return means.isel(replica=0, k=0, drop=True).rename(name)

    def quantity(self, name: str, units: Units) -> Quantity:
        return units.of(self.template(name))

    def direct(self, name: str, **where: int | tuple[int, ...]) -> xr.DataArray:
        """Value and error (stat, xi, ...), NaN where unreliable. `where` picks indices of its own dimensions."""
        return self.once((name, *where.items()), lambda: self._masked(name, where))

    def recommended(self, name: str) -> Recommendation:
        with self._turn()[0]:
            return recommend(self.ensemble, name)

    def _turn(self) -> tuple[threading.RLock, LRUCache[Hashable, Any]]:
        """The lock that keeps two visitors from working out the same thing, and the results so far."""
        with _registering:
            return _results.setdefault(self.ensemble, (threading.RLock(), LRUCache(RESULT_BYTES, _weight)))

    def _masked(self, name: str, where: dict[str, int | tuple[int, ...]]) -> xr.DataArray:
        indices = {dim: index if isinstance(index, int) else list(index) for dim, index in where.items()}
        if name == "lfc":
            result = local_field_factor(self.ensemble, XI_GRID).isel(indices)
        elif name == "sign":
            result = estimate(reweight_replicas(self.ensemble, XI_GRID, name))
        else:
            means = self.ensemble.sector_means(name).isel(indices)
            narrowed = replace(self.ensemble, means=means.to_dataset())
            pieces = 1 + means.nbytes // means.sizes["k"] * len(XI_GRID) // REPLICA_BYTES
            parts = np.array_split(XI_GRID, min(pieces, len(XI_GRID)))
            result = xr.concat([estimate(reweight_replicas(narrowed, xi, name)) for xi in parts], "xi")
        return result.where(xr.DataArray(self.reliable, dims="xi")).transpose("stat", "xi", ...).rename(name)
