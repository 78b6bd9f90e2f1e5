"""The waves in one map of a split of the globe: their energy by kind, and where they exceed the method's own error."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..variables.balance_file import WAVE_ENERGIES
from .global_splits import SplitMap

TROPICS = 15.0  # degrees from the equator
MOST_UNCERTAINTY = 0.5  # over the imbalance. With more, much of that may be the method's own error

_ROUND_OFF = 1e-20  # of the whole energy


class WaveEnergies:
    """`by_kind` has the energy of each kind of wave, for each zonal wavenumber m from 0.

    In layers it is that in the vertical mode at the index `mode`, or with None in all of them.
    """

    def __init__(self, shown: SplitMap, mode: int | None = None) -> None:
        by_mode = {kind: np.atleast_2d(shown.values(variable.name)) for kind, variable in WAVE_ENERGIES.items()}
        self.by_kind = {kind: each.sum(axis=0) if mode is None else each[mode] for kind, each in by_mode.items()}
        self.units = shown.units(WAVE_ENERGIES["rossby"].name)
        self.whole = float(np.sum(list(self.by_kind.values())))
        self.of_all_eddies = sum(self.of_eddies(kind) for kind in self.by_kind)

    @property
    def has_eddies(self) -> bool:
        return self.of_all_eddies > _ROUND_OFF * self.whole

    def of_zonal_mean(self, kind: str) -> float:
        return float(self.by_kind[kind][0])

    def of_eddies(self, kind: str) -> float:
        """The sum over m > 0."""
        return float(self.by_kind[kind][1:].sum())

    def share_of_eddies(self, *kinds: str) -> float:
        """It is NaN for a flow that has none."""
        return sum(self.of_eddies(kind) for kind in kinds) / self.of_all_eddies if self.has_eddies else math.nan


class Sizes(NamedTuple):
    """Two rms values over some part of the sphere."""

    imbalance: float
    uncertainty: float

    @property
    def is_in_doubt(self) -> bool:
        return not self.uncertainty <= MOST_UNCERTAINTY * self.imbalance  # so that NaN is in doubt too


@dataclass(frozen=True)
class ByLatitude:
    """The rms along each latitude of the `imbalance`, and of the `uncertainty` that the file has stored."""

    latitudes: Array
    area_weights: Array
    imbalance: Array
    uncertainty: Array

    @classmethod
    def of_velocity(cls, shown: SplitMap) -> "ByLatitude":
        squares = shown.over_the_depth(lambda layer: layer.field("imbalance_u") ** 2 + layer.field("imbalance_v") ** 2)
        return cls._of(shown, squares, "uncertainty_u")

    @classmethod
    def of_height(cls, shown: SplitMap) -> "ByLatitude":
        return cls._of(shown, shown.over_the_depth(lambda layer: layer.field("imbalance_h") ** 2), "uncertainty_h")

    @classmethod
    def _of(cls, shown: SplitMap, squares: Array, uncertainty: str) -> "ByLatitude":
        return cls(shown.latitudes, shown.area_weights, np.sqrt(squares.mean(axis=1)), shown.by_latitude(uncertainty))

    @property
    def _is_tropical(self) -> Array:
        """A very coarse grid has no latitude so near the equator, and then those nearest to it stand in."""
        distance = np.abs(self.latitudes)
        is_tropical: Array = distance <= max(TROPICS, distance.min())
        return is_tropical

    @property
    def in_the_tropics(self) -> Sizes:
        return self._sizes_where(self._is_tropical)

    @property
    def elsewhere(self) -> Sizes:
        return self._sizes_where(~self._is_tropical)

    @property
    def everywhere(self) -> Sizes:
        return self._sizes_where(np.ones(len(self.latitudes), bool))

    @property
    def share_in_doubt(self) -> float:
        """That of the sphere's area, at whose latitudes the uncertainty is too large."""
        is_in_doubt = [Sizes(*pair).is_in_doubt for pair in zip(self.imbalance, self.uncertainty, strict=True)]
        return float(self.area_weights[is_in_doubt].sum())

    def _sizes_where(self, is_counted: Array) -> Sizes:
        def rms(zonal_rms: Array) -> float:
            return math.sqrt(np.average(zonal_rms[is_counted] ** 2, weights=self.area_weights[is_counted]))

        return Sizes(rms(self.imbalance), rms(self.uncertainty))
