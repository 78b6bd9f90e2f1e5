"""A user's data as one period of a doubly periodic box, without its halos or repeated end points."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters.balancing import FileBalancing
from ...parameters.config import Config
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ...spectral.factory import make_space
from ...spectral.plane.box import Box
from ...spectral.space import Space
from ..grids.halos import find_repeats, lines
from ..grids.layer_axes import Level
from ..grids.mosaic import Mosaic, Placement
from ..grids.staggering import Alignment
from ..meaning.screening import screen
from ..user_data import UserData
from .domain import Domain, DomainAxis

_LEAST_POINTS = 4


class Sides(NamedTuple):
    """The width and the height of a box."""

    x: float
    y: float


def _check_constants(name: str, options: Reading) -> None:
    """Refuse options that say only in part that the data called `name` is in physical units."""
    lacks_f = options.g and options.f is None
    lacks_g = not options.g and (options.f or options.depth)  # f = 0 is the same in any units
    if lacks_f and options.layer_count:
        raise InputError(f"{name}: layers in physical units need f too. Give --f in 1/s.")
    if lacks_f or lacks_g:
        raise InputError(f"{name}: a file in physical units needs both f and g. Give --f in 1/s, and --g in m/s^2.")


class PeriodicBox(Domain):
    """Its cells are one period of the data. Making it is collective."""

    def __init__(self, data: UserData, options: Reading, aspect: float | None) -> None:
        """`aspect` is the height of the box over its width, if the user gave that."""
        if not data.is_geographic:  # which is refused below, and for which no f would help
            _check_constants(data.name, options)
        self._may_have_open_edges = isinstance(options, FileBalancing) and not options.layer_count
        with data.source.on_each_rank():
            self.repeats = _count_repeats(data)  # how many lines at the end of x and of y repeat the first ones
            sizes = {name: axis.size - self.repeats[name] for name, axis in data.axes.items()}
            alignments = self._align(data, sizes)
            self.n: tuple[int, int] = Config.parse("n", (sizes["x"], sizes["y"]))
            Box(self.n, k0=1.0).check_ranks(data.comm.size)
            self.sides = _sides(data, options, sizes, aspect)  # in metres if the data is physical; None if unknown
            self.aspect = _aspect(self.sides, self.n, aspect)
        shown_sides = self.sides or Sides(2 * np.pi, 2 * np.pi * self.aspect)
        x = _domain_axis(data, options, "x", sizes["x"], shown_sides.x, alignments["x"])
        y = _domain_axis(data, options, "y", sizes["y"], shown_sides.y, alignments["y"])
        super().__init__(data, options, x, y)

    def _align(self, data: UserData, sizes: dict[str, int]) -> dict[str, dict[str, Alignment]]:
        """By axis and by role, the point at which the period of each variable begins."""
        alignments: dict[str, dict[str, Alignment]] = {"x": {}, "y": {}}
        for role, field in data.fields.items():
            for name, size in sizes.items():
                first_of_height = self.repeats[name] // 2  # half of the repeated lines are taken to be at each end
                last_possible = field.axes[name].size - size
                candidates = data.staggering.alignments(role, name, first_of_height)
                fitting = [alignment for alignment in candidates if 0 <= alignment.point <= last_possible]
                if not fitting and last_possible == -1:
                    way_out = "Say --edges open" if self._may_have_open_edges else "A run needs a periodic box"
                    raise InputError(
                        f"{field.variable.name} has only the inner faces in {name}, so the box has walls or open "
                        f"edges. {way_out}."
                    )
                if not fitting:
                    raise InputError(
                        f"{field.variable.name} does not cover the height's points in {name}. Is a file missing?"
                    )
                alignments[name][role] = fitting[0]
                if last_possible == 1 and not self.repeats[name]:
                    self._check_closing_face(field, data.records[-1], name, sizes)
        return alignments

    def _check_closing_face(self, field: Mosaic, record: int, name: str, sizes: dict[str, int]) -> None:
        """A field with a face on each side of the box has the same face twice, unless the box has walls."""
        size = sizes[name]
        across = (0, sizes["x" if name == "y" else "y"])
        first = lines(field, record, name, (0, 1), across)
        last = lines(field, record, name, (size, size + 1), across)
        allowed = max(field.variable.noise(first), 1e-2 * np.abs([first, last]).max())
        if np.abs(last - first).max() > allowed:
            way_out = "; for a window, say --edges open" if self._may_have_open_edges else ""
            raise InputError(
                f"{field.variable.name} is not periodic in {name}: its first and last faces differ{way_out}."
            )

    def read_own_rows(self, role: str, record: int, level: Level = ()) -> Array:
        """This rank's rows of one variable. One with missing values, land or a break at its edge is refused."""
        ny = self.y.size
        before = (self.own_rows.start - 1) % ny
        after = self.own_rows.stop % ny
        with self.data.source.on_each_rank():
            spans = [(before, before + 1), (self.own_rows.start, self.own_rows.stop), (after, after + 1)]
            with_neighbours = np.concatenate([self._read(role, record, level, *span) for span in spans])

        variable = self.data.variable(role)
        try:
            screen(with_neighbours, variable, ny, self.comm, self.data.label(role, level), is_velocity=role != "h")
        except InputError as error:
            if not self._may_have_open_edges:
                raise
            raise type(error)(f"{error} For a window, or a sea with land in it, say --edges open.") from error

        with self.data.source.on_each_rank():
            factor = self._conversion(role)
        if self.data.holds[role] == "volume flux" and self.sides:  # which is a transport times the width of its face
            factor /= self.sides.y / self.y.size if role == "u" else self.sides.x / self.x.size
        return factor * with_neighbours[1:-1]

    def _read(self, role: str, record: int, level: Level, start: int, stop: int) -> Array:
        """The rows `start` to `stop` of the period, as the file has them."""
        first_row = self.y.alignments[role].point
        first_column = self.x.alignments[role].point
        rows = (first_row + start, first_row + stop)
        columns = (first_column, first_column + self.x.size)
        return self.data.fields[role].at_level(level).read(record, rows, columns)

    def origin(self, name: str) -> float:
        """The coordinate "x" or "y" of the first cell, in metres. It is 0 if the data has no such coordinate."""
        axis = self.data.axes[name]
        if not (self.sides and axis.coordinate and axis.coordinate.kind in ("length", "bare")):
            return 0.0
        own, side = (self.x, self.sides.x) if name == "x" else (self.y, self.sides.y)
        return axis.least + own.alignments["h"].point * side / own.size

    def points(self) -> dict[str, Array]:
        """The data's own x and y over one period, in metres and rising, if it has them."""
        points = {}
        for name, own in {"x": self.x, "y": self.y}.items():
            coordinate = self.data.axes[name].coordinate
            if coordinate and (coordinate.kind == "length" or (coordinate.kind == "bare" and not self.options.length)):
                first = own.alignments["h"].point
                points[name] = coordinate.metres * np.sort(coordinate.values)[first : first + own.size]
        return points

    @property
    def is_upright(self) -> bool:
        """Whether the height is stored as [y, x], or as the parameter `axes` says, and with both coordinates rising."""
        height = self.data.fields["h"]
        has_usual_order = bool(self.options.axes) or height.first.order["y"] < height.first.order["x"]
        return has_usual_order and height.x.direction > 0 and height.y.direction > 0

    def full_grid(self, k0: float, *, reproducible: bool = False) -> Space:
        """The data's own grid, with all its modes."""
        box = Box(self.n, k0, self.aspect)
        return make_space(box, self.comm, transforms=self.options.transforms, dealias=False, reproducible=reproducible)

    @cached_property
    def _grid_for_shifts(self) -> Space:
        return self.full_grid(k0=1.0)

    def on_points_of(self, role: str, rows: Array) -> Array:
        """`rows` of the height's points, moved to a velocity's: exactly, or as a C-grid model does if that is asked."""
        offset = self.offsets[role]
        if offset.is_zero:
            return rows
        grid = self._grid_for_shifts
        shift = grid.shift(offset.x, offset.y)
        if isinstance(self.options, FileBalancing) and self.options.numerics == "c-grid":
            shift = shift.real  # which takes the mean of the two neighbours
        return grid.to_grid(grid.to_spectral(rows) * shift)

    def announce(self, conclusion: str) -> None:
        """Tell the user what the data and its grid were taken to be."""
        details = [f"{self.x.size}x{self.y.size} points"]
        for name, count in self.repeats.items():
            if count == 1:
                details.append(f"the last {name} repeats the first")
            elif count > 1:
                details.append(f"{count} halo lines in {name}")
        if self.faces:
            details.append(f"velocities on the {self.faces} faces")
        elif not all(offset.is_zero for offset in self.offsets.values()):
            details.append("staggered velocities")
        self.data.announce(details, conclusion)


