"""Material widgets in the page's look, tied to the view's state."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import panel_material_ui as pmui
import param

from pimcdash.dashboard.cards import Dependency, Live
from pimcdash.dashboard.delivery import answer_at_once
from pimcdash.dashboard.state import MAX_COMPARED, ViewState
from pimcdash.figures.canvas import FONT
from pimcdash.figures.curves import Curves
from pimcdash.figures.units import Units
from pimcdash.runs.catalogue import natural_order
from sampler.units import EV_ANGSTROM

TOOLTIP = {"maxWidth": "min(320px, 55vw)", "fontSize": 12.5, "fontWeight": 400, "whiteSpace": "normal"}


def _material(primary: str, page: str, card: str, text: str) -> dict[str, Any]:
    focus = {"outline": f"2px solid {primary}", "outlineOffset": 1}
    return {
        "palette": {
            "primary": {"main": primary},
            "background": {"default": page, "paper": card},
            "text": {"primary": text},
        },
        "components": {
            "MuiMenu": {"defaultProps": {"transitionDuration": 0}},
            # The page's own colours change at once with the theme, where a widget can take a second to follow.
            "MuiInputBase": {"styleOverrides": {"root": {"color": "var(--text)"}}},
            "MuiFormLabel": {"styleOverrides": {"root": {"color": "var(--muted)"}}},
            "MuiButtonBase": {
                "defaultProps": {"disableTouchRipple": True},
                # A file button's focus is on the hidden input inside it.
                "styleOverrides": {"root": {"&:focus-visible, &:has(:focus-visible)": focus}},
            },
            # A tooltip would otherwise be as narrow as its widget, and replace the widget's name for a screen reader.
            "MuiTooltip": {
                "defaultProps": {"describeChild": True, "disableInteractive": True},
                "styleOverrides": {"popper": {"width": "max-content"}, "tooltip": TOOLTIP},
            },
        },
        "transitions": {"duration": {"shortest": 0, "shorter": 0, "short": 0}},  # so that a theme changes all at once
        "shape": {"borderRadius": 6},
        "typography": {"fontFamily": FONT, "fontSize": 12.5, "button": {"textTransform": "none", "fontWeight": 600}},
    }


# The same colours as in assets/page.html.
MATERIAL_THEME = {
    "light": _material("#1b6bb0", "#f3f5f8", "#ffffff", "#1c2430"),
    "dark": _material("#6db3ee", "#0f141b", "#19212b", "#e4e9f0"),
}


# MultiChoice has no small size of its own.
DENSE_CHIPS = """
div.MuiSelect-select { min-height: 22px !important; padding: 4px 32px 4px 8px !important; }
div.MuiChip-root { height: 20px; margin: 1px 0; font-size: 12px; }
div.MuiChip-root .MuiChip-deleteIcon { font-size: 15px; }
label.MuiInputLabel-root { background: none; }
label[data-shrink="false"].MuiInputLabel-root { transform: translate(10px, 6px); }
"""


def link(state: ViewState, name: str, control: param.Parameterized, target: str = "value") -> None:
    """Keep a control and a parameter of the state equal, whichever changes."""
    setattr(control, target, getattr(state, name))
    state.param.watch(lambda _: setattr(control, target, getattr(state, name)), name)
    control.param.watch(lambda _: setattr(state, name, getattr(control, target)), target)


def select(label: str, description: str, options: Mapping[str, Any] | None = None, width: int = 200) -> pmui.Select:
    widget = pmui.Select(
        label=label, description=description, options=dict(options or {}), size="small", width=width, margin=0
    )
    return answer_at_once(widget)


def offer(widget: pmui.Select | pmui.MultiChoice, options: Mapping[str, Any], value: Any) -> None:
    """The browser holds the label of the value, so that has to go again when only the labels change."""
    relabelled = options != widget.options and value == widget.value
    widget.param.update(options=dict(options), value=value)
    if relabelled:
        widget.param.trigger("value")


class Choice(param.Parameterized):
    """A selector whose options depend on the run. The wish outlives a run that cannot meet it."""

    wish = param.Parameter()

    def __init__(
        self, state: ViewState, widget: pmui.Select, options: Callable[[], Mapping[str, Any]], *depends: Dependency
    ) -> None:
        super().__init__()
        self.widget, self._options, self._offering = widget, options, False
        self._offered: Mapping[str, Any] = {}
        widget.visible = False
        self.param.watch(lambda _: self._offer(self._offered), "wish")
        widget.param.watch(self._picked, "value")
        Live(state, options, self._offer, lambda _: self._offer({}), depends)

    def current(self) -> Any:
        """The wish if it can be met, else the first option; None if there is none."""
        return self._among(self._options())

    def _among(self, options: Mapping[str, Any]) -> Any:
        return self.wish if self.wish in list(options.values()) else next(iter(options.values()), None)

    def _offer(self, options: Mapping[str, Any]) -> None:
        self._offering, self._offered = True, options
        try:
            if options:
                offer(self.widget, options, self._among(options))
            self.widget.visible = bool(options)
        finally:
            self._offering = False

    def _picked(self, event: param.parameterized.Event) -> None:
        if not self._offering:
            self.wish = event.new


def units_switch(state: ViewState) -> pmui.Select:
    description = "The units of every plot and number. A dot stays in oscillator units."
    switch = select("Units", description, width=140)

    def name_options(*_: object) -> None:
        systems = {"atomic": state.unit_system().stored, "ev": EV_ANGSTROM}
        offer(switch, {f"{one.energy.symbol}, {one.length.symbol}": key for key, one in systems.items()}, state.units)

    name_options()
    state.param.watch(name_options, ["run", "listing"])
    link(state, "units", switch)
    return switch


def optional_number(
    label: str, description: str, owner: param.Parameterized, name: str, empty: str, width: int = 250
) -> pmui.TextInput:
    """A field for a numeric parameter that may be left empty, which Material's number fields would show as 0."""
    field = pmui.TextInput(label=label, description=description, placeholder=empty, size="small", width=width, margin=0)
    whole = isinstance(owner.param[name], param.Integer)

    def show(*_: object) -> None:
        value = getattr(owner, name)
        field.param.update(value="" if value is None else str(value), error_state=False, helper_text="")

    def read(event: param.parameterized.Event) -> None:
        try:
            value = float(event.new) if event.new.strip() else None
            setattr(owner, name, int(value) if whole and value is not None and value.is_integer() else value)
            show()
        except ValueError:
            wanted = "a whole number, 0 or more" if whole else "a positive number, such as 0.01"
            field.param.update(error_state=True, helper_text=f"Give {wanted}, or leave it empty.")

    show()
    owner.param.watch(show, name)
    field.param.watch(read, "value")
    return field


