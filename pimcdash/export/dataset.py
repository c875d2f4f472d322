"""All results in one dataset, and that as NetCDF or as one long table."""

import re

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pimcdash.analysis.extrapolation import Recommendation, recommend
from pimcdash.analysis.extrapolation.free_energy import fermi_bose_difference, free_energy
from pimcdash.analysis.extrapolation.zeros import partition_zeros
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.observables import all_observables
from pimcdash.analysis.reweighting.reweight import reweight, sector_distribution
from pimcdash.export.provenance import Provenance
from pimcdash.formatting import printable

XI_AT_A_TIME = 16  # bounds the memory of the replicas
RELIABLE_ATTRS = {"long_name": "where false, a re-weighted value can be wrong by far more than its error"}


def direct_results(ensemble: Ensemble, xi: ArrayLike) -> xr.Dataset:
    """`reliable` is a coordinate here, so that it stays with whatever is selected."""
    grid = np.atleast_1d(xi)
    parts = np.split(grid, range(XI_AT_A_TIME, len(grid), XI_AT_A_TIME))
    pieces = [reweight(ensemble, part, all_observables(ensemble)) for part in parts]
    direct = xr.concat(pieces, "xi").set_coords(["reliable", "ess"])
    direct["reliable"].attrs = RELIABLE_ATTRS
    return direct


def fermionic_results(ensemble: Ensemble) -> dict[str, Recommendation]:
    """Scalars first."""
    results = {name: recommend(ensemble, name) for name in [*all_observables(ensemble), "sign"]}
    results.setdefault("fermi_minus_bose", fermi_bose_difference(ensemble))
    return dict(sorted(results.items(), key=lambda item: item[1].value.ndim))


def netcdf_bytes(ensemble: Ensemble, xi: ArrayLike, provenance: Provenance) -> bytes:
    dataset = direct_results(ensemble, xi)
    variables = [(str(name), array) for name, array in dataset.items()]
    for name, best in fermionic_results(ensemble).items():
        parts = xr.concat([best.value, best.error, best.systematic], "part")
        verdict = {"method": best.method, "verdict": best.verdict, "reasons": " ".join(best.reasons)}
        variables.append((f"{name}_recommended", parts.assign_attrs(verdict)))
        variables.append(
            (f"{name}_parabola", best.parabola.assign_attrs(comment="the error leaves out the fit's bias"))
        )
    partition = free_energy(ensemble, dataset["xi"].to_numpy())
    variables += [("log_z", partition["log_z"]), ("log_z_extrapolated", partition["extrapolated"])]
    variables += [("sector_share", sector_distribution(ensemble, dataset["xi"].to_numpy()))]
    zeros = partition_zeros(ensemble)
    variables += [(f"zero_{name}", array.assign_attrs(comment=zeros.attrs["note"])) for name, array in zeros.items()]

    result = xr.Dataset(coords={**dataset.coords, "k": ensemble.k, "part": ["value", "error", "systematic"]})
    for name, array in variables:
        attrs = {key: printable(value) if isinstance(value, str) else value for key, value in array.attrs.items()}
        free = _free_name(name, result)
        original = {} if free == name else {"observable": printable(name)}
        result[free] = (array.dims, array.to_numpy(), attrs | original)
    return bytes(result.assign_attrs(provenance.attributes()).to_netcdf(engine="h5netcdf"))


def _free_name(name: str, dataset: xr.Dataset) -> str:
    """NetCDF allows fewer characters than an imported column's name may hold; an attribute keeps the original."""
    free = re.sub(r"\W", "_", name)
    while free in dataset.variables or free in dataset.dims:
        free += "_"
    return free


def results_table(ensemble: Ensemble, xi: ArrayLike) -> pd.DataFrame:
    """One row a number. A recommended value is `reliable` only if it is trusted, and the parabola never."""
    parts = []
    for name, best in fermionic_results(ensemble).items():
        numbers = {"value": best.value, "error": best.error, "systematic": best.systematic}
        labels = {"xi": -1.0, "reliable": best.verdict == "trusted", "verdict": best.verdict}
        parts.append(_rows(name, f"recommended ({best.method})", numbers).assign(**labels))
        parts.append(_rows(name, "parabola", _by_stat(best.parabola)).assign(xi=-1.0, reliable=False))
    direct = direct_results(ensemble, xi).drop_vars("ess")
    parts += [_rows(str(name), "re-weighted", _by_stat(array)) for name, array in direct.items()]
    table = pd.concat(parts, ignore_index=True)
    first, last = ["observable", "method", "xi"], ["value", "error", "systematic", "units", "reliable", "verdict"]
    return table[[*first, *(name for name in table if name not in first + last), *last]]


def _by_stat(estimate: xr.DataArray) -> dict[str, xr.DataArray]:
    return {stat: estimate.sel(stat=stat, drop=True) for stat in ("value", "error")}


def _rows(observable: str, method: str, numbers: dict[str, xr.DataArray]) -> pd.DataFrame:
    rows = xr.Dataset(numbers).expand_dims("_row").to_dataframe().reset_index().drop(columns="_row")
    return rows.assign(observable=observable, method=method, units=numbers["value"].attrs.get("units", ""))
