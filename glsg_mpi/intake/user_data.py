"""A user's files or Dataset: what they hold, their box, and each record's rows, read slab by slab and screened."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..parameters.config import FIELDS, MAX_FILES, Config, Reading, Settings
from ..parameters.parsing import shown
from ..runtime.feedback import notice, warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, errors_on_all_ranks
from ..spectral.grid import Grid, check_ranks, slab
from ..storage.results import check_version
from .containers.datasets import from_groups
from .containers.faults import UnreadableError
from .containers.opening import open_container
from .grids.usergrid import ALONG, UserGrid
from .meaning import units
from .meaning.catalogue import uniform_value
from .meaning.quantities import quantity
from .meaning.screening import screen

# What one of our own files knows about itself, so that the user need not say it again.
_REMEMBERED = {
    "run": ("eps", "k0", "aspect"),
    "balance": ("eps", "k0", "aspect", "f", "g", "depth", "c_grid", "numerics", "edges"),
}
_CONSTANTS = {"f": ("f", "f0", "coriolis_parameter"), "g": ("g", "gravity", "gravitational_acceleration")}


class UserData:
    """A context. All methods are collective, and every InputError names the data."""

    def __init__(self, source: list[Path] | xr.Dataset, comm: Comm) -> None:
        self._source, self.comm, self._stack = source, comm, ExitStack()
        if isinstance(source, xr.Dataset):
            self.name = "the dataset"
        elif 0 < len(source) <= MAX_FILES:
            self._source = sorted(source)
            self.name = str(self._source[0]) + f" and {len(source) - 1} more" * (len(source) > 1)
        else:
            raise InputError(f"name from 1 to {MAX_FILES} files, not {len(source)}.")

    def __enter__(self) -> "UserData":
        with ExitStack() as stack:
            with errors_on_all_ranks(self.comm):
                if isinstance(self._source, xr.Dataset):
                    self._containers = [from_groups(self.name, {"/": self._source}, netcdf=True, decoded=True)]
                else:
                    verify = self.comm.rank == 0
                    self._containers = [open_container(path, stack, verify=verify) for path in self._source]
            self._stack = stack.pop_all()
        return self

    @property
    def data(self) -> list[Path] | xr.Dataset:
        return self._source

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @contextmanager
    def locally(self) -> Iterator[None]:
        with errors_on_all_ranks(self.comm):
            try:
                yield
            except UnreadableError:  # it names its file already
                raise
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None

    def completed(self, given: dict[str, Any], kind: type[Settings]) -> dict[str, Any]:
        """`given`, with the parameters that a file of our own states about itself."""
        container = self._containers[0]
        attrs, ours = container.attrs, str(container.attrs.get("glsg_file"))
        if ours not in _REMEMBERED:
            return given
        check_version(Path(self.name), attrs.get("format_version"))
        remembered: tuple[str, ...] = _REMEMBERED[ours]
        if ours == "run" and "x" in container.variables and container.variables["x"].text("units") == "m":
            remembered = ("f", "g")  # as open_results(physical=True) gives it
        elif ours == "run" and "f" in given:
            raise InputError(f"{self.name} is a run file, which is in model units; leave out f and g.")
        own = {name: attrs[name] for name in remembered if name in attrs and name in kind.names()}
        terrain = [name for name in ("topography", "coriolis") if name in container.variables]
        given = dict.fromkeys(terrain, "input") | given
        for name in own.keys() & given.keys():
            if kind.parse(name, given[name]) != own[name]:
                warn(self.comm, f"{self.name} was made with {name} = {own[name]}, not {given[name]}.")
        if "f" in own:  # then ε and k0 were only a choice of units
            own = {name: value for name, value in own.items() if name not in ("eps", "k0", "aspect")}
        return {**own, **given}

    def check_stored(self, roles: str) -> None:
        """Refuse a run file of ours that has no side with all these variables."""
        container, sides = self._containers[0], ("sw", "transformed")
        stored = [name for name in FIELDS if name in container.variables]
        whole = any(all(f"{side}_{role}" in stored for role in roles) for side in sides)
        if container.attrs.get("glsg_file") == "run" and not whole:
            side = sides[container.attrs.get("model") == "balance"]
            raise InputError(
                f"{self.name} stored {', '.join(stored) or 'no fields'}, which is too little. "
                f"Run it again with --fields {','.join(f'{side}_{role}' for role in roles)}."
            )

    def constants(self, given: dict[str, Any]) -> dict[str, Any]:
        """`given`, with f and g where the data states them and no model units were asked for."""
        if "eps" in given and not given.keys() & _CONSTANTS.keys():
            return given
        with self.locally():
            lacking = {name: names for name, names in _CONSTANTS.items() if name not in given}
            found = {name: uniform_value(self._containers[0], *names) for name, names in lacking.items()}
        if not found or not all(found.values()):
            return given
        notice(self.comm, f"{self.name} states {' and '.join(f'{k} = {v:g}' for k, v in found.items())}.")
        return {**given, **found}

    def survey(self, options: Reading) -> None:
        """Find the variables, their axes and the records to read."""
        self.options = options
        with self.locally():
            self.layout = layout = UserGrid(self._containers, options)
            holds = layout.catalogue.holds
            self.quantities = {role: holds or quantity(role, field.item) for role, field in layout.fields.items()}
            self._finished = layout.finished()
            self.records = layout.records.choose(options, self._finished)
            if not (whole := [record for record in self.records if record not in layout.seldom]):
                raise InputError(f"not all of the variables were saved at {layout.records.label(self.records[0])}.")
            self.records = whole

    def inspect(self, options: Reading, aspect: float | None) -> None:
        """`survey`, if that is still to do, and then find the periodic box."""
        if (options.f is None) != (options.g is None) or (options.depth and not options.f):
            raise InputError(f"{self.name}: a file in physical units needs both f and g.")
        if not hasattr(self, "layout"):
            self.survey(options)
        self.options, layout = options, self.layout
        with self.locally():
            layout.find_period(self.records[-1])
            self.n = Config.parse("n", (layout.n["x"], layout.n["y"]))
            check_ranks(self.n, self.comm.size)
            self.box = self._box(aspect)
            own_aspect = self.box[1] / self.box[0] if self.box else aspect or self.n[1] / self.n[0]
            if aspect and not math.isclose(aspect, own_aspect, rel_tol=1e-5):
                raise InputError(f"its box has the aspect {own_aspect:.6g}, not {aspect:g}.")
            square = self.n[1] / self.n[0]
            self.aspect = Config.parse("aspect", square if abs(own_aspect / square - 1) < 1e-6 else own_aspect)

    def announce(self, scales: str, grid: str | None = None) -> None:
        """Say what the file was taken to be, since some of that is a guess."""
        layout, count = self.layout, self.layout.records.count
        made = {"geopotential": "/g", "transport": "/h", "volume flux": "/(h times the cell's width)"}
        said = [
            f"{role} = {field.item.name}{made.get(self.quantities[role], '')}" for role, field in layout.fields.items()
        ]
        said = [f"q = {layout.fields['h'].item.name}"] if layout.catalogue.holds else said
        said += [grid or f"{self.n[0]}x{self.n[1]} points"]
        for name, lines in layout.repeats.items():
            said += [f"the last {name} repeats the first" if lines == 1 else f"{lines} halo lines in {name}"] * bool(
                lines
            )
        if not grid and layout.is_staggered:
            said += [f"velocities on the {layout.staggering} faces" if layout.staggering else "staggered velocities"]
        if count > len(self.records) == 1:
            said += [f"record {self.records[0]} of 0 to {count - 1}"]
        notice(self.comm, f"{self.name}: {', '.join(said)}, {scales}.")
        if self._finished < count and self.options.time is None and not isinstance(self.options.time_index, int):
            warn(self.comm, f"{self.name} is unfinished from record {self._finished} on, which is passed over.")
        wanted = not (getattr(self.options, "keep", None) or layout.catalogue.holds)
        if wanted and len(layout.fields) == 1 and (unused := layout.catalogue.unused(layout.found["h"])):
            warn(
                self.comm,
                f"{self.name}: the height is taken as a balance model's, since no velocity was recognised among "
                f"{shown(unused)}. If there is one, name it with --u-var and --v-var.",
            )

    def _box(self, aspect: float | None) -> tuple[float, float] | None:
        """Its sides, in metres for a file in physical units."""
        found, stated, length = [], False, self.options.length
        for name, axis in self.layout.axes.items():
            if not (axis.coordinate and axis.step):
                continue
            kind, source = axis.coordinate.kind, axis.coordinate.source
            if kind == "degrees" and not length:
                raise InputError(
                    f"{source.name} is a longitude or latitude, and the box must be a periodic plane here. "
                    "Only if the model ran on a plane, with the degrees as mere labels, give its size with --length."
                )
            if kind in ("length", "bare") or (kind == "other" and not (length or self.options.f)):
                found.append(self.layout.n[name] * abs(axis.step))
                stated |= kind == "length"
        own = (found[0], found[1]) if len(found) == 2 else None
        if not length:
            if self.options.f and not own:
                raise InputError("it has no coordinates x and y that give the size of the box; use --length.")
            return own
        shape = own[1] / own[0] if own else aspect or self.n[1] / self.n[0]
        box = length[0], length[1] if len(length) == 2 else length[0] * shape
        if own and not np.allclose(np.array(own) * (1 if stated else box[0] / own[0]), box, rtol=1e-3, atol=0):
            raise InputError(f"its coordinates give a box of {own[0]:g} by {own[1]:g}, which contradicts length.")
        return box

    def read(self, role: str, record: int) -> Array:
        """This rank's rows, after the checks for missing values and periodicity. See `units_of`."""
        ny, rows, item = self.n[1], slab(self.n[1], self.comm), self.layout.fields[role].item
        with self.locally():
            before, after = (rows.start - 1) % ny, rows.stop % ny
            spans = (before, before + 1), (rows.start, rows.stop), (after, after + 1)
            padded = np.concatenate([self.layout.read(role, record, span) for span in spans])
        try:
            screen(padded, item, ny, self.comm, f"{self.name}: {item.name}", is_velocity=role != "h")
        except InputError as error:
            way_out = " For a window, or a sea with land in it, say --edges open." * hasattr(self.options, "edges")
            raise type(error)(f"{error}{way_out}") from None
        if self.quantities[role] in ("height", "velocity") or self.layout.catalogue.holds:
            return padded[1:-1]
        with self.locally():
            unit = units.parse(item.text("units"))
            if unit and not (self.options.g and self.box):
                raise InputError("its variables have physical units; give --f and --g.")
        factor = unit.factor if unit else 1.0
        if self.quantities[role] == "geopotential" and self.options.g:
            factor /= self.options.g
        elif self.quantities[role] == "volume flux" and self.box:
            across = int(ALONG[role] == "x")
            factor /= self.box[across] / self.n[across]
        return factor * padded[1:-1]

    def units_of(self, role: str) -> str:
        """Those of the file, but for what is converted: a pressure to metres, and a transport to a velocity."""
        stated = self.quantities.get(role) in ("height", "velocity") and self.layout.fields[role].item.text("units")
        return stated or (("m" if role == "h" else "m s-1") if self.options.g else "1")

    def full_grid(self, k0: float, reproducible: bool = False) -> Grid:
        """The file's own grid, with all its modes."""
        return Grid(self.n, k0, self.aspect, self.comm, dealias=False, reproducible=reproducible)

    @cached_property
    def _shifting_grid(self) -> Grid:
        return self.full_grid(1.0)

    def on_points_of(self, role: str, values: Array) -> Array:
        """Rows at the height's points, moved to a velocity's: exactly, or by the mean of two as a C-grid model does."""
        offsets, grid = self.layout.offsets[role], self._shifting_grid
        if not any(offsets.values()):
            return values
        shift = grid.shift(offsets["x"], offsets["y"])
        averaged = getattr(self.options, "numerics", None) == "c-grid"
        return grid.to_grid(grid.to_spectral(values) * (shift.real if averaged else shift))