def observable_choice(state: ViewState, *, arrays: bool = False, sign: bool = False, width: int = 200) -> Choice:
    """The choice of an observable, which all tabs share as far as each can show it."""

    def options() -> dict[str, str]:
        curves, units = state.curves(state.run), state.unit_system()
        return curves.once(("observable options", arrays, sign, units), lambda: described(curves, units))

    def described(curves: Curves, units: Units) -> dict[str, str]:
        names = (curves.observables if arrays else curves.scalars) + ["sign"] * sign
        titles = {name: curves.quantity(name, units).description for name in names}
        repeated = {title for title, times in Counter(titles.values()).items() if times > 1}
        return {title + f" ({name})" * (title in repeated): name for name, title in titles.items()}

    choice = Choice(state, select("Observable", "The quantity to follow along ξ.", width=width), options)
    link(state, "observable", choice, "wish")
    return choice


def chips(label: str, description: str, most: int, width: int = 340) -> pmui.MultiChoice:
    return pmui.MultiChoice(
        label=label,
        description=description,
        max_items=most,
        solid=False,
        width=width,
        margin=0,
        stylesheets=[DENSE_CHIPS],
    )


def run_chooser(
    state: ViewState,
    label: str,
    description: str,
    candidates: Callable[[], list[str]],
    chosen: Callable[[], list[str]],
    choose: Callable[[list[str]], None],
) -> pmui.MultiChoice:
    """A choice of runs besides the one in view."""
    chooser = chips(label, description, MAX_COMPARED - 1)

    def refresh(*_: object) -> None:
        names = [name for name in dict.fromkeys([*chosen(), *candidates()]) if name != state.run]
        chooser.param.update(options=sorted(names, key=natural_order), value=chosen(), disabled=not names)

    refresh()
    state.param.watch(refresh, ["run", "others", "listing"], precedence=1)
    chooser.param.watch(lambda event: None if event.new == chosen() else choose(event.new), "value")
    return chooser
