"""The grid of a user's file, and the way between it and ours: [y, x], ascending, with no repeated end point."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..parameters.config import Reading
from ..runtime.kernels import Array
from ..storage.hdf5 import Index, Pieces
from . import layout
from .containers import Container, Stored

_ALONG = {"u": "x", "v": "y"}  # the axis along which a C-grid shifts each velocity


@dataclass
class Axis:
    size: int  # in the file
    coordinate: layout.Coordinate | None
    step: float | None  # signed, in the coordinate's units
    repeated: bool = False

    @property
    def n(self) -> int:
        return self.size - self.repeated

    @property
    def direction(self) -> int:
        return -1 if self.step and self.step < 0 else 1

    def place(self, start: int, stop: int, size: int) -> slice:
        """Where the ascending points start … stop are, in a file axis of `size` points."""
        return slice(start, stop) if self.direction > 0 else slice(size - stop, size - start)


class UserGrid:
    """Does no communication: every rank reads the same few lines, and comes to the same answer."""

    def __init__(self, container: Container, options: Reading) -> None:
        self._container = container
        self.variables = layout.find_variables(container, options)
        h = self.variables["h"]
        self._order = {
            role: layout.find_axes(container, item, options, like=None if role == "h" else h)
            for role, item in self.variables.items()
        }
        self.x, self.y = self._axis("h", "x"), self._axis("h", "y")
        self.records = self._size("h", "t")
        self.times = layout.find_coordinate(container, h, self._order["h"], "t") if "t" in self._order["h"] else None
        self.offsets = {role: self._offset(role, options) for role in self.variables if role != "h"}

    def _size(self, role: str, axis: str) -> int:
        return self.variables[role].shape[self._order[role][axis]] if axis in self._order[role] else 1

    def _axis(self, role: str, name: str) -> Axis:
        coordinate = layout.find_coordinate(self._container, self.variables[role], self._order[role], name)
        return Axis(self._size(role, name), coordinate, layout.spacing(coordinate) if coordinate else None)

    def _dim(self, role: str, axis: str) -> str | None:
        return self.variables[role].dims[self._order[role][axis]]

    def _offset(self, role: str, options: Reading) -> float:
        """How many cells the velocity's first point lies past the height's, along its own direction."""
        name, along = self.variables[role].name, _ALONG[role]
        across = "y" if along == "x" else "x"
        ours, theirs = getattr(self, along), self._axis(role, along)
        extra = theirs.size - ours.size
        if extra not in (0, 1) or any(self._size(role, a) != self._size("h", a) for a in (across, "t")):
            shapes = f"{self.variables[role].shape} and {self.variables['h'].shape}"
            raise InputError(f"the shapes of {name} and the height do not fit together: {shapes}.")
        if self._shift(role, across):
            raise InputError(f"{name} is staggered along {across}; only collocated and C-grids can be read.")
        stated = self._shift(role, along)
        if stated is None and extra:
            stated = -0.5
        if not options.c_grid:
            if stated or (stated is None and self._dim(role, along) != self._dim("h", along)):
                raise InputError(f"{name} does not lie on the height's points. If this is a C-grid, say --c-grid.")
            return 0.0
        ahead = ("east" if role == "u" else "north") in options.c_grid
        asked = (stated or -0.5) if options.c_grid == "auto" else 0.5 if ahead else -0.5
        if stated and stated != asked:
            raise InputError(f"the coordinates of {name} contradict c_grid = {options.c_grid}.")
        return asked

    @property
    def staggering(self) -> str | None:
        """The value of c_grid that says what was found."""
        if not any(self.offsets.values()):
            return None
        return ("north" if self.offsets["v"] > 0 else "south") + ("east" if self.offsets["u"] > 0 else "west")

    def unused_fields(self) -> list[str]:
        """Variables that could be velocities, in a file where none were recognised."""
        h = self.variables["h"]
        others = [item for item in self._container.variables.values() if item is not h and item.shape == h.shape]
        return [item.name for item in others if item.short_name.lower() not in ("x", "y")] * (not self.offsets)

    def _shift(self, role: str, name: str) -> float | None:
        """The offset that the file's own coordinates state, if the velocity has any of its own."""
        ours, theirs = getattr(self, name), self._axis(role, name)
        if not (ours.coordinate and theirs.coordinate and theirs.step):
            return None
        if ours.coordinate.source is theirs.coordinate.source:
            return 0.0 if self._dim(role, name) == self._dim("h", name) else None
        shift = (theirs.coordinate.values.min() - ours.coordinate.values.min()) / abs(ours.step)
        if abs(theirs.step / ours.step - 1) > 1e-3 or min(abs(shift), abs(abs(shift) - 0.5)) > 0.02:
            raise InputError(f"{self.variables[role].name} and the height lie on different grids in {name}.")
        return float(round(2 * shift) / 2)

    def read(self, role: str, record: int, rows: tuple[int, int], columns: tuple[int, int]) -> Array:
        """A block [y, x] in ascending order, in the file's units."""
        item, order = self.variables[role], self._order[role]
        block = [slice(0, 1)] * len(item.shape)
        block[order["y"]] = self.y.place(*rows, self._size(role, "y"))
        block[order["x"]] = self.x.place(*columns, self._size(role, "x"))
        if "t" in order:
            block[order["t"]] = slice(record, record + 1)
        values = np.moveaxis(item.read(tuple(block)), (order["y"], order["x"]), (-2, -1))
        return values.reshape(values.shape[-2:])[:: self.y.direction, :: self.x.direction]

    def _ends(self, role: str, record: int, axis: Axis) -> Array:
        """The last three lines across `axis`, then the first three."""
        spans = (axis.size - 3, axis.size), (0, 3)
        if axis is self.y:
            return np.concatenate([self.read(role, record, span, (0, self.x.size)) for span in spans])
        return np.concatenate([self.read(role, record, (0, self.y.size), span).T for span in spans])

    def _repeats(self, record: int, axis: Axis) -> bool | None:
        """Whether the last line is the first again, or None if the fields are too flat there to tell."""
        verdict = None
        for role, item in self.variables.items():
            c, b, last, first, second, third = ends = self._ends(role, record, axis)
            noise, step = item.noise(ends), max(np.abs(second - first).max(), np.abs(last - b).max())
            same = max(noise, 1e-3 * step)
            if not np.abs(last - first).max() <= same:
                return False
            if step > 10 * noise:
                # A field that is even about a point between two cells has equal ends too. Take the smoother way.
                kept, dropped = ([b, last, first, second, third], [c, b, first, second, third])
                roughness = [np.abs(np.diff(lines, 4, axis=0)).max() for lines in (kept, dropped)]
                even = np.abs(b - second).max() <= same
                verdict = verdict or not even or bool(roughness[1] < roughness[0])
        return verdict

    def find_repeats(self, record: int) -> None:
        found = [self._repeats(record, axis) for axis in (self.x, self.y)]
        for axis, own, other in zip((self.x, self.y), found, found[::-1], strict=True):
            spans_box = axis.step and abs(abs(axis.step) * (axis.size - 1) / (2 * np.pi) - 1) < 1e-6
            axis.repeated = own if own is not None else bool(spans_box or (other and self.x.size == self.y.size))

    def pieces(self, leading: Index, rows: slice, values: Array) -> Pieces:
        """This rank's ascending `rows`, placed as in the user's file."""
        x, y = self.x, self.y
        values = np.concatenate([values, values[:, : int(x.repeated)]], axis=1)[:, :: x.direction]
        pieces: Pieces = [((*leading, y.place(rows.start, rows.stop, y.size)), values[:: y.direction])]
        if y.repeated and rows.start == 0:
            pieces.append(((*leading, y.place(y.n, y.size, y.size)), values[:1]))
        return pieces


def is_displacement(height: Stored) -> bool:
    return height.short_name.lower() in layout.DISPLACEMENTS or "displacement" in height.text("long_name")
