"""What a user's data holds: which variables are the flow, what each of them is, and which records are wanted.

First `uneven_positions` decides whether the data must be resampled. Then `UserData` joins each variable from its files,
on one time axis and one grid.
"""

import numpy as np

from ..errors import InputError
from ..parameters import units
from ..parameters.balancing import FileBalancing
from ..parameters.parsing import shown
from ..parameters.reading import Reading
from ..runtime.feedback import notice, warn
from .containers.variable import FileVariable
from .grids.further_axes import FurtherAxes
from .grids.layer_axes import LayerAxes, Level
from .grids.mosaic import Mosaic
from .grids.records import Records, names_one_record
from .grids.staggering import Staggering
from .meaning.catalogue import Catalogue
from .meaning.coordinates import Coordinate, UnevenGridError
from .meaning.field_index import warn_of_holes
from .meaning.layers import is_called_thickness
from .meaning.oriented import OrientedVariable, find_axes
from .meaning.positions import Positions, PositionSearch, naming_unstructured_meshes
from .meaning.quantities import medium_of, quantity
from .source import Source

_AGREEMENT = 0.02  # of a step, within which a mesh is the same as two even axes

# How a variable that is no height or velocity becomes one.
_CONVERSIONS = {"geopotential": "/g", "transport": "/h", "volume flux": "/(h times the cell's width)"}


def uneven_positions(source: Source, options: FileBalancing, *, has_f: bool) -> Positions | None:
    """Where the points of the height lie, unless its own axes will do. It is collective.

    `has_f` says that f or ε is given or stated, which makes a plane of a file that has lengths beside its longitudes.
    """
    if options.length:
        return None
    with source.on_each_rank():
        with naming_unstructured_meshes(source.containers):
            container, variable = Catalogue(source.containers, options).choose()["h"].parts[0]
            height = find_axes(container, variable, options)
        search = PositionSearch(height, source.containers)
        own = [_own_coordinate(height, axis) for axis in ("x", "y")]
        is_in_degrees = all(coordinate and coordinate.kind == "degrees" for coordinate in own)
        is_even = all(coordinate and _is_even(coordinate) for coordinate in own)

        on_sphere = search.on_sphere() if is_in_degrees or not has_f else None
        if on_sphere:
            return None if is_in_degrees and is_even and _agree(on_sphere, height, own) else on_sphere
        is_open = options.edges == "open" or options.region
        is_physical = options.g or (has_f and not options.eps)
        return search.lengths() if is_open and is_physical and not (is_even and has_f) else None


def _own_coordinate(height: OrientedVariable, axis: str) -> Coordinate | None:
    try:
        return height.coordinate(axis, "h")
    except UnevenGridError:
        return None


def _is_even(coordinate: Coordinate) -> bool:
    try:
        return bool(coordinate.step) and not coordinate.is_curved
    except UnevenGridError:
        return False


