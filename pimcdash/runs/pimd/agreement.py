"""Where i-PI wrote its own sign or kinetic energy, ours must equal it. That checks every setting that we have read."""

from collections.abc import Mapping

import numpy as np

from pimcdash.analysis.jackknife import Floats
from pimcdash.runs.pimd.beads import Steps
from pimcdash.runs.pimd.exchange import RingPolymers, Sectors, spring_constants
from pimcdash.runs.pimd.properties import DISTINCT, KINETIC, SIGN, Property
from pimcdash.runs.pimd.settings import SAME_SETTING
from sampler.errors import UserError

_DIGITS = 5e-6  # relative rounding of a coordinate in an xyz file
_MARGIN = 5  # on the typical effect of that rounding


def check_agreement(
    steps: Steps, positions: Floats, polymers: RingPolymers, sectors: Sectors, theirs: Mapping[str, Property]
) -> None:
    slack = _action_uncertainty(positions, polymers, sectors)
    ours = {KINETIC: sectors.mean_kinetic, SIGN: sectors.sign, DISTINCT: sectors.weights[:, 0]}
    for name in (name for name in ours if name in theirs):
        written = theirs[name].at(steps)
        wrong = np.abs(ours[name] - written) > (slack / polymers.beta if name == KINETIC else slack)
        if wrong.any():
            at = int(np.argmax(wrong))
            raise UserError(
                f"{theirs[name].file}, step {steps[at]}: {name} is {written[at]:.6g} in atomic units, but the beads "
                f"give {ours[name][at]:.6g}. So the temperature, masses or bosons in the input are not those of this "
                "step, or the files are of different runs; give the input and the files of one run"
            )


def _action_uncertainty(positions: Floats, polymers: RingPolymers, sectors: Sectors) -> Floats:
    """How far the spring action of each frame may be from i-PI's, through rounded coordinates and constants."""
    _, beads, atoms, axes = positions.shape
    thermal = axes * atoms * beads / 2
    action = np.maximum(thermal - polymers.beta * sectors.mean_kinetic, thermal)
    # A link's action cΔ² moves by 2cΔδ, and cΔ² is about 1/2 in equilibrium.
    rounding = _DIGITS**2 * (positions**2).sum(axis=(1, 3)) @ spring_constants(polymers, beads)
    return _MARGIN * 2 * np.sqrt(rounding * action / thermal) + SAME_SETTING * action
