"""Formats, and what counts as missing in them."""

import json
import shutil
import zipfile
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import sea
import xarray as xr
from helpers import assert_ok, flags, glsg, load
from sea import NX, NY, PHYSICS, STEP, assert_right, at, collocated, points, saved, split

import glsg_mpi
from glsg_mpi import InputError

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("compression", ["zstd", "bzip2", "blosc_lz4"])
def test_filters_in_a_process_that_has_not_loaded_netcdf4(compression):
    data = sea.series(np.arange(8.0), 7)
    try:
        saved(data, engine="netcdf4", encoding={name: {"compression": compression} for name in data})
    except Exception as error:
        if "netCDF lib" not in str(error) and "undefined filter" not in str(error):
            raise
        pytest.skip("this build of netCDF4 cannot write the file")
    assert_ok(glsg("balance", "in.nc", *flags(**PHYSICS), "-o", "out.h5"))
    assert_right(load("out.h5"))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("counts_as_large", [False, True])
def test_classic_files_whole_and_cut(kind, counts_as_large, monkeypatch):
    if counts_as_large:
        monkeypatch.setattr("glsg_mpi.intake.containers.formats.netcdf._SMALL_FILE", 0)
    assert_right(split(saved(collocated(), format=kind, engine="netcdf4")))
    Path("cut.nc").write_bytes(Path("in.nc").read_bytes()[:-400])
    with pytest.raises(InputError, match="cut short"):
        split("cut.nc")


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
@pytest.mark.parametrize("attributes", [60, 300, 1000])
def test_a_classic_file_that_is_nearly_all_header_whole_and_cut(engine, attributes):
    eta = np.outer(np.ones(4), [1.0, 0.0, -1.0, 0.0])
    data = xr.Dataset({"eta": (("y", "x"), eta)}, attrs={f"note{i}": 50 * "x" for i in range(attributes)})
    options = {"length": 4e5, "keep": "h", "method": "geostrophic"}
    result = split(saved(data, format="NETCDF3_CLASSIC", engine=engine), **options)
    np.testing.assert_allclose(result.balanced_h, eta, atol=1e-9)

    content = Path("in.nc").read_bytes()
    Path("cut.nc").write_bytes(content[: content.index(eta.astype(">f8").tobytes()) + eta.nbytes - 3])
    with pytest.raises(InputError, match="cut short"):
        split("cut.nc", **options)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_in_a_group_and_zipped(version):
    pytest.importorskip("zarr", minversion=str(version))
    sea.series([0, 1], 1).to_zarr("a.zarr", group="ocean", zarr_format=version, consolidated=False)
    assert_right(split("a.zarr"))
    assert_right(split(shutil.make_archive("a", "zip", "a.zarr")))
    glsg_mpi.run("run.h5", initial="a.zarr", **PHYSICS, t_end=0.01, outputs=1)
    assert len(load("run.h5").initial_sha256) == 64


def test_a_zarr_store_is_never_unpickled():
    collocated().to_zarr("a.zarr", zarr_format=2, consolidated=False)
    description = json.loads(Path("a.zarr/x/.zarray").read_text())
    Path("a.zarr/x/.zarray").write_text(json.dumps({**description, "dtype": "|O", "filters": [{"id": "pickle"}]}))
    with pytest.raises(InputError, match="pickled"):
        split("a.zarr")


def test_coordinates_in_a_group_further_up():
    data = collocated()
    xr.DataTree.from_dict({"/": data.drop_vars(list(data)), "/state": data}).to_netcdf("in.nc", engine="netcdf4")
    assert_right(split("in.nc"))


@pytest.mark.parametrize("halo", [0, 2])
def test_jld2_with_halos_that_were_never_filled(halo):
    with h5py.File("in.jld2", "w", userblock_size=512) as file:
        grid = {"Nx": NX, "Ny": NY, "Nz": 1, "Hx": 2, "Hy": 2, "Hz": 2, "Lx": NX * STEP, "Ly": NY * STEP}
        file.create_group("grid").update(grid)
        file["coriolis/f"], file["gravitational_acceleration"] = sea.F, sea.G
        for step, share in ((0, 0.1), (20, 0.5), (100, 1), (120, 0.2)):
            file[f"timeseries/t/{step}"] = 30.0 * step
            for name, a in sea.staggered().items():
                if step < 120 or name == "eta":
                    values = share * a.values[None] + sea.DEPTH * (name == "eta")
                    file[f"timeseries/{name.replace('eta', 'h')}/{step}"] = np.pad(values, halo)
    result = split("in.jld2", f=None, g=None, depth=None)
    assert result.balanced_h.shape == (NY + 2 * halo, NX + 2 * halo)
    assert_right(result.isel(x=slice(halo, halo + NX), y=slice(halo, halo + NY)))


