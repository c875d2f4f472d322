"""One Markov chain. Its sweeps depend on the spec and its index alone, not on how they are batched or restored."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.kernel import state as kernel
from sampler.kernel.compiling import bound
from sampler.kernel.control import fitted_mix
from sampler.kernel.state import lane_array, padded
from sampler.kernel.sweep import Rows, run_sweeps
from sampler.kernel.tracing import WIDTH
from sampler.layout import Batch, Snapshot, layout_of
from sampler.model import build_model
from sampler.observables import MEASURED
from sampler.observables.record import Frames
from sampler.spec import RunSpec
from sampler.tuning import ROUNDS, initial_tuning, retune

MOST_SNAPSHOTS = 48
FRAME_BYTES = 2**21  # of paths that wait for the estimators: enough to hide the cost of a call, and still in the cache


def _initial_paths(model: kernel.Model, rng: np.random.Generator) -> kernel.Paths:
    """Point-like, unexchanged paths: nuclei on random sites of a cubic lattice, and the rest at random."""
    particles, nuclei = model.particles, model.particles - model.exchanging
    shape = (particles, model.dim)
    positions = rng.normal(size=shape) if model.trap else rng.random(shape)
    if nuclei:
        side = math.ceil(nuclei ** (1 / 3))
        sites = np.array(list(itertools.product(range(side), repeat=3))) / side
        positions[model.exchanging :] = rng.permutation(sites)[:nuclei]
    beads = lane_array(particles, 3, padded(model.slices) + WIDTH)
    beads[:, : model.dim, : model.slices + 1] = positions[..., None]
    pairs = particles * (particles - 1) // 2 if model.interacting and not model.cutoff else 1
    action, spheres = lane_array(pairs, padded(model.slices)), lane_array(4, padded(particles))
    return kernel.Paths(beads, np.arange(particles), np.zeros(1, np.int64), action, spheres)


def _scratch(paths: kernel.Paths, stream: NDArray[np.uint64]) -> kernel.Trial:
    particles, _, row = paths.beads.shape
    slots, pool = min(particles, kernel.MOST_MOVED), 8 * row
    return kernel.Trial(
        rng=stream,
        moved=np.zeros(slots, np.int64),
        slot=np.full(particles, kernel.MOST_MOVED),
        saved=lane_array(slots, 3, row),
        saved_spheres=lane_array(slots, 4),
        saved_action=lane_array(slots, paths.action.shape[1] // WIDTH, particles, WIDTH),
        partners=np.arange(particles),
        close=np.zeros(particles, np.int64),
        touching=np.zeros(particles, np.int64),
        invariants=lane_array(2, 3 * particles + 3, WIDTH),
        ends=lane_array(3, padded(particles) + WIDTH),
        closeness=lane_array(particles + WIDTH),
        words=np.zeros(pool // 2, np.uint64),
        normal=lane_array(pool),
        normal_used=np.full(1, pool),
        walk=lane_array(3, row),
        spare=lane_array(particles, 3, row),
    )


class Chain:
    def __init__(self, spec: RunSpec, index: int, checkpoint: Mapping[str, NDArray[Any]] | None = None) -> None:
        self._spec, self._layout = spec, layout_of(spec)
        generator = np.random.SFC64(np.random.SeedSequence(spec.seed, spawn_key=(index,)))
        self.model = build_model(spec)
        self.paths = _initial_paths(self.model, np.random.Generator(generator))
        self.tuning = initial_tuning(self.model)
        self._trial = _scratch(self.paths, generator.state["state"]["state"])
        self._seen = np.zeros(spec.system.state.max_n_pp + 1, np.bool_)
        self._warmed = np.zeros(1, np.int64)
        if checkpoint is not None:
            for name, array in self._state_arrays().items():
                array[...] = checkpoint[name]
        estimators = dict.fromkeys(MEASURED[name].estimator for name in self._layout.variables)
        self._measures = [estimator(spec) for estimator in estimators if estimator]
        frames = max(1, FRAME_BYTES // self.paths.beads.nbytes)
        own = {name: np.zeros(frames, MEASURED[name].dtype) for name in Rows._fields if name in MEASURED}
        own["cycle_counts"] = self._empty_rows(frames)["cycle_counts"]
        successor = np.zeros((frames, self.model.particles), np.int64)
        self._rows = Rows(**own, beads=lane_array(frames, *self.paths.beads.shape), successor=successor)
        self._arguments = self.model, self.paths, self.tuning, self._trial, self._rows
        self._run_sweeps = bound(run_sweeps, *self._arguments, self._seen, 0)
        self._set_control()
        self._run(0, self._seen)
        self._measured(1)  # so that all compiling is done before any time is counted

    @property
    def warmup_left(self) -> int:
        return self._spec.warmup - int(self._warmed[0])

    def warm_up(self, sweeps: int) -> None:
        """Make at most this many more warm-up sweeps, tuning the moves after each round."""
        round_length = self._round_length
        while sweeps > 0 and self.warmup_left:
            count = min(sweeps, self.warmup_left, round_length - int(self._warmed[0]) % round_length)
            count = self._run(count, np.ones_like(self._seen))
            sweeps -= count
            self._warmed += count
            if self._warmed[0] % round_length == 0:
                retune(self.model, self.tuning, int(self._warmed[0]) // round_length)
            self._set_control()

    @property
    def _round_length(self) -> int:
        return max(1, math.ceil(self._spec.warmup / ROUNDS))

    def _set_control(self) -> None:
        """The control variate is fitted on the second half of the warm-up, and measured after it."""
        if self._spec.control and (extra := self.model.sharpening):
            extra.learning[0] = self.warmup_left and self._warmed[0] >= ROUNDS // 2 * self._round_length
            extra.mix[:] = 0 if self.warmup_left else fitted_mix(extra.moments)

    def advance(self, sweeps: int) -> Batch:
        """Make and measure this many sweeps, after finishing the warm-up."""
        self.warm_up(self.warmup_left)
        rows, snapshots, done = self._empty_rows(sweeps), [], 0
        while done < sweeps:
            count = self._run(sweeps - done, self._seen)
            for name, values in self._measured(count).items():
                rows[name][done : done + count] = values
            done += count
            if not self._seen[self.paths.n_pp[0]]:
                snapshots.append(self.snapshot())
                self._seen[self.paths.n_pp[0]] = True
                self._seen |= self._seen.sum() >= MOST_SNAPSHOTS
        return Batch(rows, snapshots)

    def snapshot(self) -> Snapshot:
        beads = self.paths.beads[:, : self.model.dim, : self.model.slices + 1]
        positions = np.ascontiguousarray(beads.transpose(0, 2, 1) * np.float32(self._spec.system.state.length))
        return Snapshot(int(self.paths.n_pp[0]), positions, self.paths.successor.astype(np.int32))

    def acceptance(self) -> dict[str, float]:
        return {
            f"{name} nucleus" if kind == kernel.NUCLEUS else name: float(accepted / tried)
            for name, by_kind in zip(kernel.MOVES, self.tuning.tally, strict=True)
            for kind, (tried, accepted) in enumerate(by_kind)
            if tried
        }

    def checkpoint(self) -> dict[str, NDArray[Any]]:
        return {name: array.copy() for name, array in self._state_arrays().items()}

    def _state_arrays(self) -> dict[str, NDArray[Any]]:
        """The checkpoint's arrays. Their names and shapes are part of the store format."""
        extra = self.model.sharpening
        return {
            **({"control_moments": extra.moments} if self._spec.control and extra else {}),
            "beads": self.paths.beads[:, :, : self.model.slices + 1],
            "successor": self.paths.successor,
            "n_pp": self.paths.n_pp,
            "rng": self._trial.rng,
            "seen": self._seen,
            "warmed": self._warmed,
            **self.tuning._asdict(),
        }

    def _empty_rows(self, sweeps: int) -> dict[str, NDArray[Any]]:
        layout = self._layout
        return {name: np.empty((sweeps, *layout.row_shape(name)), v.dtype) for name, v in layout.variables.items()}

    def _run(self, sweeps: int, seen: NDArray[np.bool_]) -> int:
        """Make as many of these sweeps as the rows can hold, and return their number."""
        return int(self._run_sweeps(*self._arguments, seen, min(sweeps, len(self._rows.n_pp))))

    def _measured(self, sweeps: int) -> dict[str, NDArray[Any]]:
        values = {name: rows[:sweeps] for name, rows in self._rows._asdict().items()}
        frames = Frames(values["beads"], values["successor"], values["energy"])
        for measure in self._measures:
            values |= measure(frames)
        return {name: values[name] for name in self._layout.variables}
