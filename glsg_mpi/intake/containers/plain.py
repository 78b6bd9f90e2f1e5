"""The containers for which xarray has no back end: .npz, plain HDF5 as Dedalus writes it, and JLD2."""

import math
import os
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from xarray.backends import CachingFileManager

from ...errors import InputError
from ...runtime.kernels import Array
from ...storage.safe.hdf5 import open_to_read, plain
from .variable import Block, Container, FileVariable, constant

MAX_NPZ_BYTES = 16 * 2**30  # unpacked; a compressed archive is read from its start by every rank
_READ_BYTES = 2**22


def _stream(member: IO[bytes], start: int, shape: tuple[int, ...], dtype: np.dtype[Any], block: Block) -> Array:
    """A block of the C-ordered array at `start`, without holding much more than the block."""
    size = math.prod(shape) * dtype.itemsize
    if size <= _READ_BYTES or len(shape) == 1:
        member.seek(start)
        return np.frombuffer(member.read(size), dtype).reshape(shape)[block].copy()
    leading = range(shape[0])[block[0]]
    return np.stack([_stream(member, start + i * size // shape[0], shape[1:], dtype, block[1:]) for i in leading])


def open_npz(path: Path, stack: ExitStack, *, verify: bool) -> Container:
    def read(info: zipfile.ZipInfo, start: int, header: Any, block: Block) -> Array:
        shape, fortran, dtype = header
        with path.open("rb") as file, zipfile.ZipFile(file) as archive, archive.open(info) as member:
            # Opening leaves the file at the member's first byte. Only the file itself can seek without reading.
            source, start = (file, file.tell() + start) if info.compress_type == zipfile.ZIP_STORED else (member, start)
            if fortran:
                return _stream(source, start, shape[::-1], dtype, block[::-1]).T
            return _stream(source, start, shape, dtype, block)

    variables, npy = {}, np.lib.format
    with zipfile.ZipFile(path) as archive:
        if sum(info.file_size for info in archive.infolist()) > MAX_NPZ_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_NPZ_BYTES >> 30} GiB; use netCDF-4 or HDF5 instead.")
        if verify and archive.testzip():  # reading a part never meets the checksum
            raise zipfile.BadZipFile("a checksum is wrong")
        for info in (info for info in archive.infolist() if info.filename.endswith(".npy")):
            with archive.open(info) as member:
                first_version = npy.read_magic(member) == (1, 0)
                header = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(member)
                name, (shape, _, dtype), reader = info.filename[:-4], header, partial(read, info, member.tell(), header)
            variables[name] = FileVariable(name, shape, dtype, (None,) * len(shape), {}, reader)
    return Container(str(path), variables, {})


def _attributes(item: h5py.HLObject) -> dict[str, Any]:
    attrs = {}
    for key in (key for key in item.attrs if not key.endswith("_LIST")):
        try:
            attrs[key] = plain(item.attrs[key])
        except (OSError, TypeError):  # a type that only its writer knows, as Julia's are
            continue
    return attrs


def _whole_records(dataset: h5py.Dataset, path: Path) -> int:
    """Of a virtual dataset, whose lost parts HDF5 reads as its fill value, with no error. Those are refused."""
    covered, records = 0, len(dataset)
    prefix = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(path.parent))
    for source in dataset.virtual_sources():
        name, space = Path(source.file_name), source.vspace
        places = [path] if source.file_name == "." else [name] * name.is_absolute()
        name = Path(name.name) if name.is_absolute() else name
        places += [Path(prefix, name)] * bool(prefix) + [path.parent / name, name]
        if not (found := next((place for place in places if place.is_file()), None)):
            raise InputError(f"{dataset.name} is a virtual dataset, and its part {source.file_name} is lost.")
        regular = space.get_select_type() == h5py.h5s.SEL_HYPERSLABS and space.is_regular_hyperslab()
        _, _, count, block = space.get_regular_hyperslab() if regular else [(0,)] * 4
        grows = h5py.h5s.UNLIMITED in (count[0], block[0])  # as Dedalus' do, each as far as its rank has come
        points = math.prod(count[1:] + block[1:]) * len(dataset) if grows else space.get_select_npoints()
        with open_to_read(found) as file:
            part = file.get(source.dset_name)
            if not isinstance(part, h5py.Dataset) or (part.size < points and not grows):
                raise InputError(f"{dataset.name} is a virtual dataset, and its part {found} is incomplete.")
            if part.is_virtual and found != path:
                _whole_records(part, found)
            records = min(records, len(part)) if grows else records
        covered += points
    if covered < dataset.size:
        raise InputError(f"{dataset.name} is a virtual dataset, and parts of it have no source.")
    return records


def _dimension(axis: Any) -> str | None:
    """Dedalus attaches several scales to its time axis, of which sim_time is the model's."""
    scales = sorted((scale.name.lstrip("/") for scale in axis.values()), key=lambda name: "sim_time" not in name)
    return scales[0] if scales else axis.label or None


def open_hdf5(path: Path, stack: ExitStack) -> Container:
    manager = CachingFileManager(open_to_read, path)  # there may be more files than a process can hold open
    stack.callback(manager.close)
    file, variables, labels = manager.acquire(), dict[str, FileVariable](), dict[str | None, str]()
    if "timeseries/t" in file and ("grid/Nx" in file or "grid/underlying_grid/Nx" in file):
        return Container(str(path), _timeseries(manager), {})

    @cache
    def whole_records(name: str) -> float:
        dataset = manager.acquire()[name]
        if not np.all(dataset.attrs.get("grid_space", True)):
            raise InputError(f"{name} holds spectral coefficients; have it saved on the grid.")
        return _whole_records(dataset, path) if dataset.is_virtual else math.inf

    def read(name: str, block: Block) -> Array:
        records, values = whole_records(name), manager.acquire()[name][block]
        return np.full(values.shape, np.nan) if block and (block[0].start or 0) >= records else np.asarray(values)

    def visit(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Group) and isinstance(time := _attributes(item).get("time"), int | float):
            variables[f"{name}/time"] = constant(f"{name}/time", time)  # as fluidsim has it
        if not isinstance(item, h5py.Dataset) or item.shape is None or name.startswith("_types/"):
            return
        attrs = _attributes(item)
        if "local_start" in attrs and not any(axis.label for axis in item.dims):
            raise InputError(f"{path} is one rank's part of a Dedalus set, without its axes. Name {path.parent}.h5.")
        if str(attrs.get("NAME", "")).startswith("This is a netCDF dimension but not"):
            return
        dims = tuple(_dimension(axis) for axis in item.dims)
        own = {dim: axis.label for dim, axis in zip(dims, item.dims, strict=True) if axis.label in ("x", "y", "t")}
        labels.update(own)
        if "grid_space" in attrs:  # Dedalus orders a vector's components like the axes
            attrs["components"] = "".join(own.values()).replace("t", "")
        if item.dtype.kind in "fiu" and abs(float(item.fillvalue)) >= 999:
            attrs.setdefault("_FillValue", item.fillvalue)
        variables[name] = FileVariable(
            name, item.shape, item.dtype, dims, attrs, partial(read, name), "_Netcdf4Dimid" in attrs
        )

    file.visititems(visit)
    for name in (name for name in variables if name in labels):
        variables[name] = replace(variables[name], attrs={"axis": labels[name], **variables[name].attrs})
    return Container(str(path), variables, _attributes(file))


def _timeseries(manager: CachingFileManager) -> dict[str, FileVariable]:
    """Oceananigans' JLD2: timeseries/NAME/ITERATION as [z, y, x], perhaps with halos, and u and v on the low faces."""
    file = manager.acquire()
    grid, series = file.get("grid/underlying_grid", file["grid"]), file["timeseries"]
    steps = sorted((key for key in series["t"] if key.isdigit()), key=int)
    variables = {"time": constant("time", [series["t"][step][()] for step in steps], ("time",), units="s")}
    for name, place in (("f", "coriolis/f"), ("g", "gravitational_acceleration")):
        if isinstance(file.get(place), h5py.Dataset):
            variables[name] = constant(name, file[place][()])

    def number(name: str) -> int:
        return int(grid[name][()]) if name in grid else 0

    def read(name: str, inside: slice, shape: tuple[int, ...], block: Block) -> Array:
        group, found = manager.acquire()["timeseries"][name], []
        for step in steps[block[0]]:
            z = range(inside.start, inside.stop)[block[1]]
            place = (slice(z.start, z.stop), *block[2:]) if step in group and group[step].ndim == 3 else block[2:]
            size = [len(range(n)[part]) for n, part in zip(shape[1:], block[1:], strict=True)]
            found.append(group[step][place].reshape(size) if step in group else np.full(size, np.nan))
        return np.stack(found)

    for name, group in series.items():
        first = group.get(steps[0]) if isinstance(group, h5py.Group) and steps else None
        if not isinstance(first, h5py.Dataset) or first.ndim not in (2, 3):
            continue
        levels, *plane = (1, *first.shape)[-3:]
        depth_halo = number("Hz") * (levels >= number("Nz") + 2 * number("Hz"))
        inside, dims = slice(depth_halo, levels - depth_halo), []
        for axis, size, velocity in zip("yx", plane, "vu", strict=True):
            n, halo = number(f"N{axis}"), number(f"H{axis}")
            halo *= size >= n + 2 * halo
            on_faces = name.lower() in (velocity, f"{velocity}h")
            dims.append(dim := f"{axis}_{'faces' if on_faces else 'centres'}_{size}")
            centres = grid.get(f"{axis}ᶜᵃᵃ" if axis == "x" else f"{axis}ᵃᶜᵃ")
            if f"L{axis}" in grid:
                step = float(grid[f"L{axis}"][()]) / n
                values = step * (np.arange(size) - halo + 0.5)
                if isinstance(centres, h5py.Dataset) and centres.ndim == 1 and centres.size >= size:
                    values = centres[(centres.size - size) // 2 :][:size]
                attrs = {"units": "degrees" if "Δλᶜᵃᵃ" in grid else "m", "halo": halo}
                variables[dim] = constant(dim, values - step / 2 * on_faces, (dim,), **attrs)
        shape = (len(steps), levels - 2 * depth_halo, *plane)
        variables[name] = FileVariable(
            name, shape, first.dtype, ("time", "z", *dims), {}, partial(read, name, inside, shape)
        )
    return variables
