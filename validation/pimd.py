"""Run i-PI on three bosons and one other atom in a trap, import its output, and compare with i-PI and the exact values.

The run is stopped and restarted from an older checkpoint, its strides differ, and it writes ångströms and meV.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import pimcdash
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.reweighting.reweight import reweight
from pimcdash.analysis.reweighting.sectors import RunInfo, RunSummary
from pimcdash.runs.pimd.exchange import RingPolymers, sectors_of
from pimcdash.runs.summary import summarise_arrays
from pimcdash.runs.weighted_rows import BY_SECTOR, SECTOR, WEIGHTS
from tests.ring_polymers import (
    BETA,
    BOSONS,
    IPI_FIXTURE,
    MASSES,
    MILLIELECTRONVOLT,
    exact_trap,
    last_written,
    sampled_beads,
)

XI = (1, 0, -1)
FRAMES, MEMORY = 5000, 0.7  # about 900 independent frames


def run_ipi(program: str, folder: Path, steps: int) -> None:
    """Half of the steps, then on from a checkpoint that lies a sixth of them back."""

    def start(file: str, text: str, total: int) -> None:
        (folder / file).write_text(re.sub(r"(<total_steps>)[^<]*", rf"\g<1> {total} ", text))
        subprocess.run([program, file], cwd=folder, check=True, stdout=subprocess.DEVNULL)

    text = re.sub(r'(<checkpoint .*stride=")\d+', rf"\g<1>{steps // 3}", (IPI_FIXTURE / "input.xml").read_text())
    start("input.xml", text, steps // 2)
    start("again.chk", (folder / "trap.checkpoint").read_text(), steps)


def compare_frames(run: pimcdash.Run, folder: Path) -> None:
    frames = run.sweeps()
    theirs = last_written(folder / "trap.out", frames["step"].values)
    weights = frames["n_pp__weights"]
    kinetic = (weights * frames["kinetic__by_n_pp"]).sum("sector") * 3 / MILLIELECTRONVOLT
    gaps = {
        "fermionic_sign": abs((weights * (-1) ** frames["sector"]).sum("sector") - theirs[:, 4]).max(),
        "exchange_distinct_prob": abs(weights[:, 0] - theirs[:, 5]).max(),
        "kinetic_td (meV)": abs(kinetic - theirs[:, 3]).max(),
    }
    print(f"Largest differences from i-PI over {frames.sizes['sweep']:,} frames:")
    for name, gap in gaps.items():
        print(f"  {name}: {float(gap):.1e}")
        assert gap < 1e-3


def compare_with_exact(run: pimcdash.Run) -> None:
    print("\n| ξ | Quantity | Imported | Exact, 4 beads | Pull |\n|---|---|---|---|---|")
    for xi in XI:
        result, exact = pimcdash.reweight(run, xi).squeeze(), exact_trap(xi)
        assert result["reliable"]
        for name in ("energy", "kinetic", "potential", *["sign"] * (xi < 0)):
            scale, unit = (1, "") if name == "sign" else (1e6, " (μHa)")
            value, error = scale * result[name].values
            pull = (value - scale * exact[name]) / error
            print(f"| {xi} | {name}{unit} | {value:.4g} ± {error:.2g} | {scale * exact[name]:.4g} | {pull:+.1f} |")
            assert np.abs(pull) < 4


def synthetic_run(frames: int, stiffness: float, seed: int) -> RunSummary:
    beads = sampled_beads(frames, np.random.default_rng(seed), MEMORY, stiffness)
    sectors = sectors_of(beads, RingPolymers(BETA, MASSES, BOSONS))
    potential = stiffness / 2 * (beads**2).sum(axis=(1, 2, 3)) / beads.shape[1]
    energy = (sectors.kinetic + potential[:, None]) / len(BOSONS)
    by_sector = {WEIGHTS: sectors.weights, "energy" + BY_SECTOR: energy}
    chain = xr.Dataset({name: (("sweep", SECTOR), values) for name, values in by_sector.items()})
    chain = chain.assign(n_pp=("sweep", np.zeros(frames, int)), energy=("sweep", energy[:, 0]))  # neither is used
    return summarise_arrays(RunInfo("trap", xi_ref=1, particles=len(BOSONS)), [chain])


def calibrate(replicas: int) -> None:
    """Fractional weights must give honest errors, from hardly any exchange to a sign that is barely resolved."""
    print("| βħω | Exact sign | Reliable at ξ = 1, 0, −1 | Of those within 1σ | Beyond 3σ |\n|---|---|---|---|---|")
    for number, stiffness in enumerate((1e-10, 1e-8, 3e-8, 6e-8)):
        exact, pulls = [exact_trap(xi, stiffness) for xi in XI], []
        for replica in range(replicas):
            run = synthetic_run(FRAMES, stiffness, seed=number * replicas + replica)
            result = reweight(build_ensemble([run]), XI)
            value, error = result["energy"].values
            pulls.append(np.where(result["reliable"], (value - [one["energy"] for one in exact]) / error, np.nan))
        reliable = np.isfinite(pulls)
        shares, sizes = ", ".join(f"{share:.0%}" for share in reliable.mean(axis=0)), np.abs(pulls)[reliable]
        print(
            f"| {BETA * stiffness**0.5:.2g} | {exact[-1]['sign']:.3g} | {shares} "
            f"| {np.mean(sizes < 1):.0%} | {np.mean(sizes > 3):.1%} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ipi", default="i-pi", help="the program, which `pip install ipi scipy` brings")
    parser.add_argument("--steps", type=int, default=30_000)
    parser.add_argument("--folder", type=Path, help="keep i-PI's output here, or use the one that is there")
    parser.add_argument("--calibrate", type=int, metavar="REPLICAS", help="check the errors on exact samples instead")
    options = parser.parse_args()
    if options.calibrate:
        calibrate(options.calibrate)
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch) / "ipi"
        if not folder.exists():
            folder.mkdir(parents=True)
            run_ipi(options.ipi, folder, options.steps)
        run = pimcdash.import_run(folder, Path(scratch) / "run.zarr")
        compare_frames(run, folder)
        compare_with_exact(run)


if __name__ == "__main__":
    main()
