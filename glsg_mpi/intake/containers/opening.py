"""Opens netCDF and Zarr through xarray, takes a Dataset as it is, and hands other files to `plain`."""

import hashlib
import json
import mmap
import os
import re
import zipfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import cftime
import h5py
import hdf5plugin  # noqa: F401  (importing it gives h5py the filters zstd, bzip2 and blosc)
import xarray as xr

from ...errors import InputError
from ...runtime.kernels import Array
from ...storage.safe.hdf5 import open_to_read, plain
from ...storage.safe.seal import refuse_if_torn
from .plain import open_hdf5, open_npz
from .variable import Block, Container, FileVariable, constant, reading

# Decoding is by block, in `FileVariable.read`. open_groups ignores decode_cf=False, so each step is named.
_STEPS = ("mask_and_scale", "decode_times", "decode_timedelta", "decode_coords", "concat_characters", "cache")
_UNDECODED: dict[str, Any] = dict.fromkeys(_STEPS, False)
_ZARR_FILES = ("zarr.json", ".zarray", ".zgroup", ".zmetadata")


def _block(variable: xr.Variable, block: Block) -> Array:
    return variable[block].values


def _as_numbers(name: str, variable: xr.Variable, dims: tuple[str | None, ...]) -> FileVariable | None:
    """Times that xarray has decoded, as numbers again."""
    dates = variable.dtype.kind == "O" and variable.size and isinstance(variable.values.flat[0], cftime.datetime)
    if variable.dtype.kind not in "Mm" and not dates:
        return None
    kept = {key: variable.encoding[key] for key in ("units", "calendar") if key in variable.encoding}
    times = xr.Variable(variable.dims, variable.values, encoding={**kept, "dtype": float})
    encoded = xr.conventions.encode_cf_variable(times)  # in the file's own units, where it came from one
    return constant(name, encoded.values, dims, **encoded.attrs)


def from_groups(name: str, groups: Mapping[str, xr.Dataset], *, netcdf: bool, decoded: bool = False) -> Container:
    prefixes = {path: f"{path.strip('/')}/".lstrip("/") for path in groups}
    known = {prefixes[path] + str(key) for path, group in groups.items() for key in group.variables}

    def full_name(prefix: str, dim: str) -> str | None:
        """A dimension's coordinate may be in a group further up."""
        if re.fullmatch(r"phony_dim_\d+", dim):
            return None
        above = [prefix[: end + 1] + dim for end in range(len(prefix) - 1, 0, -1) if prefix[end] == "/"]
        return next((path for path in above if path in known), dim)

    variables = {}
    for path, group in groups.items():
        for key, variable in group.variables.items():
            full, dims = prefixes[path] + str(key), tuple(full_name(prefixes[path], str(d)) for d in variable.dims)
            attrs = {str(key): plain(value) for key, value in variable.attrs.items()}
            encoding = variable.encoding if decoded and "scale_factor" not in attrs else None
            attrs |= {"coordinates": variable.encoding["coordinates"]} if variable.encoding.get("coordinates") else {}
            from_netcdf = netcdf and (not decoded or "source" in variable.encoding)
            reader = partial(_block, variable)
            item = FileVariable(full, variable.shape, variable.dtype, dims, attrs, reader, from_netcdf, encoding)
            variables[full] = _as_numbers(full, variable, dims) or item
        if isinstance(time := plain(group.attrs.get("time")), int | float) and "glsg_file" not in group.attrs:
            variables.setdefault(prefixes[path] + "time", constant(prefixes[path] + "time", time))
    top = next(iter(groups.values()))
    return Container(name, variables, {str(key): plain(value) for key, value in top.attrs.items()})


def _entered(stack: ExitStack, groups: Mapping[str, xr.Dataset]) -> Mapping[str, xr.Dataset]:
    return {path: stack.enter_context(group) for path, group in groups.items()}


