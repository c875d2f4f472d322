"""Hot pixels, dead pixels and gaps: finding them, bridging them, and saying so.

Nothing real in a spectrum is narrower than the instrument function, so a narrower feature is the detector's.
"""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.interpolate import Akima1DInterpolator
from scipy.ndimage import find_objects, label, median_filter

from pimcdash.analysis.scattering.ranges import Array
from pimcdash.analysis.scattering.spectrum import energy_text, local_noise

Mask = NDArray[np.bool_]

BAD_SIGMAS = 6.0  # noise goes this far once in 10⁴ spectra of the largest size
NEIGHBOURS = 4  # on either side; enough for a cubic, and for a median that four bad pixels do not move
WIDEST_SPOT = 3  # adjacent pixels that one cosmic ray may hit
# A bad spot spoils under a quarter of 31 differences, and so not their median. That of 91 guards against a lucky low.
NOISE_POINTS = (31, 91)
LEAST_DEFECT = 0.15  # of the signal; a smaller bump can be real, such as the tip of one line of a double source
RESOLVED_STEPS = 2.5  # a line whose rough σ spans fewer pixels, 1.5 in truth, cannot be told from a hot pixel
ABRUPT_SHARE = 0.25  # of the level a few pixels further in; a signal that fades away is lower at its edge
GAP_STEPS = 3.5  # times the local spacing; one or two missing pixels are bridged well enough by the integration
GAP_WIDTHS = 0.5  # of the line's σ; in a narrower gap no feature can hide
LINE_WIDTHS = 2.0  # σ on either side of the centre hold the elastic line
LINE_FLOOR = 0.01  # of the peak; what is fainter may be background, and must not move the line's centre
BRIDGED_ERROR = 2.0  # an interpolated pixel has this many times its neighbours' error, with whose noise it moves
MEDIAN_DEVIATION = 0.6745  # of Gaussian noise, in standard deviations
MOST_NAMED = 6


@dataclass(frozen=True)
class Line:
    """Where the instrument function lies, and its σ were it a Gaussian."""

    centre: float
    width: float

    @classmethod
    def of(cls, instrument: xr.Dataset, *, robust: bool = False) -> "Line":
        """`robust` ignores bad pixels, and is rough.

        The centre is the centre of mass. About it, cutting both ends alike changes the temperature least; the peak of a
        lopsided or double line can be far from it.
        """
        loss, values = instrument["loss"].to_numpy(), instrument["intensity"].to_numpy()
        if robust and (smooth := median_filter(values, 2 * WIDEST_SPOT + 1, mode="mirror")).max() > 0:
            values = smooth
        line = np.where(values > LINE_FLOOR * values.max(), values, 0)
        area = np.trapezoid(line, loss)
        return cls(float(np.trapezoid(line * loss, loss) / area), float(area / line.max()) / math.sqrt(2 * math.pi))


def mended(spectrum: xr.Dataset, line: Line) -> xr.Dataset:
    """The spectrum with its bad pixels and gaps bridged, and warnings that name them.

    The attribute `line_missing` says whether a gap hides the elastic line, whose weight is then unknown.
    """
    return _without_gaps(_without_spots(_without_blanks(spectrum), line), line)


def _without_blanks(spectrum: xr.Dataset) -> xr.Dataset:
    """A dead stretch inside the spectrum becomes a gap, and is named as one."""
    loss, values, errors = _columns(spectrum)
    blank = _blank(values, _noise(spectrum))
    ends = [part for (part,) in find_objects(label(blank)[0]) if part.start == 0 or part.stop == len(blank)]
    warnings = [_blank_end_warning(spectrum, loss[part]) for part in ends]
    return _changed(spectrum, np.stack([loss, values, errors])[:, ~blank], warnings)


def _without_spots(spectrum: xr.Dataset, line: Line) -> xr.Dataset:
    (loss, values, errors), noise = _columns(spectrum), _noise(spectrum)
    bad = _stands_out(values, noise) | _off_the_curve(loss, values, noise)
    resolved = bool(line.width >= RESOLVED_STEPS * np.interp(line.centre, loss[1:], _local_steps(loss)))
    if not resolved:
        bad &= np.abs(np.arange(len(loss)) - np.abs(loss - line.centre).argmin()) > NEIGHBOURS
    warnings = [_pixel_warning(spectrum, loss[bad], resolved=resolved)] if bad.any() else []
    if not (bad.any() and resolved):
        return _changed(spectrum, np.stack([loss, values, errors]), warnings)
    values = np.where(bad, Akima1DInterpolator(loss[~bad], values[~bad])(loss), values)  # NaN beyond the good ones
    errors = np.where(bad, BRIDGED_ERROR * np.interp(loss, loss[~bad], errors[~bad]), errors)
    return _changed(spectrum, np.stack([loss, values, errors])[:, np.isfinite(values)], warnings)


