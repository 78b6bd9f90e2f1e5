"""The section on a currents file."""

import math
from collections.abc import Hashable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import damaged
from ..parameters.config import CurrentsOptions
from ..runtime.kernels import Array
from ..storage.currents import open_currents
from ..storage.results import H5PY_ERRORS
from ..variables.axis_names import axis_named
from ..variables.currents_file import CURRENT_FLAGS, CURRENTS
from .drawing.maps import MOST_PIXELS
from .drawing.panels import CaptionedFigure
from .drawing.regions import Shade, Shown, draw_flags, draw_maps, flagged_shares
from .drawing.style import GREEN, LAND_GREY, ORANGE, SKY_BLUE, VERMILION
from .drawing.true_maps import TrueMap
from .notation import list_text, number_text, percent_text
from .page import Page

# Later ones are drawn over earlier ones.
_SHADES = (
    Shade(CURRENT_FLAGS["first_order"], "of first order only", "#f0e9b8"),
    Shade(CURRENT_FLAGS["near_edge"], "near an edge", SKY_BLUE),
    Shade(CURRENT_FLAGS["near_coast"], "near a coast or a gap", GREEN),
    Shade(CURRENT_FLAGS["limiter"], "limited", ORANGE),
    Shade(CURRENT_FLAGS["large_rossby_number"], "with a Rossby number over 1", VERMILION),
    Shade(CURRENT_FLAGS["near_equator"], "near the equator", "0.35"),
    Shade(CURRENT_FLAGS["land"], "land, or no data", LAND_GREY),
)
_USUAL_LEVELS = (500, 50000)  # hPa, and Pa
_WHAT_IT_LACKS = {
    "sea": "A map of sea level cannot show currents that the wind drives, tides or inertial waves.",
    "air": "A map of height cannot show the effects of friction, convection or gravity waves.",
}
_FLAGS_CAPTION = (
    "Near an edge or a coast, the height had to be continued past it. Where the correction is limited, the flow is too "
    "strong for a balance, and the correction was weakened. Where the Rossby number is over 1, no balance holds well."
)


def describe_currents(page: Page, path: Path) -> None:
    """Add the flow of one of the file's maps, its correction to geostrophy, and its flags."""
    with open_currents(path) as whole:
        try:
            chosen = _chosen_map(whole)
            flow = _thinned(whole.isel(chosen)).load()
        except H5PY_ERRORS as error:
            raise damaged(path, error) from error
        map_count = math.prod(whole.sizes[dim] for dim in chosen)
    which = ", ".join(f"{dim} = {_label(flow, dim, index)}" for dim, index in chosen.items() if whole.sizes[dim] > 1)

    x, y = (flow[flow.attrs[f"{axis}_coordinate"]].broadcast_like(flow.u).transpose(*flow.u.dims) for axis in "xy")
    if flow.attrs["surface"] == "sphere":
        to_degrees = math.degrees(1) if x.attrs.get("units", "").lower().startswith("rad") else 1
        true_map = TrueMap(to_degrees * x.values, to_degrees * y.values, units=None)
    else:
        true_map = TrueMap(x.values, y.values, units=x.attrs.get("units", "m"))
    u, v, geostrophic_u, geostrophic_v, rossby_number, flags = (flow[name].values for name in CURRENTS)
    correction = np.hypot(u - geostrophic_u, v - geostrophic_v)
    noun = "wind" if flow.attrs["medium"] == "air" else "current"

    sentences = list(_summary(flow, noun, correction))
    if map_count > 1:
        sentences.insert(0, f"The file has {map_count} maps, and this page shows that for {which}.")
    page.add_summary(sentences)
    page.add_settings({name: flow.attrs[name] for name in ("source", *CurrentsOptions.names()) if name in flow.attrs})

    speed = Shown(which, np.hypot(u, v), "speed [m s⁻¹]", signed=False, flow=(u, v))
    caption = "The lines follow the flow. Grey is land, or has no answer. A scale holds at the middle latitude."
    page.add_figure("currents", f"The {noun}", CaptionedFigure(draw_maps(true_map, [speed]), caption))
    details = [
        Shown("correction to geostrophy", correction, "|u − u_g| [m s⁻¹]", signed=False),
        Shown("Rossby number", rossby_number, "ζ/f"),
    ]
    caption = "A cyclone (red) turns more slowly than geostrophy says, and an anticyclone (blue) faster."
    page.add_figure(
        "correction", "How it differs from geostrophy", CaptionedFigure(draw_maps(true_map, details), caption)
    )
    flag_map = draw_flags(true_map, flags.astype(int), _SHADES)
    page.add_figure("flags", "Where not to trust it", CaptionedFigure(flag_map, _FLAGS_CAPTION))


def _chosen_map(flow: xr.Dataset) -> dict[Hashable, int]:
    """The index on each dimension but the plane's two: the last time, 500 hPa, and otherwise the first."""
    plane = flow.attrs["plane_dimensions"].split("/")
    chosen = {}
    for dim in flow.u.dims:
        if dim not in plane:
            usual = np.flatnonzero([label in _USUAL_LEVELS for label in flow[dim].values.tolist()])
            is_level = flow.attrs["medium"] == "air" and usual.size
            chosen[dim] = flow.sizes[dim] - 1 if axis_named(str(dim)) == "t" else int(usual[0]) if is_level else 0
    return chosen


def _thinned(flow: xr.Dataset) -> xr.Dataset:
    """With no more points than a picture can show."""
    return flow.isel({dim: slice(None, None, math.ceil(size / MOST_PIXELS)) for dim, size in flow.u.sizes.items()})


def _label(flow: xr.Dataset, dim: Hashable, index: int) -> str:
    """What one index of a dimension stands for."""
    if dim not in flow.coords:
        return str(index)
    value = flow[dim].values
    if value.dtype.kind == "M":
        return str(np.datetime_as_string(value, "m")).replace("T", " ").removesuffix(" 00:00")
    return f"{value:g} {flow[dim].attrs.get('units', '')}".strip() if value.dtype.kind in "fiu" else str(value)


def _summary(flow: xr.Dataset, noun: str, correction: Array) -> Iterator[str]:
    has_answer = np.isfinite(correction)
    if not has_answer.any():
        yield "This map has no values."
        return
    speed = np.hypot(flow.u, flow.v).values[has_answer]
    geostrophic_speed = np.hypot(flow.geostrophic_u, flow.geostrophic_v).values[has_answer]
    rms, of_correction, of_geostrophy = (
        np.sqrt(np.mean(each**2)) for each in (speed, correction[has_answer], geostrophic_speed)
    )
    yield (
        f"The {noun} that is in balance with {flow.attrs['h_var']} has an rms speed of {number_text(rms)} m/s, and "
        f"reaches {number_text(speed.max())} m/s."
    )
    if of_geostrophy:
        yield f"It differs from the geostrophic {noun} by {percent_text(of_correction / of_geostrophy)}."
    if flow.attrs.get("height_is_anomaly"):
        yield "The height is an anomaly, so the mean flow is not in it."
    flagged = flagged_shares(flow["flags"].values[has_answer].astype(int), _SHADES)
    if flagged:
        yield f"Of the points with an answer, there are {list_text(flagged)}."
    yield _WHAT_IT_LACKS["air" if noun == "wind" else "sea"]
