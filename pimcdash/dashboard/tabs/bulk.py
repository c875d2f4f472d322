"""Infinite matter: one state point's limit with its budget, the equation of state through it, and `solve`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import panel_material_ui as pmui
import param
from panel.viewable import Viewable

from pimcdash.bulk.output import file_bytes
from pimcdash.bulk.points import BulkPoint, place_of
from pimcdash.dashboard.bulk import words
from pimcdash.dashboard.bulk.form import solve_form
from pimcdash.dashboard.bulk.library import Family, families, family_key, known_limit, limit_of
from pimcdash.dashboard.cards import Live, controls, fold, grid, html_pane, plot_card, stack, text_card
from pimcdash.dashboard.components import File
from pimcdash.dashboard.state import ViewState
from pimcdash.dashboard.widgets import Choice, link, select
from pimcdash.figures import bulk
from pimcdash.figures.bulk import Along, Limit
from pimcdash.figures.figure import Figure
from pimcdash.figures.markup import tag
from pimcdash.figures.units import Units
from sampler.errors import UserError

OPENING_RS, OPENING_THETA = 2.0, 1.0
NO_POINTS = "There are no runs of the electron gas or of a plasma yet. Solve a state point to make some."


@dataclass(frozen=True)
class Progress:
    families: list[Family]
    chosen: Limit
    lines: dict[Along, list[Limit]]  # as far as they are worked out
    missing: int


class BulkView(param.Parameterized):
    """Works out one state point at a time, the chosen one first. The cards draw only what is at hand."""

    menu = param.List(doc="Each family's key and places.")
    chosen = param.Parameter(doc="The limit in view.")
    by_rs = param.Parameter(default=())
    by_theta = param.Parameter(default=())
    step = param.Integer(doc="Goes up to ask for the next state point.")

    def __init__(self, state: ViewState) -> None:
        super().__init__()
        self._state, self._families = state, list[Family]()
        self.matter = self._choice("Matter", "The kind of matter, and whose runs.", 250, self._matter_options)
        self.rs = self._choice(
            "rs", "The density, as the Wigner-Seitz radius in bohr.", 100, self._rs_options, self.matter
        )
        self.theta = self._choice(
            "Θ", "The temperature over the Fermi energy.", 100, self._theta_options, self.matter, self.rs
        )
        self.rs.wish, self.theta.wish = OPENING_RS, OPENING_THETA
        for key, choice in (("matter", self.matter), ("rs", self.rs), ("theta", self.theta)):
            state.keep_in_url(choice.param.wish, key)
        self._asked = self._wishes() if state.address.given & {"matter", "rs", "theta"} else None
        self.status = html_pane(css_classes=["aside"], sizing_mode=None)

    def start(self) -> None:
        wishes = [choice.param.wish for choice in (self.matter, self.rs, self.theta)]
        waiting = partial(self._say, "Analysing the runs…", busy=True)
        Live(self._state, self._advance, self._show, self._say, ["listing", self.param.step, *wishes], waiting)

    def follow(self, point: BulkPoint) -> None:
        """Show the visitor's own runs of this state point, as soon as there are any."""
        self.matter.wish = family_key("own", point)
        self.rs.wish, self.theta.wish = place_of(point)
        self._asked = self._wishes()

    def table(self, kind: str) -> File:
        chosen, lines = self._points()
        points = dict.fromkeys([chosen, *lines["rs"], *lines["theta"]])
        return f"equation-of-state.{kind}", file_bytes(sorted(points, key=place_of), kind)

    def _choice(self, label: str, about: str, width: int, options: Callable[[], dict], *above: Choice) -> Choice:
        depends = [self.param.menu, *(choice.param.wish for choice in above)]
        return Choice(self._state, select(label, about, width=width), options, *depends)

    def _matter_options(self) -> dict[str, str]:
        return {family.title: family.key for family in self._families}

    def _places(self) -> dict[tuple[float, float], BulkPoint]:
        key = self.matter.current()
        return next((family.points for family in self._families if family.key == key), {})

    def _rs_options(self) -> dict[str, float]:
        return {f"{rs:g}": rs for rs, _ in sorted(self._places())}

    def _theta_options(self) -> dict[str, float]:
        chosen = self.rs.current()
        return {f"{theta:g}": theta for rs, theta in sorted(self._places()) if rs == chosen}

    def _points(self) -> tuple[BulkPoint, dict[Along, list[BulkPoint]]]:
        places, rs, theta = self._places(), self.rs.current(), self.theta.current()
        if (rs, theta) not in places:
            raise UserError(NO_POINTS)
        along_rs = [places[place] for place in sorted(places) if place[1] == theta]
        return places[rs, theta], {
            "rs": along_rs,
            "theta": [places[place] for place in sorted(places) if place[0] == rs],
        }

    def _advance(self) -> Progress:
        self._families = families(self._state.options.folders)
        chosen, lines = self._points()
        limits = {point: known_limit(point) for point in (chosen, *lines["rs"], *lines["theta"])}
        missing = [point for point, limit in limits.items() if limit is None]
        limits |= {point: limit_of(point) for point in missing[:1]}
        found = {along: [limit for point in line if (limit := limits[point])] for along, line in lines.items()}
        return Progress(self._families, limits[chosen] or limit_of(chosen), found, len(missing[1:]))

    def _show(self, progress: Progress) -> None:
        self.menu = [(family.key, sorted(family.points)) for family in progress.families]
        latest = {"chosen": progress.chosen, **{f"by_{along}": tuple(line) for along, line in progress.lines.items()}}
        self.param.update({name: value for name, value in latest.items() if value != getattr(self, name)})
        if progress.missing:
            self.step += 1
        else:
            self._say(self._unmet_wish() or self._own_runs())

    def _wishes(self) -> tuple[object, ...]:
        return self.matter.wish, self.rs.wish, self.theta.wish

    def _unmet_wish(self) -> str:
        """A link or a new solve may ask for a point that is not there, and another must not pass for it."""
        met = all(choice.wish in (None, choice.current()) for choice in (self.matter, self.rs, self.theta))
        if met or self._wishes() != self._asked:
            return ""
        return f"No runs yet of that matter at rs = {self.rs.wish}, Θ = {self.theta.wish}; another point is shown."

    def _own_runs(self) -> str:
        """The tab opens on the bundled grid, which a visitor who has solved the same point may take for their own."""
        shown, place = str(self.matter.current()), (self.rs.current(), self.theta.current())
        for family in self._families:
            if shown != family.key == shown.replace("grid-", "own-", 1) and place in family.points:
                return f"This is the bundled value. For your own, choose the matter “{family.title}”."
        return ""

    def _say(self, message: str, *, busy: bool = False) -> None:
        self.status.object = tag("p", message, class_="note", role="status", **{"aria-busy": str(busy).lower()})


