"""How far the truth is expected to lie from the dielectric model, and where the model may be relied on.

An expected size is one standard deviation. All were set on the calibration runs of docs/bulk.md, before the held-out
set was sampled.
"""

from typing import NamedTuple


class ExpectedSizes(NamedTuple):
    """Of the terms of a residual, as shares of the quantity's scale. The degeneracy d is |N_pp|/N of fermions."""

    slope: float  # times √d, of the term that is linear in the exchange energy; wide, so that the data decide
    curvature: float  # times d, of its square; each further power is smaller by d
    size: float  # of the term in 1/N, in a box of REFERENCE_SIZE electrons
    correction: float  # as a share of the model's own size correction
    time_step: float  # with just the slices that the state point needs
    box_slope: float = 0.0  # as a share of the measured slope: how much of it may belong to such a box alone
    roughness: float = 0.02  # as a share of the curvature: what no short series in the exchange energy can follow


POTENTIAL = ExpectedSizes(slope=0.33, curvature=0.02, size=0.002, correction=0.01, time_step=0.0015, roughness=0.005)
ENERGY = ExpectedSizes(slope=0.33, curvature=0.04, size=0.005, correction=0.02, time_step=0.003)
SHIFT = ExpectedSizes(slope=0.13, curvature=0.1, size=0.01, correction=0.03, time_step=0.003, box_slope=0.4)
STRUCTURE = ExpectedSizes(slope=0.33, curvature=0.03, size=0.0, correction=0.0, time_step=0.0)

REFERENCE_SIZE = 14
SECOND_ORDER_SIZE = 0.5  # the term in 1/N² over that in 1/N, in such a box
SIZE_OF_SHAPE = 0.5  # of the curvature: how much the slope and the curvature differ in such a box
THIRD_ORDER_STEP = 0.1  # the term in 1/P³ over that in 1/P², with the slices that are needed
STRONG_SHIFT = 0.25  # |ln ξ*| beyond which the model's error in it is of second order, and grows as its square
NEIGHBOUR_SHARE = 0.33  # an element of S(q) or g(r) that the model leaves unchanged may change by this of the largest
LEAST_CHANGE = 1e-3  # and by this of its own value
WEAK_SHIFT = 0.2  # |ln ξ*| at rs = 0.5; below it the errors of size and time step fade as the root of the coupling
PLASMA_FACTOR = 3  # on every size: the RPA knows no bound electrons, and far fewer plasmas were checked
PRIMITIVE_FACTOR = 4  # on the time-step error, for the primitive action or one that is not recorded
SHELL_DOUBT = 0.3  # the share of a box's shell effects that the interaction may change beyond what the model does

CONDENSED = 0.4  # of the ξ at which the ideal gas condenses; a box feels that beyond, and says little about fermions
NUMERICAL_FLOOR = 2e-5  # of a quantity's scale: the accuracy of the model's sums and splines
GROUPS_PER_MEASUREMENT = 8  # a covariance from fewer jackknife groups is too noisy to weight a fit by
POOR_FIT = 1e-3  # a p-value below which the expected sizes are widened
WIDENINGS = (1, 3, 10)  # a fit that needs the last is doubtful, and one that fails even then is unsupported

TRUSTED_THETA = 0.5  # the coldest gas at which the errors were checked against direct values
COLDEST_THETA = 0.25  # below it, the terms of the residual no longer shrink from one power to the next
LARGEST_TRUSTED_RS = 20  # times the coupling; STLS worsens towards the Wigner crystal
FEWEST_TRUSTED_ELECTRONS = 12  # smaller boxes are all shell effects
STRONGEST_PLASMA = 2.5  # Z²/(aT) of the nuclei, beyond which one box cannot vouch for the RPA's size correction
LARGEST_OFFSET = 0.5  # of |V|; a gas further from the model than this is not the system that its run says it is
COARSEST_STEP = 10  # times the time-step error with the slices that are needed; the 1/P² law may fail beyond
WIDEST_COUPLING_GAP = 0.85  # of the full coupling; one run at a tenth of it leaves the rest unchecked
VAGUE_LIMIT = 0.1  # of a value, or of the interaction energy if that is larger; an error beyond it says little
