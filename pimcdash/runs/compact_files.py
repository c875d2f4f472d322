"""The files of a compact run: its sector sums and its snapshots, each a checksummed .npz archive."""

import hashlib
import io
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pimcdash.analysis.reweighting.sectors import RunSummary
from pimcdash.runs.description import CompactDescription, read_details, run_info
from pimcdash.runs.packing import Arrays, pack, unpack
from sampler.layout import Snapshot
from sampler.store.files import DamagedRun, read_file, replace_file
from sampler.store.reader import StoredRun

SUMS = "sums.npz"
SNAPSHOTS = "snapshots.npz"


def write_files(folder: Path, summary: RunSummary, snapshots: Sequence[Snapshot]) -> dict[str, str]:
    """Returns the checksum of each file."""
    chains, sums = pack(summary.chains, rounded=True, particles=summary.info.particles)
    sums["chains"] = np.frombuffer(json.dumps(chains).encode(), np.uint8)
    paths = {name: np.array([getattr(s, name) for s in snapshots]) for name in ("n_pp", "positions", "successors")}
    checksums = {}
    for name, arrays in ((SUMS, sums), (SNAPSHOTS, paths)):
        buffer = io.BytesIO()
        np.savez_compressed(buffer, allow_pickle=False, **arrays)
        replace_file(folder / name, buffer.getvalue())
        checksums[name] = hashlib.sha256(buffer.getvalue()).hexdigest()
    return checksums


def _read(run: StoredRun, name: str) -> Arrays:
    content = read_file(run.path / name)
    if hashlib.sha256(content).hexdigest() != read_details(run, CompactDescription).sha256.get(name):
        raise DamagedRun(run.path / name, "fails its checksum")
    return dict(np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False))


def read_summary(run: StoredRun) -> RunSummary:
    arrays = _read(run, SUMS)
    chains = unpack(json.loads(arrays["chains"].tobytes()), arrays)
    return RunSummary(run_info(run, ()), chains, read_details(run, CompactDescription).acceptance)


def read_snapshots(run: StoredRun) -> list[Snapshot]:
    arrays = _read(run, SNAPSHOTS)
    return list(map(Snapshot, arrays["n_pp"].tolist(), arrays["positions"], arrays["successors"]))
