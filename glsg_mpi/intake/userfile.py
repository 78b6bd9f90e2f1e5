"""A user's file, read slab by slab into model units, and the way back to the user's units."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from ..equations.flow import MEAN_HEIGHT_SLACK
from ..errors import InputError
from ..parameters.config import DEFAULT_K0, Config, Reading
from ..parameters.parsing import shown
from ..runtime.feedback import notice, warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, together
from ..spectral.grid import Grid, check_ranks, slab
from ..storage.balancefile import Frame
from ..storage.hdf5 import Entry
from ..storage.results import check_version
from . import units
from .containers import open_container, reading
from .screening import screen
from .usergrid import Axis, UserGrid, is_displacement

# What one of our own files knows about itself, so that the user need not say it again.
_REMEMBERED = {"run": ("eps", "k0", "aspect"), "balance": ("eps", "k0", "aspect", "f", "g", "depth", "c_grid")}


@dataclass(frozen=True)
class Snapshot:
    """One record. A model value is (raw − zero)/unit, but for the mirror and the staggering."""

    raw: Array  # [variable, this rank's rows, x], in the file's units
    eps: float
    k0: float
    zero: Array
    unit: Array
    scales: dict[str, float]  # of a file in physical units


def fingerprint(path: Path) -> str:
    digest = hashlib.sha256()
    with reading(path), path.open("rb") as file:
        while block := file.read(2**22):
            digest.update(block)
    return digest.hexdigest()


class UserFile:
    """A context. All methods are collective, and every InputError names the file."""

    def __init__(self, path: Path, comm: Comm) -> None:
        self.path, self.comm, self._stack = path, comm, ExitStack()

    def __enter__(self) -> "UserFile":
        with ExitStack() as stack:
            with together(self.comm):
                self._container = open_container(self.path, stack, verify=self.comm.rank == 0)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @contextmanager
    def _locally(self) -> Iterator[None]:
        with together(self.comm), reading(self.path):
            try:
                yield
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from None

    def completed(self, given: dict[str, Any]) -> dict[str, Any]:
        """`given`, with the parameters that a file of our own states about itself."""
        attrs = self._container.attrs
        kind = str(attrs.get("glsg_file"))
        if kind not in _REMEMBERED:
            return given
        check_version(self.path, attrs.get("format_version"))
        if kind == "run" and "f" in given:
            raise InputError(f"{self.path} is a run file, which is in model units; leave out f and g.")
        own = {name: attrs[name] for name in _REMEMBERED[kind] if name in attrs}
        for name in own.keys() & given.keys():
            if Config.parse(name, given[name]) != own[name]:
                warn(self.comm, f"{self.path} was made with {name} = {own[name]}, not {given[name]}.")
        if "f" in own:  # then ε and k0 were only a choice of units
            own = {name: value for name, value in own.items() if name not in ("eps", "k0", "aspect")}
        return {**own, **given}

    def inspect(self, options: Reading, aspect: float | None) -> None:
        """Find the variables, the grid, the box and the records to read."""
        self.options = options
        with self._locally():
            if (options.f is None) != (options.g is None) or (options.depth and not options.f):
                raise InputError("a file in physical units needs both f and g.")
            self.layout = layout = UserGrid(self._container, options)
            self.records = self._choose_records()
            layout.find_repeats(self.records[0])
            self.n = Config.parse("n", (layout.x.n, layout.y.n))
            check_ranks(self.n, self.comm.size)
            self.box = self._box(aspect)
            own_aspect = self.box[1] / self.box[0] if self.box else aspect or self.n[1] / self.n[0]
            if aspect and not math.isclose(aspect, own_aspect, rel_tol=1e-5):
                raise InputError(f"its box has the aspect {own_aspect:.6g}, not {aspect:g}.")
            square = self.n[1] / self.n[0]
            self.aspect = Config.parse("aspect", square if abs(own_aspect / square - 1) < 1e-6 else own_aspect)

    def _announce(self, eps: float, k0: float, scales: dict[str, float]) -> None:
        """Say what the file was taken to be, since some of that is a guess."""
        layout = self.layout
        said = [f"{role} = {item.name}" for role, item in layout.variables.items()]
        said += [f"{self.n[0]}x{self.n[1]} points"]
        said += [f"the last {name} repeats the first" for name in "xy" if getattr(layout, name).repeated]
        said += [f"velocities on the {layout.staggering} faces"] * bool(layout.staggering)
        if layout.records > len(self.records):
            said += [f"record {self.records[0]} of 0 to {layout.records - 1}"]
        if scales and self.box:
            said += [f"a box of {self.box[0]:.6g} by {self.box[1]:.6g} m, {scales['depth_scale']:.6g} m deep"]
        else:
            said += [f"model units with eps = {eps:g} and k0 = {k0:g}"]
        notice(self.comm, f"{self.path}: {', '.join(said)}.")
        if unused := layout.unused_fields():
            warn(
                self.comm,
                f"{self.path}: the height is taken as a balance model's, since no velocity was recognised among "
                f"{shown(unused)}. If there is one, name it with --u-var and --v-var.",
            )

    def _choose_records(self) -> list[int]:
        index, time, count = self.options.time_index, self.options.time, self.layout.records
        if time is not None:
            if index is not None or not self.layout.times:
                raise InputError("time needs a time coordinate, and no time_index beside it.")
            times = self.layout.times.values
            index = int(np.abs(times - time).argmin())
            if not math.isclose(times[index], time, rel_tol=1e-5, abs_tol=1e-12):
                raise InputError(f"there is no time {time:g}; the nearest is {times[index]:.8g}.")
        if isinstance(index, str):
            return list(range(count))
        if index is not None and not -count <= index < count:
            raise InputError(f"time_index is {index}, but the records are 0 to {count - 1}.")
        return [(-1 if index is None else index) % count]

    def metres(self, axis: Axis) -> float:
        """In one unit of the axis's coordinate."""
        source = axis.coordinate.source if axis.coordinate else None
        return units.to_si(source.name, source.text("units")) if source else 1.0

    def _box(self, aspect: float | None) -> tuple[float, float] | None:
        """Its sides, in metres for a file in physical units."""
        found, stated = [], False
        for axis in (self.layout.x, self.layout.y):
            if axis.coordinate and axis.step:
                has_units = units.is_stated(axis.coordinate.source.text("units"))
                if has_units or abs(axis.step) != 1:  # 0, 1, 2, … only count the points
                    found.append(axis.n * abs(axis.step) * self.metres(axis))
                    stated |= has_units
        own = (found[0], found[1]) if len(found) == 2 else None
        if not (length := self.options.length):
            if self.options.f and not own:
                raise InputError("it has no coordinates x and y that give the size of the box; use --length.")
            return own
        shape = own[1] / own[0] if own else aspect or self.n[1] / self.n[0]
        box = length[0], length[1] if len(length) == 2 else length[0] * shape
        if own and not np.allclose(np.array(own) * (1 if stated else box[0] / own[0]), box, rtol=1e-3, atol=0):
            raise InputError(f"its coordinates give a box of {own[0]:g} by {own[1]:g}, which contradicts length.")
        return box

    def _read(self, role: str, record: int) -> Array:
        """This rank's rows, after the checks for missing values and periodicity."""
        (nx, ny), rows, item = self.n, slab(self.n[1], self.comm), self.layout.variables[role]
        with self._locally():
            before, after = (rows.start - 1) % ny, rows.stop % ny
            spans = (before, before + 1), (rows.start, rows.stop), (after, after + 1)
            padded = np.concatenate([self.layout.read(role, record, span, (0, nx)) for span in spans])
        screen(padded, item, ny, self.comm, f"{self.path}: {item.name}", is_velocity=role != "h")
        return padded[1:-1]

    def _depth(self, mean: float, least: float) -> float:
        """What to add to the height variable, in metres, to get the depth of the layer."""
        height, depth = self.layout.variables["h"], self.options.depth
        displacement = is_displacement(height) or least <= 0
        if depth is None:
            if displacement:
                raise InputError(f"{height.name} is a surface displacement, or has dry points; give --depth.")
            return 0.0
        if displacement and abs(mean) < 0.1 * depth:
            return depth
        if least > 0 and math.isclose(mean, depth, rel_tol=0.01):
            return 0.0
        raise InputError(
            f"{height.name} has a mean of {mean:g} m and a least value of {least:g} m, so it is neither a "
            f"displacement of a layer {depth:g} m deep, nor that layer's depth with no land."
        )

    # √ε L = √(gH)/|f|,   U = ε|f|L,   and the box is 2π k0 L wide
    def snapshot(self, record: int, eps: float | None, k0: float | None) -> Snapshot:
        """In physical units, `k0` fixes ε. Without it, `eps` fixes k0."""
        items, (f, g) = list(self.layout.variables.values()), (self.options.f, self.options.g)
        raw = np.stack([self._read(role, record) for role in self.layout.variables])
        mean = self.comm.allreduce(raw[0].sum()) / math.prod(self.n)
        least = self.comm.allreduce(raw[0].min(), op=MPI.MIN)
        zero, unit, scales = np.zeros(len(raw)), np.ones(len(raw)), {}
        with self._locally():
            if f and g and self.box:
                si = np.array([units.to_si(v.name, v.text("units"), velocity=v is not items[0]) for v in items])
                below = self._depth(mean * si[0], least * si[0])
                if (depth := below + mean * si[0]) <= 0:
                    raise InputError(f"the mean depth is {depth:g} m.")
                radius = math.sqrt(g * depth) / abs(f)
                k0 = Config.parse("k0", k0 or self.box[0] * math.sqrt(eps or Config.eps) / (2 * math.pi * radius))
                length = self.box[0] / (2 * math.pi * k0)
                eps = Config.parse("eps", (radius / length) ** 2)
                speed = eps * abs(f) * length
                zero[0], unit = -below / si[0], np.array([depth, speed, speed][: len(raw)]) / si
                scales = {"length_scale": length, "velocity_scale": speed, "depth_scale": depth}
                for name, axis in (("x", self.layout.x), ("y", self.layout.y)):
                    origin = axis.coordinate.values.min() * self.metres(axis) if axis.coordinate else 0.0
                    scales[f"{name}_origin"] = float(origin)
                if f < 0:  # the mirror puts the last point first
                    scales["x_origin"] += self.box[0] * (1 - 1 / self.n[0])
            else:
                wanted = 0 if is_displacement(items[0]) else 1
                if abs(mean - wanted) > MEAN_HEIGHT_SLACK:
                    raise InputError(
                        f"in model units the mean of {items[0].name} must be {wanted}, not {mean:.8g}. "
                        "For a file in physical units, give --f and --g."
                    )
                if any(units.is_stated(item.text("units")) for item in items):
                    raise InputError("its variables have physical units; give --f and --g.")
                width = self.box[0] / (2 * math.pi) if self.box else 1.0
                if k0 is None and not np.isclose(width, [1, DEFAULT_K0], rtol=1e-3).any():
                    raise InputError(f"its box is not 2 pi wide. If x is in units of L, say --k0 {width:.10g}.")
                zero[0], k0 = mean - 1, k0 or DEFAULT_K0
        assert eps and k0
        if record == self.records[0]:
            self._announce(eps, k0, scales)
        return Snapshot(raw, eps, k0, zero[:, None, None], unit[:, None, None], scales)

    def _mirror(self, values: Array) -> Array:
        """f < 0 is f > 0 seen in a mirror: x → −x and u → −u."""
        if (self.options.f or 1) > 0:
            return values
        return values[..., ::-1] * np.array([1, -1, 1][: len(values)])[:, None, None]

    def _stagger(self, full: Grid, fields: Array, direction: int) -> Array:
        """Move the velocities from the height's points to their own (+1), or back (−1)."""
        if not self.layout.offsets:
            return fields
        x_cells = self.layout.offsets["u"] * math.copysign(1, self.options.f or 1)
        turn = 2j * np.pi * direction
        u = fields[1] * np.exp(turn * x_cells * full.mode_x / full.nx)
        v = fields[2] * np.exp(turn * self.layout.offsets["v"] * full.mode_y / full.ny)
        return np.stack([fields[0], u, v])

    def full_grid(self, k0: float, reproducible: bool = False) -> Grid:
        """The file's own grid, with all its modes."""
        return Grid(self.n, k0, self.aspect, self.comm, dealias=False, reproducible=reproducible)

    def to_model(self, snapshot: Snapshot, full: Grid) -> Array:
        """The fields (h) or (h, u, v) on `full`."""
        values = self._mirror((snapshot.raw - snapshot.zero) / snapshot.unit)
        return self._stagger(full, full.to_spectral(values), -1)

    def from_model(self, snapshot: Snapshot, full: Grid, fields: Array) -> Array:
        """The inverse of `to_model`."""
        return self._mirror(full.to_grid(self._stagger(full, fields, +1))) * snapshot.unit + snapshot.zero

    def frame(self) -> Frame:
        layout, physical, coordinates = self.layout, bool(self.options.f), []
        sides = self.box or (2 * np.pi, 2 * np.pi * self.aspect)
        for name, axis, side in zip("xy", (layout.x, layout.y), sides, strict=True):
            values, unit = (np.arange(axis.size) * side / axis.n)[:: axis.direction], "m" if physical else "1"
            stated = axis.coordinate.source.text("units") if axis.coordinate else ""
            if axis.coordinate and (stated or not self.options.length):
                values, unit = axis.coordinate.values, stated or unit
            coordinates.append(Entry(name, (name,), name, values, attrs={"units": unit, "axis": name.upper()}))
        if self.options.time_index == "all":
            times = layout.times
            kept = {key: text for key in ("units", "calendar") if times and (text := times.source.text(key))}
            values = times.values if times else np.array(self.records)
            coordinates.append(Entry("time", ("time",), "time", values, attrs=kept))
        attrs = {}
        for role, item in layout.variables.items():
            attrs[role] = {"units": item.text("units") or (("m" if role == "h" else "m s-1") if physical else "1")}
            if offset := layout.offsets.get(role):
                attrs[role]["comment"] = f"On the C-grid, {offset:+} cells from the coordinates along the velocity."
        return Frame(coordinates, attrs, lambda index, rows: layout.pieces(index, slab(self.n[1], self.comm), rows))
