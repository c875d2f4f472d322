"""Pulls of every kind of error bar against a known answer, for the calibration test and its long form."""

from collections import defaultdict

import numpy as np

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.compare import compare_runs
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight

XI = np.round(np.linspace(-1, 1, 21), 1)
PARABOLA_AT_FERMIONS = np.array([1, -1, 1]) @ np.linalg.pinv(np.vander(XI[10:], 3))


def collect_pulls(pairs, energy, sign):
    """Pulls by label for pairs of runs at ξ_ref = 0.5 and 1, given the true energy and sign over XI.

    What is marked unreliable, or is not trusted, is NaN. Also returns the p-values of each pair's agreement.
    """
    pulls, p_values = defaultdict(list), []
    for half, one in pairs:
        ensembles = {"ξ_ref = 0.5": [half], "ξ_ref = 1": [one], "combined": [half, one]}
        ensembles = {label: build_ensemble(runs) for label, runs in ensembles.items()}
        for label, ensemble in ensembles.items():
            result = reweight(ensemble, XI, ["energy"])
            reliable = result["reliable"].values
            pull = _pull(*result["energy"].values, energy, reliable)
            for xi in (-1, -0.5, 0, 1):
                pulls[f"{label}: E/N at ξ = {xi:g}"].append(pull[xi == XI][0])
            pulls[f"{label}: sign at ξ = -0.5"].append(_pull(*result["sign"].values, sign, reliable)[5])
            pulls["E/N at every reliable ξ"].extend(pull)
            if label != "ξ_ref = 1":
                best = recommend(ensemble)
                fit = _pull(best.value.values, best.total_error.values, energy[0], best.verdict == "trusted")
                pulls[f"{label}: recommended fermionic E/N"].append(fit)
                parabola = _pull(*best.parabola.values, PARABOLA_AT_FERMIONS @ energy[10:], reliable[10:].all())
                pulls[f"{label}: parabola, against that of the true curve"].append(parabola)
        p_values.append(compare_runs(list(ensembles.values())[:2], XI)["p_value"].values[0, 1])
    return {label: np.array(values) for label, values in pulls.items()}, np.array(p_values)


def _pull(value, error, truth, shown):
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(shown, (value - truth) / error, np.nan)
