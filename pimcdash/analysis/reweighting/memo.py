"""Results that are kept for as long as their ensemble lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from pimcdash.analysis.reweighting.ensemble import Ensemble

P = ParamSpec("P")
T = TypeVar("T")


def per_ensemble(function: Callable[Concatenate[Ensemble, P], T]) -> Callable[Concatenate[Ensemble, P], T]:
    """Cache a function of an ensemble and hashable arguments. Its result must not refer to the ensemble."""
    results: WeakKeyDictionary[Ensemble, dict[Any, T]] = WeakKeyDictionary()

    @wraps(function)
    def cached(ensemble: Ensemble, *args: P.args, **kwargs: P.kwargs) -> T:
        known, key = results.setdefault(ensemble, {}), (args, tuple(kwargs.items()))
        if key not in known:
            known[key] = function(ensemble, *args, **kwargs)
        return known[key]

    return cached
