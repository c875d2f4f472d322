"""An X-ray spectrum, the convergence of its temperature, and its F(q,τ)."""

from dataclasses import replace

import numpy as np
import xarray as xr

from pimcdash.figures.curves import Curves
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.marks import Line, Mark, Points, Rule
from pimcdash.figures.structure import itcf_template
from pimcdash.figures.style import ACCENT, EXACT, PALETTE
from pimcdash.figures.units import Units
from pimcdash.formatting import value_error
from sampler.errors import UserError

MEASURED = PALETTE[-2]
SAME_WAVE_NUMBER = 0.01  # relative
IN_EV = Units("ev")  # spectra are in eV, whatever the simulation is shown in


def temperature_text(result: xr.Dataset) -> str:
    value, error, systematic = result["temperature"].to_numpy() * IN_EV.named("energy").factor
    return f"T = {value_error(value, np.hypot(error, systematic))} eV"


def _inputs(result: xr.Dataset) -> str:
    return f"R is {result.attrs['instrument']}, with an offset error of {result.attrs['offset_error_ev']:g} eV."


def spectrum_figure(spectrum: xr.Dataset, instrument: xr.Dataset) -> Figure:
    centre, ev = float(instrument["intensity"].idxmax("loss")), IN_EV.named("energy").factor
    marks = []
    for measured, colour in ((instrument, EXACT), (spectrum, MEASURED)):
        intensity = measured["intensity"] / measured["intensity"].max()
        loss = (measured["loss"] - centre) * ev
        marks.append(Line(loss, intensity.where(intensity > 0), width=1.5, color=colour, label=measured.attrs["name"]))
    return Figure(
        "Scattering spectrum",
        Axis("Energy loss ω (eV)"),
        Axis("Intensity over its peak", (1e-5, 2), log=True),
        marks,
        caption="Photons that lost energy are on the right. In equilibrium that side is the stronger one.",
    )


def convergence_figure(result: xr.Dataset) -> Figure:
    ev = IN_EV.named("energy").factor
    value, error, _ = result["temperature_by_range"].to_numpy() * ev
    ranges = result["range"].to_numpy() * ev
    value = np.where(error < 0.5 * value, value, np.nan)  # the rest is noise
    marks: list[Mark] = [Points(ranges, value, error, size=5, color=MEASURED, label=result.attrs["spectrum"])]
    limits = None
    if "temperature" in result:
        found, *errors = result["temperature"].to_numpy() * ev
        marks += [
            Line([0, ranges[-1]], found, np.hypot(*errors), width=1, color=ACCENT, label=temperature_text(result)),
            Rule(x=result["temperature"].attrs["range"] * ev, dash="dashed", label="range used"),
        ]
        reach = max(0.3 * found, 4 * np.hypot(*errors))
        limits = (found - reach, found + reach)
    return Figure(
        "Temperature against the integration range",
        Axis("Integration range ±x (eV)", (0, 1.03 * ranges[-1])),
        Axis("T (eV)", limits),
        marks,
        caption="From the minimum of L[I]/L[R] at τ = β/2, with both integrals cut at ±x. Neighbours share their "
        f"noise. {_inputs(result)}",
        note="" if "temperature" in result else "Not converged: no temperature can be given.",
    )


def measured_itcf_figure(result: xr.Dataset, units: Units) -> Figure:
    if "refusal" in result.attrs:
        raise UserError("F(q, τ) is shown once the temperature has converged.")
    time, wave_number = units.named("tau"), units.named("q")
    tau = result["tau"].to_numpy() * time.factor
    value, *errors = result["itcf"].to_numpy()
    reliable = result["reliable"].to_numpy()
    label = f"{result.attrs['spectrum']}, q = {float(result['q']) * wave_number.factor:.3g} {wave_number.unit}"
    marks: list[Mark] = [
        Rule(x=tau[-1] / 2, dash="dotted", label="β/2 of the spectrum"),
        Points(tau, np.where(reliable, value, np.nan), np.hypot(*errors), size=4, color=MEASURED, label=label),
    ]
    if not reliable.all():
        rest = np.where(reliable, np.nan, value)
        label = "unreliable: not converged in the range"
        marks.append(Points(tau, rest, size=4, hollow=True, scales=not reliable.any(), color=EXACT, label=label))
    return Figure(
        "F(q, τ) from X-ray scattering",
        Axis(time.label),
        Axis(units.named("itcf").label),
        marks,
        caption="L[I]/L[R], scaled by the f-sum rule. The errors include that scale, so neighbours move together. "
        + _inputs(result),
    )


def comparison_figure(result: xr.Dataset, curves: Curves, units: Units) -> Figure:
    """The measurement over the run's fermionic F(q, τ): at the shell of the same q, or at those on either side."""
    figure, template, best = measured_itcf_figure(result, units), itcf_template(curves), curves.recommended("itcf")
    if best.verdict == "unsupported":
        return replace(figure, note=f"{curves.label} supports no fermionic F(q, τ) to compare with.")
    mismatch = template["q"].to_numpy() / float(result["q"]) - 1
    shells, notes = [int(np.abs(mismatch).argmin())], [f"Simulated fermions: {best.verdict} ({best.method})."]
    if abs(mismatch[shells[0]]) > SAME_WAVE_NUMBER:
        above = int(np.searchsorted(mismatch, 0))
        shells = [shell for shell in (above - 1, above) if 0 <= shell < len(mismatch)]
        notes.append("The box has no shell at the measured q.")
    tau = template["tau"].to_numpy()
    order = np.arange(len(tau))
    if (state := curves.ensemble.state) and np.isclose(tau[-1], state.beta / 2):  # F(τ) = F(β − τ)
        tau, order = np.concatenate([tau, state.beta - tau[-2::-1]]), np.concatenate([order, order[-2::-1]])
    lines = [
        Line(
            tau * units.named("tau").factor,
            *(part.isel(q=shell).to_numpy()[order] for part in (best.value, best.total_error)),
            dash="solid" if shell == shells[0] else "dashed",
            color=curves.colour,
            label=f"{curves.label}, {units.coordinate(template['q'], shell)}",
        )
        for shell in shells
    ]
    return replace(figure, marks=[*lines, *figure.marks], note=" ".join(notes))