def _agree(positions: Positions, height: OrientedVariable, own: list[Coordinate | None]) -> bool:
    """Whether the true longitudes and latitudes are those of the axes, on the first, the middle and the last row."""
    x, y = own
    assert x and y
    for row in (0, height.size("y") // 2, height.size("y") - 1):
        longitude, latitude = positions.read(height, 0, slice(row, row + 1), slice(None))
        east_of_axis = (longitude - x.values + 180) % 360 - 180
        north_of_axis = latitude - y.values[row]
        if (np.fmax(abs(east_of_axis / x.step), abs(north_of_axis / y.step)) > _AGREEMENT).any():
            return False
    return True


class UserData:
    """The data of a `Source`, as far as it can be known without asking whether its edges are periodic or open.

    Each variable has a role: "h" for the height, and "u" and "v" for the velocities if there are any. A potential
    vorticity, or a single field such as a tracer, stands in the role "h". Making it is collective.

    Attributes
    ----------
    fields : by role, the variable as it is joined from its files.
    holds : by role, "height", "geopotential", "velocity", "transport" or "volume flux"; or else "pv" or "plain".
    first_role : "h", or "u" for velocities alone, if the options allow those.
    axes : the x and the y of the variable in that role.
    further_axes : its levels and members, if the options allow any.
    layer_axes : where the variables have their layers, for a job in layers. Those are then no further axes.
    staggering : where the velocities lie beside the height, except on the whole sphere.
    all_records : the common time axis, and `records` those on it that are wanted.
    """

    def __init__(self, source: Source, options: Reading, positions: Positions | None = None) -> None:
        """`positions` is given for a grid that is not even. Its axes then only count the points."""
        self.positions = positions
        self.source = source
        self.name = source.name
        self.comm = source.comm
        self._options = options
        with source.on_each_rank():  # every rank reads the same few lines, and comes to the same answer
            self.catalogue = Catalogue(source.containers, options)
            self._chosen = self.catalogue.choose()
            self.roles = list(self._chosen)
            pieces = self._oriented_pieces()
            self.all_records = Records([piece for role in self.roles for piece in pieces[role]])
            by_index = bool(positions) or options.is_on_sphere  # whose latitudes need not be even
            self.fields = {role: Mosaic(role, pieces[role], self.all_records, by_index=by_index) for role in self.roles}
            self.first_role = self.roles[0]
            self.axes = self.fields[self.first_role].axes
            self.layer_axes = self._layer_axes() if options.layer_count else None
            self.further_axes = FurtherAxes({} if self.layer_axes else self.fields)
            if not options.is_on_sphere:  # where each variable is taken from its own points
                self.staggering = Staggering(self.fields, options.c_grid, positions, source.containers)
            warn_of_holes(self._chosen.values(), self.comm)
            self.holds = {role: self.catalogue.holds or quantity(role, self.variable(role)) for role in self.roles}
            self._finished, partial = self._completeness()
            self.records = self._chosen_records(partial)

    def _oriented_pieces(self) -> dict[str, list[OrientedVariable]]:
        """By role, the variable in each of its files."""
        pieces: dict[str, list[OrientedVariable]] = {}
        for role, variable in self._chosen.items():
            first = pieces[self.roles[0]][0] if pieces else None  # unnamed axes are taken to be in its order
            pieces[role] = [find_axes(container, part, self._options, first) for container, part in variable.parts]
        return pieces

    def _layer_axes(self) -> LayerAxes:
        axes = LayerAxes(self.fields, self._options.layer_count, self.catalogue.layered_fields)
        if self.catalogue.holds:  # a single field, which may be the same in every layer
            return axes
        for role in self.roles:
            may_be_interfaces = role == "h" and not is_called_thickness(self.variable(role))
            objection = axes.objection_to_count(role, may_be_interfaces=may_be_interfaces)
            if objection:
                raise InputError(
                    f"{objection}. Give one gravity for each layer of the file, from the top. To take one layer "
                    "alone, give --select and --g instead."
                )
        return axes

    def _completeness(self) -> tuple[int, set[int]]:
        """How many records come before any that the model had not done writing, and which of those lack a variable.

        One may be saved less often than another. Data with a gap that only a lost file explains is refused.
        """
        fields = list(self.fields.values())
        gaps_of = {field: set(field.gaps()) for field in fields}
        field_with_gap = {record: field for field in fields for record in gaps_of[field]}

        count = self.all_records.count
        while count - 1 in field_with_gap and any(field.is_being_written(count - 1) for field in fields):
            count -= 1

        partial = set()
        for record, field_that_lacks_it in field_with_gap.items():
            if record >= count:
                continue
            if not all(field.is_absent(record) for field in fields if record in gaps_of[field]):
                raise field_that_lacks_it.lost_file(record)
            partial.add(record)
        return min(field.finished(count) for field in fields), partial

    def _chosen_records(self, partial: set[int]) -> list[int]:
        """The records that the options ask for, less the `partial` ones."""
        asked_for = self.all_records.choose(self._options, self._finished)
        records = [record for record in asked_for if record not in partial]
        if not records:
            raise InputError(f"not all of the variables were saved at {self.all_records.label(asked_for[0])}.")
        return records

    def variable(self, role: str) -> FileVariable:
        """The variable in this role, as the first of its files has it."""
        return self.fields[role].variable

    def levels(self, role: str) -> list[Level]:
        """Where it has each of its layers or interfaces, from the top. Without layers it has one."""
        return self.layer_axes.levels(role) if self.layer_axes else [()]

    def label(self, role: str, level: Level = ()) -> str:
        """What a message calls it, or one of those levels."""
        what = self.layer_axes.in_words(role, level) if self.layer_axes and level else self.variable(role).name
        return f"{self.name}: {what}"

    @property
    def has_velocity(self) -> bool:
        return "u" in self.roles

    @property
    def medium(self) -> str | None:
        """Whether it is of the "sea" or of the "air". None if nothing tells."""
        return medium_of({"h": self.variable(self.first_role)} | {role: self.variable(role) for role in self.roles})

    @property
    def is_geographic(self) -> bool:
        """Whether x and y are longitude and latitude. The parameter `length` says that degrees are mere labels."""
        if self.positions:
            return self.positions.is_sphere
        in_degrees = all(axis.coordinate and axis.coordinate.kind == "degrees" for axis in self.axes.values())
        return in_degrees and not self._options.length

    def uniform_resting_depth(self) -> float | None:
        """The depth at rest in metres, if the data holds one that is the same all along a few cuts through it."""
        bottom = self.catalogue.bottom
        if not bottom:
            return None
        depths = abs(bottom.cuts() * units.to_si(bottom.name, bottom.variable.text("units")))
        distinct = np.unique(depths[np.isfinite(depths)])
        return float(distinct[0]) if distinct.size == 1 else None

    def announce(self, grid_details: list[str], conclusion: str) -> None:
        """Tell the user what the data was taken to be, since some of that is a guess."""
        count = self.all_records.count
        details = [*self._variables_in_words(), *grid_details]
        if count > 1 and len(self.records) == 1:
            details.append(f"record {self.records[0]} of 0 to {count - 1}")
        notice(self.comm, f"{self.name}: {', '.join(details)}, {conclusion}.")
        self._warn_of_unfinished_records()
        self._warn_of_unrecognised_velocities()

    def _variables_in_words(self) -> list[str]:
        if self.catalogue.holds:
            return [f"q = {self.variable('h').name}"]
        return [f"{role} = {self.variable(role).name}{_CONVERSIONS.get(self.holds[role], '')}" for role in self.roles]

    def _warn_of_unfinished_records(self) -> None:
        if self._finished < self.all_records.count and not names_one_record(self._options):
            warn(self.comm, f"{self.name} is unfinished from record {self._finished} on, which is passed over.")

    def _warn_of_unrecognised_velocities(self) -> None:
        """A start from a height alone is allowed, so a velocity with an unusual name could be left out unseen."""
        keeps_height = isinstance(self._options, FileBalancing) and self._options.keep
        if self.has_velocity or keeps_height or self.catalogue.holds:
            return
        unused = self.catalogue.unused(self._chosen["h"])
        if unused:
            warn(
                self.comm,
                f"{self.name}: the height is taken as a balance model's, since no velocity was recognised among "
                f"{shown(unused)}. If there is one, name it with --u-var and --v-var.",
            )
