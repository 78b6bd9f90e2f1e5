"""Puts the points of a GRIB message in rows along which x rises, in whatever order the message scans them.

cfgrib takes every message to be in that order. ecCodes gives the values as they are stored, and on most grids gives
places that follow only some of the flags of the scanning.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....runtime.kernels import Array

# ecCodes takes the first point of these to be the lower left one. Each has the keys of its steps along x and y.
_PROJECTED_STEPS = {
    "lambert": ("DxInMetres", "DyInMetres"),
    "polar_stereographic": ("DxInMetres", "DyInMetres"),
    "mercator": ("DiInMetres", "DjInMetres"),
}
GRIDS_OF_ROWS = (
    "regular_ll",
    "regular_gg",
    "rotated_ll",
    "rotated_gg",
    "lambert_azimuthal_equal_area",
    *_PROJECTED_STEPS,
)


@dataclass(frozen=True)
class MessageInRows:
    """Gives the keys that cfgrib's `message` would have if it were stored row by row."""

    message: Any

    def __getitem__(self, key: str) -> Any:
        if key == "values":
            return self._values().ravel()
        if key == "longitudes":
            return self.places()[0].ravel()
        if key == "latitudes":
            return self.places()[1].ravel()
        if key == "distinctLongitudes" and self.message["iScansNegatively"]:  # which ecCodes sorts across the seam
            return np.unwrap(self.places()[0, 0, ::-1], period=360)[::-1]
        if key == "number":  # which an ensemble's control may lack
            return self.message.get(key, 0)
        if key == "alternativeRowScanning":
            return 0
        if key == "gridType" and self.message[key] == "mercator":  # of which cfgrib would make one list of points
            return "polar_stereographic"
        return self.message[key]

    def _values(self) -> Array:
        """[y, x]."""
        message = self.message
        by_columns = message["jPointsAreConsecutive"]
        lines = np.reshape(message["values"], (message["Nx" if by_columns else "Ny"], -1))
        if message.get("alternativeRowScanning"):
            lines[1::2] = lines[1::2, ::-1]
        return self._with_x_rising(lines.T if by_columns else lines)

    def places(self) -> Array:
        """The longitudes and the latitudes, as [2, y, x]."""
        message = self.message
        starts_lower_left = message["jScansPositively"] and not message["iScansNegatively"]
        if message["gridType"] in _PROJECTED_STEPS and not starts_lower_left:
            return self._with_x_rising(self._places_on_projection())
        by_rows = message.from_message(message)
        by_rows["jPointsAreConsecutive"] = 0
        places = np.reshape([by_rows["longitudes"], by_rows["latitudes"]], (2, message["Ny"], message["Nx"]))
        return self._with_x_rising(places)

    def _places_on_projection(self) -> Array:
        """They lead away from the first point, in the directions of the scanning."""
        import pyproj  # only now, since few files need it

        message = self.message
        project = pyproj.Proj(message["projString"])
        x, y = project(message["longitudeOfFirstGridPointInDegrees"], message["latitudeOfFirstGridPointInDegrees"])
        dx, dy = (message[key] for key in _PROJECTED_STEPS[message["gridType"]])
        columns = x + (-dx if message["iScansNegatively"] else dx) * np.arange(message["Nx"])
        rows = y + (dy if message["jScansPositively"] else -dy) * np.arange(message["Ny"])
        x, y = np.meshgrid(columns, rows)
        return np.array(project(x, y, inverse=True))

    def _with_x_rising(self, rows: Array) -> Array:
        return rows[..., ::-1] if self.message["iScansNegatively"] else rows


@dataclass(frozen=True, eq=False)
class MessagesInRows(Mapping[Any, MessageInRows]):
    """The messages at these `offsets` of cfgrib's `stream`, as a fieldset for cfgrib. Each is read when asked for."""

    stream: Any
    offsets: list[Any]

    def __getitem__(self, offset: Any) -> MessageInRows:
        return MessageInRows(self.stream[offset])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets)
