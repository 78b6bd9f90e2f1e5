"""One record of a user's global data as several layers that lie on one another."""

import numpy as np

from ...equations.flow_arrays import MEAN_HEIGHT_SLACK
from ...errors import InputError
from ...parameters.sphere import SphereParameters
from ...runtime.kernels import Array
from ..grids.mosaic import MapKey
from .global_layer import GlobalLayer, LayerReader, says_it_is_in_si
from .layer_depths import given_depths, layer_depths
from .whole_globe import WholeGlobe


def stack_is_in_si(globe: WholeGlobe, *, was_given_eps: bool) -> bool:
    """The same as `is_in_si`, for layers. In model units no mean is over the whole depth of 1."""
    if says_it_is_in_si(globe):
        return True
    if was_given_eps or "h" not in globe.data.roles:
        return False
    levels = _read_levels(globe, "h", MapKey(globe.data.records[0]))
    return max(abs(globe.mean_of(rows)) for rows in levels) > 1 + MEAN_HEIGHT_SLACK


def _read_levels(globe: WholeGlobe, role: str, key: MapKey) -> Array:
    return np.stack([globe.read_own_rows(role, key, level) for level in globe.data.levels(role)])


def reader_of(globe: WholeGlobe, options: SphereParameters) -> LayerReader:
    """The reader that suits a job with these `options`, which have a g if the data is in SI units."""
    return StackReader(globe, options) if options.layer_count else LayerReader(globe, options.g, options.depth)


class StackReader(LayerReader):
    """The rows that it reads are [layer, y, x], from the top. The height is each layer's depth."""

    def __init__(self, globe: WholeGlobe, options: SphereParameters) -> None:
        super().__init__(globe, options.g, depth=None)
        self._options = options

    def read(self, key: MapKey) -> GlobalLayer:
        globe = self._globe
        depths = None
        if "h" in self.factors:  # which come first, since a layer that vanishes has holes in its velocities too
            levels = self.factors["h"] * _read_levels(globe, "h", key)
            depths = layer_depths(globe.data, self._options, levels, globe.mean_of)
        height = {"h": depths.rows} if depths else {}
        velocity = {role: self.factors[role] * _read_levels(globe, role, key) for role in self.factors if role != "h"}
        self._check_speeds(height, velocity)

        at_rest = depths.at_rest if depths else self._given_depths()
        is_thickness = depths is not None and not depths.rule.lacks_ground
        return GlobalLayer(height, velocity, sum(at_rest) if self._is_in_si else 1.0, is_thickness, at_rest, depths)

    def _given_depths(self) -> tuple[float, ...]:
        given = given_depths(self._options, in_si=self._is_in_si)
        if given is None:
            raise InputError(
                f"{self._globe.data.name}: no height was recognised, and winds alone do not tell how deep the layers "
                "are. Give --layers too."
            )
        return tuple(given.tolist())
