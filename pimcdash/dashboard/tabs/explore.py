"""The first tab: one run, and everything that the ξ slider moves."""

import panel_material_ui as pmui
from panel.viewable import Viewable

from pimcdash.dashboard.cards import controls, grid, plot_card, stack
from pimcdash.dashboard.overlays import overlay_marks
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import observable_choice
from pimcdash.figures import explore
from pimcdash.figures.figure import Figure


def build(state: ViewState) -> Viewable:
    observable = observable_choice(state)
    failures = pmui.Switch(
        label="Show unreliable points",
        description="Also draw what re-weighting gives where it cannot be believed, to see how it fails.",
        size="small",
        margin=0,
    )
    state.keep_in_url(failures, "unreliable")

    def against_xi() -> Figure:
        name = observable.current()
        figure = explore.observable_figure(state.curves(), name, state.unit_system(), failures=failures.value)
        return figure.with_marks(*overlay_marks(state, name, "xi"))

    def sign() -> Figure:
        figure = explore.sign_figure(state.curves(), failures=failures.value)
        return figure.with_marks(*overlay_marks(state, "sign", "xi"))

    def cycles() -> Figure:
        return explore.cycle_figure(state.curves(), failures=failures.value)

    def structure() -> Figure:
        return explore.correlation_figure(state.curves(), state.unit_system(), failures=failures.value)

    return stack(
        controls(observable.widget, failures),
        grid(
            plot_card(state, against_xi, "observable", failures, title="Observable against ξ", wide=True),
            plot_card(state, sign, failures, title="Average sign"),
            plot_card(state, lambda: explore.sector_figure(state.curves()), title="Pair permutations"),
            plot_card(state, cycles, failures, title="Cycle lengths"),
            plot_card(state, structure, failures, title="Structure"),
        ),
    )