def _count_repeats(data: UserData) -> dict[str, int]:
    if min(axis.size for axis in data.axes.values()) < _LEAST_POINTS:
        height = data.variable("h")
        raise InputError(f"{height.name} has the shape {height.shape}; x and y need {_LEAST_POINTS} points.")
    maps = [field.at_level(level) for role, field in data.fields.items() for level in data.levels(role)]
    return find_repeats(maps, data.records[-1])


def _sides_by_coordinates(data: UserData, options: Reading, sizes: dict[str, int]) -> Sides | None:
    """The sides that the coordinates give, or None unless both give one."""
    sides = {}
    for name, axis in data.axes.items():
        if not (axis.coordinate and axis.step):
            continue
        kind = axis.coordinate.kind
        if kind == "degrees" and not options.length:
            raise InputError(
                f"{axis.coordinate.source.name} is a longitude or latitude, and the box must be a periodic plane here. "
                "For a run on the whole globe, say --geometry sphere. Only if the model ran on a plane, with the "
                "degrees as mere labels, give its size with --length."
            )
        size_is_of_no_account = not (options.length or options.g)
        if kind in ("length", "bare") or (kind == "other" and size_is_of_no_account):
            sides[name] = sizes[name] * abs(axis.step)
    return Sides(**sides) if len(sides) == 2 else None


