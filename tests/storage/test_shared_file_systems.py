"""Lustre, NFS, other users and many groups, imitated."""

import csv
import errno
import fcntl
import itertools
import os
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from helpers import ENV, ROOT, TINY, assert_ok, assert_same_run, script

from glsg_mpi import run, sweep
from glsg_mpi.storage.safe import hdf5, lock
from glsg_mpi.storage.safe.openfile import OpenFile
from glsg_mpi.storage.sweeps import folder as sweepdir
from glsg_mpi.storage.sweeps import status as sweep_status
from glsg_mpi.storage.sweeps import summary as sweep_summary
from glsg_mpi.storage.sweeps.folder import SweepFolder

QUICK = {**TINY, "fields": "none"}


def summary():
    with open("study/summary.csv", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def frozen_clock(monkeypatch):
    """Worse than whole seconds: every file has one time."""

    class Stat:
        def __init__(self, real):
            self._real = real

        def __getattr__(self, name):
            return 1 if "time" in name else getattr(self._real, name)

    real = Path.stat
    monkeypatch.setattr(Path, "stat", lambda path, **options: Stat(real(path, **options)))


def test_the_summary_loses_no_rows_when_times_tell_nothing(frozen_clock):
    watcher = SweepFolder(Path("study"), working=True)
    sweep("study", progress=lambda *_: watcher.update_summary(), lam=[0, 1], **{**QUICK, "outputs": 6})
    watcher.update_summary()
    assert [row["status"] for row in summary()] == ["complete"] * 14


def test_a_failed_member_is_retried_once_when_times_tell_nothing(frozen_clock, caplog):
    for retry, failures in ((False, 1), (False, 1), (True, 2), (False, 2)):
        sweep("study", lam=80, retry_failed=retry, **QUICK)
        assert caplog.text.count(" failed: ") == failures


@pytest.mark.parametrize(("module", "name"), [(os, "fstat"), (fcntl, "flock"), (os, "open"), (Path, "read_bytes")])
def test_a_stale_handle_ends_no_sweep(module, name, monkeypatch):
    real, calls, stale = getattr(module, name), itertools.count(), []

    def flaky(target, *arguments, **options):
        path = os.readlink(f"/proc/self/fd/{target}") if isinstance(target, int) else str(target)
        if path.endswith(("glsg-lock", "sweep.json")) and next(calls) % 2 == 0:
            stale.append(path)
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return real(target, *arguments, **options)

    monkeypatch.setattr(module, name, flaky)
    assert sweep("study", lam=[0, 1], **QUICK).status == "complete"
    assert stale and len(summary()) == 6


def test_each_members_file_is_read_a_few_times_however_many_jobs_there_are(monkeypatch):
    reads, real = Counter(), sweepdir.read_results
    for module in (sweepdir, sweep_status):
        monkeypatch.setattr(module, "read_results", lambda path, *rest: reads.update([path]) or real(path, *rest))
    for job in range(6):  # each does one more run, and is then told to stop
        sweep("study", seed=list(range(6)), stop=lambda job=job: len(reads) > job, **QUICK)
    assert [row["status"] for row in summary()] == ["complete"] * 18
    assert max(reads.values()) == 1


def test_nobody_waits_for_the_summary_and_its_writer_goes_round_again(monkeypatch):
    sweep("study", **QUICK)
    first, real, passes = SweepFolder(Path("study")), sweep_summary.replace_text, []

    def slow(path, text):
        passes.append(text)
        if len(passes) == 1:
            assert sweep("study", lam=1, **QUICK).status == "complete"  # a whole job, while the lock is held
        real(path, text)

    monkeypatch.setattr(
        sweep_summary, "replace_text", lambda path, text: (slow if path.suffix == ".csv" else real)(path, text)
    )
    first.update_summary()
    assert len(passes) == 2 and len(summary()) == 6
    assert not lock.is_held(lock.beside(first.summary, "lock"))


COUNTING = """
    import glsg_mpi
    from unittest import mock
    from mpi4py import MPI
    from glsg_mpi.storage.safe import hdf5, writer

    opens, real = [], hdf5.h5py.File
    counting = lambda *arguments, **options: opens.append(options.get("driver")) or real(*arguments, **options)
    with mock.patch.object(writer, "_BYTES_A_WRITER", 40_000), mock.patch("h5py.File", counting):
        glsg_mpi.run(NAME, n=18, k0=2, t_end=1, outputs=4, overwrite=True)
    opens = MPI.COMM_WORLD.reduce(opens)
    if opens:
        print(len(opens), opens.count("mpio"))
"""


@pytest.mark.skipif(not hdf5.is_parallel(), reason="h5py is serial")
def test_more_ranks_make_no_more_opens_and_a_colon_is_no_prefix():
    counts = []
    for ranks, name in ((2, "a.h5"), (5, "b.h5"), (2, "ufs:c.h5")):
        assert_ok(done := script(COUNTING.replace("NAME", repr(name)), ranks, shared=ranks == 2))
        counts.append([int(word) for word in done.stdout.split()])
    assert counts[0] == counts[1] and counts[0][1] == 2 * 5
    assert_same_run("a.h5", "b.h5", atol=1e-13)
    assert_same_run("a.h5", "ufs:c.h5", atol=0)


def test_no_semaphore_is_named_after_the_file():
    """Another user's would block us. A folder in its place is as unusable."""
    name = f"trial{os.getpid()}.h5"
    blocker = Path(f"/dev/shm/sem.OMPIO_{name}.glsg-next")
    blocker.mkdir()
    try:
        assert_ok(script(COUNTING.replace("NAME", repr(name)), 2))
    finally:
        blocker.rmdir()


def test_slabs_that_are_written_in_turn_cost_their_own_size():
    def written():
        return int(dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())["wchar"])

    axes = [hdf5.Entry("time", ("time",), "", 0.0, (0,)), *(hdf5.Entry(a, (a,), "", np.arange(512.0)) for a in "xy")]
    with OpenFile(Path("a.h5"), "a") as file:
        file.lay_out([*axes, hdf5.Entry("h", ("time", "y", "x"), "", None)], {})
        before = written()
        for row in range(0, 512, 8):
            file.write("h", (0, slice(row, row + 8)), np.ones((8, 512)))
            file._datasets.clear()  # as when another variable comes between
    assert written() - before < 1.1 * 8 * 512**2


