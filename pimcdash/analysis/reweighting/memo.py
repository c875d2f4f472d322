"""The one cache of results from an ensemble. They are kept for as long as it lives, and must not refer to it."""

import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from cachetools import LRUCache, cached

from pimcdash.analysis.reweighting.ensemble import Ensemble

P = ParamSpec("P")
T = TypeVar("T")
RESULT_BYTES = 16 * 2**20  # for each ensemble
OVERHEAD_BYTES = 2**15  # about what the Python objects around a result's arrays take

_memos: WeakKeyDictionary[Ensemble, Callable[[Hashable, Callable[[], Any]], Any]] = WeakKeyDictionary()
_registering = threading.Lock()


def _weight(result: object) -> int:
    parts = vars(result).values() if hasattr(result, "__dataclass_fields__") else [result]
    return min(sum(getattr(part, "nbytes", 0) for part in parts) + OVERHEAD_BYTES, RESULT_BYTES)


def memo_of(ensemble: Ensemble) -> Callable[[Hashable, Callable[[], T]], T]:
    """A function of a key and of `compute`, which it calls only once however many threads ask at the same time."""
    with _registering:
        if ensemble not in _memos:
            keep = cached(LRUCache(RESULT_BYTES, _weight), lambda key, _: key, condition=threading.Condition())
            _memos[ensemble] = keep(lambda key, compute: compute())
        return _memos[ensemble]


def per_ensemble(function: Callable[Concatenate[Ensemble, P], T]) -> Callable[Concatenate[Ensemble, P], T]:
    """Cache a function of an ensemble and hashable arguments."""

    @wraps(function)
    def remembered(ensemble: Ensemble, *args: P.args, **kwargs: P.kwargs) -> T:
        return memo_of(ensemble)((function, args, *kwargs.items()), lambda: function(ensemble, *args, **kwargs))

    return remembered
