"""Fermions for N → ∞ and P → ∞, from ensembles of one kind of matter in boxes of any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.extrapolation.model_choice import contradicts_direct
from pimcdash.analysis.extrapolation.model_referenced import ModelFit
from pimcdash.analysis.extrapolation.model_verdict import judge_matter, judge_model_fit
from pimcdash.analysis.extrapolation.residual_terms import time_step_measure
from pimcdash.analysis.extrapolation.residuals import modelled_state
from pimcdash.analysis.extrapolation.verdict import Judgement, Verdict, doubt, objection, support
from pimcdash.analysis.limits.anchors import anchored
from pimcdash.analysis.limits.coupling import xc_free_energy
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.memo import per_ensemble
from pimcdash.analysis.theory.dielectric.infinite import fermi_gas
from pimcdash.analysis.theory.dielectric.model import Matter
from pimcdash.analysis.thresholds import model as limits
from pimcdash.analysis.uncertain import PARTS, Uncertain

QUANTITIES = ("energy", "kinetic", "potential", "pressure", "xc_energy", "xc_free_energy", "free_energy")
BOX_QUANTITIES = QUANTITIES[:4]  # those that a single box has too
SYMBOLS = {"energy": "E/N", "potential": "V/N"}
UNKNOWN = Uncertain(np.full(1, np.nan))


@dataclass(frozen=True)
class BulkValue:
    """Per electron and in atomic units. An unsupported value is NaN, and so are its errors."""

    value: float
    error: float  # the parts of the budget in quadrature
    budget: dict[str, float]  # by the names in `uncertain.PARTS`
    verdict: Verdict
    reasons: tuple[str, ...]
    final: bool = False  # whether it would stay unsupported however long one sampled
    noise: dict[int, float] = field(default_factory=dict, compare=False)  # the variance from each ensemble, by its id

    def as_json(self) -> dict[str, Any]:
        """The numbers of an unsupported value are null."""
        supported = self.verdict != "unsupported"
        return {
            "value": self.value if supported else None,
            "error": self.error if supported else None,
            "budget": {part: error if supported else None for part, error in self.budget.items()},
            "verdict": self.verdict,
            "reasons": list(self.reasons),
        }


@dataclass(frozen=True)
class BoxValue:
    """One quantity from one ensemble."""

    particles: int
    slices: int | None
    raw: float  # the recommended fermionic value in that box; NaN if it is unsupported
    raw_error: float
    corrected: float  # the limit that this ensemble alone gives
    corrected_error: float  # statistical and of the extrapolation, so that the scatter over N shows the rest


def bulk_limit(ensembles: Sequence[Ensemble], weaker: Sequence[Sequence[Ensemble]] = ()) -> dict[str, BulkValue]:
    """All that these ensembles of one kind of matter can give, by the names in QUANTITIES.

    The free energies need `weaker`: the same gas at the same Θ and smaller couplings or rs, a list for each.
    """
    state = modelled_state(ensembles[0])
    assert state is not None
    matter, measured = Matter.of(state), {name for ensemble in ensembles for name in ensemble.observables}
    names: list[str] = [name for name in ("energy", "potential") if name in measured]
    with_free_energy = not matter.nuclear_charge and "potential" in names and bool(weaker or not matter.coupling)
    if judge_matter(matter).objections:
        return without_runs(matter)
    if all(ensemble.flaws for ensemble in ensembles):
        return _refused(matter, names + ["xc_free_energy"] * with_free_energy, objection(ensembles[0].flaws[0]))

    fit = ModelFit(ensembles)
    limit = Judgement(doubts=tuple(text for one in ensembles for text in one.doubts)) + _judge_limit(fit)
    values: dict[str, tuple[Uncertain, Judgement]] = {}
    for name in names:
        judgement = judge_model_fit(fit, ensembles, [name])
        value = None if judgement.objections else fit.fermions(name)
        if value is None and not judgement.objections:
            judgement = objection(f"The {name} is not in hartree, or only flawed runs have it.")
        checks = Judgement() if value is None else _judge_against_direct(fit, name)
        if value is not None and matter.nuclear_charge:
            value, tied = anchored(value, fit.ensembles, name)
            checks += tied
        values[name] = UNKNOWN if value is None else value, judgement + limit + checks
    if with_free_energy:
        values["xc_free_energy"] = xc_free_energy(fit, weaker, values["potential"][1])
    return _with_derived(matter, fit.scale, values)


def without_runs(matter: Matter) -> dict[str, BulkValue]:
    """Every quantity as unsupported, with the reason: that no run could give it, or that none has yet."""
    judgement = judge_matter(matter)
    if not judgement.objections:
        judgement = objection("No run has enough sweeps yet. Sample for longer.")
    return _refused(matter, ["energy", "potential", *["xc_free_energy"] * (not matter.nuclear_charge)], judgement)


@per_ensemble
def size_corrected(ensemble: Ensemble) -> dict[str, BulkValue]:
    """The limit from one ensemble, with errors of size and time step as expected of such a box. Empty if no model."""
    return bulk_limit([ensemble]) if modelled_state(ensemble) else {}


def by_size(ensembles: Sequence[Ensemble], quantity: str) -> list[BoxValue]:
    """The raw and the corrected value of one of BOX_QUANTITIES from each ensemble that has it, the smallest N first."""
    values = []
    for ensemble in ensembles:
        corrected = size_corrected(ensemble).get(quantity)
        if corrected is None or ensemble.state is None or quantity not in ensemble.means:
            continue
        best = recommend(ensemble, quantity)
        raw = (math.nan,) * 2 if best.verdict == "unsupported" else (float(best.value), float(best.total_error))
        error = math.hypot(corrected.budget["statistical"], corrected.budget["extrapolation"])
        values.append(BoxValue(ensemble.state.particles, ensemble.runs[0].info.slices, *raw, corrected.value, error))
    return sorted(values, key=lambda one: (one.particles, one.slices or 0))


def _with_derived(matter: Matter, scale: float, values: dict[str, tuple[Uncertain, Judgement]]) -> dict[str, BulkValue]:
    """E, V and f_xc give the rest: the virial theorem has P/n = (2K + V)/3."""
    # What an error is set against where a value passes through zero, which a plasma's pressure never does.
    scales = dict.fromkeys(QUANTITIES, scale)
    scales["pressure"] = matter.density * (matter.temperature if matter.nuclear_charge else scale)
    if "energy" in values and "potential" in values:
        (energy, first), (potential, second) = values["energy"], values["potential"]
        values["kinetic"] = energy - potential, first + second
        values["pressure"] = (energy * 2 - potential) * (matter.density / 3), first + second
    if not matter.nuclear_charge:
        ideal_energy, ideal_free = (matter.fermi_energy * part for part in fermi_gas(matter.theta))
        for name, source, offset in (
            ("xc_energy", "energy", -ideal_energy),
            ("free_energy", "xc_free_energy", ideal_free),
        ):
            if source in values:
                values[name] = values[source][0] + offset, values[source][1]
    return {name: _bulk_value(*values[name], scales[name]) for name in QUANTITIES if name in values}


def _bulk_value(estimate: Uncertain, judgement: Judgement, scale: float) -> BulkValue:
    if judgement.objections:
        budget = dict.fromkeys(map(str, PARTS), math.nan)
        return BulkValue(math.nan, math.nan, budget, "unsupported", judgement.reasons, judgement.final)
    value, error = float(estimate.value[0]), float(estimate.error()[0])
    if scale and error > limits.VAGUE_LIMIT * max(scale, abs(value)):
        judgement += doubt("The error is so large that the value says little. Sample for longer, and in larger boxes.")
    noise = {
        key: float((moves**2).sum())
        for (part, key), moves in estimate.sources.items()
        if part == "statistical" and isinstance(key, int)
    }
    budget = {str(part): float(estimate.error(part)[0]) for part in PARTS}
    return BulkValue(value, error, budget, judgement.verdict, judgement.reasons, noise=noise)


def _refused(matter: Matter, names: Sequence[str], judgement: Judgement) -> dict[str, BulkValue]:
    return _with_derived(matter, math.nan, dict.fromkeys(names, (UNKNOWN, judgement)))


def _judge_limit(fit: ModelFit) -> Judgement:
    """The doubts that come with N → ∞ and P → ∞."""
    if not fit.ensembles:
        return Judgement()
    sizes = sorted({ensemble.state.particles for ensemble in fit.ensembles if ensemble.state})
    if len(sizes) > 1:
        judgement = support(f"Boxes of {', '.join(map(str, sizes))} electrons test the model's size correction.")
    else:
        judgement = support(
            "With one size of box, the error of the size correction is that found at other state points."
        )
    if sizes[-1] < limits.FEWEST_TRUSTED_ELECTRONS:
        judgement += doubt(
            f"A box of {sizes[-1]} electrons is too small for a sure size correction. Add a run with "
            f"{limits.REFERENCE_SIZE} or more."
        )
    matter = fit.matter
    nuclear_coupling = matter.nuclear_charge ** (5 / 3) / (matter.rs * matter.temperature)
    if len(sizes) == 1 and nuclear_coupling > limits.STRONGEST_PLASMA:
        judgement += doubt("The nuclei are too strongly coupled for the RPA to be taken on trust. Add a larger box.")
    if min(map(time_step_measure, fit.ensembles)) > limits.COARSEST_STEP and matter.coupling:
        judgement += doubt("Every run has far fewer slices than this state point needs. Add one with the default.")
    for run in (run for ensemble in fit.ensembles for run in ensemble.runs):
        if not run.info.slices:
            judgement += doubt(f"Run {run.info.name!r} does not record its slices, so its time-step error is a guess.")
    return judgement


def _judge_against_direct(fit: ModelFit, name: str) -> Judgement:
    verdicts = {ensemble: contradicts_direct(ensemble, name) for ensemble in fit.ensembles if name in ensemble.means}
    if wrong := [ensemble.runs[0].info.name for ensemble, contradicts in verdicts.items() if contradicts]:
        return doubt(
            f"Run {wrong[0]!r} resolves the sign, and its direct {SYMBOLS[name]} disagrees with the extrapolation."
        )
    if False in verdicts.values():
        return support(f"Where a run resolves the sign, its direct {SYMBOLS[name]} agrees with the extrapolation.")
    return Judgement()
