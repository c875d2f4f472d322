"""What the data say of their own state point, held against the options and against each other."""

import math

from pimcdash.runs.importing.options import STATE_FIELDS, ImportOptions
from pimcdash.runs.importing.series import RowSource
from pimcdash.text.titles import Settings, differ, shown
from sampler.checking import checked, flag
from sampler.errors import UserError
from sampler.systems import System
from sampler.units import constant

_OTHER_UNITS = ("density",)  # a title may give it in any unit


def with_known(options: ImportOptions, series: RowSource) -> ImportOptions:
    """The options, completed by what the data says of itself."""
    for name, value in series.known.items():
        given = getattr(options, name)
        if given is not None and not math.isclose(given, value, rel_tol=1e-6):
            raise UserError(f"{series.name} has {name} = {value:g}, not {given:g}; leave out {flag(name)} or the file")
    missing = {name: value for name, value in series.known.items() if getattr(options, name) is None}
    options = checked(ImportOptions, dict(options) | missing)
    if options.xi_ref is None and not options.log_weights:
        raise UserError(
            f"{series.name} cannot be re-weighted without the ξ_ref at which it was sampled; give --xi-ref "
            "(xi_ref in Python), which is 1 for a code that samples bosons or fermions"
        )
    if options.xi_ref is not None and options.log_weights:
        raise UserError("give only one of --xi-ref and --log-weights")
    return options


def check_state_point(series: RowSource, system: System) -> list[str]:
    """Refuse a state point that the code cannot have sampled. The list holds doubts."""
    state = system.state
    if series.spinless and len(state.populations) > 1:
        raise UserError(
            f"{series.name} comes from a code that has no spin and exchanges all particles, but {system.label} has two "
            "spins; give a state point with one (--polarized, or --n-up alone for a trap)"
        )
    unit = state.units.energy.in_si
    kelvin = unit and unit / (state.beta * constant("Boltzmann constant"))
    if kelvin and series.kelvin and not math.isclose(kelvin, series.kelvin, rel_tol=0.01):
        return [f"{series.name} was sampled at {series.kelvin:g} K, but {system.label} is at {kelvin:g} K. Check it."]
    return []


def _meant(settings: Settings) -> Settings:
    """Alone, N may as well be the number of rows. Beside a ξ_ref, ξ is the one that the author was after."""
    meant = {} if settings.keys() == {"n"} else dict(settings)
    if "xi" in meant:
        meant.setdefault("xi_ref", meant.pop("xi"))
    if isinstance(xi := meant.get("xi_ref"), float):
        meant["xi_ref"] = abs(xi)  # a negative ξ is sampled at |ξ|
    return meant


def refuse_other_settings(series: RowSource, earlier: dict[str, tuple[float | str, str]]) -> None:
    """`earlier` holds each setting's value and its file, and grows."""
    for name, value in _meant(series.settings).items():
        known, where = earlier.setdefault(name, (value, series.name))
        if differ(known, value):
            raise UserError(
                f"{series.name} says {name} = {shown(value)}, but {where} says {shown(known)}, so they are not "
                "chains of one run; import them as separate runs"
            )


def contradictions(settings: Settings, where: str, options: ImportOptions) -> list[str]:
    doubts = []
    for name, value in _meant(settings).items():
        given = getattr(options, name) if name in ("xi_ref", *STATE_FIELDS) and name not in _OTHER_UNITS else None
        if type(given) in (int, float) and isinstance(value, float) and differ(value, given or 0):
            doubts.append(
                f"{where} says {name} = {value:g}, but was imported with {flag(name)} {given:g}. If the file is right, "
                "the results are wrong; import it again with its own value."
            )
    return doubts
