"""Turns the two components of a user's velocity into eastward and northward ones."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...runtime.kernels import Array
from ..containers.variable import FileVariable
from ..grids.sheet import Sheet, cross, dot, unit
from ..grids.stencils import with_nearest

_TELLS_EAST = r"eastward|zonal"  # in the description of u
_TELLS_GRID = r"(?<![a-z])(x|i|xi)[_ -]|grid.(eastward|relative)|u-momentum"


class Convention(NamedTuple):
    """What a file means by u and v."""

    in_words: str
    directions: Callable[[Sheet], tuple[Array, Array]]  # the unit vectors that they go with

    def eastward_and_northward(self, sheet: Sheet, components: Array) -> Array:
        along_u, along_v = self.directions(sheet)
        with np.errstate(invalid="ignore"):  # at a pole
            return sheet.components(components[0] * along_u + components[1] * along_v)


_AS_THEY_ARE = Convention("with u and v eastward and northward", lambda sheet: sheet.east_and_north)
_ALONG_GRID = [
    Convention(
        "with u and v turned from the grid's directions", lambda sheet: (unit(sheet.step_x), unit(sheet.step_y))
    ),
    # A file whose rows run downward still counts v upward.
    Convention(
        "with u and v turned from the grid's directions", lambda sheet: (unit(sheet.step_x), -unit(sheet.step_y))
    ),
]


def possible_conventions(u: FileVariable, *, is_staggered: bool) -> list[Convention]:
    """Those that agree with what the file says. On a C-grid, a velocity follows the grid whatever it is called."""
    description = f"{u.text('standard_name')} {u.text('long_name')}".lower()
    follows_grid = u.text("GRIB_uvRelativeToGrid")
    if is_staggered or follows_grid == "1":
        return _ALONG_GRID
    if follows_grid == "0" or re.search("(?<!grid_)eastward", u.text("standard_name")):
        return [_AS_THEY_ARE]
    if re.search(_TELLS_GRID, description):
        return _ALONG_GRID
    return [_AS_THEY_ARE, *_ALONG_GRID] if re.search(_TELLS_EAST, description) else [*_ALONG_GRID, _AS_THEY_ARE]


def fits_to_geostrophy(conventions: list[Convention], sheet: Sheet, height: Array, components: Array) -> Array:
    """For each convention, Σ u·(sign f) k × ∇η over the sheet. The right one has the greatest."""
    along_contours = np.sign(sheet.f) * sheet.components(cross(sheet.up, with_nearest(sheet.gradient(height))))
    flows = (convention.eastward_and_northward(sheet, components) for convention in conventions)
    return np.array([np.nansum(dot(flow, along_contours)[np.isfinite(height)]) for flow in flows])
