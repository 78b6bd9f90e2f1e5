"""Reads the files that this package writes."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..parameters.config import Config
from ..runtime.kernels import Array
from . import FORMAT_VERSION
from .hdf5 import open_to_read, plain

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class Results:
    """A run or balance file: its attributes and small variables. Fields are read on request."""

    path: Path
    attrs: dict[str, Any]
    series: dict[str, Array]
    labels: dict[str, dict[str, str]]  # each variable's long_name and units
    fields: tuple[str, ...]

    @property
    def kind(self) -> str:
        return str(self.attrs["glsg_file"])

    @property
    def config(self) -> Config:
        return Config.build({name: self.attrs[name] for name in Config.names() if name in self.attrs})

    def field(self, name: str, *index: int | slice) -> Array:
        with open_to_read(self.path) as file:
            values: Array = file[name][index]
        return values


def check_version(path: Path, version: Any) -> None:
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which needs a newer glsg-mpi.")


def read_results(path: Path, kind: str | None = None, only: Collection[str] | None = None) -> Results:
    """With `only`, read just those small variables, which is much quicker."""
    with open_to_read(path) as file:
        attrs = {name: plain(value) for name, value in file.attrs.items()}
        if "glsg_file" not in attrs or (kind and attrs["glsg_file"] != kind):
            raise InputError(f"{path} is not a {kind or 'run or balance'} file of glsg-mpi.")
        check_version(path, attrs.get("format_version"))
        series, labels, fields = {}, {}, []
        for name in file if only is None else [name for name in only if name in file]:
            if name.startswith("restart_"):
                continue
            dataset = file[name]
            if only is None:
                labels[name] = {key: str(plain(dataset.attrs.get(key, ""))) for key in ("long_name", "units")}
            if dataset.ndim >= 2 and dataset.dims[dataset.ndim - 1].keys() == ["x"]:
                fields.append(name)
            else:
                series[name] = dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]
    return Results(path, attrs, series, labels, tuple(fields))


def open_results(path: str | Path, *, physical: bool = False) -> "xarray.Dataset":
    """A run or balance file as an xarray dataset, without the checkpoint.

    With `physical`, a run that started from a file in physical units has its fields in metres and seconds.
    """
    import xarray

    attrs = read_results(Path(path), only=()).attrs
    data = xarray.open_dataset(path, engine="h5netcdf")
    view = data.drop_vars([name for name in data.variables if str(name).startswith("restart_")])
    if physical and attrs["glsg_file"] == "run":
        if "length_scale" not in attrs:
            data.close()
            raise InputError(f"{path} did not start from a file in physical units.")
        view = _in_physical_units(view, attrs)
    view.set_close(data.close)
    return view


def _in_physical_units(data: "xarray.Dataset", attrs: dict[str, Any]) -> "xarray.Dataset":
    length, speed, depth = attrs["length_scale"], attrs["velocity_scale"], attrs["depth_scale"]
    sign = -1 if attrs["f"] < 0 else 1  # the model holds the mirror image of a southern flow
    data = data.isel(x=slice(None, None, sign))
    scales = {
        "h": (depth, "m"),
        "u": (sign * speed, "m s-1"),
        "v": (speed, "m s-1"),
        "q": (attrs["f"] / depth, "m-1 s-1"),
        "delta": (speed / length, "s-1"),
        "gamma": (sign * speed / length, "s-1"),
    }
    for name in [name for name in data.data_vars if data[name].dims == ("time", "y", "x")]:
        factor, units = scales[str(name).split("_")[1]]
        long_name = data[name].attrs["long_name"].split(", in ")[0]
        data[name] = data[name] * factor
        data[name].attrs = {"long_name": long_name, "units": units}
    return data.assign_coords(
        x=("x", attrs["x_origin"] + sign * data.x.values * attrs["k0"] * length, {"long_name": "x", "units": "m"}),
        y=("y", attrs["y_origin"] + data.y.values * attrs["k0"] * length, {"long_name": "y", "units": "m"}),
        time=("time", data.time.values * length / speed, {"long_name": "time", "units": "s"}),
    )