def test_a_requeued_run_keeps_its_wall_time():
    """With stand-ins for SLURM's commands. tools/try-slurm has the real ones."""
    Path("bin").mkdir()
    stand_ins = {
        "srun": 'echo "$@" >>srun.log; while [[ $1 == --* ]]; do shift; done; exec "$@"',
        "squeue": "echo RUNNING",
    }
    for name, body in {**stand_ins, "scontrol": 'echo "$@" >>requeues'}.items():
        Path("bin", name).write_text(f"#!/bin/bash\n{body}\n")
        Path("bin", name).chmod(0o755)
    Path("run.toml").write_text("n = 16\nk0 = 2\nt_end = 100\nwall_time = 1e-6")
    site = {
        "PATH": f"{Path('bin').absolute()}:{ENV['PATH']}",
        "GLSG_SITE": str(ROOT / "jobs/site.sh"),
        "SLURM_JOB_ID": "7",
    }
    for _ in range(2):
        line = ["bash", ROOT / "jobs/run.sbatch", "a run.h5", "run.toml"]
        assert_ok(subprocess.run(line, env={**ENV, **site}, text=True, capture_output=True))
    assert Path("requeues").read_text() == "requeue 7\n" * 2 and "--kill-on-bad-exit=0" in Path("srun.log").read_text()
    assert run("a run.h5", resume=True, stop=lambda: True).status == "stopped"
