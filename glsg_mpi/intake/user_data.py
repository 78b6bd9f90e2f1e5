"""What a user's data holds: which variables are the flow, what each of them is, and which records are wanted.

First `uneven_positions` decides whether the data must be resampled. Then `UserGrid` joins each variable from its files,
on one time axis and one grid, and `UserData` chooses the records.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..parameters.config import FileBalancing, Reading
from ..parameters.parsing import shown
from ..runtime.feedback import notice, warn
from .containers.variable import Container, FileVariable
from .grids.mosaic import Mosaic
from .grids.records import Records
from .grids.staggering import Staggering, measured_shifts
from .meaning.catalogue import Catalogue
from .meaning.coordinates import Coordinate, UnevenGridError
from .meaning.oriented import OrientedVariable, find_axes
from .meaning.positions import Positions, PositionSearch, naming_unstructured_meshes
from .meaning.quantities import quantity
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
        height = orient_height(source.containers, options)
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


@dataclass(frozen=True)
class Completeness:
    """Which of the records can be used."""

    finished: int  # how many come before those at the end that the model had not done writing
    partial: set[int]  # those that lack a variable, because it is saved less often than another


def orient_height(containers: list[Container], options: Reading) -> OrientedVariable:
    """The height as its first file has it."""
    with naming_unstructured_meshes(containers):
        container, part = Catalogue(containers, options).choose()["h"].parts[0]
        return find_axes(container, part, options)


class UserGrid:
    """It does no communication: every rank reads the same few lines, and comes to the same answer."""

    def __init__(self, containers: list[Container], options: Reading, positions: Positions | None = None) -> None:
        """`positions` is given for a grid that is not even. Its axes then only count the points."""
        self.catalogue = Catalogue(containers, options)
        self.chosen = self.catalogue.choose()  # by role

        pieces: dict[str, list[OrientedVariable]] = {}
        for role, variable in self.chosen.items():
            height = pieces["h"][0] if pieces else None  # a velocity's unnamed axes are taken to be in its order
            pieces[role] = [find_axes(container, part, options, height) for container, part in variable.parts]
        self.records = Records([piece for of_one_role in pieces.values() for piece in of_one_role])
        self.fields = {
            role: Mosaic(role, of_one_role, self.records, by_index=bool(positions))
            for role, of_one_role in pieces.items()
        }
        self.axes = {"x": self.fields["h"].x, "y": self.fields["h"].y}
        measured = {}
        for role in ("u", "v"):
            if positions and role in pieces:
                measured[role] = measured_shifts(pieces["h"][0], positions, pieces[role][0], role, containers)
        self.staggering = Staggering(self.fields, options.c_grid, measured)

    def completeness(self) -> Completeness:
        """Find the records that are whole. Data with a gap that only a lost file explains is refused."""
        fields = list(self.fields.values())
        gaps_of = {field: set(field.gaps()) for field in fields}
        field_with_gap = {record: field for field in fields for record in gaps_of[field]}

        count = self.records.count
        while count - 1 in field_with_gap and any(field.is_being_written(count - 1) for field in fields):
            count -= 1

        partial = set()
        for record, field_that_lacks_it in field_with_gap.items():
            if record >= count:
                continue
            if not all(field.is_absent(record) for field in fields if record in gaps_of[field]):
                when = f" at {self.records.label(record)}" if self.records.count > 1 else ""
                name = field_that_lacks_it.variable.name
                raise InputError(f"the files leave a gap in {name}{when}. One of them is missing.")
            partial.add(record)
        return Completeness(finished=min(field.finished(count) for field in fields), partial=partial)


class UserData:
    """The data of a `Source`, as far as it can be known without asking whether its edges are periodic or open.

    Each variable has a role: "h" for the height, and "u" and "v" for the velocities if there are any. A potential
    vorticity, or a single field such as a tracer, stands in the role "h". Making it is collective.
    """

    def __init__(self, source: Source, options: Reading, positions: Positions | None = None) -> None:
        """`positions` is given for a grid that is not even."""
        self.positions = positions
        self.source = source
        self.name = source.name
        self.comm = source.comm
        self._options = options
        with source.on_each_rank():
            self.grid = UserGrid(source.containers, options, positions)
            self._warn_of_holes()
            self.roles = list(self.grid.fields)
            # By role: height, geopotential, velocity, transport or volume flux; or else pv or plain.
            self.holds = {role: self.grid.catalogue.holds or quantity(role, self.variable(role)) for role in self.roles}
            self._completeness = self.grid.completeness()
            self.records = self._chosen_records()

    def _warn_of_holes(self) -> None:
        """Rank 0 alone looks. One warning for each variable will do."""
        if self.comm.rank > 0:
            return
        warnings = dict.fromkeys(field.warning() for field in self.grid.chosen.values())
        for warning in filter(None, warnings):
            warn(self.comm, warning)

    def _chosen_records(self) -> list[int]:
        """The records that the options ask for, less any in which a variable was not saved."""
        asked_for = self.grid.records.choose(self._options, self._completeness.finished)
        records = [record for record in asked_for if record not in self._completeness.partial]
        if not records:
            raise InputError(f"not all of the variables were saved at {self.grid.records.label(asked_for[0])}.")
        return records

    def variable(self, role: str) -> FileVariable:
        """The variable in this role, as the first of its files has it."""
        return self.grid.fields[role].variable

    @property
    def has_velocity(self) -> bool:
        return "u" in self.roles

    @property
    def is_geographic(self) -> bool:
        """Whether x and y are longitude and latitude. The parameter `length` says that degrees are mere labels."""
        if self.positions:
            return self.positions.is_sphere
        in_degrees = all(axis.coordinate and axis.coordinate.kind == "degrees" for axis in self.grid.axes.values())
        return in_degrees and not self._options.length

    def announce(self, grid_details: list[str], conclusion: str) -> None:
        """Tell the user what the data was taken to be, since some of that is a guess."""
        count = self.grid.records.count
        details = [*self._variables_in_words(), *grid_details]
        if count > 1 and len(self.records) == 1:
            details.append(f"record {self.records[0]} of 0 to {count - 1}")
        notice(self.comm, f"{self.name}: {', '.join(details)}, {conclusion}.")
        self._warn_of_unfinished_records()
        self._warn_of_unrecognised_velocities()

    def _variables_in_words(self) -> list[str]:
        if self.grid.catalogue.holds:
            return [f"q = {self.variable('h').name}"]
        return [f"{role} = {self.variable(role).name}{_CONVERSIONS.get(self.holds[role], '')}" for role in self.roles]

    def _warn_of_unfinished_records(self) -> None:
        finished = self._completeness.finished
        one_was_named = self._options.time is not None or isinstance(self._options.time_index, int)
        if finished < self.grid.records.count and not one_was_named:
            warn(self.comm, f"{self.name} is unfinished from record {finished} on, which is passed over.")

    def _warn_of_unrecognised_velocities(self) -> None:
        """A start from a height alone is allowed, so a velocity with an unusual name could be left out unseen."""
        keeps_height = isinstance(self._options, FileBalancing) and self._options.keep
        if self.has_velocity or keeps_height or self.grid.catalogue.holds:
            return
        unused = self.grid.catalogue.unused(self.grid.chosen["h"])
        if unused:
            warn(
                self.comm,
                f"{self.name}: the height is taken as a balance model's, since no velocity was recognised among "
                f"{shown(unused)}. If there is one, name it with --u-var and --v-var.",
            )
