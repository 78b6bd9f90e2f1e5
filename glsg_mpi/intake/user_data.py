"""What a user's data holds: which variables are the flow, what each of them is, and which records are wanted."""

from ..errors import InputError
from ..parameters.config import FileBalancing, Reading
from ..parameters.parsing import shown
from ..runtime.feedback import notice, warn
from .containers.variable import FileVariable
from .grids.usergrid import UserGrid
from .meaning.positions import Positions
from .meaning.quantities import quantity
from .source import Source

# How a variable that is no height or velocity becomes one.
_CONVERSIONS = {"geopotential": "/g", "transport": "/h", "volume flux": "/(h times the cell's width)"}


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