def _without_gaps(spectrum: xr.Dataset, line: Line) -> xr.Dataset:
    loss, values, errors = _columns(spectrum)
    steps = np.diff(loss)
    gaps = np.flatnonzero((steps > GAP_STEPS * _local_steps(loss)) & (steps > GAP_WIDTHS * line.width))
    if spectrum.attrs.get("errors_estimated"):  # anew, since a bad pixel or the jump across a gap is no noise
        errors = local_noise(values)
        for piece in np.split(np.arange(len(loss)), gaps + 1):
            if len(piece) > 2 * NEIGHBOURS:
                errors[piece] = local_noise(values[piece])
    hidden = [gap for gap in gaps if _hides(line, loss[gap], loss[gap + 1])]
    spans = [(loss[gap], loss[gap + 1]) for gap in gaps]
    warnings = [_gap_warning(spectrum, spans, line_missing=bool(hidden))] if spans else []
    bridges = [_bridge(loss, values, errors, int(gap), hides_line=gap in hidden) for gap in gaps]
    table = np.concatenate([np.stack([loss, values, errors]), *bridges], axis=1)
    return _changed(spectrum, table[:, np.argsort(table[0])], warnings).assign_attrs(line_missing=bool(hidden))


def _columns(spectrum: xr.Dataset) -> list[Array]:
    return [spectrum[name].to_numpy() for name in ("loss", "intensity", "error")]


def _changed(spectrum: xr.Dataset, table: Array, warnings: list[str]) -> xr.Dataset:
    attrs = spectrum.attrs | {"warnings": [*spectrum.attrs["warnings"], *warnings]}
    return xr.Dataset({"intensity": ("loss", table[1]), "error": ("loss", table[2])}, {"loss": table[0]}, attrs)


def _noise(spectrum: xr.Dataset) -> Array:
    """At least the smallest step between two values, since one count among zeros is no hot pixel."""
    _, values, errors = _columns(spectrum)
    noise = _robust_noise(values) if spectrum.attrs.get("errors_estimated") else errors
    return np.maximum(noise, np.diff(np.unique(values)).min(initial=np.inf))


def _robust_noise(values: Array) -> Array:
    """As `local_noise`, but from medians, which bad pixels do not move."""
    differences = np.pad(np.abs(np.diff(values, 4)), 2, mode="edge") / math.sqrt(70)
    return np.max([median_filter(differences, size, mode="mirror") for size in NOISE_POINTS], axis=0) / MEDIAN_DEVIATION


def _local_steps(loss: Array) -> Array:
    return median_filter(np.diff(loss), 2 * NEIGHBOURS + 1, mode="mirror")


def _blank(values: Array, noise: Array) -> Mask:
    """Stretches of one value, usually zero, that a clear signal drops to at once: a dead chip, or a masked one."""
    blank = np.zeros(len(values), bool)
    fill = 0.0 if (values == 0).any() else values.min()
    for (part,) in find_objects(label(values == fill)[0]):
        sides = [slice(max(part.start - 2 * NEIGHBOURS, 0), part.start), slice(part.stop, part.stop + 2 * NEIGHBOURS)]
        edges = [edge for edge in (part.start - 1, part.stop) if 0 <= edge < len(values)]
        if part.stop - part.start <= WIDEST_SPOT or not edges:
            continue
        levels = np.array([np.median(values[side]) for side in sides if len(values[side])]) - fill
        jumps = values[edges] - fill
        abrupt = (jumps > BAD_SIGMAS * noise[edges]) & (jumps > ABRUPT_SHARE * levels)
        blank[part] = (abrupt & (levels > noise[edges])).all()  # beside a hot pixel among zeros, the level is zero
    return blank if np.count_nonzero(~blank) > 2 * NEIGHBOURS + WIDEST_SPOT else np.zeros_like(blank)


def _stands_out(values: Array, noise: Array) -> Mask:
    """Hampel's rule, which finds gross outliers even close together, but not on a steep flank."""
    windows = sliding_window_view(np.pad(values, NEIGHBOURS, mode="reflect"), 2 * NEIGHBOURS + 1)
    middle = np.median(windows, axis=1)
    spread = np.median(np.abs(windows - middle[:, None]), axis=1)
    allowed = BAD_SIGMAS * np.hypot(_fair_noise(noise), spread / MEDIAN_DEVIATION)
    return np.abs(values - middle) > np.maximum(allowed, LEAST_DEFECT * np.abs(middle))


