"""Land that another variable marks: a mask, a depth of 0, or a cell that has run dry."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable
from . import known_names
from .companions import Companion, companions
from .known_names import any_of
from .oriented import OrientedVariable
from .quantities import is_bottom, is_described_as, metres_in, points_named

# Models leave a film of water on a dry cell. It is this thin at most, in metres and as a share of the greatest depth.
_THICKEST_FILM = 0.25
_FILM_SHARE = 0.02
_HIGHEST_TIDE = 8.0  # metres
_SAMPLED_ROWS = 16

# A depth that is described by one of these is not that of the floor under the height.
_OTHER_DEPTHS = any_of(
    "layer",
    r"\bice\b",
    r"cline",  # as of the thermocline
    r"\b[uv].points?",  # the floor under a velocity
)

# The words in what a flag means. Neither "sea ice" nor "near land" is the sea or the land itself.
_NEGATIONS = ("no", "not", "non")
_WORDS_FOR_LAND = {"land", "dry", "grounded"}
_WORDS_FOR_SEA = {"sea", "seawater", "ocean", "water", "wet"}
_RULES_OUT_LAND = any_of(
    r"^near ",
    r"\b(sea|ocean|water)",
    r"\bcontamin",  # sea that land has contaminated
    r"\bfree$",  # as in "land free"
)
_RULES_OUT_SEA = any_of(r"\bland", r"\binland", r"\bice(?! free)")
_ANY_WATER = r"\b(sea|ocean|water|lake|river|ice)\b"
_WHOLE_NUMBER = r"(-?\d+)(?:\.\d*)?"  # the group leaves out any decimals


@dataclass(frozen=True)
class _Mask:
    values: Companion
    is_zero_on_land: bool
    greatest: float  # of its values, which is 100 if they are percentages

    def is_land(self, values: Array) -> Array:
        """By a mask of the sea, a cell with any sea is sea. By one of the land, a cell that is mostly land is land."""
        return _is_zero(values) if self.is_zero_on_land else values > self.greatest / 2


class _Flag(NamedTuple):
    """One of CF's flags. It has `bits` from flag_masks, a `value` from flag_values, or both."""

    meaning: str
    bits: int | None
    value: int | None

    def is_set(self, values: Array) -> Array:
        """Where the bits have the value, or without a value where any of them is set. A missing value counts as 0."""
        numbers = np.nan_to_num(values).round().astype(np.int64)
        relevant = numbers if self.bits is None else numbers & self.bits
        is_set: Array = relevant != 0 if self.value is None else relevant == self.value
        return is_set


@dataclass(frozen=True)
class _FlaggedMask:
    """A mask whose CF flags say what its values mean."""

    values: Companion
    flags: list[_Flag]
    flags_mark_land: bool  # or else the sea

    def is_land(self, values: Array) -> Array:
        is_flagged: Array = np.any([flag.is_set(values) for flag in self.flags], axis=0)
        return is_flagged if self.flags_mark_land else ~is_flagged


@dataclass(frozen=True)
class _Floor:
    """The sea's floor."""

    values: Companion
    to_depth: float  # the factor that makes its values a depth in metres
    film: float  # in metres; a cell with no more water than this is dry


class _Sampler:
    """Reads a few rows of the last record, of a `height` and of its companions."""

    def __init__(self, height: OrientedVariable) -> None:
        self._height = height
        self._record = height.size("t") - 1
        rows = np.unique(np.linspace(0, height.size("y") - 1, _SAMPLED_ROWS).astype(int))
        self._rows = [slice(row, row + 1) for row in rows]

    @cached_property
    def heights(self) -> Array:
        return np.concatenate([self._height.read(self._record, rows, slice(None)) for rows in self._rows])

    def of(self, companion: Companion) -> Array:
        """With 0 where a value is missing."""
        lines = [companion.read(self._height, self._record, rows, slice(None)) for rows in self._rows]
        return np.nan_to_num(np.concatenate(lines))


