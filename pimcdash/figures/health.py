"""How the chains of a run behaved from sweep to sweep."""

import numpy as np

from pimcdash.analysis.health.diagnostics import RunDiagnostics, traces
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.figures.figure import Axis, Figure
from pimcdash.figures.marks import Line, Mark, Shade
from pimcdash.figures.tints import tints
from pimcdash.figures.units import Units

MOST_CHAINS = 8
SWEEP_UNITS = ((1e6, "million sweeps"), (1e3, "thousand sweeps"), (0, "sweeps"))


def trace_figure(run: RunSummary, diagnostics: RunDiagnostics, observable: str, units: Units, colour: str) -> Figure:
    """The first chains, and any that are stuck, with the warm-up cut."""
    indices = sorted({*range(min(len(run.chains), MOST_CHAINS)), *diagnostics.stuck[:MOST_CHAINS]})
    shown = traces([run.chains[index] for index in indices], observable)
    quantity = units.of(shown[0])
    length = max(float(trace["sweep"][-1]) for trace in shown)
    size, unit = next((size or 1, unit) for size, unit in SWEEP_UNITS if length >= 2 * size)
    cut = max(diagnostics.cuts)
    marks: list[Mark] = [Shade(0 if cut else np.nan, cut / size, label="cut as warm-up" * bool(cut))]
    for index, trace, shade in zip(indices, shown, tints(colour, len(shown)), strict=True):
        label = f"chain {index}" + " (stuck)" * (index in diagnostics.stuck)
        whole = slice(None, -1 if trace.size > 8 else None)  # the last block may hold a single, noisy sweep
        sweeps, values = trace["sweep"].values[whole] / size, trace.values[whole] * quantity.factor
        marks.append(Line(sweeps, values, width=1.2, color=shade, label=label))
    treatment = "" if observable == "n_pp" else ", less the scatter that comes from changes of N_{pp}"
    return Figure(
        f"Trace of {quantity.symbol.strip('⟨⟩')}",
        Axis(unit, (0, None)),
        Axis(quantity.label),
        marks,
        caption=f"Means over short blocks of sweeps{treatment}. Healthy chains scatter about one level, with no drift "
        "and no long excursions.",
        note=f"{len(shown)} of {len(run.chains)} chains are shown." * (len(shown) < len(run.chains)),
    )
