"""Zarr stores as people zip them, lose parts of them, and write them without xarray."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import sea
import zarr
from helpers import glsg_here
from sea import assert_right, collocated, split

from glsg_mpi import InputError

pytestmark = pytest.mark.filterwarnings("ignore")

FIRST_CHUNK = {2: "0.0", 3: "c/0/0"}


@pytest.fixture(params=[2, 3])
def version(request):
    pytest.importorskip("zarr", minversion=str(request.param))
    return request.param


def save_packed(data, version, offset=3.0):
    packing = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": offset, "chunks": (5, 12)}
    encoding = {"eta": packing | ({"_FillValue": -32767} if version == 3 else {})}
    data.to_zarr("a.zarr", zarr_format=version, consolidated=False, encoding=encoding)


@pytest.mark.parametrize("group", [None, "ocean"])
def test_a_zip_of_the_folder_itself(version, group):
    collocated().to_zarr("runs/a.zarr", group=group, zarr_format=version, consolidated=False)
    assert_right(split(shutil.make_archive("a", "zip", ".", "runs")))


def test_a_zip_of_two_stores_is_refused(version):
    for name in "ab":
        collocated().to_zarr(f"runs/{name}.zarr", zarr_format=version, consolidated=False)
    with pytest.raises(InputError, match="several Zarr stores"):
        split(shutil.make_archive("a", "zip", "runs"))


@pytest.mark.parametrize("zipped", [False, True])
def test_a_lost_chunk_of_packed_numbers_is_missing_and_named(version, zipped, caplog):
    def store():
        return shutil.make_archive("a", "zip", ".", "a.zarr") if zipped else "a.zarr"

    save_packed(collocated(), version)
    assert_right(split(store()), accuracy=1e-4)
    assert not caplog.text

    Path("a.zarr/eta", FIRST_CHUNK[version]).unlink()
    with pytest.raises(InputError, match="eta has 60 missing values"):
        split(store())
    assert f"eta lacks chunks, such as {FIRST_CHUNK[version]}" in caplog.text

    is_land = split(store(), edges="open", keep="h", method="geostrophic").balanced_h.isnull()
    assert is_land[:5, :12].all() and is_land.sum() == 60


@pytest.mark.parametrize(("index_location", "zipped"), [("end", False), ("start", False), ("end", True)])
def test_a_chunk_that_a_shard_lacks_is_missing_and_named(index_location, zipped, caplog):
    pytest.importorskip("zarr", minversion="3")
    collocated().drop_vars("eta").to_zarr("a.zarr", zarr_format=3, consolidated=False)
    eta = collocated().eta
    counts = np.round((eta.values - 3) / 1e-3).astype("i2")
    counts[5:10, 6:12] = 0  # the fill_value, so that the chunk is not stored
    array = zarr.create_array(
        "a.zarr/eta",
        shape=counts.shape,
        dtype=counts.dtype,
        chunks=(5, 6),
        shards={"shape": (15, 12), "index_location": index_location},
        dimension_names=eta.dims,
        attributes={**eta.attrs, "scale_factor": 1e-3, "add_offset": 3.0},
    )
    array[:] = counts
    store = shutil.make_archive("a", "zip", ".", "a.zarr") if zipped else "a.zarr"
    is_land = split(store, edges="open", keep="h", method="geostrophic").balanced_h.isnull()
    np.testing.assert_array_equal(is_land.squeeze(), counts == 0)
    assert "eta lacks chunks, such as one in c/0/0" in caplog.text
    assert "eta lacks chunks" in glsg_here("currents", store, "--f", sea.F, "-o", "flow.nc").stderr


def test_a_packed_sea_at_rest_has_no_chunks_and_is_read(version):
    save_packed(collocated().map(lambda field: 0 * field, keep_attrs=True), version, offset=0.0)
    np.testing.assert_allclose(split("a.zarr", method="geostrophic").balanced_h, 0, atol=1e-10)


def write_without_xarray(data, *, with_names):
    pytest.importorskip("zarr", minversion="3")
    group = zarr.open_group("a.zarr", mode="w", zarr_format=2 if with_names else 3)
    for name, variable in data.variables.items():
        array = group.create_array(name, shape=variable.shape, dtype=variable.dtype)
        array[:] = variable.values
        if with_names:
            array.attrs.update(variable.attrs, _ARRAY_DIMENSIONS=list(variable.dims))


def test_the_default_fill_value_of_zarr_2_makes_no_zero_missing():
    data = collocated()
    data = data.assign_coords(x=data.x.copy(data=data.x.values - data.x.values[0]))
    data["eta"] = data.eta.copy(data=data.eta.values - data.eta.values[3, 3])
    write_without_xarray(data, with_names=True)
    assert_right(split("a.zarr", depth=sea.DEPTH - float(data.eta.mean())))


def test_dimensions_without_names_are_not_called_damage():
    write_without_xarray(collocated(), with_names=False)
    with pytest.raises(InputError, match="no names for its dimensions"):
        split("a.zarr")
