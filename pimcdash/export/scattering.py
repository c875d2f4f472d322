"""The analysis of an X-ray spectrum as text, JSON, NetCDF and figures."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pimcdash.analysis.scattering.spectrum import bohr_in_angstrom, hartree_in_ev
from pimcdash.export.booklet import booklet_bytes
from pimcdash.export.figure import FIGURE_FORMATS, figure_bytes
from pimcdash.export.provenance import Provenance
from pimcdash.figures import scattering
from pimcdash.figures.curves import Curves
from pimcdash.formatting import error_decimals, printable, value_error

FORMATS = ("nc", *FIGURE_FORMATS)


def as_json(result: xr.Dataset) -> dict[str, Any]:
    def by_stat(array: xr.DataArray, factor: float = 1.0) -> dict[str, Any]:
        numbers = np.where(np.isfinite(array), array.to_numpy() * factor, np.array(None))
        return dict(zip(result["stat"].to_numpy().tolist(), numbers.tolist(), strict=True))

    return {
        "spectrum": result.attrs["spectrum"],
        "temperature_ev": by_stat(result["temperature"], hartree_in_ev()),
        "range_ev": result["temperature"].attrs["range"] * hartree_in_ev(),
        "normalisation": by_stat(result["normalisation"]) if "normalisation" in result else None,
        "q": float(result["q"]),
        "tau": result["tau"].to_numpy().tolist(),
        "itcf": by_stat(result["itcf"]),
        "reliable": result["reliable"].to_numpy().tolist(),
        "warnings": result.attrs["warnings"],
    }


def as_text(result: xr.Dataset) -> str:
    ev = hartree_in_ev()
    _, error, systematic = result["temperature"].to_numpy() * ev
    digits = error_decimals(math.hypot(error, systematic) + 1e-9)
    lines = [
        f"{printable(result.attrs['spectrum'])}, q = {float(result['q']) / bohr_in_angstrom():.4g} 1/Å",
        f"{scattering.temperature_text(result)}, converged at ±{result['temperature'].attrs['range'] * ev:.4g} eV",
        f"errors: {error:.{digits}f} eV statistical, {systematic:.{digits}f} eV from the range",
        "",
        f"{'τ/β':<7}{'τ (1/eV)':<12}F(q, τ)",
    ]
    for index in range(0, result.sizes["tau"], 4):
        point = result.isel(tau=index)
        value, *errors = point["itcf"].to_numpy()
        written = value_error(value, math.hypot(*errors)) if point["reliable"] else "not converged"
        lines.append(f"{index / (result.sizes['tau'] - 1):<7.1f}{float(point['tau']) / ev:<12.4g}{written}")
    return "\n".join(lines)


def scattering_bytes(
    kind: str, spectrum: xr.Dataset, instrument: xr.Dataset, result: xr.Dataset, curves: Curves | None
) -> bytes:
    settings = {key: value for key, value in result.attrs.items() if key != "warnings"}
    provenance = Provenance.of([curves.ensemble] if curves else [], **settings)
    provenance = replace(provenance, warnings=[*result.attrs["warnings"], *provenance.warnings], state_points=())
    if kind == "nc":
        dataset = result.drop_attrs(deep=False).assign_attrs(provenance.attributes())
        return bytes(dataset.to_netcdf(engine="h5netcdf"))
    figures = [scattering.spectrum_figure(spectrum, instrument), scattering.convergence_figure(result)]
    if "refusal" not in result.attrs:
        units = scattering.IN_EV
        figures.append(
            scattering.comparison_figure(result, curves, units)
            if curves
            else scattering.measured_itcf_figure(result, units)
        )
    if kind == "pdf":
        return booklet_bytes("X-ray scattering", figures, provenance)
    return figure_bytes(figures[-1], kind, provenance)