def virtual_set(halves=(0, 1)):
    Path("set").mkdir()
    with h5py.File("set.h5", "w") as file:
        for name in ("eta", "u", "v"):
            layout = h5py.VirtualLayout((NY, NX), float)
            for half in halves:
                rows = slice(half * NY // 2, (half + 1) * NY // 2)
                with h5py.File(f"set/p{half}.h5", "a") as part:
                    part[name] = at(name, points(NX), points(NY))[rows]
                layout[rows] = h5py.VirtualSource(f"set/p{half}.h5", name, (NY // 2, NX))
            file.create_virtual_dataset(name, layout)


def test_a_virtual_dataset_from_another_folder(monkeypatch):
    virtual_set()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert_right(split("../set.h5", length=NX * STEP))


def test_a_growing_virtual_dataset_whose_ranks_were_killed_at_different_records(caplog):
    data = sea.series([0, 1, 2], 1)
    with h5py.File("set.h5", "w") as file:
        for name in data:
            layout = h5py.VirtualLayout((3, NY, NX), float, maxshape=(None, NY, NX))
            for half, rows in enumerate((slice(0, NY // 2), slice(NY // 2, NY))):
                with h5py.File(f"p{half}.h5", "a") as part:
                    source = h5py.VirtualSource(
                        part.create_dataset(name, data=data[name][: 2 + half, rows], maxshape=(None, NY // 2, NX))
                    )
                layout[: h5py.h5s.UNLIMITED, rows] = source[: h5py.h5s.UNLIMITED]
            file.create_virtual_dataset(name, layout)
    assert_right(split("set.h5", length=NX * STEP))
    assert "unfinished from record 2" in caplog.text


@pytest.mark.parametrize("fault", ["lost", "incomplete", "no source"])
def test_a_virtual_dataset_with_a_part_missing(fault):
    virtual_set((0,) if fault == "no source" else (0, 1))
    if fault == "lost":
        Path("set/p1.h5").unlink()
    elif fault == "incomplete":
        with h5py.File("set/p1.h5", "a") as part:
            del part["v"]
    with pytest.raises(InputError, match=fault):
        split("set.h5", length=NX * STEP)


@pytest.mark.parametrize(
    ("kind", "attrs", "bad"),
    [
        ("f4", {"valid_range": np.float32([-5, 5])}, 7),
        ("f8", {"valid_min": -5.0}, -7),
        ("f8", {"valid_max": 5.0}, 7),
        ("i2", {"valid_range": np.int16([-30000, 30000])}, 30001),
        ("i2", {"valid_range": np.float32([-0.4, 0.4])}, 32000),
        ("i2", {}, -32767),
        ("i4", {}, -2147483647),
        ("i2", {"missing_value": np.int16([-1000, 31000])}, 31000),
    ],
)
@pytest.mark.parametrize("container", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_what_netcdf_counts_as_missing(kind, attrs, bad, container):
    data, scale = collocated(), 2e-5 if kind[0] == "i" else 1
    saved(data.drop_vars("u"), format=container, engine="netcdf4")
    with netCDF4.Dataset("in.nc", "a") as file:
        u = file.createVariable("u", kind, ("y", "x"))
        u.setncatts({"units": "m/s", **attrs, **({"scale_factor": scale} if kind[0] == "i" else {})})
        u.set_auto_maskandscale(False)
        u[:] = (data.u / scale).round(0 if kind[0] == "i" else 12)
    assert_right(split("in.nc"), 1e-4)
    with netCDF4.Dataset("in.nc", "a") as file:
        file["u"].set_auto_maskandscale(False)
        file["u"][3, 4] = bad
    with pytest.raises(InputError, match="1 missing"):
        split("in.nc")
    with pytest.raises(InputError, match="1 missing"):
        glsg_mpi.balance_dataset(xr.load_dataset("in.nc"), **PHYSICS)


def test_a_zip_of_something_else_and_a_plain_folder():
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("notes.txt", "hello")
    Path("folder").mkdir()
    for name, cause in [("a.zip", "zip archive"), ("folder", "no Zarr store")]:
        with pytest.raises(InputError, match=cause):
            split(name)
