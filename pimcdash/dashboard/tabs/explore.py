"""The first tab: one run, and everything that the ξ slider moves."""

from panel.viewable import Viewable

from pimcdash.dashboard.cards import grid, plot_card
from pimcdash.dashboard.overlays import overlay_marks
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import observable_choice
from pimcdash.figures import explore
from pimcdash.figures.figure import Figure


def build(state: ViewState) -> Viewable:
    observable = observable_choice(state)

    def against_xi() -> Figure:
        name = observable.current()
        figure = explore.observable_figure(state.curves(), name, state.unit_system())
        return figure.with_marks(*overlay_marks(state, name, "xi"))

    def sign() -> Figure:
        return explore.sign_figure(state.curves()).with_marks(*overlay_marks(state, "sign", "xi"))

    return grid(
        plot_card(state, against_xi, "observable", title="Observable against ξ", tools=[observable.widget], wide=True),
        plot_card(state, sign, title="Average sign"),
        plot_card(state, lambda: explore.sector_figure(state.curves()), title="Pair permutations"),
        plot_card(state, lambda: explore.cycle_figure(state.curves()), title="Cycle lengths"),
        plot_card(state, lambda: explore.correlation_figure(state.curves(), state.unit_system()), title="Structure"),
    )
