"""The one way from what a user holds, runs on disk or sweeps in xarray, to an ensemble. All threads share its cache."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr
from cachetools import LRUCache, cached

from pimcdash.analysis.reweighting.ensemble import Ensemble, build_ensemble
from pimcdash.analysis.reweighting.memo import RESULT_BYTES
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.runs.summary import summarise_arrays, summarise_run
from sampler.api import Place
from sampler.checking import checked, checked_path
from sampler.errors import UserError
from sampler.layout import layout_of
from sampler.spec import RunSpec
from sampler.systems import SYSTEMS, Schema, system_fields

Source = Place | xr.Dataset | RunSummary
Sources = Source | Sequence[Source]

CACHE_BYTES = 768 * 2**20
Built = tuple[Sequence[RunSummary], Ensemble]  # with all runs given, the flawed too, so that their ids stay taken


def _weight(built: Built) -> int:
    sums = sum(chain.nbytes for run in built[0] for chain in run.chains)
    return min(sums + built[1].means.nbytes + RESULT_BYTES, CACHE_BYTES)


def _key(runs: Sequence[RunSummary], cut: int | None) -> tuple[object, object]:
    """What is asked for, and its version: a run's summary is the same object for as long as the run is unchanged."""
    return (cut, *((run.info.run_id, run.info.name) for run in runs)), tuple(map(id, runs))


ENSEMBLES: LRUCache[tuple[object, object], Built] = LRUCache(CACHE_BYTES, _weight)
_building = threading.Condition()


@cached(ENSEMBLES, _key, condition=_building)
def _build(runs: Sequence[RunSummary], cut: int | None) -> Built:
    return runs, build_ensemble(runs, cut)


def ensemble_of(sources: Sources, cut: int | None = None) -> Ensemble:
    """Built once however many ask at the same time, and again when one of the runs has changed."""
    if cut is not None and (not isinstance(cut, Integral) or cut < 0):
        raise UserError(f"cut cannot be {cut!r}; give a whole number of sweeps")
    runs = []
    chains: dict[str, list[xr.Dataset]] = {}
    for source in _listed(sources):
        if isinstance(source, xr.Dataset):
            chains.setdefault(source.attrs.get("run_id", ""), []).append(source)
        else:
            runs.append(source if isinstance(source, RunSummary) else summarise_run(checked_path(source)))
    runs += map(_summarise, chains.values())
    asked, version = _key(runs, cut)
    with _building:
        for outdated in [key for key in ENSEMBLES if key[0] == asked and key[1] != version]:
            del ENSEMBLES[outdated]
    return _build(runs, cut)[1]


def _listed(sources: object) -> list[Source]:
    """A table or an array is iterable too, but over what are no runs."""

    def is_data(value: object) -> bool:
        numbers = isinstance(value, np.ndarray) and value.dtype.kind not in "OU"
        return numbers or isinstance(value, Mapping | xr.DataArray) or hasattr(value, "columns")

    single = isinstance(sources, str | bytes | Schema) or is_data(sources)
    listed: list[Any] = list(sources) if isinstance(sources, Iterable) and not single else [sources]
    for source in listed:
        if not isinstance(source, str | os.PathLike | xr.Dataset | RunSummary):
            remedy = (
                "give the whole Dataset of Run.sweeps(), or store your own data with pimcdash.import_arrays"
                if is_data(source)
                else "give a Run, its path or the Dataset of its sweeps"
            )
            raise UserError(f"the {type(source).__name__} that was given is not a run; {remedy}")
    return listed


def _summarise(chains: list[xr.Dataset]) -> RunSummary:
    """Chains of one sampled run, which the user may have cut or given more variables."""
    attrs = chains[0].attrs
    model = SYSTEMS.get(attrs.get("system", ""))
    if model is None or not {"run_id", "chain"} <= attrs.keys():
        raise UserError("this Dataset lacks the attributes of a sampled chain; store it with pimcdash.import_arrays")
    if len({chain.attrs.get("chain") for chain in chains}) < len(chains):
        raise UserError("one chain is given twice; give each chain of a run once")
    system = checked(model, {name: attrs[name] for name in system_fields(model) if name in attrs})
    spec = checked(RunSpec, {name: attrs.get(name) for name in RunSpec.model_fields} | {"system": system})
    chains = [_checked_sweeps(chain, spec) for chain in chains]
    if any(chain.keys() != chains[0].keys() for chain in chains):
        raise UserError("the chains hold different variables; give them all the same")
    info = RunInfo(
        name=system.label,
        particles=system.state.particles,
        run_id=attrs["run_id"],
        **{name: getattr(spec, name) for name in ("system", "xi_ref", "log_weights", "slices", "action", "seed")},
    )
    return summarise_arrays(info, chains)


def _checked_sweeps(chain: xr.Dataset, spec: RunSpec) -> xr.Dataset:
    chain = chain[[name for name, array in chain.items() if "sweep" in array.dims]].compute()
    if "n_pp" not in chain or chain["n_pp"].dims != ("sweep",):
        raise UserError("this Dataset has no n_pp(sweep); keep it when you select variables")
    layout = layout_of(spec)
    for name in layout.variables.keys() & set(chain):
        whole = dict(zip(layout.variables[name].dims, layout.row_shape(name), strict=True))
        if {dim: size for dim, size in chain[name].sizes.items() if dim != "sweep"} != whole:
            raise UserError(f"{name} was cut along {' or '.join(whole)}; select from the result, or drop {name}")
    for key, array in chain.items():
        if array.dtype.kind not in "biuf":
            raise UserError(f"{key} holds {array.dtype.name}; give it as real numbers, or drop it")
        if not np.isfinite(array).all() or (key == "n_pp" and (array < 0).any()):
            raise UserError(f"{key} has gaps (NaN or −1); if you did not mask it, a chunk of the run is missing")
    _check_stretch(chain)
    counts = [name for name, v in layout.variables.items() if name in chain and np.dtype(v.dtype).kind == "i"]
    if fractional := [name for name in counts if (chain[name] % 1).any()]:
        raise UserError(f"{fractional[0]} must hold whole numbers; an average over sweeps cannot be re-weighted")
    return chain.assign({name: chain[name].astype(np.int32) for name in counts}).drop_vars("sweep", errors="ignore")


def _check_stretch(chain: xr.Dataset) -> None:
    """Sweeps without their numbers betray a choice only by the floats that `where` leaves."""
    numbered = "sweep" in chain.coords and chain["sweep"].dtype.kind in "iu"
    steps = np.unique(np.diff(chain["sweep"].to_numpy())) if numbered else ()
    if len(steps) > 1 or 0 in steps or (not numbered and chain["n_pp"].dtype.kind == "f"):
        raise UserError(
            "these sweeps are not one even stretch of a chain, and choosing them by their values biases every result; "
            "take a stretch with .isel(sweep=slice(start, stop)), and give several chains as a list"
        )
