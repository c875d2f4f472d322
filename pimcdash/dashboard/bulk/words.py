"""A bulk limit in words and tables."""

import math

from pimcdash.dashboard.control_names import naming_controls
from pimcdash.figures.bulk import Limit, bulk_quantity, percent_gap
from pimcdash.figures.extrapolate import written
from pimcdash.figures.markup import VERDICT_TONES, Html, badge, bullets, join, table, tag
from pimcdash.figures.text import number
from pimcdash.figures.units import Units
from pimcdash.formatting import error_decimals
from sampler.errors import UserError

BUDGET = {
    "statistical": "noise of the runs",
    "extrapolation": "extrapolation to ξ = −1",
    "size": "size correction",
    "time_step": "time step",
}


def answer(limit: Limit, name: str, units: Units) -> Html:
    quantity, result = bulk_quantity(name, units), limit.results.get(name)
    if result is None:
        raise UserError(" ".join([f"These runs do not give the {quantity.description.lower()}.", *limit.warnings]))
    where = tag("p", f"{limit.label}. Fermions, N → ∞, no time step.", class_="note")
    verdict = badge(result.verdict, VERDICT_TONES[result.verdict])
    if result.verdict == "unsupported":
        return join(
            where,
            tag("div", tag("span", "No value ", class_="big"), verdict),
            bullets(map(naming_controls, result.reasons)),
        )
    value = tag("span", written(result.value, result.error, quantity.factor), class_="big")
    digits = error_decimals(result.error * quantity.factor)
    fits = [
        [
            tag("span", fit.name, title=fit.source),
            number(theirs * quantity.factor, f".{digits}f"),
            percent_gap(result, theirs),
        ]
        for fit, theirs in limit.published(name).items()
    ]
    budget = [[BUDGET[part], f"{error * quantity.factor:.{digits}f}"] for part, error in result.budget.items()]
    return join(
        where,
        tag("div", f"{quantity.symbol} = ", value, f" {quantity.unit} \u00a0", verdict),
        *([table(["Published fit", quantity.label, "Ours − fit"], fits)] if fits else []),
        table(["Error from the", f"{quantity.unit}, added in quadrature"], budget),
    )


def all_quantities(limit: Limit, units: Units) -> Html:
    rows, fit = [], None
    for name, result in limit.results.items():
        quantity, supported = bulk_quantity(name, units), result.verdict != "unsupported"
        fit, theirs = next(iter(limit.published(name).items()), (None, math.nan))
        rows.append(
            [
                tag("span", quantity.label, title=quantity.description),
                written(result.value, result.error, quantity.factor) if supported else "",
                *([percent_gap(result, theirs) if supported else ""] if fit else []),
                badge(result.verdict, VERDICT_TONES[result.verdict]),
            ]
        )
    header = ["Quantity", "Value", *([f"Ours − {fit.name}"] if fit else []), "Verdict"]
    return join(tag("p", f"{limit.label}.", class_="note"), table(header, rows))


def evidence(limit: Limit, name: str) -> Html:
    reasons = limit.results[name].reasons if name in limit.results else ()
    warnings = [tag("span", naming_controls(warning), class_="warn") for warning in limit.warnings]
    return bullets([*map(naming_controls, reasons), *warnings])
