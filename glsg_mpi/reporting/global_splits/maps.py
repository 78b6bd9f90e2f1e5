"""The global maps of one answer: its balanced flow, its waves, its Kelvin waves and its two potentials."""

from typing import NamedTuple

import numpy as np

from ...analysis.global_splits import SplitMap
from ...runtime.kernels import Array
from ...variables.flow import TOPOGRAPHY
from ..drawing.field_panels import panels_for
from ..drawing.maps import GlobeCoordinates, MapPanels, thinning_of_grid
from ..drawing.panels import CaptionedFigure
from ..fields import largest_in
from ..notation import units_suffix

_COLUMNS = 2
_ROUND_OFF = 1e-11  # relative


class _Map(NamedTuple):
    """The `values` of one panel. The variable `like` has their units, and says what size is mere round-off."""

    title: str
    symbol: str
    values: Array
    like: str
    signed: bool = True


def balanced_flow(shown: SplitMap) -> CaptionedFigure:
    """Its surface, and its speed with streamlines."""
    u = shown.field("balanced_u")
    v = shown.field("balanced_v")
    height = _Map(f"{_name_of_the_height(shown)}, less its mean", "η", balanced_surface(shown), "balanced_h")
    speed = _Map("speed", "|u|", np.hypot(u, v), "balanced_u", signed=False)
    panels = _drawn(shown, [height, speed])
    if not panels.axes[0, 1].images:  # but words that say that it is zero
        return CaptionedFigure(panels, "")
    panels.draw_flow(0, 1, thinned(u), thinned(v))
    return CaptionedFigure(panels, "The white lines follow the flow.")


def _name_of_the_height(shown: SplitMap) -> str:
    if not shown.split.stratification:
        return "height of the surface"
    return "depth with the ground" if _has_ground_in_it(shown) else "depth of the layer"


def _has_ground_in_it(shown: SplitMap) -> bool:
    """Whether its balanced height is a depth that the ground takes from."""
    split = shown.split
    return split.attrs["height_is"] == "thickness" and TOPOGRAPHY.name in split.data and shown.lies_on_the_ground


def balanced_surface(shown: SplitMap) -> Array:
    """Its height less its mean. If the input's height is the layer's depth, the ground is added to that."""
    surface = shown.field("balanced_h")
    if _has_ground_in_it(shown):
        surface = surface + shown.field(TOPOGRAPHY.name)
    return surface - shown.area_mean(surface)


def waves(shown: SplitMap) -> CaptionedFigure:
    """The imbalance of the height, if the input has one, and of the velocity."""
    u = shown.field("imbalance_u")
    v = shown.field("imbalance_v")
    maps = [_Map("eastward velocity", "u", u, "balanced_u"), _Map("northward velocity", "v", v, "balanced_u")]
    if shown.split.has_height:
        height = _Map("height", "h", shown.field("imbalance_h"), "balanced_h")
        maps = [height, _Map("speed", "|u|", np.hypot(u, v), "balanced_u", signed=False), *maps]
    panels = _drawn(shown, maps)
    return CaptionedFigure(panels, f"The resolved flow less the balanced one. {panels.own_scales}")


def kelvin_waves(shown: SplitMap) -> CaptionedFigure:
    height = _Map("Kelvin waves' height", "h", shown.field("kelvin_h"), "balanced_h")
    wind = _Map("their eastward velocity", "u", shown.field("kelvin_u"), "balanced_u")
    caption = (
        "The given flow's part in the linear Kelvin modes, which does not depend on the method. They travel along the "
        "equator in the sense of the planet's rotation, and the deeper the layer is, the wider they are. Other modes "
        "may cancel them: a divergent wind under a level surface counts as eastward and westward waves of opposite "
        "heights. So this height may exceed that of the whole imbalance."
    )
    return CaptionedFigure(_drawn(shown, [height, wind]), caption)


def potentials(shown: SplitMap) -> CaptionedFigure:
    psi = _Map("stream function", "ψ", shown.field("stream_function"), "stream_function")
    chi = _Map("velocity potential", "χ", shown.field("velocity_potential"), "stream_function")
    caption = (
        "They are of the given flow, whose resolved velocity is ∇^⊥ψ + ∇χ. Its divergent part runs from low χ to high "
        "χ. That is not the imbalance, since a balanced flow has some divergence, and a wave some vorticity."
    )
    return CaptionedFigure(_drawn(shown, [psi, chi]), caption)


def coordinates_of(shown: SplitMap) -> GlobeCoordinates:
    ground = thinned(shown.field(TOPOGRAPHY.name)) if TOPOGRAPHY.name in shown.split.data else None
    return GlobeCoordinates(shown.longitudes, shown.latitudes, "longitude [°E]", "latitude [°N]", ground=ground)


def thinned(field: Array) -> Array:
    """With no more points than a picture can show."""
    rows, columns = field.shape
    return field[thinning_of_grid(rows, columns)]


def _drawn(shown: SplitMap, maps: list[_Map]) -> MapPanels:
    panels = panels_for(coordinates_of(shown), rows=len(maps) // _COLUMNS, columns=_COLUMNS)
    for place, each in zip(panels.places, maps, strict=True):
        panels.draw_map(
            *place,
            thinned(each.values),
            title=each.title,
            bar_label=each.symbol + units_suffix(shown.units(each.like)),
            signed=each.signed,
            round_off=_ROUND_OFF * largest_in([shown.values(each.like)]),
        )
    return panels
