"""Copies that are taken while a run goes on, and what other programs make of our files."""

import os
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from helpers import TINY, assert_same_run, load

import glsg_mpi
from glsg_mpi import InputError, resume, run
from glsg_mpi.storage.safe import safefile

OPTIONS = {**TINY, "t_end": 6, "outputs": 12}


def slow_copies(block):
    """One begins at each step, and reads a block at each later one. They take no lock, like cp."""
    going, done = [], []

    def copy_on(label, fraction):
        if len(going) + len(done) < 6:
            going.append((open("run.h5", "rb", buffering=0), bytearray()))  # noqa: SIM115
        for file, content in going[:]:
            content += (more := file.read(block))
            if not more:
                file.close()
                going.remove((file, content))
                done.append(content)

    run("run.h5", progress=copy_on, **OPTIONS)
    for file, content in going:
        with file:
            done.append(content + file.read())
    for number, content in enumerate(done):
        Path(f"{number}.h5").write_bytes(content)
    return [f"{number}.h5" for number in range(len(done))]


def assert_whole(name):
    with glsg_mpi.open_results(name) as copy:
        np.testing.assert_array_equal(copy.sw_q, load("run.h5").sw_q[: len(copy.time)])
    resume(name)
    assert_same_run(name, "run.h5", atol=1e-7)


def test_a_slow_copy_on_the_same_host_is_whole():
    Path("probe").touch()
    with open("probe"):
        if not safefile.is_open_elsewhere(Path("probe")):
            pytest.skip("this file system has no leases")
    for name in slow_copies(30_000)[::3]:
        assert_whole(name)


@pytest.mark.parametrize("block", [30_000, 150_000])
def test_a_slow_copy_from_another_host_is_whole_or_refused(block, monkeypatch):
    monkeypatch.setattr(safefile, "is_open_elsewhere", lambda _: False)
    refused = 0
    for name in slow_copies(block):
        try:
            assert_whole(name)
        except InputError:
            refused += 1
            for use in (
                resume,
                glsg_mpi.open_results,
                lambda a: glsg_mpi.report(a, "r"),
                lambda a: glsg_mpi.balance_file(a, "b"),
            ):
                with pytest.raises(InputError, match="torn copy"):
                    use(name)
    assert refused >= 2 or block > 30_000


def test_a_copy_from_a_hard_link_is_safe(monkeypatch):
    monkeypatch.setattr(safefile, "is_open_elsewhere", lambda _: False)
    run("run.h5", progress=lambda *_: os.path.exists("held.h5") or os.link("run.h5", "held.h5"), **OPTIONS)
    assert_whole("held.h5")


def test_netcdf_can_edit_a_run_which_then_still_resumes():
    run("run.h5", **TINY)
    with netCDF4.Dataset("run.h5", "r+") as file:
        file.comment = "mine"
        file.createVariable("twice", "f8", ("x",))[:] = 2 * file["x"][:]
    resume("run.h5", t_end=2)
    run("whole.h5", **{**TINY, "t_end": 2, "outputs": 4})
    assert_same_run("whole.h5", "run.h5", atol=1e-8)
    assert load("run.h5").comment == "mine"


def test_what_cf_asks_of_coordinates():
    run("run.h5", **TINY, monitor_every=1)
    data = load("run.h5")
    assert data.Conventions.startswith("CF-") and "axis" not in data.time.attrs and data.time.dtype == float
    assert all((np.diff(data[dim]) > 0).all() for dim in data.dims)