def _fair_noise(noise: Array) -> Array:
    """Between a pixel's own error, which in counted data grows with a bad value, and that of its neighbours."""
    usual = median_filter(noise, 2 * NEIGHBOURS + 1, mode="mirror")
    return np.maximum((noise + usual) / 2, usual)


def _off_the_curve(loss: Array, values: Array, noise: Array) -> Mask:
    """Spots that lie far from a cubic through their neighbours, though the neighbours lie close to it."""
    bad, noise = np.zeros(len(values), bool), _fair_noise(noise)
    for spot in range(1, WIDEST_SPOT + 1):
        x, y, own = (sliding_window_view(column, 2 * NEIGHBOURS + spot) for column in (loss, values, noise))
        inner = np.arange(NEIGHBOURS, NEIGHBOURS + spot)
        outer = np.setdiff1d(np.arange(x.shape[1]), inner)
        powers = ((x - x.mean(axis=1, keepdims=True)) / np.ptp(x, axis=1, keepdims=True))[..., None] ** np.arange(4)
        weights = powers @ np.linalg.pinv(powers[:, outer])  # (window, point, neighbour)
        misses = y - np.einsum("wpn,wn->wp", weights, y[:, outer])
        variance = own[:, inner] ** 2 + np.einsum("wpn,wn->wp", weights[:, inner] ** 2, own[:, outer] ** 2)
        variance += (misses[:, outer] ** 2).mean(axis=1, keepdims=True) * (1 + spot)  # a cubic is only nearly right
        allowed = np.maximum(BAD_SIGMAS * np.sqrt(variance), LEAST_DEFECT * np.abs(y - misses)[:, inner])
        found = np.flatnonzero((np.abs(misses[:, inner]) > allowed).all(axis=1))
        bad[found[:, None] + inner] = True
    return bad


def _hides(line: Line, low: float, high: float) -> bool:
    reach = LINE_WIDTHS * line.width
    return min(high, line.centre + reach) - max(low, line.centre - reach) > line.width


def _bridge(loss: Array, values: Array, errors: Array, gap: int, *, hides_line: bool) -> Array:
    """Loss, intensity and error along a straight line over a gap. The slopes beside it set the doubt."""
    ends, length = slice(gap, gap + 2), loss[gap + 1] - loss[gap]
    count = int(np.clip(length / _local_steps(loss)[gap], 2, 100))
    inside = np.linspace(loss[gap], loss[gap + 1], count + 1)[1:-1]
    sides = [slice(max(gap + 1 - NEIGHBOURS, 0), gap + 1), slice(gap + 1, gap + 1 + NEIGHBOURS)]
    chord = (values[gap + 1] - values[gap]) / length
    slopes = [np.polyfit(loss[side] - loss[gap], values[side], 1)[0] for side in sides if len(loss[side]) > 1]
    bend = max((abs(slope - chord) for slope in slopes), default=0) * length / 4
    doubt = math.hypot(errors[ends].max(), bend, hides_line * np.abs(values[ends]).max())
    # The points count as independent but are wrong together, which the root of their number makes up for.
    return np.stack([inside, np.interp(inside, loss[ends], values[ends]), np.full(count - 1, doubt * math.sqrt(count))])


def _listed(places: list[str]) -> str:
    return ", ".join(places[:MOST_NAMED]) + f" and {len(places) - MOST_NAMED} more" * (len(places) > MOST_NAMED)


def _pixel_warning(spectrum: xr.Dataset, losses: Array, *, resolved: bool) -> str:
    places = _listed([energy_text(spectrum, loss) for loss in losses])
    found = f"{spectrum.attrs['name']} seems to have hot or dead pixels, far off their neighbours, at {places}."
    if resolved:
        return f"{found} They are replaced by interpolation."
    return (
        f"{found} They are kept, because the instrument function is so narrow that they could be real. If they are "
        "not, the results are wrong: remove those rows."
    )


def _blank_end_warning(spectrum: xr.Dataset, losses: Array) -> str:
    return (
        f"{spectrum.attrs['name']} drops from a clear signal to nothing at {energy_text(spectrum, *losses[[0, -1]])}. "
        "Those pixels are taken to be dead or masked, and are left out."
    )


def _gap_warning(spectrum: xr.Dataset, gaps: list[tuple[float, float]], *, line_missing: bool) -> str:
    found = (
        f"{spectrum.attrs['name']} has a gap, with no points or only dead ones, at "
        f"{_listed([energy_text(spectrum, *gap) for gap in gaps])}. It is bridged by a straight line"
    )
    if line_missing:
        return f"{found}. That loses the elastic peak, so F(q,τ) is unreliable and the temperature may be off too."
    return f"{found}, and the errors allow for a smooth curve there, but not for a peak."