def _sides(data: UserData, options: Reading, sizes: dict[str, int], aspect: float | None) -> Sides | None:
    """The sides of the box, from the coordinates and the parameter `length`, which must agree."""
    measured = _sides_by_coordinates(data, options, sizes)
    if not options.length:
        if options.g and not measured:
            raise InputError("it has no coordinates x and y that give the size of the box; use --length.")
        return measured

    width = options.length[0]
    if len(options.length) == 2:
        given = Sides(width, options.length[1])
    elif measured:
        given = Sides(width, width * (measured.y / measured.x))
    else:
        given = Sides(width, width * (aspect or sizes["y"] / sizes["x"]))

    if measured:
        in_metres = any(axis.coordinate and axis.coordinate.kind == "length" for axis in data.axes.values())
        metres_a_unit = 1 if in_metres else given.x / measured.x  # coordinates without units tell only the shape
        if not np.allclose(metres_a_unit * np.array(measured), given, rtol=1e-3, atol=0):
            raise InputError(
                f"its coordinates give a box of {measured.x:g} by {measured.y:g}, which contradicts length. Leave out "
                "--length."
            )
    return given


def _aspect(sides: Sides | None, n: tuple[int, int], given: float | None) -> float:
    """The height of the box over its width. Cells that are square but for rounding are made exactly so."""
    nx, ny = n
    of_square_cells = ny / nx
    aspect = sides.y / sides.x if sides else given or of_square_cells
    if given and not math.isclose(given, aspect, rel_tol=1e-5):
        raise InputError(f"its box has the aspect {aspect:.6g}, not {given:g}. Leave out --aspect.")
    if abs(aspect / of_square_cells - 1) < 1e-6:
        aspect = of_square_cells
    return float(Config.parse("aspect", aspect))


def _domain_axis(
    data: UserData, options: Reading, name: str, size: int, side: float, alignments: dict[str, Alignment]
) -> DomainAxis:
    """The axis "x" or "y". Every point of the file gets an answer, and those of a halo repeat the period's."""
    placements = {}
    for role, field in data.fields.items():
        own_axis = field.axes[name]
        points = np.arange(own_axis.size)
        cells = (points - alignments[role].point) % size
        placements[role] = Placement(in_file=points, in_domain=cells[:: own_axis.direction])

    axis = data.axes[name]
    usual_units = "m" if options.g else "1"
    if axis.coordinate and (axis.coordinate.kind == "length" or not options.length):
        coordinate = axis.coordinate.values
        units = axis.coordinate.source.text("units") or usual_units
    else:
        coordinate = (np.arange(axis.size) * side / size)[:: axis.direction]
        units = usual_units
    return DomainAxis(size, alignments, placements, coordinate, units)
