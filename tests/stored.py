"""Stored runs with made-up sweeps, for tests of what reads them."""

import numpy as np

from sampler.layout import Batch, Snapshot, layout_of
from sampler.spec import RunSpec
from sampler.store.creation import create_run
from sampler.store.writer import write_chain
from sampler.systems import ElectronGas


def small_spec(chains=2, seed=1, n=6, q_shells=2, slices=4):
    system = ElectronGas(n=n, rs=2, theta=1)
    return RunSpec(system=system, xi_ref=0.5, slices=slices, q_shells=q_shells, warmup=0, chains=chains, seed=seed)


def random_rows(spec, sweeps, rng):
    """N_pp is the number of cycles of length two, and the observables depend on it."""
    layout, particles = layout_of(spec), spec.system.n
    n_pp = rng.binomial(particles // 4 * 2, 0.2, sweeps).astype(np.int32)
    rows = {"n_pp": n_pp, "cycle_counts": np.zeros((sweeps, particles // 2), np.int32)}
    rows["cycle_counts"][:, :2] = np.stack([particles - 2 * n_pp, n_pp], axis=1)
    for name, variable in layout.variables.items():
        if name not in rows:
            noise = rng.random((*layout.row_shape(name)[::-1], sweeps), dtype=variable.dtype)
            rows[name] = (1 - 0.01 * n_pp + 0.1 * noise).T.astype(variable.dtype)
    return rows


def make_run(path, sweeps=500, *, force=False, **settings):
    spec = small_spec(**settings)
    with create_run(path, "sampled", spec=spec, force=force) as draft:
        for _ in range(spec.chains):
            draft.add_chain(layout_of(spec)).commit()
    for chain in range(spec.chains):
        grow(path, chain, sweeps)
    return path


def grow(path, chain, sweeps):
    with write_chain(path, chain) as writer:
        spec, committed = writer.run.record.spec, writer.stored.commit
        rng = np.random.default_rng([spec.seed, chain, writer.sweeps])
        rows = random_rows(spec, sweeps, rng)
        shape = (spec.system.n, spec.slices + 1, 3)
        snapshots = [
            Snapshot(n_pp, rng.random(shape, dtype=np.float32), np.arange(spec.system.n, dtype=np.int32))
            for n_pp in set(rows["n_pp"].tolist()) - set(committed.snapshots)
        ]
        writer.append(Batch(rows, snapshots))
        writer.commit(cpu_seconds=writer.sweeps / 100, acceptance={"bridge": 0.25 + 0.5 * (chain % 2)})
