"""From what a user holds, runs on disk or sweeps in xarray, to an ensemble."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pimcdash.analysis.ensemble import Ensemble, build_ensemble
from pimcdash.analysis.sectors import RunInfo, RunSummary
from pimcdash.formatting import printable
from pimcdash.runs.summary import open_run, summarise_arrays
from pimcdash.sampling.request import SYSTEMS, system_fields
from sampler.api import Place
from sampler.checking import checked
from sampler.errors import UserError
from sampler.layout import layout_of
from sampler.spec import RunSpec

Source = Place | xr.Dataset
Sources = Source | Sequence[Source]


def ensemble_of(sources: Sources, cut: int | None) -> Ensemble:
    """Warns, at the line of the caller's caller, of all that a report would warn of."""
    summaries = []
    chains: dict[str, list[xr.Dataset]] = {}
    for source in [sources] if isinstance(sources, str | os.PathLike | xr.Dataset) else sources:
        if isinstance(source, xr.Dataset):
            chains.setdefault(source.attrs.get("run_id", ""), []).append(source)
        else:
            summaries.append(open_run(Path(source)))
    ensemble = build_ensemble([*summaries, *map(_summarise, chains.values())], cut)
    for text in ensemble.warnings:
        warnings.warn(printable(text), stacklevel=3)
    return ensemble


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
        particles=system.state.electrons,
        run_id=attrs["run_id"],
        **{name: getattr(spec, name) for name in ("system", "xi_ref", "log_weights", "slices", "action", "seed")},
    )
    return summarise_arrays(info, chains)


def _checked_sweeps(chain: xr.Dataset, spec: RunSpec) -> xr.Dataset:
    chain = chain[[name for name, array in chain.items() if "sweep" in array.dims]].compute()
    if "n_pp" not in chain:
        raise UserError("this Dataset has no n_pp(sweep); keep it when you select variables")
    layout = layout_of(spec)
    for name in layout.variables.keys() & set(chain):
        whole = dict(zip(layout.variables[name].dims, layout.row_shape(name), strict=True))
        if {dim: size for dim, size in chain[name].sizes.items() if dim != "sweep"} != whole:
            raise UserError(f"{name} was cut along {' or '.join(whole)}; select from the result, or drop {name}")
    for key, array in chain.items():
        if not np.isfinite(array).all() or (key == "n_pp" and (array < 0).any()):
            raise UserError(f"{key} has gaps (NaN or −1); if you did not mask it, a chunk of the run is missing")
    return chain
