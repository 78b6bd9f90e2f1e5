"""Land that another variable marks: a mask, a depth of 0, or a cell that has run dry."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...parameters import units
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable
from . import known_names
from .companions import Companion, companions
from .oriented import OrientedVariable
from .quantities import is_bottom

# Models leave a film of water on a dry cell. It is this thin at most, in metres and as a share of the greatest depth.
_THICKEST_FILM = 0.25
_FILM_SHARE = 0.02
_SAMPLED_ROWS = 16


@dataclass(frozen=True)
class _Mask:
    values: Companion
    is_zero_on_land: bool


@dataclass(frozen=True)
class _Floor:
    """The sea's floor."""

    values: Companion
    to_depth: float  # the factor that makes its values a depth in metres
    film: float  # in metres; a cell with no more water than this is dry


class LandMarks:
    """The variables that mark the land in one file's `height`. It is a displacement if `rises_from_rest`."""

    def __init__(self, height: OrientedVariable, containers: list[Container], *, rises_from_rest: bool) -> None:
        self._metres = _metres_in(height.variable) if rises_from_rest else None
        self._floor = _find_floor(height, containers)
        self._masks: list[_Mask] = []
        self.unclear: list[str] = []  # the names of masks of which it cannot be told which part is land
        for mask in _first_of_each_name(height, containers, _is_mask):
            is_zero_on_land = _is_zero_on_land(mask, height)
            if is_zero_on_land is not None:
                self._masks.append(_Mask(mask, is_zero_on_land))
            elif np.ptp(np.nan_to_num(_sample(mask, height))) > 0:
                self.unclear.append(mask.variable.name)

    @property
    def names(self) -> list[str]:
        marks: list[_Mask | _Floor | None] = [*self._masks, self._floor]
        return [mark.values.variable.name for mark in marks if mark]

    def without_land(self, height: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
        """What `height.read` gives, with NaN on land."""
        values = height.read(record, rows, columns)
        is_land = np.zeros(values.shape, bool)
        for mask in self._masks:
            is_land |= _is_zero(mask.values.read(height, record, rows, columns)) == mask.is_zero_on_land
        if self._floor:
            depth = self._floor.to_depth * self._floor.values.read(height, record, rows, columns)
            is_land |= np.isnan(depth) | (depth == 0)
            if self._metres:
                is_land |= depth + self._metres * values <= self._floor.film
        return np.where(is_land, np.nan, values)


def _metres_in(variable: FileVariable) -> float | None:
    """The metres in one of its units, or None if it is no length."""
    if not units.is_stated(variable.text("units")):
        return 1.0
    unit = units.parse(variable.text("units"))
    return unit.factor if unit and unit.powers == units.LENGTH else None


def _find_floor(height: OrientedVariable, containers: list[Container]) -> _Floor | None:
    """It may count upward or downward. One that is zero everywhere is the flat ground of a model, and marks nothing."""
    for floor in _first_of_each_name(height, containers, _is_depth):
        sample = np.nan_to_num(_sample(floor, height))
        metres = _metres_in(floor.variable)
        if metres and sample.any():
            counts_upward = floor.variable.text("positive").lower() == "up" or sample.sum() < 0
            to_depth = -metres if counts_upward else metres
            return _Floor(floor, to_depth, film=min(_THICKEST_FILM, _FILM_SHARE * (to_depth * sample).max()))
    return None


def _first_of_each_name(
    height: OrientedVariable, containers: list[Container], is_wanted: Callable[[FileVariable], bool]
) -> list[Companion]:
    """A history file and a grid file often hold the same variable."""
    by_name: dict[str, Companion] = {}
    for companion in companions(height, containers, is_wanted):
        if companion.is_mesh(height):
            by_name.setdefault(companion.variable.short_name, companion)
    return list(by_name.values())


def _is_mask(variable: FileVariable) -> bool:
    name = variable.short_name.lower()
    if name in known_names.SEA_MASKS + known_names.LAND_MASKS + known_names.MASKS_OF_EITHER:
        return True
    is_of_other_points = any(re.fullmatch(pattern, name) for pattern in known_names.OTHER_POINTS.values())
    return variable.text("standard_name") in ("sea_binary_mask", "land_binary_mask") and not is_of_other_points


def _is_depth(variable: FileVariable) -> bool:
    name = variable.short_name.lower()
    return name in known_names.SEA_DEPTHS or (is_bottom(variable) and name not in known_names.UNUSED_DEPTHS)


def _is_zero(mask: Array) -> Array:
    """A mask may have been packed, and may have missing values for its zeros."""
    is_zero: Array = ~(abs(mask) > 1e-3)
    return is_zero


def _sampled_rows(height: OrientedVariable) -> list[slice]:
    rows = np.unique(np.linspace(0, height.size("y") - 1, _SAMPLED_ROWS).astype(int))
    return [slice(row, row + 1) for row in rows]


def _sample(companion: Companion, height: OrientedVariable) -> Array:
    last = height.size("t") - 1
    return np.concatenate([companion.read(height, last, rows, slice(None)) for rows in _sampled_rows(height)])


def _is_zero_on_land(mask: Companion, height: OrientedVariable) -> bool | None:
    """Which way round a mask is, or None if nothing tells.

    CF's standard names count least, since CROCO has a land_binary_mask that is 1 at sea.
    """
    variable = mask.variable
    name = variable.short_name.lower()
    meanings = variable.text("flag_meanings").lower().split()
    flag_values = np.ravel(variable.attrs.get("flag_values", range(len(meanings)))).tolist()
    meaning_of = dict(zip(flag_values, meanings, strict=False))
    zero_means = variable.text("option_0").lower() or meaning_of.get(0, "")
    if "land" in zero_means or name in known_names.SEA_MASKS:
        return True
    if re.search("water|sea|ocean", zero_means) and len(meanings) <= 2:
        return False

    # On land, a height is missing or has one value.
    last = height.size("t") - 1
    values = np.concatenate([height.read(last, rows, slice(None)) for rows in _sampled_rows(height)])
    is_zero = _is_zero(_sample(mask, height))
    varies_at_zero = np.unique(values[is_zero & np.isfinite(values)]).size > 1
    varies_elsewhere = np.unique(values[~is_zero & np.isfinite(values)]).size > 1
    if varies_at_zero != varies_elsewhere:
        return varies_elsewhere
    if name in known_names.LAND_MASKS:
        return False
    return {"sea_binary_mask": True, "land_binary_mask": False}.get(variable.text("standard_name"))
