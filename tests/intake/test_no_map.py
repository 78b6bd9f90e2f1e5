"""A file that holds no map is refused for what it is."""

import shutil

import pytest
from globe import on_axes
from helpers import assert_refused, glsg_here


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_an_archive_of_files_is_named_as_one(kind):
    on_axes().data.to_netcdf("data.nc")
    shutil.move(shutil.make_archive("download", kind, ".", "data.nc"), "in.nc")
    assert_refused(glsg_here("currents", "in.nc", "-o", "out.nc"), "archive, and no .npz or zipped Zarr store. Unpack")


@pytest.mark.parametrize("part", [{"lat": [0]}, {"lon": [0]}, {"lat": 0}, {"lat": []}])
@pytest.mark.parametrize(
    "command", ["currents in.nc", "balance in.nc --h-var adt", "run --n 16 --k0 2 --topography in.nc"]
)
def test_a_single_row_is_named_as_one(part, command):
    data = on_axes().data.isel(part)
    data.to_netcdf("in.nc")
    assert_refused(glsg_here(*command.split(), "-o", "out.nc"), f"adt has the shape {data.adt.shape}")
