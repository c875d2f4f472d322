"""The arrays that the kernel works on. Lengths are in units of the box (oscillator units in a trap)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sampler.kernel.tracing import WIDTH

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Integers = NDArray[np.int64]

EXCHANGING, NUCLEUS = 0, 1  # kinds of particle; the sum of two kinds indexes Model.pairs

MOVES = ("bridge", "translate", "redraw", "swap", "drag", "capture")
BRIDGE, TRANSLATE, REDRAW, SWAP, DRAG, CAPTURE = range(len(MOVES))
TRIED, ACCEPTED = 0, 1

MOST_MOVED = 32  # particles in one move
RADIUS = 3  # in Paths.spheres, after the centre


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def lane_array(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that most loads of lanes touch only one."""
    room = np.zeros(math.prod(shape) + WIDTH, np.float32)
    return room[-room.ctypes.data // 4 % WIDTH :][: math.prod(shape)].reshape(shape)


class LongRange(NamedTuple):
    """The terms of a Coulomb box that depend on the paths only through sums over all charges."""

    charges: Floats
    total_charge: float
    background: float  # τ × coupling/L, or 0 under the primitive action
    background_spread: float  # the part of the background's action that no path changes
    planes: Integers  # (plane, 2): a harmonic along x and one along y, by rising wave number
    counts: Integers  # by harmonic along z: how many of the planes make a wave with it
    weights: Floats  # of each wave's squared sum in the action
    sums: Floats  # (copy, term, padded slice): Σ z × link along each axis, then Σ z × each wave
    current: Integers  # one element: the copy that is up to date; a move works in the other
    harmonics: Floats  # scratch: (2, axis, harmonic, lane), in the order 1, cos 2πx, sin 2πx, cos 4πx, ...
    plane_values: Floats  # scratch: (plane, 2, lane)


class Sharpening(NamedTuple):
    """For the estimators of `rates.py` and `control.py`, which take noise out of the results."""

    rehearsals: int  # of a swap in each direction; 0 switches the rates off
    rates: Floats  # scratch: (row, padded particle)
    softness: float  # a, about the square of a path's size
    mix: Doubles
    learning: NDArray[np.bool_]  # one element
    moments: Doubles  # sums of products over the sweeps of learning
    sample: Doubles  # scratch: one sweep's factors of those
    centroids: Floats  # scratch: (row, padded particle)


class Model(NamedTuple):
    """The discretised system. Particles are in the order spin up, spin down, nuclei."""

    formula: Any  # the LinkAction, as a compile-time constant
    particles: int
    exchanging: int
    spin_up: int
    dim: int
    slices: int
    interacting: bool
    beta: float
    link_variance: Doubles  # of a free link in one dimension, by kind
    variance_slope: float  # ∂ ln(link_variance)/∂ ln β
    trap: float  # a bead's action is trap × r²
    trap_slope: float  # ∂ trap/∂ ln β
    constant_energy: float
    atom_radius: float | None  # holds a bound electron; None without nuclei, which spares compiling their moves
    worm_links: int | None  # of a worm's moves; None where swaps do the exchanging
    pairs: Floats  # (pair kind, column, plane, lane): repeated on all lanes, which spares registers
    reach: Floats  # (kind, padded particle): of the near term between that kind and that particle
    cutoff: float  # of the far term where only neighbours are visited; 0 where every pair's action is kept
    long_range: LongRange | None
    merge_ratio: Doubles  # w(N_pp + 1)/w(N_pp)
    sharpening: Sharpening | None  # None but in the electron gas


class Paths(NamedTuple):
    """The configuration. A row runs unwrapped from bead 0 to bead P, an image of its successor's bead 0."""

    beads: Floats  # (particle, 3, padded slice)
    successor: Integers
    n_pp: Integers  # one element
    action: Floats  # (pair, padded slice): kept so that no move computes the old action; one unused row with a cutoff
    spheres: Floats  # (4, padded particle): a sphere around each row


class Tuning(NamedTuple):
    """The move settings by kind of particle, and the tally that they are tuned on."""

    window: Integers  # links of a bridge
    step: Doubles  # of a translation
    redraw: NDArray[np.bool_]  # whether an unexchanged path is translated and bridged in one move
    drag_step: Doubles  # one element
    tally: Integers  # (move, kind, tried or accepted)


class Trial(NamedTuple):
    """The random stream, and scratch space of the moves."""

    rng: NDArray[np.uint64]  # the four words of numpy.random.SFC64's state
    moved: Integers  # particles, by slot
    slot: Integers  # by particle; MOST_MOVED for one at rest
    saved: Floats  # (slot, 3, padded slice): the beads before the move
    saved_spheres: Floats  # (slot, 4)
    saved_action: Floats  # (slot, block of slices, partner, lane)
    partners: Integers  # the particles within the cutoff of a row; without a cutoff, all
    close: Integers  # those that may be within the reach
    touching: Integers  # those that are
    invariants: Floats  # (value or slope, partner and invariant, lane)
    ends: Floats  # (3, padded particle): where the rows end
    closeness: Floats  # (padded particle,)
    words: NDArray[np.uint64]  # random bits, for
    normal: Floats  # a pool of normal deviates, emptied after each sweep so that no checkpoint needs it
    normal_used: Integers  # one element
    walk: Floats  # (3, padded slice)
    spare: Floats  # like Paths.beads
