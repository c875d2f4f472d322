"""The drawer of expert settings: units and the warm-up cut."""

from collections.abc import Sequence

import panel as pn

from pimcdash.dashboard.cards import Live, html_pane, stack
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import optional_number, units_switch
from pimcdash.figures.markup import Html, join, tag
from pimcdash.figures.text import count


def settings_panel(state: ViewState) -> pn.Column:
    return stack(
        html_pane(tag("h3", "Display")),
        units_switch(state),
        html_pane(tag("h3", "Warm-up cut")),
        *_warm_up(state),
    )


def _warm_up(state: ViewState) -> list[pn.viewable.Viewable]:
    description = "Leave it empty to have the end of the warm-up found from the data."
    cut = optional_number("Sweeps dropped from each chain", description, state, "cut", "automatic", width=300)
    found = html_pane()

    def describe() -> Html:
        ensemble = state.ensemble()
        how = "found from the data" if state.cut is None else "your cut"
        return join(
            *(
                tag(
                    "p",
                    f"{run.info.name}: {_dropped(health.cuts)} ({how}). "
                    f"{count(health.used)} of {count(health.sweeps)} sweeps are used.",
                    class_="note",
                )
                for run, health in zip(ensemble.runs, ensemble.diagnostics, strict=True)
            )
        )

    def show(content: Html) -> None:
        found.object = content

    Live(state, describe, show, lambda message: show(tag("p", message, class_="note")))
    return [cut, found]


def _dropped(cuts: Sequence[int]) -> str:
    least, most = min(cuts), max(cuts)
    if not most:
        return "no warm-up is dropped"
    return f"the first {f'{count(least)} to ' * (least < most)}{count(most)} sweeps of each chain are dropped"
