"""One visitor's view: which runs, which ξ, which settings. Every tab reads and sets this one object."""

import math
from collections.abc import Mapping
from typing import Any

import param

from pimcdash.analysis.extrapolation import MAX_ORDER, METHODS
from pimcdash.analysis.reweighting.combine import same_state
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.dashboard.address import Address
from pimcdash.dashboard.background import Task, explain, log
from pimcdash.dashboard.options import ServeOptions
from pimcdash.dashboard.shared import listing
from pimcdash.dashboard.tabs import TABS
from pimcdash.export.provenance import noted
from pimcdash.figures.curves import Curves
from pimcdash.figures.grid import XI_GRID, xi_index
from pimcdash.figures.style import PALETTE, colour_of
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import RunEntry, bundled_folder
from pimcdash.runs.ensembles import ensemble_of
from pimcdash.runs.summary import summarise_run
from sampler.errors import UserError
from sampler.systems import StatePoint

OPENING_RUN = "ueg-n14-xi0.5"
AUTOMATIC_WINDOW = (0.0, 0.0)  # no fit can use it, so it stands for the reliable range of the run in view
MAX_COMPARED = len(PALETTE)
IN_URL = ("tab", "others", "combine", "xi", "observable", "units", "cut", "method", "order", "window", "theme")


