"""One candidate for the fermionic value."""

from dataclasses import dataclass

import numpy as np

from pimcdash.analysis.extrapolation.verdict import Judgement
from pimcdash.analysis.jackknife import Floats, standard_error
from pimcdash.analysis.records import unit_of
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.reweighting.reliability import sign_replicas
from pimcdash.analysis.thresholds.verdicts import FIRM_SIGN, MOST_ELEMENTS
from pimcdash.formatting import value_error


@dataclass(frozen=True)
class Choice:
    replicas: Floats  # (replica, element)
    systematic: Floats  # (element,)
    method: str
    judgement: Judgement

    @property
    def total_error(self) -> Floats:
        return np.hypot(standard_error(self.replicas), self.systematic)

    def is_sharper(self, other: "Choice", margin: float) -> bool:
        """Whether its error, times the margin, is no larger than the other's for most elements."""
        return bool(np.mean(margin * self.total_error <= other.total_error) >= MOST_ELEMENTS)


def has_firm_sign(ensemble: Ensemble) -> bool:
    """Whether a direct value at ξ = −1 has a Gaussian error."""
    signs = sign_replicas(ensemble, np.array([-1.0]))[:, 0]
    return bool(signs[0] >= FIRM_SIGN * standard_error(signs))


def quoted(ensemble: Ensemble, observable: str, replicas: Floats) -> str:
    """A measured scalar's value as an aside in a sentence."""
    if observable not in ensemble.means or replicas.shape[1] > 1:
        return ""
    unit, factor = unit_of(ensemble.means[observable])
    number = value_error(factor * replicas[0, 0], factor * standard_error(replicas)[0])
    return f", {number} {unit}".rstrip() + ","
