"""netCDF through xarray: the classic formats, and netCDF-4, which is HDF5 inside."""

import mmap
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from ....errors import InputError
from ....storage.safe.hdf5 import open_to_read
from ..datasets import UNDECODED, from_groups, open_groups
from ..faults import reading
from ..variable import Container
from .hdf5 import is_hdf5
from .signature import begins_with


def is_classic(path: Path) -> bool:
    return begins_with(path, b"CDF")


def open_classic(path: Path, stack: ExitStack) -> Container:
    with reading(path):
        dataset = stack.enter_context(xr.open_dataset(path, engine="netcdf4", **UNDECODED))
    _refuse_if_cut(path)
    return from_groups(str(path), {"/": dataset}, netcdf=True)


def _refuse_if_cut(path: Path) -> None:
    """Read each variable's last value from memory. From disk, the library reads what a cut file lacks as zeros."""
    import netCDF4  # only now, since no other format needs it

    with (
        reading(path),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
        netCDF4.Dataset("content", memory=content) as dataset,
    ):
        dataset.set_auto_maskandscale(False)
        try:
            for variable in dataset.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim]
        except RuntimeError as error:
            raise InputError(f"cannot read {path}: it is cut short.") from error


def is_netcdf4(path: Path) -> bool:
    """Whether a netCDF library wrote this HDF5 file.

    Our own files are left to the HDF5 reader. So are those with virtual datasets, which only that reader checks.
    """
    if not is_hdf5(path):
        return False
    with reading(path), open_to_read(path) as file:
        if "_NCProperties" not in file.attrs or "glsg_file" in file.attrs:
            return False
        # The visit ends at the first answer that is not None, and returns it.
        has_virtual_dataset = file.visititems(lambda _, item: getattr(item, "is_virtual", False) or None)
    return not has_virtual_dataset


def open_netcdf4(path: Path, stack: ExitStack) -> Container:
    groups = open_groups(path, path, stack, engine="h5netcdf", phony_dims="sort")
    return from_groups(str(path), groups, netcdf=True)
