"""Land that another variable marks: a mask, a depth of 0, or a cell that has run dry."""

import re
from collections.abc import Callable

import numpy as np

from ...parameters import units
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable
from . import known_names
from .companions import Companion, companions
from .oriented import OrientedVariable
from .quantities import is_bottom, powers_of

# Models leave a film of water on a dry cell. It is this thin at most, in metres and as a share of the greatest depth.
_THICKEST_FILM = 0.25
_FILM_SHARE = 0.02
_SAMPLED_ROWS = 16


class LandMarks:
    """The variables that mark the land in one file's `height`. It is a displacement if `rises_from_rest`."""

    def __init__(self, height: OrientedVariable, containers: list[Container], *, rises_from_rest: bool) -> None:
        self._metres = (
            units.to_si("", height.variable.text("units")) if powers_of(height.variable) == units.LENGTH else 1
        )
        self._rises_from_rest = rises_from_rest
        self._masks: list[tuple[Companion, bool]] = []  # each with whether it is zero on land
        self.unclear: list[str] = []  # the names of masks of which it cannot be told which part is land
        for mask in _first_of_each_name(height, containers, _is_mask):
            is_zero_on_land = _is_zero_on_land(mask, height)
            if is_zero_on_land is not None:
                self._masks.append((mask, is_zero_on_land))
            elif np.ptp(np.nan_to_num(_sample(mask, height))) > 0:
                self.unclear.append(mask.variable.name)

        self._bottom = None
        for bottom in _first_of_each_name(height, containers, _is_depth):
            sample = np.nan_to_num(_sample(bottom, height))
            if sample.any():  # one that is zero everywhere is the flat ground of a model
                self._bottom = bottom
                unit = units.parse(bottom.variable.text("units"))
                downward = np.sign(sample[sample != 0].sum()) if not _is_ground(bottom.variable) else -1
                self._metres_down = downward * (unit.factor if unit else 1.0)
                self._film = min(_THICKEST_FILM, _FILM_SHARE * (self._metres_down * sample).max())
                break

    @property
    def names(self) -> list[str]:
        used = [mask for mask, _ in self._masks] + ([self._bottom] if self._bottom else [])
        return [companion.variable.name for companion in used]

    def without_land(self, height: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
        """What `height.read` gives, with NaN on land."""
        values = height.read(record, rows, columns)
        is_land = np.zeros(values.shape, bool)
        for mask, is_zero_on_land in self._masks:
            is_land |= _is_zero(mask.read(height, record, rows, columns)) == is_zero_on_land
        if self._bottom:
            depth = self._metres_down * self._bottom.read(height, record, rows, columns)
            is_land |= np.isnan(depth) | (depth == 0)
            if self._rises_from_rest:
                is_land |= depth + self._metres * values <= self._film
        return np.where(is_land, np.nan, values)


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
    names = known_names.SEA_MASKS + known_names.LAND_MASKS + known_names.MASKS_OF_EITHER
    is_described_so = variable.text("standard_name") in ("sea_binary_mask", "land_binary_mask")
    is_of_other_points = any(
        re.fullmatch(names, variable.short_name.lower()) for names in known_names.OTHER_POINTS.values()
    )
    return variable.short_name.lower() in names or (is_described_so and not is_of_other_points)


def _is_depth(variable: FileVariable) -> bool:
    is_named_so = variable.short_name.lower() in known_names.SEA_DEPTHS
    is_described_so = is_bottom(variable) and variable.short_name.lower() not in known_names.UNUSED_DEPTHS
    if not (is_named_so or is_described_so):  # asked first, since a unit that we lack takes half a second to look up
        return False
    return powers_of(variable) == units.LENGTH or not units.is_stated(variable.text("units"))


def _is_ground(variable: FileVariable) -> bool:
    """Whether it is said to count upward."""
    return variable.text("positive").lower() == "up"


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
    varies_at_zero, varies_elsewhere = (
        np.unique(values[part & np.isfinite(values)]).size > 1 for part in (is_zero, ~is_zero)
    )
    if varies_at_zero != varies_elsewhere:
        return varies_elsewhere
    if name in known_names.LAND_MASKS:
        return False
    return {"sea_binary_mask": True, "land_binary_mask": False}.get(variable.text("standard_name"))