def build(state: ViewState) -> Viewable:
    view, cards = BulkView(state), stack()
    quantity = select("Quantity", "What to show.", {title: name for name, title in bulk.TITLES.items()}, width=250)
    quantity.value = "energy"
    state.keep_in_url(quantity, "quantity")
    units = select("Units", "The unit of energies.", {"Ha": "atomic", "eV": "ev"}, width=90)
    link(state, "units", units)

    def add_cards(*_: object) -> None:
        if not cards.objects:
            cards.objects = [_cards(state, view, quantity)]

    state.tab_exports = {**state.tab_exports, "bulk": view.table}
    view.param.watch(add_cards, "chosen")
    view.start()
    return stack(
        controls(view.matter.widget, view.rs.widget, view.theta.widget, quantity, units, view.status),
        fold("Solve another state point", lambda: solve_form(state, view.follow), state=state, key="solve"),
        cards,
    )


def _cards(state: ViewState, view: BulkView, quantity: pmui.Select) -> Viewable:
    def subject() -> tuple[Limit, str, Units]:
        return view.chosen, quantity.value, Units(state.units)

    def line_card(make: Callable[..., Figure], along: Along, title: str) -> Viewable:
        def figure() -> Figure:
            return make(getattr(view, f"by_{along}"), quantity.value, along, Units(state.units))

        return plot_card(state, figure, view.param[f"by_{along}"], quantity, title=title)

    own = view.param.chosen, quantity
    return grid(
        text_card(state, "Infinite matter", lambda: words.answer(*subject()), *own),
        plot_card(state, lambda: bulk.size_figure(*subject()), *own, title="Against 1/N"),
        plot_card(state, lambda: bulk.size_figure(*subject(), raw=False), *own, title="The corrected values"),
        text_card(state, "All quantities", lambda: words.all_quantities(view.chosen, Units(state.units)), own[0]),
        line_card(bulk.state_figure, "rs", "Against the density"),
        line_card(bulk.state_figure, "theta", "Against the temperature"),
        text_card(state, "Why this verdict", lambda: words.evidence(view.chosen, quantity.value), *own),
        line_card(bulk.difference_figure, "rs", "Difference from the fit, against the density"),
        line_card(bulk.difference_figure, "theta", "Difference from the fit, against the temperature"),
    )
