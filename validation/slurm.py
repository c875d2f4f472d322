"""Run the SLURM recipe of docs/cluster.md on a real SLURM, kill a job midway, and compare with runs that never stopped.

It needs root and Debian's slurmctld, slurmd, slurm-client and iproute2. The one-node cluster lives in network and
process namespaces of its own, so nothing else can reach it and none of it outlives the command.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from sampler.store.reader import open_store
from tests.sampling_aids import assert_as_if_never_stopped, committed

MANUAL = Path(__file__).parents[1] / "docs" / "cluster.md"
ISOLATED = "--isolated"
PATIENCE = 600  # seconds
SCAN = """system = "ueg"
n = 14
rs = [0.5, 1]
theta = 1
q_shells = 2
sweeps = 15000
seed = 1
out = "runs"
"""
# One core, so that a killed job must be replaced for the scan to go on, and the other jobs wait in the queue.
CONFIGURATION = """ClusterName=validation
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=1 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES State=UP
"""
DASK = {"jobqueue": {"slurm": {"interface": "lo", "scheduler-options": {"dashboard_address": "127.0.0.1:0"}}}}


def recipe() -> str:
    (code,) = (code for code in re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL) if "SLURM" in code)
    return code


def output(command: str) -> str:
    return subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout.strip()


def await_that(condition: Callable[[], object], process: subprocess.Popen[bytes] | None = None) -> None:
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, f"{process.args} ended early"
        assert time.monotonic() < give_up
        time.sleep(0.5)


@contextmanager
def one_node_cluster(folder: Path) -> Iterator[None]:
    output("ip link set lo up")
    output("ip address add 127.0.0.2/8 dev lo")  # with 127.0.0.1 alone, SLURM's look-ups find no IPv4
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=socket.gethostname().split(".")[0], folder=folder))
    (folder / "dask.json").write_text(json.dumps(DASK))
    os.environ |= {"SLURM_CONF": str(folder / "slurm.conf"), "DASK_CONFIG": str(folder / "dask.json")}
    with ExitStack() as stack:
        log = stack.enter_context((folder / "daemons.log").open("w"))
        for name in ("slurmctld", "slurmd"):
            daemon = stack.enter_context(subprocess.Popen([name, "-D"], stdout=log, stderr=log))
            stack.callback(daemon.terminate)
        await_that(lambda: output("sinfo --noheader --format=%T") == "idle", daemon)
        yield


def is_midway(folder: Path) -> bool:
    """A chain has committed sweeps, and a worker is writing one now."""
    if not any(max(committed(run)) for run in folder.glob("runs/*.zarr")):
        return False
    files = (file.path for process in psutil.process_iter(["open_files"]) for file in process.info["open_files"] or ())
    return any(Path(file).match("chain-*/.lock") for file in files)


def validate(folder: Path) -> None:
    (folder / "scan.toml").write_text(SCAN)
    began = time.monotonic()
    with one_node_cluster(folder), subprocess.Popen([sys.executable, "-c", recipe()], cwd=folder) as script:
        try:
            await_that(lambda: is_midway(folder), script)
            job = output("squeue --noheader --states=running --format=%i")
            output(f"scancel --signal=KILL --full {job}")
            print(f"Killed job {job} after {time.monotonic() - began:.0f} s.", flush=True)
            assert script.wait(PATIENCE) == 0
        finally:
            script.kill()
        await_that(lambda: not output("squeue --noheader"))
    runs, jobs = sorted(folder.glob("runs/*.zarr")), list(folder.glob("slurm-*.out"))
    assert len(runs) == 2
    assert len(jobs) > 1
    for run in runs:
        assert open_store(run).status == "finished"
        assert_as_if_never_stopped(run)
    sweeps = sum(sum(committed(run)) for run in runs)
    print(f"{output('sinfo --version')}: {len(jobs)} jobs ran, and none was left in the queue.")
    print(f"All {sweeps:,} sweeps are bit for bit those of runs that never stopped.")


def main() -> None:
    if ISOLATED in sys.argv:
        with tempfile.TemporaryDirectory() as scratch:
            validate(Path(scratch))
        return
    if os.geteuid() or not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "ip", "unshare"))):
        sys.exit("Run this as root, after: apt-get install slurmctld slurmd slurm-client iproute2")
    namespaces = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child"]
    os.execvp("unshare", [*namespaces, sys.executable, "-m", "validation.slurm", ISOLATED])


if __name__ == "__main__":
    main()
