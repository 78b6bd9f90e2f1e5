"""netCDF through xarray: the classic formats, and netCDF-4, which is HDF5 inside."""

import mmap
import posixpath
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from ....errors import InputError
from ....storage.safe.hdf5 import open_to_read
from ..datasets import UNDECODED, from_groups, open_groups
from ..faults import begins_with, reading
from ..variable import Container
from .hdf5 import is_hdf5

_HEADER_BLOCK = 8192  # bytes, at most, that the library reads ahead
_SMALL_FILE = 2**22  # bytes; a larger one is more than its header


def is_classic(path: Path) -> bool:
    return begins_with(path, b"CDF")


def open_classic(path: Path, stack: ExitStack) -> Container:
    with reading(path):
        dataset = stack.enter_context(xr.open_dataset(path, engine="netcdf4", **UNDECODED))
    _refuse_if_cut(path)
    return from_groups(str(path), {"/": dataset}, netcdf=True)


def _refuse_if_cut(path: Path) -> None:
    """Read each variable's last value from memory. From disk, the library reads what a cut file lacks as zeros."""
    with reading(path), path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if len(content) > _SMALL_FILE:
            is_whole = _last_values(content) is not None
        else:
            # The library reads the header in blocks, and the last one may pass the end of a file that has little
            # else. So give it more bytes. If the file is whole, its values do not depend on what those are.
            with_zeros, with_ones = (_last_values(content[:] + byte * _HEADER_BLOCK) for byte in (b"\x00", b"\xff"))
            is_whole = with_zeros is not None and with_zeros == with_ones
    if not is_whole:
        raise InputError(f"cannot read {path}: it is cut short.")


def _last_values(content: mmap.mmap | bytes) -> list[bytes] | None:
    """The bytes of the last value of each variable of a classic file, or None if one lies past its end."""
    import netCDF4  # only now, since no other format needs it

    with netCDF4.Dataset("content", memory=content) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        try:
            variables = [variable for variable in dataset.variables.values() if variable.size]
            return [np.asarray(variable[(-1,) * variable.ndim]).tobytes() for variable in variables]
        except RuntimeError:
            return None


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
    groups = open_groups(path, path, stack, engine="h5netcdf", phony_dims="sort", drop_variables=_ragged_names(path))
    return from_groups(str(path), groups, netcdf=True)


def _ragged_names(path: Path) -> list[str]:
    """The variables on which xarray would fail, and which are no fields: lists of any length, and growing texts."""
    names = []

    def note(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset) and h5py.check_vlen_dtype(item.dtype) is not None:
            is_text = h5py.check_string_dtype(item.dtype) is not None
            if not is_text or None in item.maxshape:
                names.append(posixpath.basename(name))

    with reading(path), open_to_read(path) as file:
        file.visititems(note)
    return names
