"""One Markov chain. Its sweeps depend on the spec and its index alone, not on how they are batched or restored."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampler.kernel import state as kernel
from sampler.kernel.structure import make_waves
from sampler.kernel.sweep import Rows, run_sweeps
from sampler.kernel.tracing import WIDTH
from sampler.layout import Batch, Snapshot, layout_of
from sampler.model import build_model, padded
from sampler.observables.radial_density import RADIAL_BINS, radial_reach
from sampler.spec import RunSpec
from sampler.systems import ElectronGas
from sampler.tuning import ROUNDS, initial_tuning, retune

MOST_SNAPSHOTS = 48
_UNMEASURED = {"itcf": (0, 0), "ssf_ei": (0,), "ssf_ii": (0,), "density": (0,)}


def _initial_paths(model: kernel.Model, rng: np.random.Generator) -> kernel.Paths:
    """Point-like, unexchanged paths: electrons at random, nuclei on random sites of a cubic lattice."""
    particles, nuclei = model.particles, model.particles - model.electrons
    shape = (particles, model.dim)
    positions = rng.random(shape) if model.periodic else rng.normal(size=shape)
    if nuclei:
        side = math.ceil(nuclei ** (1 / 3))
        sites = np.array(list(itertools.product(range(side), repeat=3))) / side
        positions[model.electrons :] = rng.permutation(sites)[:nuclei]
    beads = np.zeros((particles, 3, padded(model.slices) + WIDTH), np.float32)
    beads[:, : model.dim, : model.slices + 1] = positions[..., None]
    pairs = particles * (particles - 1) // 2 if model.interacting else 0
    action = np.zeros((pairs, padded(model.slices)), np.float32)
    return kernel.Paths(beads, np.arange(particles), np.zeros(1, np.int64), action)


def _scratch(paths: kernel.Paths) -> kernel.Trial:
    particles = len(paths.beads)
    slots = min(particles, kernel.MOST_MOVED)
    pool = 8 * paths.beads.shape[2]
    return kernel.Trial(
        moved=np.zeros(slots, np.int64),
        slot=np.full(particles, kernel.MOST_MOVED),
        saved=np.zeros_like(paths.beads[:slots]),
        action=np.zeros((slots, particles, paths.action.shape[1]), np.float32),
        ends=np.zeros((3, particles + WIDTH), np.float32),
        closeness=np.zeros(particles + WIDTH, np.float32),
        words=np.zeros(pool // 2, np.uint64),
        normal=np.zeros(pool, np.float32),
        normal_used=np.full(1, pool),
        walk=np.zeros(paths.beads.shape[2], np.float32),
        spare=np.zeros_like(paths.beads),
    )


class Chain:
    def __init__(self, spec: RunSpec, index: int, checkpoint: Mapping[str, NDArray[Any]] | None = None) -> None:
        state = spec.system.state
        self._spec, self._layout = spec, layout_of(spec)
        self._length = state.box_length or 1.0
        self._bin_width = radial_reach(state) / RADIAL_BINS
        generator = np.random.SFC64(np.random.SeedSequence(spec.seed, spawn_key=(index,)))
        self.model = build_model(state, spec.slices, spec.action, spec.sector_log_weights)
        self.paths = _initial_paths(self.model, np.random.Generator(generator))
        self._rng = generator.state["state"]["state"]
        self.tuning = initial_tuning(self.model)
        self._trial = _scratch(self.paths)
        self._waves = make_waves(spec.q_shells, self.model.particles, spec.slices)
        self._seen = np.zeros(state.max_n_pp + 1, np.bool_)
        self._warmed = np.zeros(1, np.int64)
        if checkpoint is not None:
            for name, array in self._state_arrays().items():
                array[...] = checkpoint[name]
        self._run(self._rows(0, with_structure=False), self._seen, start=-1)

    @property
    def warmup_left(self) -> int:
        return self._spec.warmup - int(self._warmed[0])

    def warm_up(self, sweeps: int) -> None:
        """Make at most this many more warm-up sweeps, tuning the moves after each round."""
        round_length = max(1, math.ceil(self._spec.warmup / ROUNDS))
        while sweeps > 0 and self.warmup_left:
            count = min(sweeps, self.warmup_left, round_length - int(self._warmed[0]) % round_length)
            self._run(self._rows(count, with_structure=False), np.ones_like(self._seen), start=0)
            sweeps -= count
            self._warmed += count
            if self._warmed[0] % round_length == 0:
                retune(self.model, self.tuning, int(self._warmed[0]) // round_length)

    def advance(self, sweeps: int) -> Batch:
        """Make and measure this many sweeps, after finishing the warm-up."""
        self.warm_up(self.warmup_left)
        rows, snapshots, done = self._rows(sweeps, with_structure=True), [], 0
        while done < sweeps:
            done = self._run(rows, self._seen, start=done)
            if not self._seen[self.paths.n_pp[0]]:
                snapshots.append(self.snapshot())
                self._seen[self.paths.n_pp[0]] = True
                self._seen |= self._seen.sum() >= MOST_SNAPSHOTS
        return Batch({name: getattr(rows, name) for name in self._layout.variables}, snapshots)

    def snapshot(self) -> Snapshot:
        beads = self.paths.beads[:, : self.model.dim, : self.model.slices + 1]
        positions = np.ascontiguousarray(beads.transpose(0, 2, 1) * np.float32(self._length))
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
        return {
            "beads": self.paths.beads[:, :, : self.model.slices + 1],
            "successor": self.paths.successor,
            "n_pp": self.paths.n_pp,
            "rng": self._rng,
            "seen": self._seen,
            "warmed": self._warmed,
            **self.tuning._asdict(),
        }

    def _rows(self, sweeps: int, *, with_structure: bool) -> Rows:
        arrays = {name: np.zeros((sweeps, *shape), np.float32) for name, shape in _UNMEASURED.items()}
        for name, variable in self._layout.variables.items():
            if with_structure or name not in _UNMEASURED:
                arrays[name] = np.zeros((sweeps, *self._layout.row_shape(name)), variable.dtype)
        return Rows(**arrays)  # type: ignore[arg-type]

    def _run(self, rows: Rows, seen: NDArray[np.bool_], start: int) -> int:
        arguments = (self.model, self.paths, self.tuning, self._trial, self._waves, self._bin_width, self._rng)
        return int(run_sweeps(*arguments, seen, rows, start))


def compile_kernel() -> None:
    """Fill the on-disk cache, so that workers load the kernel and do not each compile it."""
    system = ElectronGas(n=2, rs=1, theta=1, coupling=0)
    Chain(RunSpec(system=system, xi_ref=1, slices=2, q_shells=0, warmup=0, chains=1, seed=0), 0)
