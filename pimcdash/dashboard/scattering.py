"""A measured X-ray spectrum beside the run in view. Its files stay in memory, for that visit only."""

import math
import threading
from dataclasses import dataclass
from functools import partial

import panel_material_ui as pmui
import param
import xarray as xr
from panel.viewable import Viewable

from pimcdash.analysis.scattering import analyse_scattering, synthetic_measurement
from pimcdash.dashboard.cards import Live, controls, grid, html_pane, plot_card, stack
from pimcdash.dashboard.overlays import table_upload
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import select
from pimcdash.figures import scattering
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import Html, badge, join, tag
from pimcdash.figures.units import Units
from pimcdash.overlays.spectrum import read_spectrum
from sampler.errors import UserError

EXAMPLE_TEMPERATURE_EV, EXAMPLE_Q = 155.5, 8.03  # the paper's beryllium, for when the run in view has no scale
INVITATION = (
    "Load a spectrum and its source-and-instrument function: tables of energy, intensity and, if known, its error, on "
    "the same energy axis and with the background subtracted. Or try the synthetic example."
)


@dataclass(frozen=True)
class Measurement:
    spectrum: xr.Dataset
    instrument: xr.Dataset
    result: xr.Dataset


class ScatteringView(param.Parameterized):
    files = param.Dict(default={}, doc="Name and content of the uploaded spectrum and instrument function.")
    example = param.Parameter(doc="Temperature in eV and q in 1/Å of the synthetic spectrum, if that is shown.")

    def __init__(self) -> None:
        super().__init__()
        axes = {"energy loss": "loss", "photon energy": "photon"}
        self.axis = select("First column", "Loss is the incident minus the scattered photon energy.", axes, 150)
        self.unit = select("In", "The unit of the first column.", {u: u for u in ("eV", "keV", "hartree")}, 105)
        self.q = _number("q (Å⁻¹)", "The wave number of the scattering, for the f-sum rule.", None)
        self.offset = _number("Offset error (eV)", "How well the two energy axes are calibrated to each other.", 0.0)
        self.inputs = [self.param.files, self.param.example, self.axis, self.unit, self.q, self.offset]
        self._lock = threading.Lock()
        self._last: tuple[object, Measurement] | None = None

    def receive(self, role: str, name: str, content: bytes) -> None:
        self.param.update(files=self.files | {role: (name, content)}, example=None)

    def measurement(self) -> Measurement:
        """Worked out once for all cards."""
        with self._lock:
            key = (self.files, self.example, self.axis.value, self.unit.value, self.q.value, self.offset.value)
            if self._last is None or self._last[0] != key:
                self._last = key, self._analyse()
            return self._last[1]

    def _analyse(self) -> Measurement:
        spectrum, instrument = synthetic_measurement(*self.example) if self.example else self._uploaded()
        if self.q.value is None:
            raise UserError("Enter the wave number q of the scattering.")
        result = analyse_scattering(spectrum, instrument, self.q.value, offset_error_ev=self.offset.value or 0.0)
        return Measurement(spectrum, instrument, result)

    def _uploaded(self) -> tuple[xr.Dataset, xr.Dataset]:
        read = {
            role: read_spectrum(content, axis=self.axis.value, unit=self.unit.value, name=name)
            for role, (name, content) in self.files.items()
        }
        if not read:
            raise UserError(INVITATION)
        for role in ("spectrum", "instrument function"):
            if role not in read:
                raise UserError(f"Now load the {role}.")
        return read["spectrum"], read["instrument function"]


def _number(label: str, description: str, value: float | None) -> pmui.FloatInput:
    options = {"start": 0, "step": 0.1, "size": "small", "width": 150, "margin": 0}
    return pmui.FloatInput(label=label, description=description, value=value, **options)


def build(state: ViewState) -> Viewable:
    view, summary = ScatteringView(), html_pane()
    uploads = [
        table_upload(role.capitalize(), f"A table of the {role}.", partial(view.receive, role))
        for role in ("spectrum", "instrument function")
    ]
    example = pmui.Button(
        label="Synthetic example",
        description="A made-up spectrum of a Maxwell gas, at the temperature of the run in view.",
        variant="text",
        size="small",
        margin=0,
    )

    def show_example(_: object) -> None:
        temperature, view.q.value = _example_conditions(state)
        view.param.update(files={}, example=(temperature, view.q.value))

    def spectra() -> Figure:
        return scattering.spectrum_figure(view.measurement().spectrum, view.measurement().instrument)

    def itcf() -> Figure:
        result = view.measurement().result
        try:
            return scattering.comparison_figure(result, state.curves(), state.unit_system())
        except UserError:  # no run, or one without F(q, τ)
            return scattering.measured_itcf_figure(result, scattering.IN_EV)

    makers = {
        "Scattering spectrum": spectra,
        "Temperature": lambda: scattering.convergence_figure(view.measurement().result),
        "F(q, τ) from X-ray scattering": itcf,
    }
    cards = grid(*(plot_card(state, make, *view.inputs, title=title) for title, make in makers.items()))
    cards.visible = False

    def show(content: Html, analysed: bool = True) -> None:
        summary.object, cards.visible = content, analysed

    Live(
        state,
        lambda: _summary(view.measurement().result),
        show,
        lambda message: show(tag("p", message, class_="message"), analysed=False),
        view.inputs,
    )
    example.on_click(show_example)
    return stack(controls(*uploads, view.axis, view.unit, view.q, view.offset, example), summary, cards)


def _example_conditions(state: ViewState) -> tuple[float, float]:
    """The temperature of the run in view and its second shell of wave vectors, in eV and 1/Å."""
    point, units = state.point(), Units.at(state.point(), "ev")
    if point is None or not point.is_coulomb_box:
        return EXAMPLE_TEMPERATURE_EV, EXAMPLE_Q
    q = 2 * math.pi * math.sqrt(2) / point.length * units.named("q").factor
    return units.named("energy").factor / point.beta, float(f"{q:.4g}")


def _summary(result: xr.Dataset) -> Html:
    if "refusal" in result.attrs:
        verdict = tag("p", badge("no temperature", "bad"), " ", result.attrs["refusal"])
    else:
        verdict = tag("p", tag("b", scattering.temperature_text(result)), f" from {result.attrs['spectrum']}")
    return join(verdict, *(tag("p", warning, class_="warn") for warning in result.attrs["warnings"]))
