"""kill -9 at seeded random moments, of runs and sweeps that do little but write, on 1 to 3 ranks.

Loading the libraries takes far longer than a job here lives. So mpirun starts stand-ins, and this process, which has
loaded them but not started MPI, forks a real rank in the place of each.
"""

import contextlib
import csv
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import mpi4py

mpi4py.rc.initialize = False
os.environ |= {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_mpi_yield_when_idle": "1"}

import h5py  # noqa: E402
import numpy as np  # noqa: E402
from mpi4py import MPI  # noqa: E402

from glsg_mpi.cli import commands, main  # noqa: E402, F401
from glsg_mpi.storage import results  # noqa: E402
from glsg_mpi.storage.safe import writer  # noqa: E402

writer._BYTES_A_WRITER = 1  # every rank writes through parallel HDF5, as in a large run
OFTEN = "--checkpoint-every 1e-3"
CASE = f"--n 12 --k0 2 --fields sw_q,balance_h --tolerance 1e-12 {OFTEN}"
ON_THE_SPHERE = f"--model sw --initial williamson-6 --n T10 --fields sw_q,sw_u {OFTEN}"
JOBS = {
    "run": f"run {CASE} --t-end 12 --outputs 60 --resume -o FOLDER/run.h5",
    "sweep": f"sweep {CASE} --t-end 1.6 --outputs 8 --seed 1,2,3,4,5,6,7,8,9 -o FOLDER",
    "sphere-run": f"run {ON_THE_SPHERE} --t-end 4d --outputs 60 --resume -o FOLDER/run.h5",
}
COMPARED = ("time", "sw_q", "sw_u", "balance_h", "error_gamma", "spectrum_sw_q", "sw_energy")  # those that a job has


def start(words: str, ranks: int) -> tuple[subprocess.Popen[bytes], list[int]]:
    script = "name=env.$OMPI_COMM_WORLD_RANK; env -0 >$name.new; mv $name.new $name; exec sleep 999"
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    line = ["mpirun", "--bind-to", "none", "-n", str(ranks), "sh", "-c", script]
    launcher, pids = subprocess.Popen(line, **quiet), []
    for path in (Path(f"env.{rank}") for rank in range(ranks)):
        while not path.exists():
            time.sleep(0.002)
        environment = dict(item.split("=", 1) for item in path.read_text().split("\0") if "=" in item)
        path.unlink()
        if not (pid := os.fork()):
            os.environ.update(environment)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            MPI.Init()
            os._exit(main(words.split()))
        pids.append(pid)
    return launcher, pids


def has_ended(pid: int) -> bool:
    return os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None


def end(launcher: subprocess.Popen[bytes], pids: list[int]) -> list[int]:
    stand_ins = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
    for pid in (*pids, launcher.pid, *map(int, stand_ins)):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    launcher.wait()
    return [os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) for pid in pids]


def finish(words: str) -> None:
    launcher, pids = start(words, 1)
    while not has_ended(pids[0]):
        time.sleep(0.01)
    assert end(launcher, pids) == [0], words


def lengths(folder: str) -> dict[str, int]:
    return {
        path.name: len(results.read_results(path, "run", ["time"]).series["time"]) for path in Path(folder).glob("*.h5")
    }


def sizes() -> list[int]:
    return sorted(path.stat().st_size for path in Path("trial").glob("*.h5"))


def verify(kind: str, at_least: dict[str, int], checked: dict[str, int]) -> None:
    found = lengths("trial")
    assert all(found[name] >= count for name, count in at_least.items()), "a finished output was lost"
    for name in (name for name, count in found.items() if checked.get(name) != count):
        with h5py.File(f"trial/{name}") as file, h5py.File(f"{kind}/{name}") as whole:
            for key in (key for key in COMPARED if key in whole):
                np.testing.assert_allclose(file[key], whole[key][: found[name]], rtol=0, atol=1e-8, err_msg=key)
    checked.update(found)
    with contextlib.suppress(FileNotFoundError), open("trial/summary.csv", newline="") as table:
        assert len({len(row) for row in csv.reader(table)}) == 1


def trial(count: int) -> None:
    dice = random.Random(2017)
    for kind, job in JOBS.items():
        Path(kind).mkdir()
        finish(job.replace("FOLDER", kind))
        kills = in_writes = finished = 0
        while kills < count // len(JOBS):
            shutil.rmtree("trial", ignore_errors=True)
            Path("trial").mkdir()
            checked: dict[str, int] = {}
            while kills < count // len(JOBS) and checked != lengths(kind):
                ranks, before = dice.randint(1, 3), sizes()
                groups = f" --ranks-per-run {dice.choice((1, ranks))}" * (kind == "sweep")
                launcher, pids = start(job.replace("FOLDER", "trial") + groups, ranks)
                while sizes() == before and not any(map(has_ended, pids)):
                    time.sleep(0.002)
                seen = lengths("trial") if kind != "sweep" else dict(checked)
                time.sleep(dice.uniform(0, 0.15))
                os.kill(dice.choice(pids), signal.SIGKILL)  # one rank first, as when a node dies
                time.sleep(dice.uniform(0, 0.01))
                statuses = end(launcher, pids)
                assert set(statuses) <= {0, -signal.SIGKILL}, statuses
                kills += -signal.SIGKILL in statuses
                in_writes += any(Path("trial").glob("*.glsg-next.data.0"))
                verify(kind, seen, checked)
            finish(job.replace("FOLDER", "trial"))
            verify(kind, lengths(kind), {})
            finished += 1
        print(
            f"ok: {kills} kills of {finished} {kind}s, {in_writes} with MPI-IO's file open: nothing lost or half-read",
            flush=True,
        )


if __name__ == "__main__":
    trial(int(sys.argv[1]) if sys.argv[1:] else 1500)
