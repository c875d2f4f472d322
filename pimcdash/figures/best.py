"""The best value at every ξ: the re-weighted one, or the recommended fit where that fails or is the less precise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from pimcdash.analysis.extrapolation import Recommendation, fit
from pimcdash.analysis.extrapolation.ideal_choice import ideal_choice
from pimcdash.analysis.extrapolation.ideal_referenced import FULL_WINDOW, Form, form_of
from pimcdash.analysis.extrapolation.sector_model import fit_sectors
from pimcdash.analysis.reweighting.weights import log_powers, normalised, sector_signs
from pimcdash.analysis.thresholds.verdicts import FIRM_SIGN
from pimcdash.figures.curves import Curves
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.layers import Floats
from pimcdash.figures.marks import Line, Mark, Points
from pimcdash.figures.style import EXACT
from sampler.errors import UserError

NODES = np.linspace(-1, 0, 11)  # an array is fitted at these and interpolated, which bounds the memory
NEGATIVE = XI_GRID < 0


@dataclass(frozen=True)
class BestCurve:
    """A scalar over XI_GRID. The value is NaN, and the verdict "unsupported", where nothing supports one."""

    value: Floats
    error: Floats  # total
    extrapolated: NDArray[np.bool_]
    verdict: NDArray[np.str_]


def best_curve(curves: Curves, name: str) -> BestCurve:
    return curves.once(("best", name), lambda: _best_curve(curves, name))


def extrapolation(curves: Curves, name: str, **where: int | tuple[int, ...]) -> xr.DataArray | None:
    """The recommended fit (stat, xi, ...) with its total error, at those ξ < 0 that re-weighting does not reach."""

    def fitted() -> xr.DataArray | None:
        best = curves.recommended(name)
        return _fitted(curves, name, best.best_fit, NODES, best.systematic) if _is_fit(best) else None

    def compute() -> xr.DataArray | None:
        if (at_nodes := curves.once(("at nodes", name), fitted)) is None:
            return None
        picked = at_nodes.isel({dim: index if isinstance(index, int) else list(index) for dim, index in where.items()})
        result = curves.direct(name, **where).copy()
        weights = make_interp_spline(NODES, np.eye(len(NODES)))(np.minimum(XI_GRID, 0))
        result.values = np.einsum("xn,sn...->sx...", weights, picked.transpose(*result.dims).values)
        return result.where(xr.DataArray(gaps, dims="xi"))

    gaps = NEGATIVE & ~curves.reliable
    return curves.once(("extrapolation", name, *where.items()), compute) if gaps.any() else None


def fitted_sector_weights(curves: Curves) -> Floats | None:
    """The signed weights (xi, visited k) over the largest, from the fit that gives the extrapolated sign."""
    ensemble, best = curves.ensemble, curves.recommended("sign")
    if not _is_fit(best) or best.order is None or form_of(ensemble) is Form.UNREFERENCED:
        return None
    log_c = curves.once("fitted log c", lambda: fit_sectors(ensemble, best.order or 0, FULL_WINDOW).log_c[0])
    k = np.arange(len(log_c))
    shares = normalised(log_c + log_powers(XI_GRID, k))
    return (shares / shares.max(axis=1, keepdims=True) * sector_signs(XI_GRID, k))[:, ensemble.k]


def extrapolated_label(curves: Curves, name: str) -> str:
    return "extrapolated" + ", doubtful" * (curves.recommended(name).verdict != "trusted")


def with_a_result(curves: Curves, name: str) -> NDArray[np.bool_]:
    """The ξ at which an observable has a re-weighted or an extrapolated value."""
    return curves.reliable | (NEGATIVE & (extrapolation(curves, name) is not None))


def extrapolated_line(
    curves: Curves, name: str, x: Floats, factor: float, colour: str, label: str = "", **where: int | tuple[int, ...]
) -> list[Mark]:
    """For an observable with one axis left. The legend has it once, in `extrapolated_key`."""
    if (fitted := extrapolation(curves, name, **where)) is None:
        return []
    label = ", ".join(filter(None, [label, extrapolated_label(curves, name)]))
    return [Line(x, *fitted.values * factor, dash="dotted", width=2.5, color=colour, label=label, listed=False)]


def extrapolated_key(runs: Sequence[Curves], name: str) -> list[Mark]:
    labels = {extrapolated_label(curves, name) for curves in runs if extrapolation(curves, name) is not None}
    return [Line(np.nan, np.nan, dash="dotted", color=EXACT, label=max(labels), guide=True)] if labels else []


def unreliable_points(x: Floats, estimate: Floats, colour: str, *, listed: bool = True) -> Points:
    """They may run off to any size, so the axes take no notice of them."""
    label = "re-weighted, unreliable" * bool(np.isfinite(estimate[0]).any())
    style: dict[str, Any] = {"marker": "cross", "size": 6, "alpha": 0.55, "color": colour}
    return Points(x, estimate[0], estimate[1], label=label, listed=listed, scales=False, **style)


def _best_curve(curves: Curves, name: str) -> BestCurve:
    value, error = curves.direct(name).values.copy()
    best, direct = curves.recommended(name), np.isfinite(value)
    sign, sign_error = curves.direct("sign").values
    firm = (np.abs(sign) >= FIRM_SIGN * sign_error) & (not curves.ensemble.doubts)
    verdict = np.where(direct, np.where(firm, "trusted", "doubtful"), "unsupported")
    extrapolated = np.zeros(len(XI_GRID), bool)

    def take(fitted: xr.DataArray | None, wanted: NDArray[np.bool_], judged: str) -> None:
        if fitted is not None:
            sharper = NEGATIVE & (fitted.values[1] < error) & (judged == "trusted")
            taken = wanted & (~direct | sharper) & np.isfinite(fitted.values).all(axis=0)
            value[taken], error[taken] = fitted.values[:, taken]
            extrapolated[taken], verdict[taken] = True, judged

    if _is_fit(best):
        take(_fitted(curves, name, best.best_fit, XI_GRID, best.systematic, best.value), NEGATIVE, best.verdict)
    if name == "sign" and not curves.ensemble.flaws:
        value[~NEGATIVE], error[~NEGATIVE], verdict[~NEGATIVE] = 1, 0, "trusted"  # by its definition
    elif best.verdict != "unsupported" and best.order is not None and not direct[~NEGATIVE].all():
        # The verdict was reached for fermions, and the model is not made for the approach to condensation.
        systematic = best.systematic.copy(data=ideal_choice(curves.ensemble, name).systematic[0])
        take(_fitted(curves, name, ("ideal", best.order), XI_GRID, systematic), ~NEGATIVE, "doubtful")
    if best.verdict != "unsupported":
        value[0], error[0], verdict[0] = float(best.value), float(best.total_error), best.verdict
        extrapolated[0] = best.method != "direct"
    else:
        value[0], verdict[0] = np.nan, "unsupported"
    return BestCurve(value, error, extrapolated, verdict)


def _is_fit(best: Recommendation) -> bool:
    return best.verdict != "unsupported" and best.method != "direct"


def _fitted(
    curves: Curves,
    name: str,
    settings: tuple[str, int] | None,
    xi: Floats,
    systematic: xr.DataArray,
    fermions: xr.DataArray | None = None,
) -> xr.DataArray | None:
    """A fit whose error holds, at every ξ, the whole systematic error that it has at ξ = −1."""
    try:
        curve = fit(curves.ensemble, name, *settings, xi=xi).curve if settings else None
    except UserError:
        return None
    if curve is None:
        return None
    value, error = curve.values
    scale = value / fermions.values if name == "sign" and fermions is not None else 1  # it spans decades
    return curve.copy(data=[value, np.hypot(error, systematic.values * scale)])
