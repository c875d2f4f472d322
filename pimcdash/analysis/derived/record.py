"""How a derived observable is declared: like a measured one, with a formula in place of an estimator."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from pimcdash.analysis.jackknife import Floats
from sampler.observables.record import Axis, Named
from sampler.systems import StatePoint


@dataclass(frozen=True, kw_only=True)
class Derived(Named):
    needs: tuple[str, ...]  # measured, or derived earlier in the registry
    axes: tuple[Axis, ...] = ()
    applies: Callable[[xr.Dataset, StatePoint], object] = lambda means, state: True
    needs_state: bool = True  # if not, its functions get None for an import without a state point

    def follows_from(self, means: xr.Dataset, state: StatePoint | None) -> bool:
        if not all(name in means for name in self.needs) or (state is None and self.needs_state):
            return False
        return bool(self.applies(means, state))  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class Linear(Derived):
    """Linear in what it needs, so it has a mean in each sector and is from then on treated as if measured."""

    formula: Callable[[xr.Dataset, StatePoint], xr.DataArray]
    doubts: Callable[[xr.Dataset, Floats, StatePoint], list[str]] = lambda means, counts, state: []  # as warnings


@dataclass(frozen=True, kw_only=True)
class Nonlinear(Derived):
    """A function of one observable and of its ideal value at the same ξ, taken after re-weighting or fitting."""

    formula: Callable[[Floats, Floats, xr.Dataset, StatePoint], Floats]  # of (replica, xi, element) and (xi, element)
    requirement: str  # where it applies, in words
