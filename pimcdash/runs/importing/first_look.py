"""What the analysis will find implausible in a run, said already at its import."""

import xarray as xr

from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.sectors import RunInfo
from pimcdash.analysis.thresholds.plausibility import FEWEST_SWEEPS
from pimcdash.runs.importing.gathering import Gatherer
from pimcdash.runs.importing.roles import ENERGIES
from pimcdash.runs.summary import summarise_arrays
from sampler.errors import UserError

_BYTES = 2**23  # of rows that are looked at; a slip of this kind shows in far fewer
_CHAINS = 8


def implausibilities(gatherer: Gatherer) -> tuple[str, ...]:
    known, variables = gatherer.description(), gatherer.plan.layout.variables
    chains, datasets = gatherer.chains[:_CHAINS], []
    if sum(len(chain.rows) for chain in chains) < FEWEST_SWEEPS:
        return ()
    for chain in chains:
        rows = chain.rows[-(1 + _BYTES // len(chains) // chain.rows.spool.dtype.itemsize) :].read()
        names = [name for name in ("n_pp", *ENERGIES) if name in variables]
        datasets.append(xr.Dataset({name: ("sweep", rows[name], {"units": variables[name].units}) for name in names}))
    info = RunInfo("import", known.xi_ref, known.log_weights, known.system, known.particles)
    try:
        return build_ensemble([summarise_arrays(info, datasets)]).doubts
    except UserError:  # the report will say why these rows cannot be analysed
        return ()
