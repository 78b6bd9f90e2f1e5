"""Our files, after a user has added to them or saved them anew with the usual tools."""

import os
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import TINY, assert_ok, assert_same_run, load, script

import glsg_mpi
from glsg_mpi import InputError

pytestmark = pytest.mark.filterwarnings("ignore")

QUICK = {**TINY, "t_end": 0.4, "outputs": 4, "fields": "sw_h", "reproducible": True}
PACKED = {"sw_h": {"dtype": "i2", "scale_factor": 1e-5, "add_offset": 1.0, "_FillValue": -32768}}


def only_member(folder="study", **parameters):
    (member,) = glsg_mpi.sweep(folder, **{**QUICK, **parameters}).members
    return member.path


def save_anew(path, change=lambda data: data, **how):
    change(load(path)).to_netcdf("anew.nc", engine="netcdf4", **how)
    shutil.move("anew.nc", path)


# Reading


def test_a_packed_member_is_unpacked():
    path = only_member()
    exact = load(path).sw_h
    save_anew(path, encoding=PACKED)
    np.testing.assert_allclose(glsg_mpi.open_results("study").sw_h.squeeze(), exact, rtol=0, atol=1e-5)


def test_a_member_is_decoded_in_a_sweep_as_it_is_alone():
    path = only_member()
    with netCDF4.Dataset(path, "a") as file:
        file["sw_h"][0, 0, 0] = -999
        file["sw_h"].missing_value = -999.0
    in_sweep = glsg_mpi.open_results("study").sw_h.squeeze()
    assert int(in_sweep.isnull().sum()) == 1
    np.testing.assert_array_equal(in_sweep, glsg_mpi.open_results(path).sw_h)


def test_a_transposed_member_is_not_read_askew():
    save_anew(only_member(), lambda data: data.transpose(..., "x", "y"))
    with pytest.raises(InputError, match="sw_h has the dimensions"):
        glsg_mpi.open_results("study")


def test_a_users_own_variables_are_stacked_if_they_have_the_dimensions_for_it():
    path = only_member(probes=3)
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("twice_h", "f8", ("time", "y", "x"))[:] = 2 * file["sw_h"][:]
        file.createVariable("begun", "f8", ("time",))[:2] = [5, 6]
        for name, dims in {"a": ("k",), "b": ("time", "y"), "c": ("y", "x"), "d": ("time", "probe")}.items():
            file.createVariable(name, "f8", dims)[:] = 1
        file.createVariable("note", str, ())[...] = "mine"
    data = glsg_mpi.open_results("study").squeeze()
    np.testing.assert_array_equal(data.twice_h, 2 * data.sw_h)
    np.testing.assert_array_equal(data.begun, [5, 6, np.nan, np.nan, np.nan])
    assert not {"a", "b", "c", "d", "note"} & set(data.variables)
    assert glsg_mpi.report(path, "report").exists()


def test_a_member_that_cannot_be_read_is_named(caplog):
    first, _ = glsg_mpi.sweep("study", seed=[1, 2], **QUICK).members
    first.path.write_bytes(b"nothing")
    assert glsg_mpi.open_results("study").error_q.isel(time=-1).count() == 1
    assert f"{first.path.stem} is left out" in caplog.text


def test_a_sweeps_fields_are_its_own_after_a_change_of_folder_and_can_be_edited():
    exact = load(only_member("a/study")).sw_h
    only_member("b/study", amplitude=0.1)
    os.chdir("a")
    data = glsg_mpi.open_results("study")
    os.chdir("../b")
    data.sw_h.values[...] -= 1
    np.testing.assert_array_equal(data.sw_h.squeeze(), exact - 1)


# Resuming


@pytest.mark.parametrize(
    ("change", "how", "cause"),
    [
        (lambda data: data, {"encoding": PACKED}, "sw_h is packed"),
        (lambda data: data.transpose(..., "x", "y"), {}, "sw_h has the dimensions"),
        (lambda data: data.isel(y=slice(None, None, -1)), {}, "y is not the grid's"),
        (lambda data: data.isel(time=slice(0, 3)), {}, "outputs end at t = 0.2"),
    ],
)
def test_a_copy_that_new_outputs_would_not_fit_is_not_resumed(change, how, cause):
    glsg_mpi.run("run.h5", **QUICK)
    save_anew("run.h5", change, **how)
    before = Path("run.h5").read_bytes()
    with pytest.raises(InputError, match=cause):
        glsg_mpi.resume("run.h5", t_end=0.8)
    assert Path("run.h5").read_bytes() == before


def test_a_compressed_copy_is_resumed_on_two_ranks():
    glsg_mpi.run("run.h5", **QUICK)
    shutil.copy("run.h5", "copy.h5")
    save_anew("copy.h5", encoding={"sw_h": {"zlib": True}})
    glsg_mpi.resume("run.h5", t_end=0.6)
    code = """
        import glsg_mpi
        from unittest import mock

        with mock.patch("glsg_mpi.storage.safe.writer._BYTES_A_WRITER", 1024):
            glsg_mpi.resume("copy.h5", t_end=0.6)
    """
    assert_ok(script(code, 2, shared=True))
    assert_same_run("run.h5", "copy.h5", atol=1e-12)


@pytest.mark.parametrize("t_end", [0.5, 0.6])
def test_a_resume_keeps_the_users_title_and_permissions(t_end):
    glsg_mpi.run("run.h5", **QUICK)
    with netCDF4.Dataset("run.h5", "a") as file:
        file.title = "Mine"
    changes = iter([0o600])
    glsg_mpi.resume("run.h5", t_end=t_end, progress=lambda *_: [os.chmod("run.h5", mode) for mode in changes])
    assert xr.load_dataset("run.h5").title == "Mine" and Path("run.h5").stat().st_mode & 0o777 == 0o600