class ViewState(param.Parameterized):
    tab: "param.Selector[Any]" = param.Selector(default="explore", objects=list(TABS))
    run = param.String(doc="Name of the run in view; empty while there is none.")
    others = param.List(default=None, item_type=str, doc="Runs compared with it; None for all of its state point.")
    also = param.List(item_type=str, doc="Runs of any state point or system, drawn beside it.")
    combine = param.Boolean(default=False, doc="Whether results come from the compared runs merged.")
    xi = param.Number(default=-1.0, bounds=(-1, 1))
    observable = param.String(default="energy")
    units: "param.Selector[Any]" = param.Selector(default="atomic", objects=["atomic", "ev"])
    cut = param.Integer(default=None, bounds=(0, 10**15), doc="Sweeps dropped from each chain; None to find it.")
    method: "param.Selector[Any]" = param.Selector(default="ideal", objects=list(METHODS))
    order = param.Integer(default=2, bounds=(0, MAX_ORDER))
    window = param.Range(default=AUTOMATIC_WINDOW, bounds=(-1, 1))
    theme: "param.Selector[Any]" = param.Selector(default="auto", objects=["auto", "light", "dark"])

    bar_controls = param.Dict(default={}, doc="By tab, the controls that stand beside the run picker.")
    tab_exports = param.Dict(default={}, doc="By tab, what makes the file of its own numbers in a given format.")
    revision = param.Integer(doc="Goes up when a run in view has grown.")
    listing = param.Integer(doc="Goes up when the catalogue has changed.")

    def __init__(self, options: ServeOptions, query: Mapping[str, str] | None = None) -> None:
        super().__init__()
        self.options = options
        self.entries: dict[str, RunEntry] = {}
        self.building: str | None = self.tab  # the tab that cards made now belong to
        self._opened: set[str] = set()
        self._colours: dict[str, str] = {}
        self._points: dict[str, StatePoint] = {}
        self._relatives: dict[str, list[str]] = {}
        self._refusal: tuple[object, str] = (None, "")
        self._poll = Task(lambda: listing(options.folders), self._take, log.warning)
        self._take(listing(options.folders))
        self.address = Address(query or {})
        self.address.keep(self, "run", "run")
        self.address.spell_out("run")
        for name in IN_URL:
            self.address.keep(self, name, name)
        self.address.keep(self, "also", "also")
        self.param.watch(self._forget_choices_for_last_run, "run", precedence=0)
        self._physical_xi = -1.0
        self._follow_statistics(stay="xi" in self.address.given)
        self.param.watch(lambda _: self._follow_statistics(), "run", precedence=0)

    @param.depends("xi", watch=True)
    def _snap_to_grid(self) -> None:
        self.xi = float(XI_GRID[xi_index(self.xi)])

    def _forget_choices_for_last_run(self, event: param.parameterized.Event) -> None:
        if event.old not in self.relatives():
            self.param.update(others=None, cut=None)

    def _follow_statistics(self, *, stay: bool = False) -> None:
        """A slider that rests on the real particles stays with them when the next run's are of the other kind."""
        before, self._physical_xi = self._physical_xi, point.physical_xi if (point := self.point()) else -1.0
        if before != self._physical_xi:
            self.address.spell_out("xi")
            if self.xi == before and not stay:
                self.xi = self._physical_xi

    def keep_in_url(self, control: param.Parameterized | param.Parameter, key: str) -> None:
        """Keep a widget's value, or any parameter, in the URL."""
        if isinstance(control, param.Parameter):
            self.address.keep(control.owner, str(control.name), key)
        else:
            self.address.keep(control, "value", key)

    def entry(self, name: str | None = None) -> RunEntry:
        name = self.run if name is None else name
        if not name:
            how = (
                "Start or upload one in the Runs tab"
                if self.options.allow_launch
                else "Make one with the command pimcdash sample"
            )
            raise UserError(f"There is no run in the served folders yet. {how}; it will appear here by itself.")
        if name not in self.entries:
            raise UserError(f"There is no run named {name} in the served folders. Pick another run.")
        self._opened.add(name)
        return self.entries[name]

    def summary(self, name: str | None = None) -> RunSummary:
        return noted(summarise_run(self.entry(name).path))

    def relatives(self) -> list[str]:
        """The other runs of the same system, whatever their ξ_ref and slices."""
        run, known = self.run, self._relatives  # every card asks, and a folder may hold hundreds of runs
        if run not in known:
            own = self._points.get(run)
            known[run] = [
                name for name, point in self._points.items() if own and name != run and same_state(point, own)
            ]
        return known[run]

    def compared(self) -> list[str]:
        """The run in view, then those chosen to go with it: by default all of its system and its time step."""
        if self.others is None:
            steps = {name: (e.info.slices, e.info.action) for name, e in self.entries.items() if e.info is not None}
            others = [name for name in self.relatives() if steps.get(name) == steps.get(self.run)]
        else:
            others = [name for name in self.others if name in self.entries]
        return list(dict.fromkeys([self.run, *others]))[:MAX_COMPARED]

    def shown(self) -> list[str]:
        """The runs behind the results in view. Like `refusal`, it belongs in the background."""
        return self.compared() if self.combine and not self.refusal() else [self.run]

    def refusal(self) -> str:
        """Why the combination that is asked for is not applied; empty if it is. Only the analysis can tell."""
        names, cut = self.compared(), self.cut
        if not self.combine or len(names) < 2:
            return ""
        key, (known, reason) = (names, cut, self.revision), self._refusal
        if key != known:
            try:
                ensemble_of([self.entry(name).path for name in names], cut)
                reason = ""
            except UserError as error:
                reason = explain(error)
            self._refusal = key, reason
        return reason

    def ensemble(self, *names: str) -> Ensemble:
        """The named runs merged; by default those in view. The warm-up override is for the compared runs only."""
        names = names or tuple(self.shown())
        cut = self.cut if set(names) <= set(self.compared()) else None
        return noted(ensemble_of([self.entry(name).path for name in names], cut))

    def curves(self, *names: str) -> Curves:
        names = names or tuple(self.shown())
        label = names[0] if len(names) == 1 else f"{len(names)} runs combined"
        return Curves(self.ensemble(*names), label, self.colour(names[0]))

    def colour(self, name: str) -> str:
        return self._colours.get(name, PALETTE[0])

    def point(self) -> StatePoint | None:
        """The state point of the run in view."""
        entry = self.entries.get(self.run)
        return entry.info.state if entry and entry.info else None

    def unit_system(self) -> Units:
        return Units.at(self.point(), self.units)

    def refresh(self) -> None:
        """Look at the folders now."""
        self._take(listing(self.options.folders, fresh=True))

    def poll(self) -> None:
        """Look at the folders soon, without holding up the page."""
        self._poll.start(supersede=False)

    def _take(self, entries: list[RunEntry]) -> None:
        before, now = self.entries, {entry.name: entry for entry in entries}
        if now == before:
            return
        self.entries = now
        self._points = {e.name: point for e in entries if e.info and e.sweeps and (point := e.info.state)}
        self._relatives = {}
        self._assign_colours()
        grown = any(before.get(name) != now.get(name) for name in {*self._opened, *self.compared()})
        self.param.update(
            run=self.run or self._opening_run(), listing=self.listing + 1, revision=self.revision + int(grown)
        )

    def _opening_run(self) -> str:
        def appeal(name: str) -> tuple[bool, bool, bool]:
            entry = self.entries[name]
            return entry.status != "broken", entry.sweeps > 0, name.removesuffix(".zarr") == OPENING_RUN

        return max(self.entries, key=appeal, default="")

    def _assign_colours(self) -> None:
        """Runs of one system get different colours. Later runs choose last, so that they change no other's."""
        bundled = [name for name, entry in self.entries.items() if entry.path.parent == bundled_folder()]
        first = bundled.index(OPENING_RUN) if OPENING_RUN in bundled else 0
        new = [name for name in self.entries if name not in self._colours and name not in bundled]
        order = [*self._colours, *bundled[first:], *bundled[:first], *sorted(new, key=lambda n: _made(self.entries[n]))]
        taken: dict[object, list[str]] = {}
        for name in dict.fromkeys(name for name in order if name in self.entries):
            info = self.entries[name].info
            used = taken.setdefault(info and info.system, [])
            if name not in self._colours:
                turn = [colour_of(len(self._colours) + step) for step in range(len(PALETTE))]
                self._colours[name] = min(turn, key=used.count)
            used.append(self._colours[name])


def _made(entry: RunEntry) -> float:
    try:
        return (entry.path / "zarr.json").stat().st_mtime
    except OSError:
        return math.inf
