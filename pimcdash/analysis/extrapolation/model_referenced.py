"""The model-referenced method: fit what the dielectric model leaves, and add the model back at ξ = −1.

The residual is a series in the model's exchange energy t, scaled to be −1 for fermions, and in the size of the box and
the time step. So one fit takes any set of ensembles of one kind of matter, and gives the value in one of their boxes or
the limit N → ∞ and P → ∞.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pimcdash.analysis.extrapolation.regression import Data, Regression
from pimcdash.analysis.extrapolation.residual_terms import (
    HIGHEST_POWER,
    Scales,
    Setting,
    design,
    terms_of,
    time_step_measure,
)
from pimcdash.analysis.extrapolation.residuals import SHIFT, curve_of, modelled_state, residual_of, window_of
from pimcdash.analysis.jackknife import Floats
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.theory.dielectric.lindhard import unit_quadrature
from pimcdash.analysis.theory.dielectric.model import Curves, Matter, bulk_model, theory_for
from pimcdash.analysis.thresholds import model as limits
from pimcdash.analysis.uncertain import Uncertain

SIZES = {"potential": limits.POTENTIAL, "energy": limits.ENERGY, SHIFT: limits.SHIFT}
FIXED_POINT_STEPS = 30
_STEP = 1e-4  # in ln ξ*, for derivatives


@dataclass(frozen=True)
class Fitted:
    regression: Regression
    widening: float  # the factor on the expected sizes that the data called for
    consistent: bool  # whether the data then agree with the fit


class ModelFit:
    """Ensembles of one kind of matter. With a `box`, which is one of them, values are for its N and P.

    An `order` drops the higher powers of t from the residuals of the observables.
    """

    def __init__(self, ensembles: Sequence[Ensemble], box: Ensemble | None = None, order: int = HIGHEST_POWER) -> None:
        state = modelled_state(ensembles[0])
        assert state is not None
        self.matter, self._box, self._order = Matter.of(state), box, order
        self.theory = theory_for(self.matter)
        self.bulk = bulk_model(self.matter, self.theory)
        self.windows = {ensemble: window for ensemble in ensembles if (window := window_of(ensemble, self.theory))}
        self.ensembles = list(self.windows)
        self._fitted: dict[str, Fitted | None] = {}

    @cached_property
    def reaches_fermions(self) -> bool:
        """Whether the data show how things change with ξ, and ξ*(−1) lies within the model."""
        sloped = any(window.measurements > 1 for window in self.windows.values())
        return sloped and self.fitted(SHIFT) is not None and bool(np.isfinite(self.effective_xi))

    @cached_property
    def effective_xi(self) -> float:
        """ξ* for fermions; NaN beyond the model's reach."""
        xi = self._first_guess
        for _ in range(FIXED_POINT_STEPS):
            xi, before = float(max(-np.exp(min(self._shift_at(xi), 1)), -self.matter.reach)), xi
            if abs(xi - before) < 1e-9:
                break
        return xi if abs(xi - before) < 1e-6 and xi > -self.matter.reach else np.nan

    @cached_property
    def degeneracy(self) -> float:
        """The ratio of one power of the residual to the one before: |N_pp|/N for fermions, between real and ideal."""
        return float(np.sqrt(self.bulk("exchanges", self._first_guess) * self.bulk("exchanges", -1)))

    @cached_property
    def scale(self) -> float:
        """The size of the interaction energy per electron."""
        return float(np.abs(self.bulk("potential", self._first_guess)))

    def fermions(self, observable: str) -> Uncertain | None:
        """The value at ξ = −1, shaped (element,). None if no ensemble has the observable, or the model has not."""
        fitted = self.fitted(observable) if self.reaches_fermions else None
        if fitted is None:
            return None

        def at(xi: float) -> Floats:
            return self._model(observable, self._target, xi) + fitted.regression.coefficients @ self._terms_at(xi)

        xi = self.effective_xi
        sensitivity = (at(xi * np.exp(_STEP)) - at(xi)) / _STEP
        value = fitted.regression.predict(self._terms_at(xi)) + self._model(observable, self._target, xi)
        return value + self._shift_error * sensitivity + self._shell_error(observable)

    def boltzmann_offset(self, observable: str) -> Uncertain | None:
        """The residual at ξ = 0, which needs no extrapolation."""
        fitted = self.fitted(observable)
        return fitted.regression.predict(self._terms_at(0.0)) if fitted else None

    def exchange_free_energy(self) -> Uncertain | None:
        """f_xc(−1) − f_xc(0). The sectors' weights have the slope ln(ξ*/ξ) in N_pp, so it needs no other coupling."""
        fitted = self.fitted(SHIFT) if self.reaches_fermions else None
        if fitted is None:
            return None
        model, xi = self._target, self.effective_xi
        nodes, weights = unit_quadrature(8)
        steps = xi * weights * model.slope("exchanges", xi * nodes)  # of N_pp/N
        log_weight = fitted.regression.predict(steps @ np.array([self._terms_at(xi * node) for node in nodes]))
        ideal = model("log_partition", xi) - model("exchanges", xi) * np.log(-xi) - model("log_partition", -1)
        interaction = model("xc_free_energy", xi) - model("xc_free_energy", 0)
        return (log_weight + ideal) * -self.matter.temperature + interaction

    def fitted(self, observable: str) -> Fitted | None:
        if observable not in self._fitted:
            self._fitted[observable] = self._fit(observable)
        return self._fitted[observable]

    def _fit(self, observable: str) -> Fitted | None:
        data = [one for ensemble in self.ensembles if (one := self._data(ensemble, observable))]
        if not data:
            return None
        sources = [(term.part, (observable, index)) for index, term in enumerate(terms_of(Setting(), Scales()))]
        slope = Regression(data, sources, self._sizes(observable, np.zeros(1))).coefficients[:, 1]
        sizes = self._sizes(observable, slope)
        for widening in limits.WIDENINGS:
            regression = Regression(data, sources, sizes * widening)
            if consistent := bool(regression.p_value().min() * len(sizes) > limits.POOR_FIT):
                break
        return Fitted(regression, widening, consistent)

    def _data(self, ensemble: Ensemble, observable: str) -> Data | None:
        residual = residual_of(ensemble, self.theory, observable)
        if residual is None:
            return None
        terms = residual.projection @ self.terms(residual.exchange, ensemble)
        expected = SIZES.get(observable, limits.STRUCTURE)
        roughness = expected.roughness * expected.curvature * self.degeneracy
        floor = np.hypot(limits.NUMERICAL_FLOOR, roughness) * self._scale_of(observable)
        return Data(id(ensemble), residual.replicas, terms, floor)

    def terms(self, exchange: Floats, ensemble: Ensemble | None) -> Floats:
        """The terms (point, term) at these exchange energies, in an ensemble's box or in the limit."""
        t = np.asarray(exchange) / (self.bulk("exchange", 0) - self.bulk("exchange", self._first_guess))
        if ensemble is None or ensemble.state is None:
            return design(t, Setting())
        smallness = limits.REFERENCE_SIZE / ensemble.state.particles
        return design(t, Setting(smallness, self._relative_correction(ensemble), time_step_measure(ensemble)))

    def _terms_at(self, xi: float) -> Floats:
        return self.terms(self._target("exchange", xi) - self._target("exchange", 0), self._box)

    def _sizes(self, observable: str, slope: Floats) -> Floats:
        """Of each term, shaped (element, term). A steep residual is taken to be more curved as well."""
        expected, ratio = SIZES.get(observable, limits.STRUCTURE), self.degeneracy
        scale = self._scale_of(observable) * (limits.PLASMA_FACTOR if self.matter.nuclear_charge else 1)
        fading = 1 if self.matter.nuclear_charge else abs(np.log(-self._first_guess)) / limits.WEAK_SHIFT
        coupled = scale * np.sqrt(min(fading, 1))
        scales = Scales(
            offset=self._any_offset(observable),
            slope=expected.slope * scale * np.sqrt(ratio),
            curvature=ratio * np.hypot(expected.curvature * scale, slope),
            size=expected.size * coupled,
            box_slope=expected.box_slope * np.abs(slope),
            correction=expected.correction * coupled,
            step=expected.time_step * coupled,
            ratio=ratio,
        )
        order = HIGHEST_POWER if observable == SHIFT else self._order
        return np.stack([term.size * (term.power <= order) for term in terms_of(Setting(), scales)], axis=-1)

    def _any_offset(self, observable: str) -> Floats:
        """So large that the data alone decide the constant term."""
        if observable == SHIFT:
            return np.ones(1)
        return 10 * self._scale_of(observable) + self.matter.temperature * (observable == "energy")

    def _scale_of(self, observable: str) -> Floats:
        if observable == SHIFT:
            shift = max(abs(self.bulk("shift", self._first_guess)), abs(np.log(-self._first_guess)))
            return np.array([shift * (1 + shift / limits.STRONG_SHIFT) / 2])  # the model has its first order exactly
        if observable in SIZES:
            return np.array([self.scale])
        boltzmann, fermi = (self._model(observable, self._target, xi) for xi in (0.0, self._first_guess))
        change = np.abs(fermi - boltzmann) / self.degeneracy
        return np.hypot(change, limits.NEIGHBOUR_SHARE * change.max()) + limits.LEAST_CHANGE * np.abs(boltzmann)

    def _relative_correction(self, ensemble: Ensemble) -> float:
        in_bulk = float(self.bulk("potential", 0))
        return float(self.windows[ensemble].model.positive("potential", 0)) / in_bulk - 1 if in_bulk else 0.0

    def _model(self, observable: str, curves: Curves, xi: float) -> Floats:
        if observable in ("energy", "potential"):
            return curves(observable, [xi])
        curve = curve_of(self.ensembles[0], self.windows[self.ensembles[0]].model, observable)
        assert curve is not None
        return curve(curves, np.asarray(xi))

    @cached_property
    def _target(self) -> Curves:
        return self.bulk if self._box is None else self.windows[self._box].model.negative

    @cached_property
    def _first_guess(self) -> float:
        """ξ* for fermions, if the model's shift were off by a constant. It only sets the scales."""
        shifts = [one for ensemble in self.ensembles if (one := residual_of(ensemble, self.theory, SHIFT))]
        offset = np.mean([one.replicas[0, 0, 0] / one.projection[0].sum() for one in shifts] or [0.0])
        xi = -1.0
        for _ in range(4):
            xi = float(max(-np.exp(min(self.bulk("shift", xi) + offset, 1)), -self.matter.reach))
        return xi

    def _shift_at(self, xi: float) -> float:
        fitted = self.fitted(SHIFT)
        assert fitted is not None
        return float(self._target("shift", xi) + fitted.regression.coefficients[0] @ self._terms_at(xi))

    @cached_property
    def _shift_error(self) -> Uncertain:
        """The errors of ln|ξ*|, which solves ln|ξ*| = shift(ξ*)."""
        fitted, xi = self.fitted(SHIFT), self.effective_xi
        assert fitted is not None
        feedback = (self._shift_at(xi * np.exp(_STEP)) - self._shift_at(xi)) / _STEP
        return fitted.regression.predict(self._terms_at(xi)).centred() * (1 / (1 - feedback))

    def _shell_error(self, observable: str) -> Uncertain | float:
        """A cold box has shell effects for fermions that it lacks at ξ ≥ 0, so only the model tells how they fade."""
        if self._box is None or observable not in ("energy", "potential"):
            return 0.0

        def shells(xi: float) -> Floats:
            """The box's difference from infinite matter, less the trend that it has near ξ = 0."""
            box, bulk = self._target, self.bulk
            trend = (
                box(observable, 0) - bulk(observable, 0) + xi * (box.slope(observable, 0) - bulk.slope(observable, 0))
            )
            return box(observable, [xi]) - bulk(observable, [xi]) - trend

        left = shells(self.effective_xi)
        change = np.minimum(np.abs(shells(-1.0) - left), 2 * np.abs(left))
        return Uncertain.noise(("extrapolation", (observable, "shells")), limits.SHELL_DOUBT * change)