class LandMarks:
    """The variables that mark the land in one file's `height`. It is a displacement if `rises_from_rest`."""

    def __init__(self, height: OrientedVariable, containers: list[Container], *, rises_from_rest: bool) -> None:
        sampler = _Sampler(height)
        self._masks: list[_Mask | _FlaggedMask] = []
        self.unclear: list[str] = []  # the names of masks of which it cannot be told which part is land
        for mask in _first_of_each_name(height, containers, _is_mask):
            flagged = _by_flags(mask)
            if flagged:
                self._masks.append(flagged)
                continue
            sample = sampler.of(mask)
            is_zero_on_land = _is_zero_on_land(mask.variable, sample, sampler.heights)
            if is_zero_on_land is not None:
                is_percentage = mask.variable.text("units") in ("%", "percent") or sample.max() == 100
                self._masks.append(_Mask(mask, is_zero_on_land, greatest=100 if is_percentage else 1))
            elif np.ptp(sample) > 0:
                self.unclear.append(mask.variable.name)

        self._floor = _find_floor(_first_of_each_name(height, containers, _is_depth), sampler)
        self._metres = metres_in(height.variable)
        self._may_run_dry = bool(self._floor) and rises_from_rest and self._has_the_floors_zero(sampler.heights)

    def _has_the_floors_zero(self, heights: Array) -> bool:
        """A lake's level counts from the sea's, and its depth from its own."""
        levels = np.unique(heights[np.isfinite(heights)])
        return bool(self._metres and levels.size and abs(self._metres * np.median(levels)) < _HIGHEST_TIDE)

    @property
    def names(self) -> list[str]:
        marks: list[_Mask | _FlaggedMask | _Floor | None] = [*self._masks, self._floor]
        return [mark.values.variable.name for mark in marks if mark]

    def without_land(self, height: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
        """What `height.read` gives, with NaN on land."""
        values = height.read(record, rows, columns)
        is_land = np.zeros(values.shape, bool)
        for mask in self._masks:
            is_land |= mask.is_land(mask.values.read(height, record, rows, columns))
        if self._floor:
            depth = self._floor.to_depth * self._floor.values.read(height, record, rows, columns)
            if not self._masks:  # which would know better, as of a flat that the tide floods
                is_land |= np.isnan(depth) | (depth == 0)
            if self._metres and self._may_run_dry:
                is_land |= (depth + self._metres * values <= self._floor.film) & (depth != 0)
        return np.where(is_land, np.nan, values)


def _find_floor(candidates: list[Companion], sampler: _Sampler) -> _Floor | None:
    """It may count upward or downward. One that is zero everywhere is the flat ground of a model, and marks nothing."""
    for floor in candidates:
        sample = sampler.of(floor)
        metres = metres_in(floor.variable)
        if metres and sample.any():
            at_sea = sample[_looks_wet(sampler.heights)]
            is_mostly_negative = np.sign(at_sea if at_sea.any() else sample).sum() < 0
            counts_upward = floor.variable.text("positive").lower() == "up" or is_mostly_negative
            to_depth = -metres if counts_upward else metres
            return _Floor(floor, to_depth, film=min(_THICKEST_FILM, _FILM_SHARE * (to_depth * sample).max()))
    return None


def _looks_wet(heights: Array) -> Array:
    """Where a height has a value, and not the one that is commonest, which may be the land's."""
    is_known: Array = np.isfinite(heights)
    values, counts = np.unique(heights[is_known], return_counts=True)
    return is_known & (heights != values[counts.argmax()]) if values.size else is_known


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
    is_described_so = variable.text("standard_name") in ("sea_binary_mask", "land_binary_mask")
    has_flag_of_land = "land" in variable.text("flag_meanings").lower().split()
    return (is_described_so or has_flag_of_land) and points_named(variable) == "h"


def _by_flags(mask: Companion) -> _FlaggedMask | None:
    """The land is where a flag of land is set. If there is no such flag, it is where no flag of water is."""
    flags = _flags_of(mask.variable)
    of_land = [flag for flag in flags if _means_land(flag.meaning)]
    if of_land:
        return _FlaggedMask(mask, of_land, flags_mark_land=True)
    if any(_means_sea(flag.meaning) for flag in flags):
        of_water = [flag for flag in flags if _means_sea(flag.meaning) or re.search(_ANY_WATER, flag.meaning)]
        return _FlaggedMask(mask, of_water, flags_mark_land=False)
    return None


def _flags_of(variable: FileVariable) -> list[_Flag]:
    """Its flags, or none if their attributes do not fit together. Meanings alone are those of 0, 1, 2 and so on."""
    meanings = [re.sub("[_-]", " ", meaning) for meaning in variable.text("flag_meanings").lower().split()]
    bits = _whole_numbers(variable, "flag_masks")
    values = _whole_numbers(variable, "flag_values")
    if not (bits or values):
        values = list(range(len(meanings)))
    if any(numbers and len(numbers) != len(meanings) for numbers in (bits, values)):
        return []
    return [_Flag(*parts) for parts in itertools.zip_longest(meanings, bits, values)]


def _whole_numbers(variable: FileVariable, key: str) -> list[int]:
    """Those of an attribute, which some files have as a text, such as "1b, 2b"."""
    text = str(np.ravel(variable.attrs.get(key, [])).tolist())
    return [int(number) for number in re.findall(_WHOLE_NUMBER, text)]


def _means_land(meaning: str) -> bool:
    """`meaning` is in lower case, with spaces between its words."""
    denied = _what_is_denied(meaning)
    return _names_land(meaning) if denied is None else _names_sea(denied)


def _means_sea(meaning: str) -> bool:
    denied = _what_is_denied(meaning)
    return _names_sea(meaning) if denied is None else _names_land(denied)


def _what_is_denied(meaning: str) -> str | None:
    """That is "sea" for "not sea", and None for a meaning that denies nothing."""
    first_word, _, rest = meaning.partition(" ")
    return rest if first_word in _NEGATIONS else None


def _names_land(phrase: str) -> bool:
    if phrase.startswith(("land or ", "land and ")):  # whatever else it takes in
        return True
    return _has_word(phrase, _WORDS_FOR_LAND) and not re.search(_RULES_OUT_LAND, phrase)


def _names_sea(phrase: str) -> bool:
    return _has_word(phrase, _WORDS_FOR_SEA) and not re.search(_RULES_OUT_SEA, phrase)


def _has_word(phrase: str, words: set[str]) -> bool:
    """Whether it has one of the `words`, and does not deny it."""
    return _what_is_denied(phrase) is None and not words.isdisjoint(phrase.split(" "))


def _is_depth(variable: FileVariable) -> bool:
    name = variable.short_name.lower()
    if name in known_names.UNUSED_DEPTHS or is_described_as(variable, _OTHER_DEPTHS):
        return False
    return name in known_names.SEA_DEPTHS or (is_bottom(variable) and points_named(variable) == "h")


def _is_zero(mask: Array) -> Array:
    """A mask may have been packed, and may have missing values for its zeros."""
    is_zero: Array = ~(abs(mask) > 1e-3)
    return is_zero


def _is_zero_on_land(variable: FileVariable, sample: Array, heights: Array) -> bool | None:
    """Which way round a mask is, or None if nothing tells. `sample` has some of its values, and `heights` those there.

    CF's standard names count least, since CROCO has a land_binary_mask that is 1 at sea.
    """
    name = variable.short_name.lower()
    zero_means = variable.text("option_0").lower()  # as ROMS has it
    if _means_land(zero_means) or _means_sea(zero_means):
        return _means_land(zero_means)
    if name in known_names.SEA_MASKS:
        return True

    # On land, a height is missing or has one value.
    is_zero = _is_zero(sample)
    varies_at_zero = np.unique(heights[is_zero & np.isfinite(heights)]).size > 1
    varies_elsewhere = np.unique(heights[~is_zero & np.isfinite(heights)]).size > 1
    if varies_at_zero != varies_elsewhere:
        return varies_elsewhere
    if name in known_names.LAND_MASKS:
        return False
    return {"sea_binary_mask": True, "land_binary_mask": False}.get(variable.text("standard_name"))
