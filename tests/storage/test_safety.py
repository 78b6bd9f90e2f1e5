"""Kills, full disks, signals, readers and rival writers."""

import contextlib
import errno
import os
import random
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import xarray as xr
from helpers import TINY, assert_ok, assert_refused, assert_same_run, finish, flags, glsg_here, launch, load, script

from glsg_mpi import StorageError, resume, run
from glsg_mpi.storage.safe import hdf5, safefile


def wait_for(condition, process):
    deadline = time.monotonic() + 90
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, finish(process, 1)
        time.sleep(0.002)


def version(path="run.h5"):
    with contextlib.suppress(FileNotFoundError):
        return os.stat(path).st_mtime_ns


def kill(process):
    victims = [*psutil.Process(process.pid).children(recursive=True), psutil.Process(process.pid)]
    for victim in victims:
        with contextlib.suppress(psutil.NoSuchProcess):
            victim.kill()
    process.communicate()
    for victim in victims:
        with contextlib.suppress(psutil.NoSuchProcess):
            while victim.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.005)


def test_kill_9_at_any_moment_loses_nothing():
    """The run does little but write, so most kills land inside a write."""
    options = {**TINY, "t_end": 12, "outputs": 120, "checkpoint_every": 1e-3}
    run("whole.h5", **{**options, "checkpoint_every": 900})
    whole, seen, dice = load("whole.h5"), 0, random.Random(2017)
    for attempt in range(10):
        words = ["resume", "run.h5"] if attempt else ["run", *flags(**options), "-o", "run.h5"]
        before, process = version(), launch(*words, ranks=2 * (attempt % 2))
        wait_for(lambda before=before: version() != before, process)
        time.sleep(dice.uniform(0, 0.15))
        seen = max(seen, len(load("run.h5").time))
        kill(process)
        data = load("run.h5")
        assert len(data.time) >= seen
        for name in (name for name in data.variables if "time" in data[name].dims):
            np.testing.assert_allclose(data[name], whole[name][: len(data.time)], rtol=0, atol=1e-7, err_msg=name)
        if data.status == "complete":  # as it may be on a fast disk
            break
    assert attempt >= 2 and seen > 2 and resume("run.h5", checkpoint_every=900).status == "complete"
    assert_same_run("whole.h5", "run.h5", atol=1e-7)
    assert sorted(os.listdir()) == ["run.h5", "whole.h5"]


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGUSR1, 2), (signal.SIGTERM, 0), (signal.SIGINT, 0)])
def test_a_signal_ends_in_a_checkpoint_and_a_rival_is_refused(number, ranks):
    process = launch("run", *flags(n=32, k0=2, t_end=1e5, outputs=1), "-o", "run.h5", ranks=ranks)
    wait_for(version, process)
    assert_refused(glsg_here("resume", "run.h5"), "another process is writing")
    assert_refused(glsg_here("run", *flags(**TINY), "-o", "run.h5", "--overwrite"), "another process is writing")
    assert load("run.h5").status == "running"
    process.send_signal(number)
    done, data = finish(process), load("run.h5")
    assert done.returncode == 75 and "glsg resume run.h5" in done.stdout
    assert data.status == "stopped" and data.restart_sw_time > 0


def test_wall_time():
    assert glsg_here("run", *flags(**TINY), "--wall-time", "1e-6", "-o", "run.h5").returncode == 75
    assert_ok(glsg_here("resume", "run.h5"))


def test_checkpoints_come_on_the_clock():
    times = set()
    run("run.h5", progress=lambda *_: times.add(load("run.h5").restart_sw_time), checkpoint_every=1e-6, **TINY)
    assert times - {0, 0.5, 1}


@pytest.mark.parametrize("fault", ["reported", "no fallocate"])
def test_a_full_disk_leaves_a_run_that_resumes(fault, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill_up(label, fraction):
        if fraction > 0.6 and fault == "reported":
            monkeypatch.setattr(os, "posix_fallocate", no_space)
        elif fraction > 0.6:
            monkeypatch.setattr(safefile, "_can_allocate", lambda _: False)
            monkeypatch.setattr(os, "posix_fallocate", None)  # it would write every block
            monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1000))

    run("whole.h5", **TINY)
    with monkeypatch.context() as monkeypatch, pytest.raises(StorageError, match="No space"):
        run("run.h5", progress=fill_up, **TINY)
    assert len(load("run.h5").time) == 2
    resume("run.h5")
    assert_same_run("whole.h5", "run.h5", atol=1e-8)


@pytest.mark.skipif(not hdf5.is_parallel(), reason="h5py is serial")
def test_a_write_that_mpi_io_loses_is_noticed():
    code = f"""
        import glsg_mpi, pytest
        from mpi4py import MPI
        from glsg_mpi.storage.safe import openfile, writer

        def fill_up(label, fraction):
            if fraction > 0.6 and MPI.COMM_WORLD.rank:
                patch.setattr(openfile.OpenFile, "write", lambda *_: None)

        with pytest.MonkeyPatch.context() as patch, pytest.raises(glsg_mpi.StorageError, match="disk may be full"):
            patch.setattr(writer, "_BYTES_A_WRITER", 1)
            glsg_mpi.run("run.h5", progress=fill_up, **{TINY})
    """
    assert_ok(script(code, 2, shared=True))
    assert len(load("run.h5").time) == 2


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_an_open_reader_keeps_its_view_and_blocks_nothing(engine):
    opened = []

    def look(label, fraction):
        if fraction > 0.3 and not opened:
            opened.append(xr.open_dataset("run.h5", engine=engine))

    options = {**TINY, "outputs": 6}
    run("run.h5", progress=look, **options)
    with opened[0] as view:
        assert 1 < len(view.time) < 7
        early = view.sw_q.values
    np.testing.assert_array_equal(early, load("run.h5").sw_q[: len(early)])


def test_links_and_awkward_paths():
    folder = Path("a b: ü" + "d" * 130, "e" * 150)
    folder.mkdir(parents=True)
    Path("link.h5").symlink_to(folder / "run.h5")
    run("link.h5", **TINY)
    os.link(folder / "run.h5", "backup.h5")
    before = Path("backup.h5").read_bytes()
    resume("link.h5", t_end=2)
    assert Path("link.h5").is_symlink() and len(load("link.h5").time) == 5
    assert Path("backup.h5").read_bytes() == before


def test_after_ctrl_c_under_mpirun_the_last_words_say_how_to_go_on():
    usual = {"OMPI_MCA_odls_base_sigkill_timeout": "1"}
    process = launch("run", *flags(n=32, k0=2, t_end=1e5, outputs=1), "-o", "my run.h5", ranks=2, env=usual)
    wait_for(lambda: version("my run.h5"), process)
    process.send_signal(signal.SIGINT)
    done = finish(process)
    assert "go on with: glsg resume 'my run.h5'" in done.stderr
