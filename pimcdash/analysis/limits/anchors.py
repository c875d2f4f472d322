"""A plasma's limit, tied to the fermionic values of its boxes.

The RPA knows no bound electrons, so it is a loose guide along ξ. Where a box's ideal-referenced fit is trusted, that is
several times sharper. Its difference from the model's value for the same box should be zero, and shares most of its
error with the limit. So the part of that difference which goes with the limit is taken off, as with a control variate.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from pimcdash.analysis.extrapolation.ideal_choice import ideal_choice
from pimcdash.analysis.extrapolation.model_referenced import ModelFit
from pimcdash.analysis.extrapolation.verdict import Judgement, doubt, support
from pimcdash.analysis.jackknife import deviations_of
from pimcdash.analysis.reweighting.ensemble import Ensemble
from pimcdash.analysis.thresholds.model import POOR_FIT
from pimcdash.analysis.uncertain import Uncertain


def anchored(limit: Uncertain, ensembles: Sequence[Ensemble], name: str) -> tuple[Uncertain, Judgement]:
    gaps = [gap for box in ensembles if (gap := _gap(ensembles, box, name)) is not None]
    if not gaps:
        return limit, Judgement()
    values = np.concatenate([gap.value for gap in gaps])
    inverse = np.linalg.pinv([[one.covariance(other) for other in gaps] for one in gaps], hermitian=True)
    if chdtrc(len(gaps), values @ inverse @ values) < POOR_FIT:
        return limit, doubt("The extrapolations along the RPA and along the ideal gas disagree within the boxes.")
    for gap, share in zip(gaps, inverse @ [limit.covariance(gap) for gap in gaps], strict=True):
        limit -= gap * share
    return limit, support("Each box's own trusted extrapolation, along the ideal gas, narrows the error.")


def _gap(ensembles: Sequence[Ensemble], box: Ensemble, name: str) -> Uncertain | None:
    if name not in box.means or (choice := ideal_choice(box, name)).judgement.verdict != "trusted":
        return None
    modelled = ModelFit(ensembles, box=box).fermions(name)
    if modelled is None:
        return None
    deviations = deviations_of(choice.replicas)
    noise = deviations.T * np.sqrt(1 - 1 / len(deviations))
    gap = Uncertain(choice.replicas[0], {("statistical", id(box)): noise}) - modelled
    # The fit's bias may be that of all boxes or of this one alone, so it is allowed for as both.
    for whose in ("all", id(box)):
        gap += Uncertain.noise(("extrapolation", (name, "ideal-referenced", whose)), choice.systematic)
    return gap
