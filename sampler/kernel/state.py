"""The arrays that the kernel works on. Lengths are in units of the box (oscillator units in a trap)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sampler.action.link import FIT_SIZE

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Integers = NDArray[np.int64]

ELECTRON, NUCLEUS = 0, 1  # kinds of particle; the sum of two kinds indexes Model.pairs

# Columns of Model.pairs.
STRENGTH, FLOOR_SQUARED, VARIANCE, REACH_SQUARED, GAMMA, BACKGROUND, ACTION_FIT = range(7)
COUPLING_FIT = ACTION_FIT + FIT_SIZE
PAIR_COLUMNS = COUPLING_FIT + FIT_SIZE

MOVES = ("bridge", "translate", "redraw", "swap", "drag", "capture")
BRIDGE, TRANSLATE, REDRAW, SWAP, DRAG, CAPTURE = range(len(MOVES))
TRIED, ACCEPTED = 0, 1

MOST_MOVED = 32  # particles in one move


class Model(NamedTuple):
    """The discretised system. Particles are in the order spin up, spin down, nuclei."""

    particles: int
    electrons: int
    spin_up: int
    dim: int
    slices: int
    periodic: bool
    interacting: bool
    beta: float
    link_variance: Doubles  # of a free link in one dimension, by kind
    variance_slope: float  # ∂ ln(link_variance)/∂ ln β
    trap: float  # a bead's action is trap × r²
    trap_slope: float  # ∂ trap/∂ ln β
    madelung_energy: float
    atom_radius: float  # holds a bound electron
    pairs: Floats  # (pair kind, column)
    merge_ratio: Doubles  # w(N_pp + 1)/w(N_pp)
    live: Floats  # 1 on the slices and 0 on the padding


class Paths(NamedTuple):
    """The configuration. A row runs unwrapped from bead 0 to bead P, an image of its successor's bead 0."""

    beads: Floats  # (particle, 3, padded slice)
    successor: Integers
    n_pp: Integers  # one element
    action: Floats  # (pair, padded slice): kept so that no move computes the old action


class Tuning(NamedTuple):
    """The move settings by kind of particle, and the tally that they are tuned on."""

    window: Integers  # links of a bridge
    step: Doubles  # of a translation
    redraw: NDArray[np.bool_]  # whether an unexchanged path is translated and bridged in one move
    drag_step: Doubles  # one element
    tally: Integers  # (move, kind, tried or accepted)


class Trial(NamedTuple):
    """Scratch space of the moves."""

    moved: Integers  # particles, by slot
    slot: Integers  # by particle; MOST_MOVED for one at rest
    saved: Floats  # (slot, 3, padded slice): the beads before the move
    action: Floats  # (slot, particle, padded slice)
    ends: Floats  # (3, padded particle): where the rows end
    closeness: Floats  # (padded particle,)
    words: NDArray[np.uint64]  # random bits, for
    normal: Floats  # a pool of normal deviates, emptied after each sweep so that no checkpoint needs it
    normal_used: Integers  # one element
    walk: Floats  # (padded slice,)
    spare: Floats  # like Paths.beads
