"""The maps of a balance file with open edges: its currents, its imbalance and its flags."""

import numpy as np

from ...analysis.methods import MethodResult
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.balance_file import BALANCE, FLAGS
from ...variables.flow import VELOCITY
from ...variables.places import ON_PLANE, ON_SPHERE
from ..drawing.maps import read_map, read_result_map, thinning
from ..drawing.panels import CaptionedFigure
from ..drawing.regions import Shade, Shown, draw_flags, draw_maps
from ..drawing.style import GREEN, LAND_GREY, ORANGE, SKY_BLUE, VERMILION
from ..drawing.true_maps import TrueMap
from ..labels import file_units_suffix

_FLAGS_CAPTION = (
    "Near an edge or a coast, the flow had to be continued past it. Where the flow is too strong for a full balance, "
    "its nonlinear terms were weakened. All of those points keep their values."
)
# Later ones are drawn over earlier ones.
FLAG_SHADES = (
    Shade(FLAGS["near_edge"], "near an edge", SKY_BLUE),
    Shade(FLAGS["near_coast"], "near a coast", GREEN),
    Shade(FLAGS["limiter"], "too strong for a full balance", ORANGE),
    Shade(FLAGS["not_converged"], "without an answer", VERMILION),
    Shade(FLAGS["no_slope"], "with no slope to take", "black"),
    Shade(FLAGS["near_equator_or_pole"], "near the equator or a pole", "0.35"),
    Shade(FLAGS["land"], "land", LAND_GREY),
)


def true_map_of(file: Results) -> TrueMap:
    """Where the points lie that `read_map` gives. A grid that was resampled has the place of each."""
    for names, units in ((ON_SPHERE, None), (ON_PLANE, "m")):
        if set(names) <= set(file.fields):
            x, y = (read_map(file, name) for name in names)
            return TrueMap(x, y, units)
    x, y = np.meshgrid(file.series["x"][thinning(file)], file.series["y"][thinning(file)])
    return TrueMap(x, y, None if "latitude" in file.series else file.labels["x"]["units"])


def currents(result: MethodResult, true_map: TrueMap) -> CaptionedFigure:
    """The balanced flow: its speed, how far it is from geostrophy, its vorticity and its divergence."""
    file = result.file
    u = read_result_map(result, "balanced_u")
    v = read_result_map(result, "balanced_v")
    correction = np.hypot(u - read_result_map(result, "geostrophic_u"), v - read_result_map(result, "geostrophic_v"))
    speed_units = file_units_suffix(file, "balanced_u")
    divergence_label = BALANCE["divergence"].symbol + file_units_suffix(file, "divergence")
    maps = [
        Shown("speed", np.hypot(u, v), f"|u|{speed_units}", signed=False),
        Shown("correction to geostrophy", correction, f"|u − u_g|{speed_units}", signed=False),
        Shown("Rossby number", read_result_map(result, "rossby_number"), "ζ/f"),
        Shown("divergence", read_result_map(result, "divergence"), divergence_label),
    ]
    return CaptionedFigure(draw_maps(true_map, maps), "Grey is land, or has no answer.")


def imbalance(result: MethodResult, true_map: TrueMap) -> CaptionedFigure:
    """The two components of the velocity that is not balanced."""
    speed_units = file_units_suffix(result.file, "balanced_u")
    maps = [
        Shown(subject.symbol, read_result_map(result, f"imbalance_{subject.name}"), subject.symbol + speed_units)
        for subject in VELOCITY
    ]
    return CaptionedFigure(draw_maps(true_map, maps), "The given flow less the balanced one.")


def read_flags(result: MethodResult) -> Array:
    """The map of the flags, with the bits that FLAGS names."""
    return read_result_map(result, "flags").astype(int)


def flags(result: MethodResult, true_map: TrueMap) -> CaptionedFigure:
    """Each point in the shade of its gravest flag."""
    panels = draw_flags(true_map, read_flags(result), FLAG_SHADES)
    return CaptionedFigure(panels, _FLAGS_CAPTION)
