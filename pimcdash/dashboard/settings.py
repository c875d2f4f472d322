"""The drawer of expert settings: units, the warm-up cut, overlays and export."""

import panel as pn
import panel_material_ui as pmui

from pimcdash.dashboard.cards import Live, html_pane, stack
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import link, units_switch
from pimcdash.figures.markup import Html, join, tag
from pimcdash.figures.text import count


def settings_panel(state: ViewState) -> pn.Column:
    from pimcdash.dashboard.downloads import export_panel

    return stack(
        html_pane(tag("h3", "Units")),
        units_switch(state),
        html_pane(tag("h3", "Warm-up cut")),
        *_warm_up(state),
        export_panel(state),
    )


def _warm_up(state: ViewState) -> list[pn.viewable.Viewable]:
    cut = pmui.IntInput(
        label="Sweeps dropped from each chain",
        description="Leave it empty to have the end of the warm-up found from the data.",
        placeholder="automatic",
        start=0,
        end=state.param.cut.bounds[1],
        step=100,
        size="small",
        sizing_mode="stretch_width",
        margin=0,
    )
    link(state, "cut", cut)
    automatic = pmui.Button(label="Find it automatically", variant="text", size="small", margin=0)
    automatic.disabled = state.param.cut.rx.is_(None)
    automatic.on_click(lambda _: setattr(state, "cut", None))
    found = html_pane()

    def describe() -> Html:
        ensemble = state.ensemble()
        how = "Found from the data" if state.cut is None else "Your cut"
        return join(
            *(
                tag(
                    "p",
                    f"{how}: {', '.join(count(cut) for cut in health.cuts)} sweeps of the chains of {run.info.name}; "
                    f"{count(health.used)} of {count(health.sweeps)} sweeps are used.",
                    class_="note",
                )
                for run, health in zip(ensemble.runs, ensemble.diagnostics, strict=True)
            )
        )

    def show(content: Html) -> None:
        found.object = content

    Live(state, describe, show, lambda message: show(tag("p", message, class_="note")))
    return [cut, found, automatic]
