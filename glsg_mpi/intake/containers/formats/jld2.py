"""Oceananigans' JLD2 output, which is HDF5 with one dataset for each field at each iteration.

timeseries/NAME/ITERATION is [z, y, x] or [y, x], perhaps with halos, and u and v lie on the low faces of the cells.
Here each NAME becomes one variable [time, z, y, x], with coordinates that are worked out from the file's grid.
"""

import math
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ....runtime.kernels import Array
from ..faults import as_number, reading, unreadable
from ..variable import Block, Container, FileVariable, constant
from .hdf5 import Hdf5File, is_hdf5

_CONSTANTS = {"f": "coriolis/f", "g": "gravitational_acceleration"}  # our names, and where the file has them
_CELL_CENTRES = {"x": "xᶜᵃᵃ", "y": "yᵃᶜᵃ"}
_ON_FACES = {"x": ("u", "uh"), "y": ("v", "vh")}  # the fields that lie on the faces across each axis
_LONGITUDE_STEP = "Δλᶜᵃᵃ"  # only a grid in longitude and latitude has it


def is_oceananigans_output(path: Path) -> bool:
    if not is_hdf5(path):
        return False
    with ExitStack() as stack:
        file = Hdf5File(path, stack)
        return file.has("timeseries/t") and (file.has("grid/Nx") or file.has("grid/underlying_grid/Nx"))


def open_jld2(path: Path, stack: ExitStack) -> Container:
    file = Hdf5File(path, stack)
    grid = _Grid(file)
    iterations = sorted((key for key in file.members("timeseries/t") if key.isdecimal()), key=int)

    variables = {"time": _times(file, iterations)}
    for name, place in _CONSTANTS.items():
        if isinstance(file.get(place), h5py.Dataset):
            variables[name] = constant(name, str(path), file.read(place))
    if iterations:
        for name in file.members("timeseries"):
            variables.update(_field_and_coordinates(file, grid, name, iterations))
    return Container(str(path), variables, attrs={})


def _times(file: Hdf5File, iterations: list[str]) -> FileVariable:
    times = [file.read(f"timeseries/t/{iteration}") for iteration in iterations]
    with reading(file.path):
        values = np.asarray(times)
    return constant("time", str(file.path), values, ("time",), {"units": "s"})


class _Grid:
    """The file's description of its grid: along each axis N cells, H halo cells on each side, and the length L."""

    def __init__(self, file: Hdf5File) -> None:
        self._file = file
        self._group = "grid" if file.get("grid/underlying_grid") is None else "grid/underlying_grid"

    def halo(self, axis: str, size: int) -> int:
        """The halo cells on each side of a field that has `size` points along `axis`. It may be saved without any."""
        halo = self._count(f"H{axis}")
        return halo if size >= self._count(f"N{axis}") + 2 * halo else 0

    def coordinate(self, dim: str, axis: str, size: int, *, on_faces: bool) -> FileVariable | None:
        """The coordinate `dim` of `size` points along `axis`, or None if the grid does not give its length."""
        halo = self.halo(axis, size)
        if not self._has(f"L{axis}"):
            return None
        cells = self._count(f"N{axis}")
        if not cells:
            raise unreadable(self._file.path, f"its grid has no cells in {axis}")
        step = self._number(f"L{axis}") / cells
        centres = self._stored_centres(axis, size)
        with np.errstate(all="ignore"):  # a length that is not finite gives NaN, which counts as no coordinate
            if centres is None:
                centres = step * (np.arange(size) - halo + 0.5)
            values = centres - step / 2 if on_faces else centres
        attrs = {"units": "degrees" if self._has(_LONGITUDE_STEP) else "m", "halo": halo}
        return constant(dim, str(self._file.path), values, (dim,), attrs)

    def _stored_centres(self, axis: str, size: int) -> Array | None:
        """The middle `size` of the cell centres along `axis`, if the file lists that many."""
        name = f"{self._group}/{_CELL_CENTRES[axis]}"
        shape = self._file.shape(self._file.get(name))
        if shape is None or len(shape) != 1 or shape[0] < size:
            return None
        first = (shape[0] - size) // 2
        centres = self._file.read(name, (slice(first, first + size),))
        if centres.dtype.kind not in "fiu":
            raise unreadable(self._file.path, f"{name} does not hold numbers")
        return centres

    def _has(self, name: str) -> bool:
        return self._file.has(f"{self._group}/{name}")

    def _number(self, name: str) -> float:
        full_name = f"{self._group}/{name}"
        return as_number(self._file.read(full_name), full_name, self._file.path)

    def _count(self, name: str) -> int:
        """A number of cells, which is 0 if the grid does not give it."""
        count = self._number(name) if self._has(name) else 0
        if not 0 <= count < math.inf:
            raise unreadable(self._file.path, f"{self._group}/{name} is {count:g}")
        return int(count)


def _field_and_coordinates(file: Hdf5File, grid: _Grid, name: str, iterations: list[str]) -> dict[str, FileVariable]:
    """The variables that timeseries/`name` gives, by their names. There are none if it is no field."""
    group = f"timeseries/{name}"
    if not isinstance(file.get(group), h5py.Group):
        return {}
    first_record = file.get(f"{group}/{iterations[0]}")
    stored_shape = file.shape(first_record)
    if stored_shape is None or len(stored_shape) not in (2, 3):
        return {}
    nz = stored_shape[0] if len(stored_shape) == 3 else 1
    ny, nx = stored_shape[-2:]

    variables = {}
    dims = ["time", "z"]
    for axis, size in (("y", ny), ("x", nx)):
        on_faces = name.lower() in _ON_FACES[axis]
        dim = f"{axis}_{'faces' if on_faces else 'centres'}_{size}"
        dims.append(dim)
        coordinate = grid.coordinate(dim, axis, size, on_faces=on_faces)
        if coordinate:
            variables[dim] = coordinate

    z_halo = grid.halo("z", nz)
    series = _Series(file, group, iterations, levels=range(z_halo, nz - z_halo), ny=ny, nx=nx)
    shape = (len(iterations), len(series.levels), ny, nx)
    dtype = file.dtype(first_record)
    variables[name] = FileVariable(name, str(file.path), shape, dtype, tuple(dims), attrs={}, raw=series.read)
    return variables


@dataclass(frozen=True)
class _Series:
    """The datasets of one field in `group`, seen as one array [time, z, y, x]."""

    file: Hdf5File
    group: str
    iterations: list[str]
    levels: range  # the indices along z that are no halo
    ny: int
    nx: int

    def read(self, block: Block) -> Array:
        times, z, y, x = block
        records = [self._read_record(iteration, self.levels[z], y, x) for iteration in self.iterations[times]]
        with reading(self.file.path):
            return np.stack(records)

    def _read_record(self, iteration: str, levels: range, y: slice, x: slice) -> Array:
        """A block [z, y, x] at one iteration. It is NaN if the model has written that time, but not yet this field."""
        name = f"{self.group}/{iteration}"
        shape = (len(levels), len(range(self.ny)[y]), len(range(self.nx)[x]))
        if not self.file.has(name):
            return np.full(shape, np.nan)
        has_levels = len(self.file.shape(self.file.item(name)) or ()) == 3
        block = (slice(levels.start, levels.stop), y, x) if has_levels else (y, x)
        values = np.asarray(self.file.read(name, block))
        if values.size != math.prod(shape):
            raise unreadable(self.file.path, f"{name} has another shape than the first record")
        return values.reshape(shape)
