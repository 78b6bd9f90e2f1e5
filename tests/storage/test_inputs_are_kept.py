"""No job may write over or into what it reads."""

import importlib
import sys
from pathlib import Path

import h5py
import pytest
import xarray as xr
from helpers import TINY, assert_ok, assert_refused, flags, glsg_here, unbalanced_arrays

import glsg_mpi

RUN = ["run", *flags(**TINY, model="sw"), "--overwrite"]
MODEL = "import glsg_mpi\nclass Mine(glsg_mpi.BalanceModel, name='{}'): pass\n"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_kept(cause, *words):
    before = contents()
    assert_refused(glsg_here(*words), cause)
    assert contents() == before


def test_the_python_files_of_a_job(monkeypatch):
    monkeypatch.setattr(glsg_mpi.BalanceModel, "registry", {})
    Path("mine.txt").write_text("diagnostics = {}")
    Path("link.h5").symlink_to("mine.txt")
    for output in ("mine.txt", "link.h5"):
        assert_kept("Python files", *RUN, "--diagnostics-file=mine.txt", "-o", output)

    for folder in ("a", "b"):
        Path(folder).mkdir()
        Path(folder, "model.py").write_text(MODEL.format(folder))
    assert_kept("Python files", *RUN, "--model-file=a/model.py", "--model-file=b/model.py", "-o", "a/model.py")

    Path("script.py").write_text("import own_tools")
    Path("own_tools.py").write_text("")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "argv", ["script.py"])
    importlib.import_module("own_tools")
    for output in ("script.py", "own_tools.py"):
        assert_kept("Python files", *RUN, "-o", output)


@pytest.mark.parametrize("output", ["in.zarr/h/.zarray", "in.zarr/new", "link/new"])
def test_what_lies_in_a_zarr_store(output):
    fields = {name: (("y", "x"), values) for name, values in zip("huv", unbalanced_arrays(16), strict=True)}
    xr.Dataset(fields).to_zarr("in.zarr", zarr_format=2)
    Path("link").symlink_to("in.zarr/h")
    assert_kept("lies within in.zarr", *RUN, "--initial=in.zarr", "-o", output)
    assert_kept("lies within in.zarr", *RUN, "--tracers=in.zarr:u", "-o", output)
    for command in ("balance", "currents"):
        assert_kept("lies within in.zarr", command, "in.zarr", "--overwrite", "-o", output)
    assert_kept("lies within in.zarr", "sweep", *flags(**TINY), "--initial=in.zarr", "-o", output)


def test_the_parts_of_an_hdf5_file():
    h, u, v = unbalanced_arrays(16)
    with h5py.File("h.h5", "w") as of_h, h5py.File("u.h5", "w") as of_u, h5py.File("in.h5", "w") as whole:
        layout = h5py.VirtualLayout(h.shape, float)
        layout[:] = h5py.VirtualSource(of_h.create_dataset("h", data=h))
        whole.create_virtual_dataset("h", layout)
        of_u["u"], whole["u"], whole["v"] = u, h5py.ExternalLink("u.h5", "u"), v
    for part in ("h.h5", "u.h5"):
        assert_kept("lies within in.h5", "balance", "in.h5", "--eps=0.1", "--overwrite", "-o", part)


def test_a_folder_may_have_the_name_of_a_start():
    Path("random").mkdir()
    assert_ok(glsg_here(*RUN, "--initial=random", "-o", "random/run.h5"))