def _classic(path: Path, stack: ExitStack) -> Container:
    data = stack.enter_context(xr.open_dataset(path, engine="netcdf4", **_UNDECODED))
    # From disk, the library reads what a cut file lacks as zeros. From memory, it refuses.
    import netCDF4

    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        with netCDF4.Dataset("content", memory=content) as whole:
            whole.set_auto_maskandscale(False)
            try:
                for variable in (variable for variable in whole.variables.values() if variable.size):
                    variable[(-1,) * variable.ndim]
            except RuntimeError:
                raise InputError(f"cannot read {path}: it is cut short.") from None
        del whole
    return from_groups(str(path), {"/": data}, netcdf=True)


def _hdf5(path: Path, stack: ExitStack) -> Container:
    refuse_if_torn(path)
    with open_to_read(path) as file:
        netcdf = "_NCProperties" in file.attrs and "glsg_file" not in file.attrs
        virtual = netcdf and file.visititems(lambda _, item: getattr(item, "is_virtual", None) or None)
    if not netcdf or virtual:
        return open_hdf5(path, stack)
    groups = xr.open_groups(path, engine="h5netcdf", phony_dims="sort", **_UNDECODED)
    return from_groups(str(path), _entered(stack, groups), netcdf=True)


def _zarr(path: Path, stack: ExitStack, store: Any, descriptions: list[bytes]) -> Container:
    if any(re.search(r'"(id|name)": "(numcodecs\.)?pickle"', json.dumps(json.loads(text))) for text in descriptions):
        raise InputError(f"{path} holds pickled objects, which could run code. Save it without them.")
    groups = xr.open_groups(store, engine="zarr", consolidated=False, **_UNDECODED)
    return from_groups(str(path), _entered(stack, groups), netcdf=False)


def _zarr_folder(path: Path, stack: ExitStack) -> Container:
    def descriptions(folder: Path) -> list[bytes]:
        found = [(folder / name).read_bytes() for name in _ZARR_FILES if (folder / name).is_file()]
        if not found:  # a folder of chunks
            return found
        return found + [text for child in folder.iterdir() if child.is_dir() for text in descriptions(child)]

    if not (found := descriptions(path)):
        raise InputError(f"cannot read {path}: it is a folder, and no Zarr store. Name the files in it.")
    return _zarr(path, stack, str(path), found)


def _archive(path: Path, stack: ExitStack, *, verify: bool) -> Container:
    with zipfile.ZipFile(path) as archive:
        found = [archive.read(name) for name in archive.namelist() if os.path.basename(name) in _ZARR_FILES]
    if not found:
        return open_npz(path, stack, verify=verify)
    import zarr.storage

    return _zarr(path, stack, stack.enter_context(zarr.storage.ZipStore(str(path), mode="r")), found)


def open_container(path: Path, stack: ExitStack, *, verify: bool) -> Container:
    """The format is told by the content, not by the name."""
    with reading(path):
        if path.is_dir():
            return _zarr_folder(path, stack)
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is not a regular file.")
        with path.open("rb") as file:
            magic = file.read(3)
        openers: dict[bytes, Callable[[Path, ExitStack], Container]] = {
            b"PK\x03": partial(_archive, verify=verify),
            b"CDF": _classic,
        }
        if magic not in openers and not h5py.is_hdf5(path):
            raise InputError(f"{path} is not an .npz, HDF5, netCDF, JLD2 or Zarr file.")
        return openers.get(magic, _hdf5)(path, stack)


def fingerprint(paths: list[Path]) -> str:
    """Of the content alone, whatever the files are called and in whatever order they are named."""

    def of_file(path: Path) -> str:
        digest = hashlib.sha256()
        with reading(path), path.open("rb") as file:
            while block := file.read(2**22):
                digest.update(block)
        return digest.hexdigest()

    found = []
    for path in paths:
        inside = (file for file in path.rglob("*") if file.is_file())
        found += [f"{file.relative_to(path)} {of_file(file)}" for file in inside] if path.is_dir() else [of_file(path)]
    return found[0] if len(found) == 1 else hashlib.sha256(os.fsencode("\n".join(sorted(found)))).hexdigest()
