"""Stored configurations of a run, browsed by their number of pair permutations."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.analysis.paths import cycles_of
from pimcdash.dashboard.cards import Live, box, controls, grid, html_pane, plot_card
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import Choice, select
from pimcdash.export.provenance import noted
from pimcdash.figures import explore, paths
from pimcdash.figures.figure import Figure
from pimcdash.figures.grid import XI_GRID
from pimcdash.figures.markup import Html, join, tag
from pimcdash.figures.text import number
from pimcdash.figures.units import Units
from pimcdash.runs.snapshots import load_snapshots
from pimcdash.runs.summary import summarise_run
from sampler.errors import UserError
from sampler.layout import Snapshot
from sampler.systems import StatePoint

NO_PATHS = "This run holds no paths. Runs made with `pimcdash sample` keep one configuration for each N_pp they reach."
GROUPS = {2: "pair", 3: "triple"}


class PathBrowser(param.Parameterized):
    """The choice of a snapshot and of how to look at it, with the cards that show it."""

    n_pp = param.Integer(default=2, bounds=(0, None), doc="The wish; the nearest stored snapshot is shown.")

    def __init__(self, state: ViewState, run: Callable[[], Path], key: str, n_pp: int) -> None:
        super().__init__(n_pp=n_pp)
        self._state, self._run, self._offering = state, run, False
        state.keep_in_url(self.param.n_pp, f"{key}npp")
        self.slider = pmui.IntSlider(
            label="Pair permutations",
            description="Shows the stored configuration with this many exchanges.",
            start=0,
            end=1,
            size="small",
            width=240,
            margin=(0, 10),
        )
        self.slider.param.watch(self._slid, "value")
        Live(state, self._range, self._offer, lambda _: setattr(self.slider, "disabled", True))
        focus = select("Show", "All paths, or a close-up of those that exchange.", width=190)
        axis = select(
            "Horizontal axis", "By default the direction in which exchanging particles move farthest.", width=150
        )
        self.focus, self.axis = Choice(state, focus, self._foci, self.param.n_pp), Choice(state, axis, self._axes)
        state.keep_in_url(self.focus.param.wish, f"{key}show")
        state.keep_in_url(self.axis.param.wish, f"{key}axis")

    def cards(self) -> list[Viewable]:
        def card(title: str, draw: Callable[[paths.Scene, Units], Figure]) -> Viewable:
            depends = (self.param.n_pp, self.focus.param.wish, self.axis.param.wish)
            return plot_card(self._state, lambda: draw(*self._scene()), *depends, title=title, show_caption=True)

        return [card("Paths in space", paths.space_figure), card("Paths in imaginary time", paths.time_figure)]

    def story(self, *, weight: bool = False) -> Viewable:
        pane = html_pane()

        def show(frames: list[Html]) -> None:
            pane.frames = frames

        def tell() -> list[Html]:
            snapshot, state = self.snapshot()
            counting = _counting(snapshot, state)
            return [join(counting, _weight(snapshot.n_pp, xi)) for xi in XI_GRID.tolist()] if weight else [counting]

        Live(self._state, tell, show, lambda _: show([]), [self.param.n_pp])
        return box("story", pane)

    def snapshot(self) -> tuple[Snapshot, StatePoint]:
        snapshots, state = self._snapshots()
        return min(snapshots, key=lambda snapshot: abs(snapshot.n_pp - self.n_pp)), state

    def _snapshots(self) -> tuple[list[Snapshot], StatePoint]:
        state, snapshots = noted(summarise_run(self._run())).info.state, load_snapshots(self._run())
        if state is None or not snapshots:
            raise UserError(NO_PATHS)
        return snapshots, state

    def _scene(self) -> tuple[paths.Scene, Units]:
        snapshot, state = self.snapshot()
        scene = paths.Scene.of(snapshot, state, self.focus.current(), self.axis.current())
        return scene, Units.at(state, self._state.units)

    def _foci(self) -> dict[str, str]:
        labels = [cycle.label for cycle in cycles_of(*self.snapshot()) if cycle.length > 1]
        return {"all paths": paths.EVERYTHING, "exchanges only": paths.EXCHANGES} | {label: label for label in labels}

    def _axes(self) -> dict[str, str]:
        return {"clearest": "auto"} | {axis: axis for axis in paths.AXES[: self._snapshots()[1].dim]}

    def _range(self) -> tuple[int, int]:
        snapshots, _ = self._snapshots()
        return snapshots[0].n_pp, snapshots[-1].n_pp

    def _offer(self, ends: tuple[int, int]) -> None:
        low, high = ends
        self._offering = True
        try:
            value = min(max(self.n_pp, low), high)
            self.slider.param.update(start=low, end=max(high, low + 1), value=value, disabled=low == high)
        finally:
            self._offering = False

    def _slid(self, event: param.parameterized.Event) -> None:
        if not self._offering:
            self.n_pp = event.new


def build(state: ViewState) -> Viewable:
    browser = PathBrowser(state, lambda: state.entry().path, "", n_pp=2)
    cycles = plot_card(state, lambda: explore.cycle_figure(state.curves()), title="Cycle lengths", show_caption=True)
    return box(
        "stack",
        controls(browser.slider, browser.focus.widget, browser.axis.widget, browser.story(weight=True)),
        grid(*browser.cards(), cycles),
        styles={"--card-height": "clamp(380px, 100vh - 190px, 25vw + 290px)"},
    )


def _counting(snapshot: Snapshot, state: StatePoint) -> Html:
    """How the snapshot's N_pp comes about."""
    lengths = [cycle.length for cycle in cycles_of(snapshot, state) if cycle.species != "nucleus"]
    groups = [
        _several(count, GROUPS[length]) if length in GROUPS else f"{_several(count, 'cycle')} of {length}"
        for length, count in Counter(lengths).items()
        if length > 1
    ]
    n_pp = sum(lengths) - len(lengths)
    sum_ = f"{_several(sum(lengths), state.particle)} − {_several(len(lengths), 'cycle')} = {n_pp}"
    return join(tag("b", ", ".join(groups) or "No exchange"), f": N_{{pp}} = {sum_}.")


def _weight(n_pp: int, xi: float) -> Html:
    factor = tag("b", number(xi**n_pp, "+.3g"))
    return join(tag("span", f" At ξ = {number(xi)} it counts with the factor ξ", tag("sup", n_pp), " = ", factor, "."))


def _several(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
