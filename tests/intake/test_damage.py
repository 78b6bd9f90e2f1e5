"""A bad file gives one plain message and no warning, and a bug of ours is never blamed on the file."""

import json
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import sea
from sea import NX, NY, STEP, collocated, split

from glsg_mpi import InputError
from glsg_mpi.intake.containers import datasets, variable
from glsg_mpi.intake.containers.formats import hdf5, jld2, npz
from glsg_mpi.intake.grids import mosaic
from glsg_mpi.intake.meaning import height

ODD_VALUES = ["abc", "", 0, -1, 1e300, float("nan"), [1, 2], ["a", "b"], "eons since 2000-01-01", "days since x"]
ATTRIBUTES = ["scale_factor", "add_offset", "missing_value", "valid_range", "valid_min", "units", "calendar", "halo"]


def dated():
    return sea.series([0.0, 1.0], 1, units="days since 2000-01-01")


def write_npz():
    with open("in", "wb") as file:
        np.savez_compressed(file, **{name: item.values for name, item in collocated().variables.items()})


def write_hdf5():
    with h5py.File("in", "w") as file:
        file.update({name: item.values for name, item in collocated().variables.items()})


def write_jld2():
    with h5py.File("in", "w") as file:
        file.create_group("grid").update({"Nx": NX, "Ny": NY, "Hx": 0, "Lx": NX * STEP, "Ly": NY * STEP})
        for step in (0, 1):
            file[f"timeseries/t/{step}"] = float(step)
            file.update({f"timeseries/{name}/{step}": field.values for name, field in sea.staggered().items()})


def write_zipped_zarr():
    dated().to_zarr("store", zarr_format=2, consolidated=False)
    Path(shutil.make_archive("store", "zip", "store")).rename("in")


WRITERS = {
    "npz": write_npz,
    "hdf5": write_hdf5,
    "jld2": write_jld2,
    "classic": lambda: dated().to_netcdf("in", engine="scipy"),
    "netcdf4": lambda: dated().to_netcdf("in", engine="h5netcdf"),
    "zipped zarr": write_zipped_zarr,
}


def refusal(paths="in", **options):
    """The message, or None if the file gave an answer. Any other error, or a warning, fails the test."""
    message = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            split(paths, method="geostrophic", **options)
        except InputError as error:
            message = str(error)
    assert not [warning for warning in caught if warning.category is not ResourceWarning]
    assert "\n" not in (message or "")
    return message


@pytest.mark.parametrize("kind", WRITERS)
def test_an_undamaged_file_gives_the_right_answer(kind):
    """The control: to refuse every file would pass most of the tests below."""
    WRITERS[kind]()
    sea.assert_right(split("in"))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_cut_file_is_refused(kind):
    WRITERS[kind]()
    assert refusal() is None
    good = Path("in").read_bytes()
    for size in np.random.default_rng(1).integers(8, len(good), 5):
        Path("in").write_bytes(good[:size])
        assert refusal().startswith("cannot read in: ")


# Without plain HDF5 and JLD2: they have no checksums, so a flipped byte can crash the HDF5 library itself.
@pytest.mark.parametrize("kind", ["npz", "zipped zarr"])
def test_flipped_bytes_give_an_answer_or_a_message(kind):
    WRITERS[kind]()
    good = Path("in").read_bytes()
    messages = []
    for place in np.random.default_rng(2).integers(-600, 600, 12):
        content = bytearray(good)
        content[place] ^= 0xFF
        Path("in").write_bytes(content)
        messages.append(refusal())
    assert any(messages)


def test_odd_attributes_give_an_answer_or_a_message():
    dice = np.random.default_rng(3)
    messages = []
    for _ in range(30):
        WRITERS["netcdf4"]()
        with h5py.File("in", "a") as file:
            attrs = file[dice.choice(["u", "x", "time"])].attrs
            attrs[dice.choice(ATTRIBUTES)] = ODD_VALUES[dice.integers(len(ODD_VALUES))]
        messages.append(refusal(time="2000-01-02"))
    assert any(messages) and not all(messages)


@pytest.mark.parametrize(
    ("key", "value"), [("chunks", [0, 0, 0]), ("dtype", 3), ("shape", "abc"), ("compressor", {"id": "unknown"})]
)
def test_spoiled_zarr_metadata(key, value):
    dated().to_zarr("in", zarr_format=2, consolidated=False)
    assert refusal() is None
    metadata = Path("in/u/.zarray")
    metadata.write_text(json.dumps({**json.loads(metadata.read_text()), key: value}))
    assert refusal()


@pytest.mark.parametrize(
    ("name", "value"), [("grid/Nx", 0), ("grid/Hx", "two"), ("grid/Ny", np.nan), ("timeseries/u/1", np.zeros((3, 3)))]
)
def test_a_spoiled_jld2_file(name, value):
    write_jld2()
    with h5py.File("in", "a") as file:
        del file[name]
        file[name] = value
    assert refusal().startswith("cannot read in: it is damaged")


@pytest.mark.parametrize("attrs", [{"calendar": "martian"}, {"units": "eons since 2000-01-01"}])
def test_the_message_names_the_file_whose_times_are_odd(attrs):
    dated().isel(time=[0]).to_netcdf("a.nc")
    dated().isel(time=[1]).to_netcdf("b.nc", engine="h5netcdf")
    assert refusal(["a.nc", "b.nc"]) is None
    with h5py.File("b.nc", "a") as file:
        file["time"].attrs.update(attrs)
    assert refusal(["a.nc", "b.nc"]).startswith("cannot read b.nc: it is damaged")


@pytest.mark.parametrize("bug", [TypeError, KeyError, ValueError])
@pytest.mark.parametrize(
    ("kind", "module", "name"),
    [
        ("npz", npz, "_StoredArray"),
        ("hdf5", hdf5, "_dimension"),
        ("jld2", jld2, "_Series"),
        ("netcdf4", datasets, "_full_dimension"),
        ("classic", variable.Decoder, "is_invalid"),
        ("npz", height, "_could_be_height"),
        ("npz", mosaic, "_common_span"),
    ],
)
def test_a_bug_of_ours_comes_out_as_itself(kind, module, name, bug, monkeypatch):
    def broken(*args, **kwargs):
        raise bug("ours")

    WRITERS[kind]()
    monkeypatch.setattr(module, name, broken)
    with pytest.raises(bug, match="ours") as raised:
        split("in")
    assert raised.type is bug
