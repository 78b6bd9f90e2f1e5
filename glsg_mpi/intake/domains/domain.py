"""The one description of a user's fields on a grid, whether its edges are periodic or open."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import InputError
from ...parameters import units
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ...spectral.layout import slab
from ...variables.frame import Frame, Offset
from ...variables.variable import Variable
from ..grids.mosaic import Placement
from ..grids.staggering import Alignment, faces_named
from ..speeds import SpeedWatch
from ..user_data import UserData

_NEEDS_F_AND_G = "its variables have physical units; give --f and --g."


@dataclass(frozen=True)
class DomainAxis:
    """The x or the y of a domain. Its cells count upward from 0, whichever way the user's file runs."""

    size: int  # in cells
    alignments: Mapping[str, Alignment]  # by role: the variable's point that goes with the first cell
    placements: Mapping[str, Placement]  # by role
    coordinate: Array  # of each point of the height that gets an answer
    units: str  # of that coordinate
    degrees: Array | None = None  # on the sphere, the file's own longitudes or latitudes of those points


class Domain(ABC):
    """The cells that a computation works on, the user's values there, and the units that those are in.

    The ranks share the cells by rows. A pressure is read as a height in metres, and a transport in m² s⁻¹.
    """

    def __init__(self, data: UserData, options: Reading, x: DomainAxis, y: DomainAxis) -> None:
        self.data = data
        self.options = options
        self.comm = data.comm
        self.x = x
        self.y = y
        self.shape = (y.size, x.size)
        self.own_rows = slab(y.size, self.comm)
        self.is_physical = options.g is not None  # or else the data is in model units
        self.offsets = {role: Offset(x.alignments[role].offset, y.alignments[role].offset) for role in data.roles}
        self.has_centred_velocities = False  # whether they were moved from their own points to the height's
        self._speeds = SpeedWatch(data.source, {role: data.variable(role) for role in data.roles})

    def warn_if_too_fast(self, speed: Array, height: Array) -> None:
        """Judge this rank's rows of one record, in SI units. Model units have no such limit. It is collective."""
        if self.is_physical:
            self._speeds.check(speed, self._speeds.medium_under(height))

    def own_places(self) -> dict[str, Array]:
        """Where this rank's rows lie, by the names in `variables/axes.py`, unless x and y tell. It is collective."""
        return {}

    @abstractmethod
    def read_own_rows(self, role: str, record: int) -> Array:
        """This rank's rows of one variable, in the units `units_of_role`. It is collective."""

    @property
    def faces(self) -> str | None:
        """The value of the parameter c_grid that says where the velocities were found, if they are on a C-grid."""
        return faces_named(self.offsets.get("u", Offset()), self.offsets.get("v", Offset()))

    def units_of_role(self, role: str) -> str:
        """The units in which "h", "u" or "v" is read and written: the file's, unless the variable is converted."""
        return _units_of_role(role, self.data, is_physical=self.is_physical)

    def units_of(self, variable: Variable) -> str:
        """The units in which a variable of the table goes back to the user."""
        return units_of(variable, self.data, is_physical=self.is_physical)

    def frame_to_si(self) -> Frame:
        """The frame from the user's heights and velocities to SI units. For data in model units, it changes none.

        It has the staggering too. To reach the model, a frame also needs scales, zeros and, if f < 0, a mirror.
        """
        sizes = {}
        for role in self.data.roles:
            stated = self.units_of_role(role)
            if units.is_stated(stated) and not self.is_physical:
                raise InputError(_NEEDS_F_AND_G)
            sizes[role] = units.to_si(self.data.variable(role).name, stated, velocity=role != "h")
        return Frame(user_units=sizes, offsets=self.offsets)

    def _conversion(self, role: str) -> float:
        """The factor that makes a height of a geopotential, and takes a transport to SI units. Otherwise it is 1."""
        holds = self.data.holds[role]
        if holds not in ("geopotential", "transport", "volume flux"):
            return 1.0
        unit = units.parse(self.data.variable(role).text("units"))
        if unit is None:
            return 1.0
        if self.options.g is None:
            raise InputError(_NEEDS_F_AND_G)
        return unit.factor / self.options.g if holds == "geopotential" else unit.factor


def _units_of_role(role: str, data: UserData, *, is_physical: bool) -> str:
    is_as_stored = data.holds.get(role) in ("height", "velocity")
    if is_as_stored and data.variable(role).text("units"):
        return data.variable(role).text("units")
    if not is_physical:
        return "1"
    return "m" if role == "h" else "m s-1"


def units_of(variable: Variable, data: UserData, *, is_physical: bool) -> str:
    """The same as `Domain.units_of`, for any `data`. Unless that `is_physical`, it is in model units."""
    if variable.units_like is None:
        return variable.dimension.si_units if is_physical else "1"
    of_role = _units_of_role(variable.units_like, data, is_physical=is_physical)
    if variable.units_power == 1 or of_role == "1":
        return of_role
    return f"({of_role})^{variable.units_power}"
